"""The one rule by which parameters follow a power that varies, in training and in simulation.

Parameters are read at the *working power*: a short moving average of the power, weighted by how active
the heater has just been. A step from rest therefore has its own parameters from the first instant,
whenever it comes; a heater switched fast acts as its mean; and a cooling object lets go of the
parameters of its heating gradually. `memory` is the average's time constant in s.
"""

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics._lag import lag
from genmodel.dynamics._response import respond

# The weight of an idle heater, as a share of the largest activity so far.
IDLE_WEIGHT = 0.02
# Below this share of the idle power, a logged power is a heater that is off.
OFF_SHARE = 0.05
# Where a long step is cut, in memories from its start, while the working power is still moving.
SUBSTEPS = np.array([0.125, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.5, 7.0, 10.0, 14.0])
# Stands in for a weight of zero, so that an average over nothing is the present value.
NO_WEIGHT = 1e-100


def _steps(time: Array, memory: float) -> Array:
    """Each sample's holding time in memories; the last sample is held for no time."""
    return np.minimum(np.diff(time, append=time[..., -1:]) / memory, 200.0)


def _before_each(decay: Array, gain: Array) -> Array:
    """The state at the start of each step of x ← decay·x + gain, from zero."""
    forcing = np.zeros(gain.shape)
    forcing[..., 1:] = gain[..., :-1]
    return lag(np.roll(decay, 1, axis=-1), forcing)


def working_power(time: Array, power: Array, power_before: Array | float, memory: float) -> Array:
    """The working power in the middle of each step, integrated exactly; shape (..., samples)."""
    departure = power - power_before
    if (power == power[..., :1]).all():
        return np.broadcast_to(power, departure.shape)
    half = _steps(time, memory) / 2
    half_decay = np.exp(-half)
    decay = half_decay**2
    size = np.abs(departure)
    lasting = size + IDLE_WEIGHT * np.maximum.accumulate(size, axis=-1)
    fading = _before_each(decay, size * (1 - decay)) - size
    gained = lasting * (1 - decay) + fading * (2 * half * decay)
    weight = _before_each(decay, gained)
    total = _before_each(decay, gained * departure)
    gained = np.maximum(lasting * (1 - half_decay) + fading * (half * half_decay), NO_WEIGHT)
    return power + (total - weight * departure) * half_decay / (weight * half_decay + gained)


def map_power(working: Array, power: Array, idle_power: float) -> Array:
    """The power at which the map is read: the working power, but never far below what the runs covered.

    No run is made at zero power, and a trend followed all the way there gives far too slow a cooling. So
    only a power that is really applied takes the map below `idle_power`, which 0 turns off.
    """
    if idle_power <= 0:
        return working
    return np.maximum(
        working, np.where(power > OFF_SHARE * idle_power, np.minimum(power, idle_power), idle_power)
    )


def readout_weight(power: Array, power_before: Array | float, *, warm: bool) -> Array:
    """How much each step counts in the smoothed delay and order: nothing until the object first moves."""
    size = np.abs(power - power_before)
    return np.ones(size.shape) if warm else np.maximum.accumulate(size, axis=-1) + NO_WEIGHT


def scheduled_response(
    time: Array,
    target: Array,
    lags: tuple[Array, Array, Array],
    weight: Array,
    memory: float,
    outputs: Indices | None = None,
) -> Array:
    """The rise at the samples `outputs` toward a held `target`, with `lags` (T, τ, n) held likewise.

    T sets the pace of the states at once. τ and n only say how the states are read, and are smoothed
    over `memory` so that the temperature does not jump when they do.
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
        decay = np.exp(-_steps(time, memory))
        gained = weight * (1 - decay)
        # The step that begins at a sample has not acted yet, and decides only where nothing else has.
        total = _before_each(decay, gained) + NO_WEIGHT * 1e-10
        tau, n = ((_before_each(decay, gained * x) + NO_WEIGHT * 1e-10 * x) / total for x in (tau, n))
    return respond(time, target, T, pick(tau), pick(n), pick(time))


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
