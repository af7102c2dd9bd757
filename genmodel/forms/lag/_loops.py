"""The equations of `genmodel.dynamics._response` a sample at a time, for the compiler.

A twin takes one step with them, and a long simulation one pass where numpy needs about two hundred. numba
would miss a change to a constant of another file, so those are passed as arguments.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from genmodel._compiler import SmallLoop, compiled
from genmodel._types import Array
from genmodel.dynamics import (
    FAST_RATES,
    FORGOTTEN,
    MAX_ORDER,
    MIN_ORDER,
    ORDER_STEPS,
    basis_size,
    weight_table,
)

# Added to every state, to keep it out of the subnormal numbers, on which processors are slow.
FLOOR = 1e-150
# 1/1, 1/2 and so on, for more taps than any order has. Dividing takes several times as long.
_RECIPROCALS = 1 / np.arange(1.0, 65)


def _relax(states: Array, length: float, jump: float, rates: Array, forgotten: float, out: Array) -> None:
    """`states` after `length` time constants, plus `jump`. The fast lags come last. `out` may be `states`."""
    taps, length, jump = len(states) - len(rates), min(length, forgotten), jump + FLOOR
    decay = math.exp(-length)
    for tap in range(taps - 1, -1, -1):
        total = states[0]
        for later in range(1, tap + 1):
            # Horner's rule. An unsigned index spares the test for one that counts from the end.
            total = total * (length * _RECIPROCALS[np.uintp(tap - later)]) + states[later]
        out[tap] = total * decay + jump
    for fast in range(len(rates)):
        out[taps + fast] = states[taps + fast] * math.exp(-min(rates[fast] * length, forgotten)) + jump


relax = SmallLoop(_relax)


def _responses(
    time: Array,
    drive: Array,
    T: Array,
    moments: Array,
    places: Array,
    weights: Array,
    rates: Array,
    forgotten: float,
    out: Array,
) -> None:
    """Fill `out` (runs, outputs). `places` are the orders, as fractional rows of `weights`."""
    size = weights.shape[1]
    states, read = np.empty(size), np.empty(size)
    for run in range(len(out)):
        states[:] = -drive[run, 0]
        k, moment = 0, -math.inf
        for output in range(out.shape[1]):
            moment = max(moment, moments[run, output])
            if moment <= time[0]:
                out[run, output] = 0.0
                continue
            while k + 1 < len(time) and time[k + 1] <= moment:
                length, jump = (time[k + 1] - time[k]) / T[run, k], drive[run, k] - drive[run, k + 1]
                _relax(states, length, jump, rates, forgotten, states)
                k += 1
            _relax(states, (moment - time[k]) / T[run, k], 0.0, rates, forgotten, read)
            row = min(int(places[run, output]), len(weights) - 2)
            past, total = places[run, output] - row, 0.0
            for state in range(size):
                weight = weights[row, state]
                total += (weight + past * (weights[row + 1, state] - weight)) * read[state]
            out[run, output] = drive[run, k] + total


@cache
def _compiled_responses() -> Any:
    from numba import types
    from numba.extending import register_jitable

    register_jitable(forceinline=True, _nrt=False)(_relax)  # type: ignore[call-arg]
    # One signature for broadcast and plain arrays alike, so that there is one compilation.
    number = types.float64
    row, rows = (types.Array(number, axes, "A", readonly=True) for axes in (1, 2))
    return compiled(_responses, (row, *[rows] * 4, number[:, ::1], number[::1], number, number[:, ::1]))


def compiled_response(time: Array, drive: Array, T: Array, tau: Array, n: Array, at: Array) -> Array:
    """`genmodel.dynamics.respond` for runs (runs, samples) that share their `time` and `at`."""
    runs = max(map(len, (drive, T, tau, n)))
    places = n.clip(MIN_ORDER, MAX_ORDER)
    lowest, highest = float(places.min()), float(places.max())
    first, weights = weight_table(lowest, highest)
    places -= first
    places *= ORDER_STEPS
    rates, out = FAST_RATES[: basis_size(lowest, highest)[1]], np.empty((runs, len(at)))
    held = (np.broadcast_to(values, (runs, len(time))) for values in (drive, T))
    read = (np.broadcast_to(values, out.shape) for values in (at - tau, places))
    _compiled_responses()(time, *held, *read, weights.T.copy(), rates, FORGOTTEN, out)
    return out
