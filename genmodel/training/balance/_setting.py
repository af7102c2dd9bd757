"""From logged runs to the units, the step and the stretches of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Indices
from genmodel.forms.balance import Scales, Stretch, stretch_of
from genmodel.maps import Condition, Space, describe
from genmodel.training._lesson import Lesson
from genmodel.training._logged import Logged, span_of

# The step is this share of the fastest rise time, within these counts for a typical run. The fit absorbs
# the step's own error, since a model keeps the step it was fitted with. A log's step is no finer than a third
# of its sampling.
_STEPS_A_RISE, _FEWEST_STEPS, _MOST_STEPS = 30, 150, 2000
_STEPS_A_RISE_OF_A_LOG, _FEWEST_STEPS_OF_A_LOG, _STEPS_A_SAMPLE = 100, 600, 3
# A run that lasts longer than so many rise times only repeats itself.
_RISES_A_RUN, _RISES_A_LOG = 10.0, 5.0
# The bins of a run; and those that all logs share between them, within that and this for each stretch.
_BINS, _BINS_OF_ALL_LOGS, _MOST_BINS = 40, 600, 300
_LONGEST_STRETCH = 3000  # steps
_LONG_STRETCHES, _TIMES_AS_LONG = 5, 20
# In °C: a usual room, and how far one may differ. Runs from rest show theirs to a share of the range.
_USUAL_ROOM, _ROOMS_DIFFER, _ROOM_OF_RESTS = 22.0, 10.0, 0.15
# Starts that differ by less than this share of the range cannot show whether the runs share a room.
_NOTICEABLE_WARMTH = 0.01
# Step tests may have begun in operation if this share of them begin so many °C beyond the usual room, or fall
# below their start by this share of their span.
_SHARE_RUNNING, _HOTTER_THAN_A_ROOM, _NOTICEABLE_FALL = 0.2, 15.0, 0.05
# The steady rise under full power, in ranges, of runs that were stopped before they settled.
_USUAL_GAIN = 1.5


@dataclass(frozen=True, eq=False)
class Setting:
    """A campaign as the fit and its prior see it."""

    scales: Scales
    runs: Sequence[Logged]
    # The time over which a typical run unfolds, in steps.
    duration: float
    # Whether the runs are logs of ordinary operation, which need not begin at rest.
    logs: bool
    # The expected surroundings and their standard deviation, as shares of the range.
    room: tuple[float, float]
    starts_differ: bool
    # Whether step tests may have begun in the midst of operation all the same.
    may_be_running: bool
    # For each input: its role, or None while that is open; and whether it heats (1), cools (−1), or either.
    roles: tuple[str | None, ...]
    signs: tuple[float, ...]

    @property
    def gain(self) -> float:
        """The expected steady rise under full power. A log that hovers far from its room needs more."""
        above = abs(0.5 - self.room[0]) / max(abs(self.scales.usual[0]), 0.1)
        return max(_USUAL_GAIN, above) if self.logs else _USUAL_GAIN

    def stretches(self, fewest: int) -> tuple[list[Stretch], Indices]:
        """At least `fewest` of logs, and the run that each is cut from."""
        runs, scales = self.runs, self.scales
        pieces, bins = list(enumerate(runs)), _BINS
        if self.logs:
            longest = min(_LONGEST_STRETCH * scales.step, sum(run.duration for run in runs) / fewest * 1.001)
            pieces = [(index, piece) for index, run in pieces for piece in _pieces(run, longest)]
            share = _BINS_OF_ALL_LOGS / min(len(pieces), max(len(runs), fewest))
            bins = int(np.clip(share, _BINS, _MOST_BINS))
        return self._binned(pieces, bins)

    def long_stretches(self) -> tuple[list[Stretch], Indices]:
        """A few of the logs that `stretches` cuts for their length, in far longer pieces."""
        longest = _LONGEST_STRETCH * self.scales.step
        pieces = [
            (index, piece)
            for index, run in enumerate(self.runs)
            if self.logs and run.duration > longest
            for piece in _pieces(run, _TIMES_AS_LONG * longest)
        ]
        return self._binned(pieces[:: len(pieces) // _LONG_STRETCHES + 1], _MOST_BINS)

    def _binned(self, pieces: Sequence[tuple[int, Logged]], bins: int) -> tuple[list[Stretch], Indices]:
        stretches = [
            stretch_of(self.scales, p.time, p.inputs, p.readings, p.power_before, p.ambient, p.noise, bins)
            for _, p in pieces
        ]
        return stretches, np.array([index for index, _ in pieces])


def spaces_of(lesson: Lesson) -> tuple[Space, Space]:
    """The inputs and the other conditions, with their trained ranges."""
    runs, units = lesson.runs, lesson.units
    lows = np.min([run.inputs.min(axis=1) for run in runs], axis=0).tolist()
    highs = np.max([run.inputs.max(axis=1) for run in runs], axis=0).tolist()
    inputs = (
        Condition(name=name, unit=units.get(name, ""), low=low, high=high)
        for name, low, high in zip(lesson.inputs, lows, highs, strict=True)
    )
    others = (
        lesson.categories.get(name)
        or describe(name, [float(r.conditions[name]) for r in runs], units.get(name, ""))
        for name in sorted(runs[0].conditions)
    )
    return Space(tuple(inputs)), Space(tuple(others))


def setting_of(lesson: Lesson, roles: Sequence[str | None], signs: Sequence[float]) -> Setting:
    runs, logs = lesson.runs, not lesson.identified
    duration = float(np.median([run.duration for run in runs]))
    fast = float(np.quantile([rise_time(run) for run in runs[:: len(runs) // 100 + 1]], 0.25))
    if logs:
        interval = float(np.median([np.median(np.diff(run.time)) for run in runs]))
        step = min(fast / _STEPS_A_RISE_OF_A_LOG, duration / _FEWEST_STEPS_OF_A_LOG)
        step = max(step, interval / _STEPS_A_SAMPLE)
    else:
        step = max(min(fast / _STEPS_A_RISE, duration / _FEWEST_STEPS), duration / _MOST_STEPS)
    scales = _scales(lesson, step, roles)
    starts = [run.readings[0, 0] for run in runs if run.ambient is None]
    noise = float(np.median([run.noise[0] for run in runs]))
    heating = signs[0] * (1.0 if logs or scales.usual[0] >= 0 else -1.0)
    may_be_running = not logs and np.mean([_looks_running(run, heating) for run in runs]) > _SHARE_RUNNING
    if logs or may_be_running or any(run.power_before and run.ambient is None for run in runs):
        room = _room(scales, roles, heating)
    else:
        room = scales.to_share(float(np.median([run.first_readings[0] for run in runs]))), _ROOM_OF_RESTS
    return Setting(
        scales,
        runs,
        min(duration, (_RISES_A_LOG if logs else _RISES_A_RUN) * fast) / step,
        logs,
        room,
        bool(starts and np.std(starts) > max(_NOTICEABLE_WARMTH * scales.range, noise)),
        bool(may_be_running),
        tuple(roles),
        tuple(signs),
    )


def _looks_running(run: Logged, heating: float) -> bool:
    """Whether it begins where no room is, or ever moves against the heater to beyond where it began."""
    readings = run.readings[~np.isnan(run.readings)]
    back = np.percentile(heating * (readings[0] - readings), 98)
    hot = run.ambient is None and heating * (readings[0] - _USUAL_ROOM) > _HOTTER_THAN_A_ROOM
    return bool(hot or back > _NOTICEABLE_FALL * span_of(readings) + 3 * run.noise[0])


def rise_time(run: Logged) -> float:
    """The time in which the fastest output would cross its span, at the pace of its quickest quarter."""
    fastest = run.duration
    for values in run.readings.T:
        read = ~np.isnan(values)
        if read.sum() < 3:
            continue
        even = np.linspace(run.time[0], run.time[-1], int(np.clip(read.sum(), 500, 20_000)))
        course = np.interp(even, run.time[read], values[read])
        quarter = np.ptp(np.percentile(course, [0.5, 99.5])) / 4
        for gap in np.unique(np.geomspace(1, len(even) / 4, 24).astype(int)):
            if np.percentile(np.abs(course[gap:] - course[:-gap]), 99.5) > quarter:
                fastest = min(fastest, 4 * float(even[gap] - even[0]))
                break
    return fastest


def _scales(lesson: Lesson, step: float, roles: Sequence[str | None]) -> Scales:
    runs = lesson.runs
    for output, name in enumerate(lesson.outputs):
        if not any(span_of(run.readings[:, output]) for run in runs):
            raise GenmodelError(
                f"The output {name!r} never moves, so nothing can be learnt of it. Leave it out."
            )
    if not any(run.inputs[:, :-1].any() or run.ambient is not None for run in runs):
        raise GenmodelError(f"{', '.join(lesson.inputs)}: every input is 0 throughout. Check the columns.")
    low = min(float(np.nanpercentile(run.readings, 0.5)) for run in runs)
    high = max(float(np.nanpercentile(run.readings, 99.5)) for run in runs)
    # A meter's odd spike is no level, but a heater that is rarely on has no other.
    levels = np.max([np.percentile(np.abs(run.inputs), 99, axis=1) for run in runs], axis=0)
    largest = np.max([np.abs(run.inputs).max(axis=1) for run in runs], axis=0)
    levels = np.where(levels > 0.05 * largest, levels, np.where(largest > 0, largest, 1.0))
    energy = max(float(np.abs(run.inputs[0, :-1]) @ np.diff(run.time)) for run in runs) / levels[0] / step
    usual = np.mean([run.inputs.mean(axis=1) for run in runs], axis=0) / levels
    heats = np.array([role == "heat" for role in roles], dtype=float)
    return Scales(step, low, high - low or 1.0, levels, usual, heats, energy or 1.0, len(lesson.outputs))


def _pieces(log: Logged, longest: float) -> list[Logged]:
    """A long log in even pieces. Each gets its own offsets, which follow what drifts from day to day."""
    count = int(log.duration / longest) + 1
    edges = log.time.searchsorted(np.linspace(log.time[0], log.time[-1], count + 1))
    pieces = [log.part(slice(first, end + 1)) for first, end in pairwise(edges)]
    return [piece for piece in pieces if piece.readings_of_best_output > 2] or [log]


def _room(scales: Scales, roles: Sequence[str | None], sign: float) -> tuple[float, float]:
    if "ambient" in roles:
        outside = (scales.usual * scales.levels)[[role == "ambient" for role in roles]]
        return scales.to_share(float(outside.mean())), _ROOMS_DIFFER / 2 / scales.range
    # A heated object is never colder than its room. One that never cools down may stand in a hot place.
    nearest = scales.low if sign > 0 else scales.low + scales.range
    room = min(nearest, _USUAL_ROOM) if sign > 0 else max(nearest, _USUAL_ROOM)
    return scales.to_share(room), max(_ROOMS_DIFFER, abs(nearest - room) / 4) / scales.range
