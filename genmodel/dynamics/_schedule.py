"""The one rule by which the lag chain's parameters follow a power that varies, in training and in simulation.

Time counts in *memories*, the time constant of all averages here. With the power's departure d = u − u₀ from
`power_before`, and its largest size so far d̂:

    a' = |d| − a                 activity
    w' = (a + ε·d̂) − w           weight, with ε = IDLE_WEIGHT
    s' = (a + ε·d̂)·d − s         total
    p  = u₀ + s/w                the *working power*, at which the map gives K, T, τ and n

So p is a short moving average of the power, weighted by how active the heater has just been. A step from rest
has its own parameters from the first instant, whenever it comes; a heater switched fast acts as its mean; and
a cooling object lets go of the parameters of its heating gradually.

K sets the rise that the chain heads for, and T its pace, at once. τ and n only say how its states are read,
and are smoothed so that the temperature does not jump. For x = τ or n, with v = d̂, or 1 after a warm start:

    z' = v − z,    y' = v·x − y,    smoothed x = y/z

Every step under a held power is integrated exactly, and takes the parameters of its middle.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics._recursion import BLOCK, FORGOTTEN, recursion
from genmodel.dynamics._response import respond

# The weight of an idle heater, as a share of the largest activity so far. It outweighs the fading activity
# after about ln(50) = 4 memories, which is when a cooling object has parameters of its own.
IDLE_WEIGHT = 0.02
# Below this share of the idle power, a logged power is a heater that is off.
OFF_SHARE = 0.1
# In idle powers. The working power lags far behind a heater that comes on, whose gain matters at once.
ON_FLOOR = 1.75
# Where a long step is cut, in memories from its start, while the working power is still moving.
SUBSTEPS = np.array([0.125, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.5, 7.0, 10.0, 14.0])
# Stands in for a weight of zero, so that an average over nothing is the present value.
NO_WEIGHT = 1e-100
# The averages have fewer working arrays than the response, so twice its samples fit the processor's cache.
_BLOCK = 2 * BLOCK + 1


@dataclass(slots=True, eq=False)
class Averages:
    """The moving averages at one moment. Its methods are the rule for one step, and the functions below
    are the same rule for whole arrays, which can go on from here."""

    # The largest and the recent size of the power's departure from `power_before`.
    peak: float = 0.0
    activity: float = 0.0
    # The working power is power_before + total/weight.
    weight: float = 0.0
    total: float = 0.0
    # The smoothed τ, n and nT, and the weight behind them.
    tau: float = 0.0
    n: float = 1.0
    lag_time: float = 1.0
    smoothed: float = 0.0

    def working_offset(self, departure: float, length: float) -> float:
        """Take a step of `length` memories; return the working power in its middle, minus the power."""
        half_decay = math.exp(-length / 2)
        decay, size = half_decay * half_decay, abs(departure)
        self.peak = max(self.peak, size)
        lasting, fading = size + IDLE_WEIGHT * self.peak, self.activity - size
        gained = max(lasting * (1 - half_decay) + fading * length / 2 * half_decay, NO_WEIGHT)
        offset = (self.total - self.weight * departure) * half_decay / (self.weight * half_decay + gained)
        gained = lasting * (1 - decay) + fading * length * decay
        # The floor keeps a decaying activity out of the subnormal numbers.
        self.activity = size + fading * decay + NO_WEIGHT
        self.weight = self.weight * decay + gained
        self.total = self.total * decay + gained * departure
        return offset

    def smooth(self, T: float, tau: float, n: float, length: float, *, warm: bool) -> None:
        gained = -math.expm1(-length) * (1.0 if warm else self.peak + NO_WEIGHT)
        self.smoothed = self.smoothed * math.exp(-length) + gained
        share = gained / self.smoothed if self.smoothed else 1.0
        self.tau += share * (tau - self.tau)
        self.n += share * (n - self.n)
        self.lag_time += share * (n * T - self.lag_time)


class _Holds:
    """The holding times of some samples in memories, and what follows from them alone."""

    def __init__(self, seconds: Array, memory: float) -> None:
        self.seconds, self.lengths = seconds, np.minimum(seconds / memory, FORGOTTEN)
        self.half_decay = np.exp(-self.lengths / 2)
        self.share = -np.expm1(-self.lengths)
        self._solvers: dict[tuple[int, ...], Callable[[Array | float, Array], Array]] = {}

    def follow(self, earlier: Array, gain: Array) -> Array:
        """`continued` from the last of the `earlier` states."""
        if gain.shape not in self._solvers:
            self._solvers[gain.shape] = continued(self.lengths, gain.shape)
        return self._solvers[gain.shape](earlier[..., -1:], gain)


def _blocks(time: Array, memory: float) -> Iterator[tuple[slice, _Holds]]:
    """Parts of a run; on an even grid they share their steps. The last sample is held for no time."""
    steps = None
    for start in range(0, time.shape[-1], _BLOCK):
        edges = time[..., start : start + _BLOCK + 1]
        seconds = np.diff(edges) if edges.shape[-1] > _BLOCK else np.diff(edges, append=edges[..., -1:])
        if steps is None or not np.array_equal(seconds, steps.seconds):
            steps = _Holds(seconds, memory)
        yield slice(start, start + _BLOCK), steps


def continued(steps: Array, shape: tuple[int, ...]) -> Callable[[Array | float, Array], Array]:
    """Gives x ← exp(−step)·x + gain from a first x (..., 1): before each step, and after the last."""
    longer = (*shape[:-1], shape[-1] + 1)
    follow = recursion(np.concatenate([np.zeros_like(steps[..., :1]), steps], axis=-1), longer)

    def states(first: Array | float, gain: Array) -> Array:
        forcing = np.empty(longer)
        forcing[..., :1], forcing[..., 1:] = first, gain
        return follow(forcing)

    return states


def working_power(
    time: Array, power: Array, power_before: Array | float, memory: float, first: Averages | None = None
) -> Array:
    """The working power in the middle of each step, integrated exactly; shape (..., samples)."""
    shape = np.broadcast_shapes(power.shape, np.shape(power_before))
    if first is None and (power == power[..., :1]).all():
        return np.broadcast_to(power, shape)
    working, first = np.empty(shape), first or Averages()
    peak, activity, weight, total = np.array([[first.peak], [first.activity], [first.weight], [first.total]])
    for part, steps in _blocks(time, memory):
        departure = power[..., part] - power_before
        size, half_decay = np.abs(departure), steps.half_decay
        peak = peak[..., -1:]
        if (size > peak).any():
            peak = np.maximum(np.maximum.accumulate(size, axis=-1), peak)
        lasting = size + IDLE_WEIGHT * peak
        activity = steps.follow(activity, size * steps.share)
        fading = (activity[..., :-1] - size) * steps.lengths
        gained = lasting * steps.share + fading * half_decay**2
        weight, total = steps.follow(weight, gained), steps.follow(total, gained * departure)
        gained = np.maximum(lasting * (1 / half_decay - 1) + fading / 2, NO_WEIGHT / half_decay)
        lead = (total[..., :-1] - weight[..., :-1] * departure) / (weight[..., :-1] + gained)
        working[..., part] = power[..., part] + lead
    return working


def map_power(working: Array, power: Array, idle_power: float) -> Array:
    """The power at which the map is read: the working power, but never far below what the runs covered.

    No run is made at zero power, and a trend followed all the way there gives far too slow a cooling. So
    a heater that is off counts as `idle_power` at least, and one that is on as ON_FLOOR times that, unless
    its power is really lower. An `idle_power` of 0 turns both off.
    """
    if idle_power <= 0 or working.min(initial=np.inf) >= ON_FLOOR * idle_power:
        return working
    floor = np.where(power > OFF_SHARE * idle_power, np.minimum(power, ON_FLOOR * idle_power), idle_power)
    return np.maximum(working, floor)


def readout_weight(power: Array, power_before: Array | float, *, warm: bool, peak: float = 0.0) -> Array:
    """How much each step counts in the smoothed delay and order: nothing until the object first moves."""
    size = np.abs(power - power_before)
    size[..., 0] = np.maximum(size[..., 0], peak)
    return np.ones(size.shape) if warm else np.maximum.accumulate(size, axis=-1) + NO_WEIGHT


def scheduled_response(
    time: Array,
    target: Array,
    lags: tuple[Array, Array, Array],
    weight: Array,
    memory: float,
    outputs: Indices | None = None,
    response: Callable[..., Array] = respond,
) -> Array:
    """The rise at the samples `outputs` toward a held `target`, with `lags` (T, τ, n) held likewise.

    `response` may be another implementation of `respond`.
    """
    T, tau, n = lags

    def pick(values: Array) -> Array:
        if outputs is None or values.shape[-1] == 1:
            return values
        if outputs.ndim == 1:
            return values[..., outputs]
        return np.take_along_axis(
            values, np.broadcast_to(outputs, (*values.shape[:-1], outputs.shape[-1])), -1
        )

    if tau.shape[-1] > 1:
        tau, n = smoothed(time, weight, memory, (tau, n))
    return response(time, target, T, pick(tau), pick(n), pick(time))


def smoothed(
    time: Array, weight: Array, memory: float, courses: tuple[Array, ...], first: Averages | None = None
) -> Array:
    """Weighted moving averages (courses, ..., samples) of what came before each sample.

    With `first`, the courses are τ, n and nT.
    """
    shape = np.broadcast_shapes(weight.shape, *(values.shape for values in courses))
    averages = np.empty((len(courses), *shape))
    present = (0.0,) * len(courses) if first is None else (first.tau, first.n, first.lag_time)
    total: Array = np.full(1, 0.0 if first is None else first.smoothed)
    sums = [total * value for value in present]
    for part, steps in _blocks(time, memory):
        gained = weight[..., part] * steps.share
        total = steps.follow(total, gained)
        scale = 1 / (total[..., :-1] + NO_WEIGHT * 1e-10)
        for index, values in enumerate(whole[..., part] for whole in courses):
            sums[index] = steps.follow(sums[index], gained * values)
            # The step that begins at a sample has not acted yet, and decides only where nothing else has.
            otherwise = values if first is None else present[index]
            averages[index, ..., part] = (sums[index][..., :-1] + NO_WEIGHT * 1e-10 * otherwise) * scale
    return averages


def substeps(time: Array, changed: Array, memory: float) -> tuple[Array, Indices, Indices] | None:
    """Cut the long steps that follow a change, so that results do not depend on the sampling.

    `changed` marks the samples at which an input changes. Returns the finer times, the sample that
    each one holds, and where the original samples went; or None where nothing needs cutting.
    """
    lengths = np.diff(time, append=time[-1])
    offsets = SUBSTEPS * memory
    if lengths.max() <= offsets[0] * 1.5:
        return None
    last_change = np.maximum.accumulate(np.where(changed, time, -np.inf))
    cuts = np.where(time - last_change < offsets[-1], offsets.searchsorted(lengths - offsets[0] / 2), 0)
    if not cuts.any():
        return None
    held = np.repeat(np.arange(len(time)), cuts + 1)
    originals = np.cumsum(cuts + 1) - (cuts + 1)
    return time[held] + np.append(0.0, offsets)[np.arange(len(held)) - originals[held]], held, originals
