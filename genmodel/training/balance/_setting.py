"""From logged runs to the units, the step and the stretches of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Indices
from genmodel.forms.balance import Scales, Stretch, stretch_of
from genmodel.maps import Condition, Space, describe
from genmodel.training._lesson import Lesson
from genmodel.training._logged import Logged, span_of

T = dict(
    bins=40, per=30, lbins=600, lmax=300, dur=10.0, ldur=5.0, room=0.15, lroom=10.0, lper=100, seg=3000, log=0
)
_FEWEST_STEPS, _MOST_STEPS = 150, 2000
_FEWEST_STEPS_OF_A_LOG = 600
_USUAL_ROOM = 22.0  # °C
# Starts that differ by less than this share of the range cannot show whether the runs share a room.
_NOTICEABLE_WARMTH = 0.01


@dataclass(frozen=True, eq=False)
class Setting:
    """A campaign as the fit and its prior see it."""

    scales: Scales
    stretches: list[Stretch]
    # The run that each stretch is cut from.
    owners: Indices
    # The time over which a typical run unfolds, in steps.
    duration: float
    # Whether the runs are logs of ordinary operation, which need not begin at rest.
    logs: bool
    # The expected surroundings and their standard deviation, as shares of the range.
    room: tuple[float, float]
    starts_differ: bool
    # For each input: its role, or None while that is open; and whether it heats (1) or cools (−1).
    roles: tuple[str | None, ...]
    signs: tuple[float, ...]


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
        step = max(min(fast / T["lper"], duration / _FEWEST_STEPS_OF_A_LOG), interval / 3)
    else:
        step = max(min(fast / T["per"], duration / _FEWEST_STEPS), duration / _MOST_STEPS)
    scales = _scales(lesson, step, roles)
    pieces = [
        (index, piece) for index, run in enumerate(runs) for piece in (_pieces(run, step) if logs else [run])
    ]
    bins = int(np.clip(T["lbins"] / len(runs), T["bins"], T["lmax"])) if logs else T["bins"]
    stretches = [
        stretch_of(scales, p.time, p.inputs, p.readings, p.power_before, p.ambient, p.noise, bins)
        for _, p in pieces
    ]
    starts = np.array([s.first_readings[0] for s in stretches if s.ambient is None])
    noise = float(np.median([s.noise[0] for s in stretches]))
    return Setting(
        scales,
        stretches,
        np.array([index for index, _ in pieces]),
        min(duration, T["ldur" if logs else "dur"] * fast) / step,
        logs,
        _room(lesson, scales, roles, signs[0]),
        bool(starts.size and starts.std() > max(_NOTICEABLE_WARMTH, noise)),
        tuple(roles),
        tuple(signs),
    )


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


def _pieces(log: Logged, step: float) -> list[Logged]:
    """A long log in even pieces. Each gets its own offsets, which follow what drifts from day to day."""
    count = int(log.duration / step / T["seg"]) + 1
    edges = log.time.searchsorted(np.linspace(log.time[0], log.time[-1], count + 1))
    pieces = [log.part(slice(first, end + 1)) for first, end in zip(edges[:-1], edges[1:], strict=True)]
    return [piece for piece in pieces if piece.readings_of_best_output > 2] or [log]


def _room(lesson: Lesson, scales: Scales, roles: Sequence[str | None], sign: float) -> tuple[float, float]:
    runs = lesson.runs
    if "ambient" in roles:
        outside = (scales.usual * scales.levels)[[role == "ambient" for role in roles]]
        return scales.to_share(float(outside.mean())), T["lroom"] / 2 / scales.range
    if lesson.identified and not any(run.power_before and run.ambient is None for run in runs):
        return scales.to_share(float(np.median([run.first_readings[0] for run in runs]))), T["room"]
    # A heated object is never colder than its room. One that never cools down may stand in a hot place.
    nearest = scales.low if sign > 0 else scales.low + scales.range
    room = min(nearest, _USUAL_ROOM) if sign > 0 else max(nearest, _USUAL_ROOM)
    return scales.to_share(room), max(T["lroom"], abs(nearest - room) / 4) / scales.range
