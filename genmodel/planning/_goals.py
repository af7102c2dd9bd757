"""From what the user wants, in any of its forms, to a goal for each output."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from genmodel._arguments import floats
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.planning._course import WantedCourse
from genmodel.planning._limits import Bound
from genmodel.planning._predictor import spelt
from genmodel.planning._target import stretches
from genmodel.reading import parse_programme
from genmodel.runs import ABSOLUTE_ZERO, Programme, Segment

# For one output: segments, a course that needs no model, or one number to reach at once and keep.
Goal: TypeAlias = tuple[Segment, ...] | WantedCourse | float

_HOTTEST = 1e6


def checked_goals(target: Any, outputs: tuple[str, ...], time: Array | None) -> dict[int, Goal]:
    """Each goal under the index of its output. Their clock begins at the first of `time`."""
    if isinstance(target, str):
        target = parse_programme(target, outputs=outputs)
    if isinstance(target, Programme) and target.points:
        courses = {name: WantedCourse([points], []) for name, points in target.points.items()}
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
    if isinstance(value, WantedCourse):
        return value
    if isinstance(value, Programme):
        if len(value.points) > 1:
            raise GenmodelError(f"{place} has several columns. Give that programme as the whole target.")
        return tuple(value.segments) or WantedCourse(list(value.points.values()), [])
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
    return WantedCourse([(time[a:b] - time[0], wanted[a:b]) for a, b in parts], [])


def widest_range(goals: dict[int, Goal], start: Array, bounds: list[Bound]) -> float:
    """The widest range in °C over which an output is asked to go, from its start and below its ceiling."""
    widest = 0.0
    for output, goal in goals.items():
        if isinstance(goal, WantedCourse):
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
