"""A logged stretch as a fit sees it: bin means, whose misfit is correlated in time.

The deviations r of one output's bin means from the model are taken to be Gaussian, with

    Cov(rᵢ, rⱼ) = (misfit·span)²·(exp(−|i − j| / correlated bins) + nugget·δᵢⱼ) + δᵢⱼ·noise²/samples a bin

so that a thousand samples of one slow deviation count as a few observations, not as a thousand.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.forms.balance._coefficients import Scales, begin, coefficients
from genmodel.forms.balance._equations import SENSOR
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._stepping import Energy, padded, sensed

# The share of the misfit's variance that is not correlated from bin to bin.
_NUGGET = 0.05
_NUDGE = 1e-5
_STRETCHES_AT_ONCE = 32
# A stretch in which little happens is no finer evidence than one with this share of the trained range.
_LEAST_SPAN = 0.03


class Channel(NamedTuple):
    """One output of a stretch."""

    output: int
    averaging: Any  # sparse (bins, steps + 1): from the model's moments to its bin means
    observed: Array  # (bins,)
    span: float
    # Which of the stretch's bins hold a reading, and the variance of the noise in a typical one's mean.
    bins: tuple[int, ...]
    noise: float

    def whitened(self, deviations: Array, misfit: float, correlated_bins: float) -> Array:
        """Deviations (bins, columns), as independent numbers of variance 1."""
        basis, strengths = _correlation(self.bins, correlated_bins)
        return (basis.T @ deviations) / np.sqrt((misfit * self.span) ** 2 * strengths + self.noise)[:, None]


@dataclass(frozen=True, eq=False)
class Stretch:
    """In the units of `_equations`."""

    drives: Array  # (steps, inputs)
    first_readings: Array
    first_inputs: Array
    power_before: float
    ambient: float | None
    noise: Array  # (outputs,)
    channels: tuple[Channel, ...]


def stretch_of(
    scales: Scales,
    time: Array,
    inputs: Array,
    readings: Array,
    power_before: float,
    ambient: float | None,
    noise: Array,
    bins: int,
) -> Stretch:
    """From `inputs` (inputs, samples) and `readings` (samples, outputs) in the user's units."""
    from scipy.sparse import csr_array

    moments = (time - time[0]) / scales.step
    steps = int(moments[-1] + 1e-9) + 1
    levels, shares = inputs / scales.levels[:, None], scales.to_share(readings)
    before = levels[:, 0] * (1 - scales.heats)
    before[0] += scales.heats[0] * power_before / scales.levels[0]
    drives = np.vstack([before, np.diff(Energy(moments, levels)(np.arange(steps, dtype=float))).T])
    places = np.minimum((moments / moments[-1] * bins).astype(np.intp), bins - 1)
    channels, first = [], np.full(scales.outputs, np.nan)
    for output, values in enumerate(shares.T):
        read = np.flatnonzero(~np.isnan(values))
        first[output] = values[read[0]] if len(read) else np.nan
        if len(read) < 2:
            continue
        used, bin_of, counts = np.unique(places[read], return_inverse=True, return_counts=True)
        whole, weight = moments[read].astype(np.intp), 1 / counts[bin_of]
        later = (moments[read] - whole) * weight
        entries = np.append(weight - later, later), (np.tile(bin_of, 2), np.append(whole, whole + 1))
        span = max(float(np.ptp(np.percentile(values[read], [0.5, 99.5]))), _LEAST_SPAN)
        channels.append(
            Channel(
                output,
                csr_array(entries, shape=(len(used), steps + 1)),
                np.bincount(bin_of, values[read]) / counts,
                span,
                tuple(used.tolist()),
                float((noise[output] / scales.range) ** 2 * np.mean(1 / counts)),
            )
        )
    return Stretch(
        np.ascontiguousarray(drives),
        np.where(np.isnan(first), np.nanmean(first), first),
        levels[:, 0],
        power_before / scales.levels[0],
        None if ambient is None else scales.to_share(ambient),
        noise / scales.range,
        tuple(channels),
    )


@lru_cache(maxsize=256)
def _correlation(bins: tuple[int, ...], length: float) -> tuple[Array, Array]:
    """The eigenvectors and eigenvalues of the misfit's correlation."""
    strengths, basis = np.linalg.eigh(np.exp(-np.abs(np.subtract.outer(bins, bins)) / length))
    return basis, strengths + _NUGGET


def bin_means(scales: Scales, stretches: Sequence[Stretch], parameters: Array) -> list[list[Array]]:
    """For each stretch and channel, the model's (bins, lanes) under `parameters` (size, stretches, lanes)."""
    lanes = parameters.shape[2]
    blocks, flat = lanes // LANES, np.ascontiguousarray(parameters).reshape(len(parameters), -1)

    def in_lanes(values: Sequence[Any]) -> Array:
        return np.repeat(np.array(values, dtype=float).T, lanes, axis=-1)

    of = coefficients(flat, scales)
    now = begin(
        flat,
        of,
        scales,
        in_lanes([s.first_readings for s in stretches]),
        in_lanes([s.first_inputs for s in stretches]),
        in_lanes([s.power_before for s in stretches]),
        in_lanes([s.ambient or 0.0 for s in stretches]),
        in_lanes([s.ambient is not None for s in stretches]),
    )
    means = []
    for index, stretch in enumerate(stretches):
        start = now.body[None, :, SENSOR, index * lanes : (index + 1) * lanes].copy()
        sets = np.arange(index * blocks, (index + 1) * blocks)[:, None]
        course = np.concatenate(
            [start, sensed(of, sets, now, stretch.drives[None], first=index * blocks, compiled=True)]
        )
        means.append([channel.averaging @ course[:, channel.output] for channel in stretch.channels])
    return means


def linearised(
    scales: Scales, stretches: Sequence[Stretch], parameters: Array, directions: Array
) -> list[list[Array]]:
    """For each stretch and channel, (bins, 1 + count): the deviations, and then the model's slopes.

    They are taken at `parameters` (size, stretches), along `directions` (size, count).
    """
    nudges = padded(np.column_stack([np.zeros(len(directions)), _NUDGE * directions]))
    found = []
    for first in range(0, len(stretches), _STRETCHES_AT_ONCE):
        part = slice(first, first + _STRETCHES_AT_ONCE)
        found += bin_means(scales, stretches[part], parameters[:, part, None] + nudges[:, None])
    for stretch, means in zip(stretches, found, strict=True):
        for index, (channel, mean) in enumerate(zip(stretch.channels, means, strict=True)):
            means[index] = (mean[:, : 1 + directions.shape[1]] - mean[:, :1]) / _NUDGE
            means[index][:, 0] = channel.observed - mean[:, 0]
    return found
