"""Where runs may be made: the values that each condition may take."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array
from genmodel.maps import POWER, Condition, Space
from genmodel.model import MAX_INPUTS, Model

_LARGEST = 1e30
_MOST_LEVELS = 1000
# A range that spans more than this ratio is filled evenly in the logarithm.
_DECADES = 30.0
# Past this ratio the low end only stands for zero.
_MOST_DECADES = 1e9


@dataclass(frozen=True)
class Allowed:
    """Any number from `low` to `high`, or only the given `levels`, which are numbers or categories."""

    low: float = 0.0
    high: float = 0.0
    levels: tuple[float, ...] | tuple[str, ...] = ()

    def at(self, shares: Array) -> Any:
        """The values at `shares` from 0 to 1 of the way, in numbers that can be set on a rig."""
        if self.levels:
            count = len(self.levels)
            return np.array(self.levels)[np.minimum((shares * count).astype(np.intp), count - 1)]
        if _MOST_DECADES * self.low > self.high > _DECADES * self.low > 0:
            values = np.array([float(f"{v:.3g}") for v in self.low * (self.high / self.low) ** shares])
        else:
            digits = 2 - int(np.floor(np.log10(self.high - self.low)))
            values = np.round(self.low + shares * (self.high - self.low), digits) + 0.0
        return np.where(
            shares <= 0, self.low, np.where(shares >= 1, self.high, values.clip(self.low, self.high))
        )


def coded(space: Space, region: Mapping[str, Allowed], points: Array) -> dict[str, Array]:
    """Each condition's values at `points` (points, conditions) of shares, a category by its index."""
    values = {}
    for condition, shares in zip(space.conditions, points.T, strict=True):
        own = region[condition.name].at(shares)
        values[condition.name] = (
            np.array([condition.categories.index(name) for name in own]) if condition.categories else own
        )
    return values


def allowed(name: str, given: Any) -> Allowed:
    """From (low, high), one value, a list of categories, or a set or longer list of numbers."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    values = list(given) if isinstance(given, list | tuple | Set) else [given]
    if not 0 < len(values) <= _MOST_LEVELS:
        raise GenmodelError(f"The range of {name!r} has {len(values)} values. Give 1 to {_MOST_LEVELS}.")
    if all(isinstance(value, str) and value.strip() for value in values):
        return Allowed(levels=tuple(sorted(set(values))))
    if not all(isinstance(value, Real) and abs(value) <= _LARGEST for value in values):  # type: ignore[operator]
        raise GenmodelError(
            f"The range of {name!r} is {given!r:.60}. Give (low, high) as finite numbers, one value, or a "
            "list of categories."
        )
    numbers = [float(value) for value in values]
    if isinstance(given, Set) or len(numbers) != 2 or abs(numbers[1] - numbers[0]) < 1 / _LARGEST:
        return Allowed(min(numbers), max(numbers), tuple(sorted(set(numbers))))
    if numbers[0] > numbers[1]:
        raise GenmodelError(
            f"The range of {name!r} runs from {numbers[0]:g} down to {numbers[1]:g}. Put the low end first."
        )
    return Allowed(numbers[0], numbers[1])


def own_region(ranges: Mapping[str, Any]) -> dict[str, Allowed]:
    """The region of a first design."""
    if not 0 < len(ranges) <= MAX_INPUTS:
        raise GenmodelError(
            f"{len(ranges)} ranges were given. Give 1 to {MAX_INPUTS}, such as power from 10 to 25."
        )
    for name in ranges:
        if not isinstance(name, str) or name.strip().casefold() in ("", "file"):
            raise GenmodelError(f"{name!r} cannot name a condition. Give a word, such as 'power'.")
    region = {name: allowed(name, given) for name, given in ranges.items()}
    if POWER in region:
        region[POWER] = _without_rest(_fitting(Condition(name=POWER), ranges[POWER]))
    return region


def _without_rest(power: Allowed) -> Allowed:
    """A step to power 0 is no run, so a range that ends there is filled from a tenth of its other end."""
    if power.levels:
        return replace(power, levels=tuple(level for level in power.levels if level) or power.levels)  # type: ignore[arg-type]
    return Allowed(power.low or power.high / 10, power.high or power.low / 10)


def model_region(model: Model, ranges: Mapping[str, Any]) -> dict[str, Allowed]:
    """The trained ranges, with `ranges` in the place of some."""
    if not isinstance(ranges, Mapping):
        raise GenmodelError(f"ranges is {ranges!r:.60}. Give a dict, such as {{'power': (10, 30)}}.")
    conditions, heater = model.conditions, model.inputs[0]
    region = {name: allowed(name, c.categories or (c.low, c.high)) for name, c in conditions.items()}
    if not model.power_before:
        region[heater] = _without_rest(region[heater])
    for c in conditions.values():
        # Nobody sets the weather.
        if model.training.roles.get(c.name) == "ambient":
            region[c.name] = allowed(c.name, float(f"{(c.low + c.high) / 2:.3g}"))
    for typed, given in ranges.items():
        name = _spelt(typed, tuple(conditions))
        if name is None:
            raise GenmodelError(
                f"Unknown condition {typed!r}: the model takes {', '.join(conditions)}."
                + did_you_mean(typed, conditions)
            )
        region[name] = _fitting(conditions[name], given)
    return region


def _fitting(condition: Condition, given: Any) -> Allowed:
    if not condition.categories:
        found = allowed(condition.name, given)
        if found.levels and isinstance(found.levels[0], str):
            raise GenmodelError(f"The range of {condition.name!r} is {given!r:.60}. Give numbers.")
        return found
    names = []
    for typed in given if isinstance(given, list | tuple | Set | np.ndarray) else [given]:
        names.append(_spelt(typed, condition.categories))
        if names[-1] is None:
            raise GenmodelError(
                f"The model knows nothing of {condition.name} {typed!r}, only of "
                f"{', '.join(condition.categories)}. Lay out a new category's runs from ranges alone."
            )
    return allowed(condition.name, names)


def _spelt(typed: object, names: tuple[str, ...]) -> str | None:
    if typed in names:
        return str(typed)
    return next((name for name in names if _folded(name) == _folded(str(typed))), None)


def _folded(name: str) -> str:
    return " ".join(name.replace("_", " ").split()).casefold()
