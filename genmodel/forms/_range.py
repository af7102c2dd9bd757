"""Where a model holds: the one range check of `simulate`, the twin and the exported C.

A condition or a temperature is outside when it passes its *limits*: its trained range and a tolerance.

The main heater may be switched, and passes low powers on its way up. So its power u is judged by its mean

    m' = (u − m) / memory,    m(0) = power_before

It *works* unless it is off or at the power of rest, and only then can it be outside. It is outside when

1. it has had one value since the start, and that is beyond the limits; or, once it has changed,
2. |m| exceeds both limits in size; or
3. m is beyond the limits, and the heater has worked like that for PATIENCE memories. A pause neither adds to
   that time nor ends it.

Each step is judged by m at its end. A twin or the C keeps a `HeaterRecord`, and calls `heater_after` at each
step and `heater_outside` after it. `heater_excursion` is the same rule for whole runs.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import continued
from genmodel.maps import Condition

# In memories. After a step from zero to the lowest trained power, m reaches its limit in ln(50) = 3.9.
PATIENCE = 4.0
# A logged input ripples by about this share of its value. Other conditions are allowed rounding only.
_INPUT_TOLERANCE = 0.02
_ROUNDING = 1e-9
# A heater logged below this share of the lowest trained power is off, as in the lag chain's own rule.
_OFF_SHARE = 0.04
# A repeat of the hottest run may end this share of the range above it, and a room may be this many °C colder.
_TEMPERATURE_TOLERANCE = 0.05
_COLDER_ROOM = 15.0
# The standard deviation gained for each °C beyond the limits. Losses that turn from linear to radiative
# there would cut a further rise to a quarter at worst, and unchanged ones not at all.
_DEVIATION_BEYOND = 0.25


class Limits(NamedTuple):
    low: float
    high: float

    def exclude(self, values: Any) -> Any:
        """For a number or an array."""
        return (values < self.low) | (values > self.high)

    def worst(self, values: Array) -> float | None:
        """The value that lies furthest outside, if any does."""
        lowest, highest = float(values.min(initial=self.high)), float(values.max(initial=self.low))
        below, above = self.low - lowest, highest - self.high
        return None if max(below, above) <= 0 else lowest if below > above else highest


UNLIMITED = Limits(-math.inf, math.inf)


def condition_limits(condition: Condition, *, is_input: bool = False) -> Limits:
    if condition.categories:
        return Limits(0.0, len(condition.categories) - 1.0)
    low, high = condition.low, condition.high
    share, rounding = _INPUT_TOLERANCE * is_input, _ROUNDING * max(abs(low), abs(high))
    return Limits(low - share * abs(low) - rounding, high + share * abs(high) + rounding)


def temperature_limits(low: float, high: float) -> Limits:
    tolerance = _TEMPERATURE_TOLERANCE * (high - low)
    return Limits(low - max(tolerance, _COLDER_ROOM), high + tolerance)


class HeaterRecord(NamedTuple):
    """All that the check remembers. A run begins with `HeaterRecord(first power, power_before)`."""

    power: float
    mean: float
    changed: bool = False
    seconds_outside: float = 0.0


@dataclass(frozen=True)
class RangeCheck:
    """Get it as `Mixture.range_check`."""

    conditions: tuple[Limits, ...]  # in the model's order
    temperatures: tuple[Limits, ...]  # for each output; UNLIMITED where the model has no record
    memory: float  # s; with 0, the mean is the power itself
    reference_power: float

    @cached_property
    def off(self) -> float:
        """A power up to this size is a heater that is off."""
        return _OFF_SHARE * max(self.conditions[0].low, -self.conditions[0].high, 0.0)

    @cached_property
    def largest(self) -> float:
        return max(-self.conditions[0].low, self.conditions[0].high)

    def works(self, power: Any) -> Any:
        return (abs(power) > self.off) & (power != self.reference_power)

    def heater_after(self, record: HeaterRecord, power: float, dt: float) -> HeaterRecord:
        """After holding `power` for `dt` seconds."""
        mean = power + (record.mean - power) * (math.exp(-dt / self.memory) if self.memory else 0.0)
        beyond = self.conditions[0].exclude(mean)
        seconds = record.seconds_outside + dt * self.works(power) if beyond else 0.0
        return HeaterRecord(power, mean, record.changed or power != record.power, seconds)

    def heater_outside(self, record: HeaterRecord) -> float | None:
        """The power to name in a warning, or None while the heater is inside."""
        limits = self.conditions[0]
        if not self.works(record.power):
            return None
        if not record.changed:
            return record.power if limits.exclude(record.power) else None
        lasted = limits.exclude(record.mean) and record.seconds_outside >= PATIENCE * self.memory
        return (
            float(_named(limits, record.power, record.mean))
            if lasted or abs(record.mean) > self.largest
            else None
        )

    def heater_excursion(self, time: Array, power: Array, record: HeaterRecord | Array) -> float | None:
        """The power to name if the heater is ever outside in some runs (scenarios, samples or 1), or None.

        `record` is that of a run in progress, or the `power_before` (scenarios, 1) of new ones. Rule 1 counts
        only where it holds to the end: a switched heater begins with a full pulse.
        """
        limits = self.conditions[0]
        if isinstance(record, HeaterRecord):
            earlier, first, began = record, np.array([[record.mean]]), np.array(record.power)
        else:
            earlier, first, began = HeaterRecord(0.0, 0.0), record, power[:, :1]
        if limits.worst(power) is None and limits.worst(first[first != 0]) is None:
            return None
        power = power[:, : max(len(time) - 1, 1)]
        power = np.broadcast_to(power, (max(len(power), len(first)), power.shape[1]))
        changed = np.logical_or.accumulate(power != began, axis=1) | earlier.changed
        steady = power[~changed[:, -1], 0]
        found = limits.worst(steady[self.works(steady)])
        if found is not None or not changed.any() or len(time) == 1:
            return found
        dt = np.diff(time)
        power = np.broadcast_to(power, (len(power), len(dt)))
        mean = power
        if self.memory:
            steps = dt / self.memory
            mean = continued(steps, power.shape)(first, -np.expm1(-steps) * power)[:, 1:]
        works, beyond = self.works(power), limits.exclude(mean)
        if not (works & beyond).any():
            return None
        worked = np.cumsum(dt * works, axis=1) + earlier.seconds_outside
        seconds = worked - np.maximum.accumulate(worked * ~beyond, axis=1)
        outside = (
            works & changed & ((beyond & (seconds >= PATIENCE * self.memory)) | (abs(mean) > self.largest))
        )
        return limits.worst(_named(limits, power[outside], mean[outside]))

    def variance_beyond(self, temperatures: Array) -> Array:
        """What the band gains in °C² where temperatures (..., outputs, samples) pass their limits."""
        low, high = np.array(self.temperatures).T[..., None]
        return (_DEVIATION_BEYOND * (temperatures - temperatures.clip(low, high))) ** 2


def _named(limits: Limits, power: Any, mean: Any) -> Array:
    """The power itself where it is outside on the mean's side, which a reader finds again in the schedule."""
    return np.where(limits.exclude(power) & ((power < limits.low) == (mean < limits.low)), power, mean)
