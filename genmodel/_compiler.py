"""The one way to numba. It takes half a second and 100 MB to load, so that is put off until it pays."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any

# In s. Loops are interpreted until they have together taken about as long as numba takes to load.
_PATIENCE = 0.5
_interpreted = 0.0


def compiled(function: Callable[..., Any], signature: Any = None, **options: Any) -> Any:
    """Kept on disk where that is possible. numba notices changes to the function's own file only."""
    import numba

    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(signature, cache=True, **options)(function)
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written.
        return numba.njit(signature, **options)(function)


def compile_from_now_on() -> None:
    """For a process that would rather wait for the compiler now than at some later call of a `SmallLoop`."""
    global _interpreted
    _interpreted = math.inf


class SmallLoop:
    """A short loop over small arrays, to be called as `run`, where numpy's calls would cost too much.

    It is interpreted at first, and compiled once numba is loaded or would have repaid loading. Nobody must be
    able to tell which, so it may use arithmetic and `math.exp` only, and no sum or power of numpy's.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.run: Callable[..., Any] = self._at_first

    def _at_first(self, *arguments: Any) -> Any:
        global _interpreted
        if _interpreted > _PATIENCE or "numba" in sys.modules:
            # Giving up the interpreter's lock would cost more than the loop.
            self.run = compiled(self.function, nogil=False)
            return self.run(*arguments)
        began = time.thread_time()
        found = self.function(*arguments)
        _interpreted += time.thread_time() - began
        return found
