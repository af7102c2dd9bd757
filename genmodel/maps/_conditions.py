"""Conditions in the user's units, and the unit-free inputs that maps see.

A number v that was trained from `low` to `high` becomes the input

    x = (b(v) − centre) / half range,    b(v) = (v/high)^λ, or log(v/high) for λ = 0

so that x runs from −1 to 1 over the trained range (Box and Cox's transformation). Beyond L = 1 + reach it
levels off, as L + r·tanh((x − L)/r) with r = reach/2.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genmodel._types import Array, Indices

POWER = "power"


@dataclass(frozen=True, kw_only=True)
class Condition:
    """One condition of a model: a number trained from `low` to `high`, or one of `categories`.

    A number is bent by the Box–Cox `exponent` (0 is the logarithm, 1 leaves it alone) and scaled so that
    the trained range is −1 to 1. Outside it, the input goes on for `reach` and then levels off.
    """

    name: str
    unit: str = ""
    low: float = 0.0
    high: float = 0.0
    categories: tuple[str, ...] = ()
    exponent: float = 1.0
    reach: float = 2.0

    @property
    def varies(self) -> bool:
        """Whether the training runs differed in this condition."""
        return len(self.categories) > 1 or self.low < self.high

    def __str__(self) -> str:
        if self.categories:
            return f"{self.name}: {', '.join(self.categories)}"
        span = f"{self.low:g} to {self.high:g}" if self.varies else f"{self.low:g} only"
        return f"{self.name}: {span} {self.unit}".rstrip()


def _bend(condition: Condition, values: Array) -> Array:
    if condition.exponent == 1:
        return values
    ratio = np.maximum(values / condition.high, 1e-300)
    return np.log(ratio) if condition.exponent == 0 else ratio**condition.exponent


def centre_and_half_range(condition: Condition) -> tuple[float, float]:
    """Of the bent values. A condition that never varied counts a doubling as one half range."""
    low, high = _bend(condition, np.array([condition.low, condition.high]))
    if condition.varies:
        return float(low + high) / 2, float(high - low) / 2
    return float(low), float(np.log(2)) if condition.exponent == 0 else abs(float(low)) or 1.0


def to_input(condition: Condition, values: Array) -> Array:
    """The map's input for values of a numeric condition."""
    centre, half_range = centre_and_half_range(condition)
    with np.errstate(over="ignore"):
        scaled = np.asarray((_bend(condition, values) - centre) / half_range)
    limit, room = 1 + condition.reach, condition.reach / 2
    if scaled.size and (scaled.min() < -limit or scaled.max() > limit):
        inside = np.clip(scaled, -limit, limit)
        return inside + room * np.tanh((scaled - inside) / room)
    return scaled


def from_input(condition: Condition, inputs: Array) -> Array:
    """The values of a numeric condition at inputs within its reach."""
    centre, half_range = centre_and_half_range(condition)
    bent = centre + half_range * np.asarray(inputs, dtype=float)
    if condition.exponent == 1:
        return bent
    ratio = np.exp(bent) if condition.exponent == 0 else np.maximum(bent, 0) ** (1 / condition.exponent)
    return ratio * condition.high


@dataclass(frozen=True)
class Space:
    """All conditions of a model. Power is the first condition and the first input.

    A number is one input. Each category is an input of its own, 1 where it holds and −1 elsewhere.
    """

    conditions: tuple[Condition, ...]

    @property
    def power(self) -> Condition:
        return self.conditions[0]

    @cached_property
    def owners(self) -> Indices:
        """For each input, the index of its condition."""
        return np.repeat(np.arange(len(self.conditions)), [len(c.categories) or 1 for c in self.conditions])

    def encode(self, values: Mapping[str, Array]) -> Array:
        """Inputs (..., inputs) for values that broadcast together; a category is given by its index."""
        shape = np.broadcast_shapes(*(np.shape(values[c.name]) for c in self.conditions))
        inputs = np.empty((*shape, len(self.owners)))
        for index, condition in enumerate(self.conditions):
            column, given = self.owners.searchsorted(index), np.asarray(values[condition.name])
            if not condition.categories:
                inputs[..., column] = to_input(condition, given)
            for code in range(len(condition.categories)):
                inputs[..., column + code] = np.where(given == code, 1.0, -1.0)
        return inputs


def describe(name: str, values: Sequence[float] | Sequence[str], unit: str = "") -> Condition:
    """The condition that covers `values`. Its scale is a first guess, which training may change."""
    if isinstance(values[0], str):
        return Condition(name=name, categories=tuple(sorted(set(map(str, values)))))
    low, high = float(min(values)), float(max(values))
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        high = low
    if low <= 0:
        return Condition(name=name, unit=unit, low=low, high=high)
    half_range = np.log(high / low) / 2 or np.log(2)
    reach = min(float(np.log(2.5) / half_range), 4.0)
    # A range that reaches nearly to zero is usually a fraction or a setting, of which zero is a plain value.
    exponent = 0.0 if low == high or name == POWER else 0.5 if high < 12 * low else 1.0
    return Condition(name=name, unit=unit, low=low, high=high, exponent=exponent, reach=reach)
