"""What a plan may do: the inputs' ranges and rates, and bounds on the temperatures."""

import math
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from genmodel._arguments import checked_number, interval_of
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.model import Model
from genmodel.planning._predictor import Predictor, spelt


@dataclass(frozen=True)
class MovedInput:
    """An input that the plan sets, from `low` to `high` and by at most `rate` a second.

    `usual` is a finite range of about the trained size, within the limits where they leave room for one.
    """

    name: str
    low: float
    high: float
    rate: float
    usual: tuple[float, float]

    @property
    def idle(self) -> float:
        """The allowed value nearest to none."""
        return min(max(0.0, self.low), self.high)


class Bound(NamedTuple):
    """weights · temperatures ≤ limit, in °C. `limit` is one number, or one for each sample."""

    kind: str  # "ceiling", "difference", or a "corridor" against an early start or an overshoot
    outputs: tuple[str, ...]
    weights: Array
    limit: Any


def trained_limits(model: Model, name: str) -> tuple[float, float]:
    """The levels of an input that training saw; for the main heater, the one before the runs too."""
    condition = model.conditions[name]
    seen = [condition.low, condition.high]
    if name == next(iter(model.conditions)):
        seen.append(model.power_before)
    return min(seen), max(seen)


def moved_inputs(predictor: Predictor, limits: Any, rate_limits: Any) -> tuple[MovedInput, ...]:
    inputs = predictor.inputs
    ranges = spelt("limits", limits if hasattr(limits, "items") else {inputs[0]: limits}, inputs, "input")
    if not ranges:
        raise GenmodelError(f"limits names no input to move. Give one, as in {{{inputs[0]!r}: (0, 10)}}.")
    if not hasattr(rate_limits, "items"):
        rate_limits = dict.fromkeys(ranges, rate_limits)
    rates = spelt("rate_limits", rate_limits, tuple(ranges), "input that the plan moves")
    moved = []
    for name in (name for name in inputs if name in ranges):
        least, most = trained_limits(predictor.model, name)
        if name == inputs[0]:
            # An input can always stay where it is.
            before = checked_number("power_before", predictor.before[name])
            least, most = min(least, before), max(most, before)
        given, rate = ranges[name], rates.get(name)
        low, high = (least, most) if given is None else interval_of(f"The limits of {name}", given)
        usual = max(low, least), min(high, most)
        if usual[0] >= usual[1]:
            width = most - least or abs(most) or 1.0
            usual = (low, min(high, low + width)) if low >= most else (max(low, high - width), high)
        moved.append(
            MovedInput(
                name,
                low,
                high,
                math.inf if rate is None else checked_number(f"The rate limit of {name}", rate, above=0),
                usual,
            )
        )
    return tuple(moved)


def temperature_bounds(outputs: tuple[str, ...], ceiling: Any, max_difference: Any) -> list[Bound]:
    """A number holds for every output, or for every pair. A dict names the outputs, or pairs of them."""
    unit = dict(zip(outputs, np.eye(len(outputs)), strict=True))
    if not hasattr(ceiling, "items"):
        ceiling = dict.fromkeys(outputs, ceiling)
    bounds = [
        Bound("ceiling", (name,), unit[name], checked_number(f"The ceiling of {name}", value))
        for name, value in spelt("ceiling", ceiling, outputs, "temperature of the model").items()
        if value is not None
    ]
    if max_difference is None:
        return bounds
    if len(outputs) == 1:
        raise GenmodelError("max_difference needs a model of several temperatures. Leave it out.")
    if not hasattr(max_difference, "items"):
        max_difference = {pair: max_difference for pair in permutations(outputs, 2) if pair[0] < pair[1]}
    for pair, value in max_difference.items():
        if not isinstance(pair, tuple) or len(set(pair)) != 2:
            raise GenmodelError(
                f"max_difference names {pair!r:.60}. Name two temperatures, as in {{{outputs[:2]}: 30}}."
            )
        names = tuple(spelt("max_difference", dict.fromkeys(pair), outputs, "temperature of the model"))
        limit = checked_number("max_difference", value, above=0)
        bounds += [Bound("difference", (a, b), unit[a] - unit[b], limit) for a, b in permutations(names)]
    return bounds
