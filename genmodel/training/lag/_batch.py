"""Many traces simulated and linearised at once, by the same rule as `Model.simulate`."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import from_coordinates, scheduled_response
from genmodel.forms.lag import anchor_power
from genmodel.maps import COORDINATES, Condition
from genmodel.training.lag._levels import interpolation, knots
from genmodel.training.lag._trace import Trace, pooled_starts

_NUDGE = 1e-4
_GROUP_SIZE = 256
_FEWEST_STARTS = 5
_NOTICEABLE_WARMTH = 0.005


def _stacked(arrays: Sequence[Array], *, repeat: bool = True) -> Array:
    """Equally long by repeating each array's last row, or by adding zeros."""
    length = max(map(len, arrays))
    stack = np.zeros((len(arrays), length, *arrays[0].shape[1:]), dtype=arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
        if repeat:
            row[len(array) :] = array[-1]
    return stack


class _Group:
    """Traces with the same number of knots and grids of similar length."""

    def __init__(self, members: list[int], traces: Sequence[Trace], batch: "Batch", power: Condition) -> None:
        self.members = np.array(members)
        own = [traces[index] for index in members]
        self.knots = batch.knot_counts[members[0]]
        self.time = _stacked([trace.time for trace in own])
        self.step = _stacked([trace.power for trace in own]) - batch.anchors[members, None]
        self.rest_step = (batch.rest_powers - batch.anchors)[members, None]
        self.readout = _stacked([trace.readout for trace in own])
        self.outputs = _stacked([trace.outputs for trace in own])  # type: ignore[misc]
        ambients = [
            batch.starts[i] if t.fit.ambient is None else t.fit.ambient
            for i, t in zip(members, own, strict=True)
        ]
        self.warmth = (np.array(ambients) - batch.starts[members])[:, None]
        self.mixing: Array = np.ones((len(own), 1, 1))
        self.rest_mixing: Array = self.mixing
        if self.knots > 1:
            pairs = list(zip(own, batch.knot_levels[members, : self.knots], strict=True))
            self.mixing = _stacked([interpolation(trace.working, levels, power) for trace, levels in pairs])
            self.rest_mixing = _stacked(
                [interpolation(np.array([t.rest_power]), levels, power) for t, levels in pairs]
            )

    def rise(self, coordinates: Array, sign: float, memory: float) -> Array:
        """(..., members, bins) for coordinates (..., members, knots, 4)."""
        gain, T, tau, n = from_coordinates(self.mixing @ coordinates)
        rest_gain = from_coordinates(self.rest_mixing @ coordinates)[0]
        target = sign * (gain * self.step - rest_gain * self.rest_step) + self.warmth
        return scheduled_response(self.time, target, (T, tau, n), self.readout, memory, self.outputs)  # type: ignore[arg-type]


class Batch:
    """All runs of a campaign. Coordinates are (runs, knots, 4) and temperatures (runs, bins), padded."""

    def __init__(
        self, traces: Sequence[Trace], power: Condition, reference: float, sign: float, memory: float
    ) -> None:
        self.sign, self.memory = sign, memory
        self.rest_powers = np.array([trace.rest_power for trace in traces])
        self.anchors = anchor_power(self.rest_powers, reference, power.low)
        levels = [knots(trace, power, anchor) for trace, anchor in zip(traces, self.anchors, strict=True)]
        self.knot_counts = np.array([len(own) for own in levels])
        self.knot_levels = _stacked(levels)
        self.starts, start_errors = pooled_starts(list(traces))
        # A warm start fades out of the curve, so its error does not shift the whole of it.
        self.offset_errors = start_errors * [trace.fit.ambient is None for trace in traces]
        self.counts = _stacked([trace.counts for trace in traces], repeat=False)
        self.shares = self.counts / self.counts.sum(axis=1, keepdims=True)
        self.observed = (_stacked([trace.temperature for trace in traces]) - self.starts[:, None]) * (
            self.counts > 0
        )
        self.noises, self.spans, self.within = np.array([(t.fit.noise, t.span, t.within) for t in traces]).T
        alike = defaultdict(list)
        for index, trace in enumerate(traces):
            alike[len(levels[index]), np.ptp(trace.power) == 0, len(trace.time).bit_length()].append(index)
        self._groups = [
            _Group(members[start : start + _GROUP_SIZE], traces, self, power)
            for members in alike.values()
            for start in range(0, len(members), _GROUP_SIZE)
        ]

    def __len__(self) -> int:
        return len(self.starts)

    def with_common_ambient(self) -> "Batch | None":
        """The batch in which runs that claim to start at rest instead tend to their mean start.

        None where that would change nothing, or where the runs rested under different powers.
        """
        resting = self.offset_errors > 0
        if resting.sum() < _FEWEST_STARTS or np.ptp(self.rest_powers[resting]) > 0:
            return None
        warmth = np.where(resting, self.starts[resting].mean() - self.starts, 0.0)
        if np.std(warmth / self.spans) < _NOTICEABLE_WARMTH:
            return None
        other = copy(self)
        other._groups = [copy(group) for group in self._groups]
        for group in other._groups:
            group.warmth = group.warmth + warmth[group.members, None]
        return other

    def rise(self, coordinates: Array) -> Array:
        """(..., runs, bins) for coordinates (..., runs, knots, 4)."""
        rise = np.zeros((*coordinates.shape[:-3], *self.observed.shape))
        for group in self._groups:
            own = group.rise(coordinates[..., group.members, : group.knots, :], self.sign, self.memory)
            rise[..., group.members, : own.shape[-1]] = own
        return rise * (self.counts > 0)

    def by_shifts(self, coordinates: Array, shifts: Array) -> tuple[Array, Array]:
        """The rise, and its slopes (runs, bins, shifts) along `shifts` (shifts, runs, knots, 4)."""
        rises = self.rise(np.concatenate([coordinates[None], coordinates + _NUDGE * shifts]))
        return rises[0], np.moveaxis(rises[1:] - rises[0], 0, -1) / _NUDGE

    def by_knots(self, coordinates: Array) -> tuple[Array, Array]:
        """The rise, and its slopes (runs, bins, knots, 4) with respect to each coordinate at each knot."""
        rise = np.zeros(self.observed.shape)
        slopes = np.zeros((*rise.shape, *coordinates.shape[1:]))
        for group in self._groups:
            size = group.knots * COORDINATES
            shifts = _NUDGE * np.eye(size + 1, size, -1).reshape(-1, 1, group.knots, COORDINATES)
            rises = group.rise(coordinates[group.members, : group.knots] + shifts, self.sign, self.memory)
            own = np.moveaxis(rises[1:] - rises[0], 0, -1) / _NUDGE
            rise[group.members, : own.shape[1]] = rises[0]
            slopes[group.members, : own.shape[1], : group.knots] = own.reshape(
                *own.shape[:2], -1, COORDINATES
            )
        return rise * (self.counts > 0), slopes

    def errors(self, rise: Array) -> Array:
        """Each run's RMS deviation in percent of its span, over all its samples."""
        return (
            100 * np.sqrt((self.shares * (self.observed - rise) ** 2).sum(axis=-1) + self.within) / self.spans
        )

    def misfits(self, rise: Array) -> Array:
        """Each run's RMS deviation beyond its noise, as a share of its span."""
        noise = self.noises**2 * (self.counts > 0).sum(axis=1) / self.counts.sum(axis=1)
        return (
            np.sqrt(np.maximum((self.shares * (self.observed - rise) ** 2).sum(axis=-1) - noise, 0))
            / self.spans
        )
