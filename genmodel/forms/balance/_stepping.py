"""Running the equations on their fixed step, whatever the sampling.

Step k leads from the moment k to k + 1, in units of the step. It is driven by each input's exact mean between
k − 1 and k, so a temperature between two moments can be interpolated from what is already known. That one
step of delay is part of the fitted model. It makes a simulation, a twin and the C give the same numbers.
"""

import sys
from collections.abc import Callable
from functools import cache

import numpy as np

from genmodel._types import Array, Indices
from genmodel.forms.balance import _equations as eq
from genmodel.forms.balance._equations import Coefficients, Variables
from genmodel.forms.balance._layout import LANES

# A hold counts as at most this many steps. That is dozens of training runs, after which nothing moves.
LONGEST_HOLD = 100_000
# numpy takes about as long for this many steps of one input and output as numba takes to load.
_STEPS_WITHOUT_COMPILER = 2000
_uncompiled_steps = 0


def padded(lanes: Array) -> Array:
    """With the last lane repeated up to a whole number of blocks."""
    missing = -lanes.shape[-1] % LANES
    return np.concatenate([lanes, np.repeat(lanes[..., -1:], missing, axis=-1)], axis=-1)


class Energy:
    """The integral from `time[0]` of `values` (..., samples), each held until the next sample."""

    def __init__(self, time: Array, values: Array) -> None:
        self._time, self._values, self._totals = time, values, np.zeros(values.shape)
        if values.shape[-1] > 1:
            np.multiply(values[..., :-1], np.diff(time), out=self._totals[..., 1:])
            np.cumsum(self._totals, axis=-1, out=self._totals)

    def __call__(self, moments: Array) -> Array:
        """(..., moments), for increasing moments."""
        if self._values.shape[-1] == 1:
            return self._values * (moments - self._time[0])
        first, end = self._time.searchsorted(moments[[0, -1]], side="right")
        last = np.maximum(first - 1 + self._time[first:end].searchsorted(moments, side="right"), 0)
        return self._totals[..., last] + self._values[..., last] * (moments - self._time[last])


def sensed(
    of: Coefficients,
    sets: Indices,
    now: Variables,
    drives: Array,
    *,
    first: int = 0,
    compiled: bool = False,
) -> Array:
    """Advance `now` in place, and return the sensors (steps, outputs, lanes) after each step.

    Args:
        sets: (blocks, steps or 1): which block of `of` each block of lanes uses.
        drives: (runs, steps, inputs). The blocks are shared out evenly among the runs.
        first: the block of `now` at which to begin.
        compiled: whether more calls will follow, so that even a few steps repay loading the compiler.
    """
    global _uncompiled_steps
    out = np.empty((drives.shape[1], len(now.body), len(sets) * LANES))
    if not compiled and "numba" not in sys.modules:
        _uncompiled_steps += drives.shape[1] * max(len(now.body), len(now.feed)) * (1 + len(sets) // 32)
        if _uncompiled_steps <= _STEPS_WITHOUT_COMPILER:
            return _with_numpy(of, sets, now, drives, first, out)
    _compiled_steps()(*of, sets, *now, first, np.ascontiguousarray(drives), out)
    return out


@cache
def _compiled_steps() -> Callable[..., int]:
    from genmodel.forms.balance._compiled import steps

    return steps


def _with_numpy(
    of: Coefficients, sets: Indices, now: Variables, drives: Array, first: int, out: Array
) -> Array:
    """A single prediction should not wait for a compiler."""
    lanes = out.shape[-1]
    now = Variables(*(values[..., first * LANES : first * LANES + lanes] for values in now))
    for step in range(len(out)):
        if step < sets.shape[1]:
            chosen = (sets[:, step, None] * LANES + np.arange(LANES)).ravel()
            used = Coefficients(*(values[..., chosen] for values in of))
        now.feed[:, eq.GIVEN] = np.repeat(drives[:, step].T, lanes // len(drives), axis=1)
        eq.advance(now, used)
        out[step] = now.body[:, eq.SENSOR]
    return out
