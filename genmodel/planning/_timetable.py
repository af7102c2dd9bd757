"""Goals on a clock: the target at each sample."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.planning._course import WantedCourse, lay_out
from genmodel.planning._goals import Goal
from genmodel.planning._limits import Bound
from genmodel.planning._request import Request
from genmodel.planning._shortfalls import Shortfall
from genmodel.planning._solve import Solution, solve
from genmodel.planning._target import Target
from genmodel.runs import Segment

LONGEST_PLAN = 1e8
MAX_APPROACHES = 20
_USUAL_SAMPLES = 500
_SAMPLES_OF_AN_APPROACH = 60
_MOST_CORNERS = 400
# In tolerances: an approach has arrived within this of its goal, and may pass it by as much.
_ARRIVED = 0.5
# In mean times of the object: how far the first search for an arrival looks.
_FIRST_HORIZON = 3.0
_MOST_HORIZONS = 6
# The share of the plan around an approach's beginning that counts as that moment.
_DEPARTURE = 1e-6


class Timetable:
    """Puts the goals on a clock. How long an approach at full speed takes is found by planning up to it.

    `draft` is the latest such plan, from which the next can start.
    """

    def __init__(self, request: Request, goals: dict[int, Goal], start: Array, time: Array | None) -> None:
        self._request, self._start, self._time = request, start, time
        self._end = LONGEST_PLAN if time is None else float(time[-1] - time[0])
        held = 0.0 if time is None else self._end
        self._goals = {
            output: (Segment(goal, hold=held),) if isinstance(goal, float) else goal
            for output, goal in goals.items()
        }
        self.draft: Solution | None = None
        self._approach_times: dict[int, list[float]] = {output: [] for output in goals}
        self._punctual: dict[int, set[int]] = {output: set() for output in goals}
        segments = [
            each for goal in self._goals.values() if not isinstance(goal, WantedCourse) for each in goal
        ]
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
    def courses(self) -> dict[int, WantedCourse]:
        return {
            output: goal
            if isinstance(goal, WantedCourse)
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
        self._add_last_holds()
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

    def _add_last_holds(self) -> None:
        """A plan that ended on arrival would not brake, nor show the input that holds the temperature."""
        for output, goal in self._goals.items():
            if not isinstance(goal, WantedCourse) and goal[-1].is_fastest and not goal[-1].hold:
                takes = [self._mean_time, *filter(None, self._approach_times[output][-1:])][-1]
                self._goals[output] = (*goal[:-1], replace(goal[-1], hold=_rounded(takes)))

    def _untimed(self) -> dict[int, float]:
        """When each output's first approach without a time begins, if within the plan."""
        lasts = {
            output: course.approaches[-1] for output, course in self.courses.items() if course.approaches
        }
        return {
            output: a.begin for output, a in lasts.items() if a.arrival == math.inf and a.begin < self._end
        }

    def _approach_time(self, output: int, span: float, tolerance: float) -> float:
        """The s until the output arrives; or, where it cannot, until it comes no closer."""
        approach = self.courses[output].approaches[-1]
        horizon, left = _FIRST_HORIZON * self._mean_time, self._end - approach.begin
        for _ in range(_MOST_HORIZONS):
            horizon = min(horizon, left)
            offsets = np.linspace(0, horizon, _USUAL_SAMPLES // 2)
            before = self._clock(approach.begin)[:-1] if approach.begin else offsets[:0]
            time = np.append(before, self._request.clock[0] + approach.begin + offsets)
            self.draft = solve(
                self._request, self._sampled(time, span, tolerance), self.draft, simplify=False
            )
            short = approach.short_of(self.draft.temperatures[output, len(before) :])
            arrives = short.min() <= _ARRIVED * tolerance
            takes = float(offsets[np.argmax(short <= (0 if arrives else short.min()) + _ARRIVED * tolerance)])
            if takes > 0.75 * horizon and horizon < left:
                horizon *= 1.7 if arrives else 3
            elif arrives and 0 < takes < horizon / 5:
                horizon = 2.5 * takes
            else:
                break
        if not arrives and self._time is not None and takes > 0.75 * left:
            return left
        return min(_rounded(takes), left)

    def postpone(self, target: Target, solution: Solution) -> bool:
        """Give more time to each approach that arrives late in `solution`, and say whether there was one."""
        elapsed, late = target.time - target.time[0], False
        for output, course in self.courses.items():
            for index, approach in enumerate(a for a in course.approaches if a.arrival < math.inf):
                there = approach.short_of(solution.temperatures[output]) <= target.tolerance
                arrivals = elapsed[there & (elapsed >= approach.arrival) & (elapsed <= approach.end)]
                if arrivals.size and arrivals[0] > elapsed[elapsed >= approach.arrival][0]:
                    delay = arrivals[0] - approach.arrival
                    self._approach_times[output][index] = _rounded(arrivals[0] - approach.begin + delay / 2)
                    late, self.draft = True, solution
        return late

    def forbid_early_starts(
        self, target: Target, solution: Solution, shortfalls: Sequence[Shortfall]
    ) -> bool:
        """Keep each ramp that cannot be followed from beginning early, and say if there was one that did.

        The least misses would cut a soak short to begin a cooling that is too quick anyway.
        """
        outputs, elapsed, early = self._request.predictor.outputs, target.time - target.time[0], False
        for output, course in self.courses.items():
            missed = [
                (each.begin - target.time[0], each.end - target.time[0])
                for each in shortfalls
                if each.output == outputs[output] and not each.passing
            ]
            for index, ramp in enumerate(course.ramps):
                then = np.interp(ramp.begin, elapsed, solution.temperatures[output])
                if (
                    index not in self._punctual[output]
                    and 0 < ramp.begin < elapsed[-1]
                    and ramp.short_of(then) < abs(ramp.goal - ramp.origin) - target.tolerance
                    and any(begin <= ramp.arrival and end >= ramp.begin for begin, end in missed)
                    and ramp.goal != ramp.origin
                ):
                    self._punctual[output].add(index)
                    early, self.draft = True, solution
        return early

    def _clock(self, duration: float) -> Array:
        """Round, even times, closer ones over a short approach, and the programme's corners."""
        step = _round_step(duration / _USUAL_SAMPLES)
        corners = np.array([*(corner for corner in self._corners() if corner < duration), 0.0, duration])
        even = np.arange(0, duration, step).round(9)
        for approach in (a for course in self.courses.values() for a in course.approaches):
            takes = approach.arrival - approach.begin
            if 0 < takes < _SAMPLES_OF_AN_APPROACH * step / 1.5:
                finer, end = (
                    _round_step(takes / _SAMPLES_OF_AN_APPROACH),
                    min(approach.arrival + takes, duration),
                )
                even = np.union1d(
                    even, np.arange(finer * math.ceil(approach.begin / finer), end, finer).round(9)
                )
        apart = np.abs(even[:, None] - corners).min(axis=1) > np.gradient(even) / 10
        return self._request.clock[0] + np.union1d(even[apart], corners)

    def _corners(self) -> list[float]:
        parts = [times for course in self.courses.values() for times, _ in course.stretches]
        if sum(map(len, parts)) > _MOST_CORNERS:
            parts = [times[[0, -1]] for times in parts[: _MOST_CORNERS // 2]]
        return [float(corner) for times in parts for corner in times]

    def _corridor(
        self, output: int, course: WantedCourse, elapsed: Array, sign: int, tolerance: float
    ) -> Array:
        """The most that `sign` times the temperature may be, around each approach and punctual ramp.

        Without it a plan would overshoot to arrive sooner, and leave the hold before early or take a run-up.
        """
        limit = np.full(len(elapsed), np.inf)
        for approach in course.approaches:
            if approach.rising == (sign > 0):
                during = (elapsed >= approach.begin) & (elapsed < approach.end)
                limit[during] = sign * approach.goal + 0.8 * _ARRIVED * tolerance
        for approach in (*course.approaches, *(course.ramps[index] for index in self._punctual[output])):
            if approach.begin > 0 and (approach.rested or approach.rising == (sign > 0)):
                lead = min(approach.rested / 2, self._mean_time)
                before = np.abs(elapsed - approach.begin + lead / 2) <= lead / 2 + _DEPARTURE * elapsed[-1]
                limit[before] = sign * approach.origin + _ARRIVED * tolerance
        return limit

    def _sampled(self, time: Array, span: float, tolerance: float) -> Target:
        outputs, elapsed = self._request.predictor.outputs, time - time[0]
        wanted, pursued = np.full((2, len(outputs), len(time)), np.nan)
        bounds = []
        for output, course in self.courses.items():
            wanted[output] = course.at(elapsed)
            for approach in course.approaches:
                pursued[output, (elapsed >= approach.begin) & (elapsed < approach.arrival)] = approach.goal
            for sign in (1, -1):
                limit = self._corridor(output, course, elapsed, sign, tolerance)
                if np.isfinite(limit).any():
                    bounds.append(
                        Bound("corridor", (outputs[output],), sign * np.eye(len(outputs))[output], limit)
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


def _round_step(seconds: float) -> float:
    """About so many s, in a number that a clock would show."""
    decade = 10.0 ** math.floor(math.log10(seconds))
    steps = [decade * factor for factor in (1, 2, 5, 10)] if decade < 10 else [10, 20, 30, 60, 120, 300, 600]
    return next((step for step in steps if 1.5 * step >= seconds), seconds)
