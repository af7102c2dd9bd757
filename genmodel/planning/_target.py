"""The temperatures wanted at each sample, and their condensed form for the optimiser."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from genmodel._types import Array, Indices, Mask
from genmodel.planning._limits import Bound

# Fewer samples than this are taken for points that someone typed, which have no noise.
_FEWEST_NOISY_SAMPLES = 20
_DEVIATIONS_PER_MEDIAN = 1.4826
# A single point or a short stretch weighs at least this share of all, so that long ones cannot drown it.
_LEAST_SHARE = 0.1
# The beginning of a stretch is a deadline, and a miss at its end is never made good: both weigh more.
_END_SHARE = 0.01
# An approach at full speed weighs this much beside a hold, so that it does not bend what precedes it.
_PURSUIT_WEIGHT = 0.3


@dataclass(frozen=True, eq=False)
class Target:
    """`wanted` (outputs, samples) is in °C, and NaN where any temperature will do.

    `pursued` is the temperature to approach as fast as possible, where there is one, and `bounds` keep
    such an approach from starting early and from overshooting. `corners` are times at which the wanted slope
    changes. `span` is the range in °C that the target covers, and `tolerance` the largest miss that meets it.
    """

    time: Array
    wanted: Array
    pursued: Array
    bounds: list[Bound]
    corners: tuple[float, ...]
    span: float
    tolerance: float

    @cached_property
    def aim(self) -> Array:
        return np.where(np.isnan(self.wanted), self.pursued, self.wanted)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of `wanted` about the line through each sample's neighbours, robustly."""
        before, after = np.diff(self.time)[:-1], np.diff(self.time)[1:]
        share = np.divide(before, before + after, out=np.full(len(before), 0.5), where=before + after > 0)
        line = (1 - share) * self.wanted[:, :-2] + share * self.wanted[:, 2:]
        departures = np.abs(self.wanted[:, 1:-1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2)
        rows = [row[np.isfinite(row)] for row in departures]
        medians = [np.median(row) for row in rows if len(row) >= _FEWEST_NOISY_SAMPLES]
        return _DEVIATIONS_PER_MEDIAN * float(max(medians, default=0.0))


class Points(NamedTuple):
    """Weighted means of the target around the times of a grid. The weights add up to about 1."""

    output: Indices
    time: Array
    temperature: Array
    weight: Array


def outline(target: Target, start: Array, time: Array) -> Array:
    """(outputs, time): the aim from the `start` on, with straight lines over its gaps."""
    rows = []
    for first, aim in zip(start, target.aim, strict=True):
        known = np.isfinite(aim)
        rows.append(
            np.interp(time, np.append(target.time[0], target.time[known]), np.append(first, aim[known]))
        )
    return np.where(time <= target.time[0], start[:, None], rows)


def stretches(mask: Mask) -> list[tuple[int, int]]:
    """(first, past the last) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def condensed(target: Target, grid: Array, moves: Array) -> Points:
    """Averaging keeps what all samples say, at a cost that does not grow with their number.

    Half of the weight goes by time. The other half is the same for each of the `moves`, given by their
    starts, so that a short, quick part is not lost beside a long hold.
    """
    time, parts = target.time, []
    nearest = ((grid[1:] + grid[:-1]) / 2).searchsorted(time)
    durations = np.gradient(time) + 1e-9 * (time[-1] - time[0])
    lengths = np.diff(moves, append=time[-1])[moves.searchsorted(time, "right") - 1]
    durations *= 1 / (time[-1] - time[0]) + 1 / (len(moves) * lengths)
    for output, aim in enumerate(target.aim):
        weight = np.where(np.isnan(aim), 0.0, durations)
        if not weight.any():
            continue
        weight /= weight.sum()
        found = stretches(np.isfinite(target.wanted[output]))
        for first, past in found:
            weight[first:past] *= max(min(_LEAST_SHARE, 1 / len(found)) / weight[first:past].sum(), 1)
        if target.noise < target.tolerance / 10:
            weight[[past - 1 for _, past in found]] += _END_SHARE / max(len(found), 1)
            weight[[first for first, _ in found if first]] += _END_SHARE / max(len(found), 1)
        weight[np.isnan(target.wanted[output])] *= _PURSUIT_WEIGHT
        total, when, what = (np.bincount(nearest, weight * x) for x in (1, time, np.nan_to_num(aim)))
        used = total > 0
        total = total[used]
        parts.append((np.full(len(total), output), when[used] / total, what[used] / total, total))
    outputs, times, temperatures, weights = map(np.concatenate, zip(*parts, strict=True))
    return Points(outputs, times, temperatures, weights / len(parts))
