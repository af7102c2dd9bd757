"""From what the user wants, in any of its forms, to a target at each sample."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from genmodel._arguments import floats
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.planning._course import Course, lay_out
from genmodel.planning._limits import Bound
from genmodel.planning._predictor import spelt
from genmodel.planning._request import Request
from genmodel.planning._solve import solve
from genmodel.planning._target import Target, stretches
from genmodel.reading import parse_programme
from genmodel.runs import ABSOLUTE_ZERO, Programme, Segment

# For one output: segments, a course that needs no model, or one number to reach at once and keep.
Goal: TypeAlias = tuple[Segment, ...] | Course | float

LONGEST_PLAN = 1e8
MAX_APPROACHES = 20
_HOTTEST = 1e6
_USUAL_SAMPLES = 500
_MOST_CORNERS = 400
# In tolerances: an approach has arrived within this of its goal, and may pass it by as much.
_ARRIVED = 0.5
# In mean times of the object: the first guess of an approach's length, and the hold that shows how it ends.
_FIRST_HORIZON = 3.0
_LAST_HOLD = 1.0
_MOST_HORIZONS = 5
# The share of the plan around an approach's beginning that counts as that moment.
_DEPARTURE = 1e-6


def checked_goals(target: Any, outputs: tuple[str, ...], time: Array | None) -> dict[int, Goal]:
    """Each goal under the index of its output. Their clock begins at the first of `time`."""
    if isinstance(target, str):
        target = parse_programme(target, outputs=outputs)
    if isinstance(target, Programme) and target.points:
        courses = {name: Course([points], []) for name, points in target.points.items()}
        unnamed = len(courses) == 1 and not {name.casefold() for name in outputs} & {
            *map(str.casefold, courses)
        }
        target = next(iter(courses.values())) if unnamed else courses
    several = isinstance(target, Mapping) or hasattr(target, "columns")
    named = spelt("target", target if several else {outputs[0]: target}, outputs, "temperature of the model")
    if not named:
        raise GenmodelError(f"target names no temperature. Give one of {', '.join(outputs)}.")
    place = "The target of {}" if several else "target"
    return {outputs.index(name): _goal(place.format(name), value, time) for name, value in named.items()}


def _goal(place: str, value: Any, time: Array | None) -> Goal:
    if isinstance(value, str):
        value = parse_programme(value)
    if isinstance(value, Course):
        return value
    if isinstance(value, Programme):
        if len(value.points) > 1:
            raise GenmodelError(f"{place} has several columns. Give that programme as the whole target.")
        return tuple(value.segments) or Course(list(value.points.values()), [])
    wanted = floats(place, value)
    known = wanted[~np.isnan(wanted)]
    if known.size and not ABSOLUTE_ZERO <= known.min() <= known.max() <= _HOTTEST:
        worst = known.min() if known.min() < ABSOLUTE_ZERO else known.max()
        raise GenmodelError(f"{place} holds {worst:g}. Give temperatures in °C, and NaN where any will do.")
    if wanted.ndim == 0 and known.size:
        return float(wanted)
    if time is None or wanted.shape not in ((), time.shape):
        times = "no time is given" if time is None else f"time has {len(time)} samples"
        raise GenmodelError(
            f"{place} has the shape {wanted.shape}, but {times}. Give one temperature for each time, "
            "a single one to reach and hold, or a programme."
        )
    parts = stretches(np.isfinite(np.broadcast_to(wanted, time.shape)))
    return Course([(time[a:b] - time[0], wanted[a:b]) for a, b in parts], [])


def widest_range(goals: dict[int, Goal], start: Array, bounds: list[Bound]) -> float:
    """The widest range in °C over which an output is asked to go, from its start and below its ceiling."""
    widest = 0.0
    for output, goal in goals.items():
        if isinstance(goal, Course):
            values = [
                float(end(temperatures)) for _, temperatures in goal.stretches for end in (np.min, np.max)
            ]
        else:
            values = [goal] if isinstance(goal, float) else [s.target for s in goal if s.target is not None]
        ceilings = [bound.limit for bound in bounds if bound.kind == "ceiling" and bound.weights[output]]
        widest = max(
            widest, float(np.ptp([start[output], *np.minimum(values, min(ceilings, default=np.inf))]))
        )
    return widest


class Timetable:
    """Puts the goals on a clock. How long an approach at full speed takes is found by planning up to it."""

    def __init__(self, request: Request, goals: dict[int, Goal], start: Array, time: Array | None) -> None:
        self._request, self._start, self._time = request, start, time
        self._end = LONGEST_PLAN if time is None else float(time[-1] - time[0])
        self._goals = {output: self._with_last_hold(goal) for output, goal in goals.items()}
        self._approach_times: dict[int, list[float]] = {output: [] for output in goals}
        segments = [each for goal in self._goals.values() if not isinstance(goal, Course) for each in goal]
        if sum(each.is_fastest for each in segments) > MAX_APPROACHES:
            raise GenmodelError(
                f"More than {MAX_APPROACHES} segments go at full speed. Give the others a rate."
            )
        if time is None and not 0 < self.rough_duration <= LONGEST_PLAN:
            raise GenmodelError(
                f"The programme lasts {self.rough_duration:g} s. Give it a length above 0, "
                f"up to {LONGEST_PLAN:g} s."
            )

    @property
    def courses(self) -> dict[int, Course]:
        return {
            output: goal
            if isinstance(goal, Course)
            else lay_out(goal, float(self._start[output]), self._approach_times[output])
            for output, goal in self._goals.items()
        }

    @property
    def rough_duration(self) -> float:
        """In s, before the approaches are timed."""
        if self._time is not None:
            return self._end
        ahead = _FIRST_HORIZON * self._mean_time if self._untimed() else 0.0
        return max(course.duration for course in self.courses.values()) + ahead

    def target(self, span: float, tolerance: float) -> Target:
        while untimed := self._untimed():
            output = min(untimed, key=lambda output: untimed[output])
            self._approach_times[output].append(self._approach_time(output, span, tolerance))
        time = self._time
        if time is None:
            duration = max(course.duration for course in self.courses.values())
            if duration > LONGEST_PLAN:
                raise GenmodelError(f"The programme lasts {duration:g} s. Keep it within {LONGEST_PLAN:g} s.")
            time = self._clock(duration)
        target = self._sampled(time, span, tolerance)
        if np.isnan(target.wanted).all():
            raise GenmodelError("The target asks for no temperature at any of the times. Give at least one.")
        return target

    @cached_property
    def _mean_time(self) -> float:
        return self._request.predictor.mean_time(self._request.conditions)

    def _with_last_hold(self, goal: Goal) -> tuple[Segment, ...] | Course:
        """A plan that ended on arrival would not brake, nor show the input that holds the temperature."""
        if isinstance(goal, float):
            goal = (Segment(goal, hold=0.0 if self._time is None else self._end),)
        if isinstance(goal, Course) or not goal[-1].is_fastest or goal[-1].hold:
            return goal
        return (*goal[:-1], replace(goal[-1], hold=_rounded(_LAST_HOLD * self._mean_time)))

    def _untimed(self) -> dict[int, float]:
        """When each output's first approach without a time begins, if within the plan."""
        lasts = {
            output: course.approaches[-1] for output, course in self.courses.items() if course.approaches
        }
        return {
            output: a.begin for output, a in lasts.items() if a.arrival == math.inf and a.begin < self._end
        }

    def _approach_time(self, output: int, span: float, tolerance: float) -> float:
        """The s until the output arrives for good; or, where it cannot, until it comes no closer."""
        approach = self.courses[output].approaches[-1]
        horizon, left = _FIRST_HORIZON * self._mean_time, self._end - approach.begin
        for attempt in range(_MOST_HORIZONS):
            horizon = min(horizon, left)
            offsets = np.linspace(0, horizon, _USUAL_SAMPLES // 2)
            before = self._clock(approach.begin)[:-1] if approach.begin else offsets[:0]
            time = np.append(before, self._request.clock[0] + approach.begin + offsets)
            solution = solve(self._request, self._sampled(time, span, tolerance), draft=True)
            course = solution.temperatures[output, len(before) :]
            arrives = abs(course[-1] - approach.goal) <= _ARRIVED * tolerance
            away = np.abs(course - (approach.goal if arrives else course[-1])) > _ARRIVED * tolerance
            takes = float(offsets[np.flatnonzero(away).max(initial=-1) + 1])
            if takes > 0.8 * horizon and horizon < left:
                horizon *= 1.5 if arrives else 3
            elif arrives and 0 < takes < horizon / 5 and attempt < 2:
                horizon = 2.5 * takes
            else:
                break
        if not arrives and self._time is not None and takes > 0.8 * left:
            return left
        return min(_rounded(takes), left)

    def _clock(self, duration: float) -> Array:
        """Round, even times, and the programme's corners."""
        decade = 10.0 ** math.floor(math.log10(duration / _USUAL_SAMPLES))
        steps = (
            [decade * factor for factor in (1, 2, 5, 10)] if decade < 10 else [10, 20, 30, 60, 120, 300, 600]
        )
        step = next((s for s in steps if duration / s <= 1.5 * _USUAL_SAMPLES), duration / _USUAL_SAMPLES)
        corners = np.array([*(corner for corner in self._corners() if corner < duration), 0.0, duration])
        even = np.arange(0, duration, step).round(9)
        apart = np.abs(even[:, None] - corners).min(axis=1) > step / 10
        return self._request.clock[0] + np.union1d(even[apart], corners)

    def _corners(self) -> list[float]:
        parts = [times for course in self.courses.values() for times, _ in course.stretches]
        if sum(map(len, parts)) > _MOST_CORNERS:
            parts = [times[[0, -1]] for times in parts[: _MOST_CORNERS // 2]]
        return [float(corner) for times in parts for corner in times]

    def _sampled(self, time: Array, span: float, tolerance: float) -> Target:
        outputs, elapsed = self._request.predictor.outputs, time - time[0]
        wanted, pursued = np.full((2, len(outputs), len(time)), np.nan)
        bounds = []
        for output, course in self.courses.items():
            wanted[output] = course.at(elapsed)
            for sign in (1, -1):
                limit = np.full(len(time), np.inf)
                for approach in (a for a in course.approaches if a.rising == (sign > 0)):
                    pursued[output, (elapsed >= approach.begin) & (elapsed < approach.arrival)] = (
                        approach.goal
                    )
                    during = (elapsed >= approach.begin) & (elapsed < approach.end)
                    limit[during] = sign * approach.goal + 0.8 * _ARRIVED * tolerance
                    if approach.begin > 0:
                        departure = np.abs(elapsed - approach.begin) <= _DEPARTURE * elapsed[-1]
                        limit[departure] = sign * approach.origin + _ARRIVED * tolerance
                for approach in (a for a in course.approaches if a.rising != (sign > 0)):
                    # Or the plan would take a run-up, and dip first.
                    settled = approach.begin - min(approach.rested / 2, self._mean_time)
                    before = (elapsed > settled) & (elapsed <= approach.begin)
                    limit[before] = sign * approach.origin + _ARRIVED * tolerance
                if np.isfinite(limit).any():
                    bounds.append(
                        Bound("overshoot", (outputs[output],), sign * np.eye(len(outputs))[output], limit)
                    )
        return Target(
            time,
            wanted,
            pursued,
            bounds,
            tuple(time[0] + corner for corner in self._corners()),
            span,
            tolerance,
        )


def _rounded(seconds: float) -> float:
    """Up, to three digits or to whole seconds."""
    unit = 10.0 ** max(math.floor(math.log10(seconds or 1)) - 2, 0 if seconds > 30 else -9)
    return round(math.ceil(seconds / unit) * unit, 9)
