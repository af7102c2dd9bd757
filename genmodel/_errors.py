"""The one error and the one warning that users meet."""

import difflib
import warnings
from collections.abc import Iterable


class GenmodelError(ValueError):
    """A mistake that the user can put right. The message names the place, the cause and the remedy."""

    __module__ = "genmodel"


class GenmodelWarning(UserWarning):
    """A result was computed, and there is a reason not to trust it fully."""

    __module__ = "genmodel"


def warn(message: str, *, stacklevel: int = 3) -> None:
    """Issue a `GenmodelWarning`, by default attributed to the caller of the calling function."""
    warnings.warn(message, GenmodelWarning, stacklevel=stacklevel)


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the choice closest to `word`, or "" where none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""
