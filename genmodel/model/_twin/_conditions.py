"""Checking what a twin is given. Plain floats pass without numpy, because a step has only microseconds."""

import math
import sys
from typing import Any

import numpy as np

from genmodel._arguments import folded
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.maps import Space
from genmodel.model._inputs import ABSOLUTE_ZERO, LARGEST_NUMBER, checked_conditions, numbers, position_of

# Built once: a union takes longer to build than to test.
_PLAIN, _FLOATS = float | int, float | np.floating


def number(name: str, value: Any) -> float:
    if isinstance(value, _PLAIN) and -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
        return float(value)
    values = numbers(name, value)
    if values.ndim:
        raise GenmodelError(f"{name} has the shape {values.shape}. A twin takes one number here.")
    return float(values)


def temperature(name: str, value: Any) -> float:
    degrees = number(name, value)
    if degrees < ABSOLUTE_ZERO:
        raise GenmodelError(f"{name} is {degrees:g}, below absolute zero. Give it in °C.")
    return degrees


def _is_missing(value: Any) -> bool:
    """NaN, or pandas's NA, is how tables say that there is no reading."""
    if isinstance(value, _FLOATS):
        return math.isnan(value)
    return value is None or value is getattr(sys.modules.get("pandas"), "NA", None)


def readings(outputs: tuple[str, ...], measured: Any) -> list[tuple[int, float]]:
    """The outputs that were read, in their order, each as its index and °C. A number is the first's."""
    if not hasattr(measured, "items"):
        return [] if _is_missing(measured) else [(0, temperature("measured", measured))]
    found: dict[int, Any] = {}
    for name, value in measured.items():
        index = outputs.index(name) if name in outputs else position_of(name, outputs, "output")
        if index in found:
            raise GenmodelError(f"measured gives {outputs[index]!r} twice. Keep one.")
        found[index] = None if _is_missing(value) else temperature(f"measured[{name!r}]", value)
    return sorted(each for each in found.items() if each[1] is not None)


def as_given(space: Space, values: list[float]) -> dict[str, float | str]:
    """Conditions by name, with categories as their text."""
    pairs = zip(space.conditions, values, strict=True)
    return {c.name: c.categories[int(value)] if c.categories else value for c, value in pairs}


def merged(space: Space, present: list[float], at: Any) -> dict[str, Array]:
    """All conditions: those in `at`, and the others at their `present` values."""
    if at is None:
        return {c.name: np.array(value) for c, value in zip(space.conditions, present, strict=True)}
    if not hasattr(at, "keys"):
        return checked_conditions(space, at)
    given = dict(at.items())
    named = {folded(name) for name in given.keys() - {c.name for c in space.conditions}}
    kept = {name: value for name, value in as_given(space, present).items() if folded(name) not in named}
    return checked_conditions(space, kept | given)


def single(conditions: dict[str, Array]) -> list[float]:
    return [number(f"The condition {name!r}", values) for name, values in conditions.items()]


def changed(space: Space, present: list[float], at: Any) -> list[float]:
    """The conditions after those in `at` have taken their values."""
    if type(at) is not dict:
        return single(merged(space, present, at))
    values, found = present.copy(), 0
    for index, condition in enumerate(space.conditions):
        value = at.get(condition.name)
        if not condition.categories:
            if isinstance(value, _PLAIN) and -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
                values[index], found = float(value), found + 1
        elif isinstance(value, str) and value in condition.categories:
            values[index], found = float(condition.categories.index(value)), found + 1
    return values if found == len(at) else single(merged(space, present, at))
