"""The states of the lags, which run behind the present by the delay.

The delay acts on the output, so the states are advanced only to the delayed clock, and the input since then
waits in a queue.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from genmodel._compiler import SmallLoop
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
from genmodel.forms.lag._loops import FLOOR, relax

MAX_SEGMENTS = 256
TAPS, _FAST = basis_size(MIN_ORDER, MAX_ORDER)
STATES, _RATES = TAPS + _FAST, FAST_RATES[:_FAST]
# The step in n by which the output's slope over the order is taken.
ORDER_NUDGE = 1 / 8

# The start in s, the target in °C of rise, and 1/T of a stretch of constant input.
Segment = tuple[float, float, float]

# Over h time constants, a tap passes e^−h·h^d/d! of itself on by d taps, and a fast lag keeps e^−rate·h.
# The logarithms of these shares are (h, log h, 1)·_EXPONENTS. The last share is zero.
_EXPONENTS = np.array(
    [
        *((-1.0, distance, -math.lgamma(distance + 1)) for distance in range(TAPS)),
        *((-rate, 0.0, 0.0) for rate in _RATES),
        (0.0, 0.0, -1e4),
    ]
).T
_SHARE_OF = np.full((STATES, STATES), STATES)
_SHARE_OF[np.tril_indices(TAPS)] = np.subtract(*np.tril_indices(TAPS))
_SHARE_OF[range(TAPS, STATES), range(TAPS, STATES)] = range(TAPS, STATES)
_LEAST_EXPONENT = -FORGOTTEN


def neighbour_orders(n: Array) -> Array:
    """(4, ...): n, and three orders whose outputs give the output's slopes over T and n."""
    base = np.minimum(n, MAX_ORDER - 1)
    return np.stack([n, base, base + ORDER_NUDGE, base + 1])


def with_slopes(outputs: Array) -> Array:
    """From outputs at `neighbour_orders`: the output, and its slopes over log T and log n, divided by n.

    The first slope follows from T·∂/∂T (Ts+1)^−n = n·((Ts+1)^−(n+1) − (Ts+1)^−n).
    """
    return np.stack([outputs[0], outputs[3] - outputs[1], (outputs[2] - outputs[1]) / ORDER_NUDGE])


def sensitivities(heating: Any, by_T: Any, by_n: Any, n: Any, tau: Any, lag_time: Any) -> tuple[Any, ...]:
    """The temperature's slopes over the logs of gain, mean time and spread, from those of `with_slopes`.

    The delay is left as it is, and T and n give the change of mean time and of spread in its place.
    """
    # The mean time over nT, held below 10 where the delay is nearly all of it.
    ratio = (lag_time + tau) / (lag_time + 0.1 * tau)
    return heating, n * ((2 - ratio) * by_T + 2 * (ratio - 1) * by_n), 2 * n * (by_T - by_n)


@cache
def _readouts() -> Array:
    """(tabulated orders, 3, states): the weights that give `with_slopes`."""
    weights = weight_table(MIN_ORDER, MAX_ORDER)[1].T
    columns = np.rint(neighbour_orders(np.arange(len(weights)) / ORDER_STEPS) * ORDER_STEPS).astype(np.intp)
    return np.ascontiguousarray(with_slopes(weights[columns]).transpose(1, 0, 2))


@SmallLoop
def _read_out(readouts: Array, position: float, states: Array) -> tuple[float, float, float]:
    """By the `readouts` interpolated at `position`."""
    row = min(int(position), len(readouts) - 2)
    share, remainder, by_T, by_n = position - row, 0.0, 0.0, 0.0
    for side, weight in ((row, 1 - share), (row + 1, share)):
        for index in range(len(states)):
            state = weight * states[index]
            remainder += readouts[side, 0, index] * state
            by_T += readouts[side, 1, index] * state
            by_n += readouts[side, 2, index] * state
    return float(remainder), float(by_T), float(by_n)


@dataclass(slots=True, eq=False)
class Lags:
    """`states` are counted from the target of the queue's first segment, which is the one at `clock`."""

    clock: float = 0.0
    # The clock in time constants.
    age: float = 0.0
    states: Array = field(default_factory=lambda: np.zeros(STATES))
    queue: deque[Segment] = field(default_factory=lambda: deque([(0.0, 0.0, 1.0)]))

    def hold(self, start: float, target: float, rate: float) -> None:
        """Head for `target` at the pace `rate` = 1/T from the time `start` on."""
        _, last_target, last_rate = self.queue[-1]
        if target != last_target or rate != last_rate:
            if len(self.queue) >= MAX_SEGMENTS:
                self.queue = _thinned(self.queue, start)
            self.queue.append((start, target, rate))

    def advance(self, clock: float) -> None:
        """Move to the delayed time `clock`. A delay that grows faster than time passes holds the output."""
        queue = self.queue
        while len(queue) > 1 and queue[1][0] < clock:
            self._relax(queue[1][0], queue[0][1] - queue[1][1])
            queue.popleft()
        if clock > self.clock:
            self._relax(clock, 0.0)

    def _relax(self, until: float, jump: float) -> None:
        length = 0.0
        if until > self.clock:
            length = (until - self.clock) * self.queue[0][2]
            self.clock, self.age = until, self.age + length
        relax.run(self.states, length, jump, _RATES, FORGOTTEN, self.states)

    def read(self, n: float) -> tuple[float, float, float]:
        """The rise at the order `n`, and its two slopes."""
        remainder, by_T, by_n = _read_out.run(_readouts(), n * ORDER_STEPS, self.states)
        return self.queue[0][1] + remainder, by_T, by_n

    def coast(self, lengths: Array, n: Array) -> Array:
        """(3, points): what `read` would give after `lengths` time constants with the target at `clock`."""
        lengths = np.clip(lengths, FLOOR, FORGOTTEN)
        exponents = np.column_stack([lengths, np.log(lengths), np.ones(len(lengths))]) @ _EXPONENTS
        spread = np.zeros((STATES + 1, STATES))
        spread[_SHARE_OF, np.arange(STATES)[:, None]] = self.states
        states = np.exp(np.maximum(exponents[:, :-1], _LEAST_EXPONENT)) @ spread[:-1]
        position = n * ORDER_STEPS
        column = np.minimum(position.astype(np.intp), len(_readouts()) - 2)
        low, high = (np.einsum("pks,ps->kp", _readouts()[column + side], states) for side in (0, 1))
        outputs = low + (position - column) * (high - low)
        outputs[0] += self.queue[0][1]
        return outputs


def _thinned(queue: deque[Segment], end: float) -> deque[Segment]:
    """The queue with a quarter of its segments averaged into their neighbours, where least heat moves."""
    starts, targets, rates = np.array(queue).T
    lengths = np.diff(starts, append=end)
    scaled = lengths * rates
    moved = np.abs(np.diff(targets)) * scaled[:-1] * scaled[1:]
    # The first segment is partly used up, and only every other joint may go, so that they merge in pairs.
    joints = np.arange(1, len(moved), 2)
    joints = joints[np.argsort(moved[joints], kind="stable")[: len(queue) // 4]]
    both = scaled[joints] + scaled[joints + 1]
    targets[joints] += (targets[joints + 1] - targets[joints]) * scaled[joints + 1] / np.maximum(both, FLOOR)
    share = lengths[joints + 1] / np.maximum(lengths[joints] + lengths[joints + 1], FLOOR)
    rates[joints] += (rates[joints + 1] - rates[joints]) * share
    kept = np.delete(np.column_stack([starts, targets, rates]), joints + 1, axis=0)
    return deque(map(tuple, kept.tolist()))  # type: ignore[arg-type]
