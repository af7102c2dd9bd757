"""The lag chain as a form: its numbers, and how they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from genmodel._types import Array
from genmodel.dynamics import map_power
from genmodel.forms._codec import (
    Number,
    Size,
    Stored,
    arrays_from_plain,
    arrays_to_plain,
    axes_of,
    blend_from_plain,
    blend_to_plain,
    space_from_plain,
    space_to_plain,
    validated,
)
from genmodel.forms._protocol import Scenarios, Signature, Start
from genmodel.forms.lag import _batch
from genmodel.forms.lag._stepper import LagState, restored
from genmodel.maps import POWER, Blend, RuleSet, Space, Uncertainty, read_rules, to_input

_SCALARS = ("reference_power", "memory", "idle_power", "misfit", "noise", "falling_error")
_OPTIONAL_SCALARS = ("horizon", "warmest_rest")


class _StoredLag(Stored):
    conditions: list[Any] = Field(min_length=1)
    sign: int = Field(strict=True)
    reference_power: Number
    memory: float = Field(strict=True, ge=1e-12, le=1e30)
    idle_power: Size
    misfit: Size
    noise: Size
    cooling_doubt: float = Field(0.0, strict=True, ge=0, le=1000)
    falling_error: float = Field(0.0, strict=True, ge=0, le=1000)
    horizon: Size | None = None
    warmest_rest: Number | None = None
    maps: list[Any]
    uncertainty: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Lag:
    """K·exp(−τs)/(Ts+1)^n, whose K is the steady rise from `reference_power` to a power, over that step.

    Attributes:
        space: the conditions, on the scales on which the map sees them.
        map: from the conditions to the coordinates of `genmodel.dynamics.from_coordinates`.
        uncertainty: of those coordinates in a new run.
        sign: of the gain; −1 for a cooler.
        memory: the time constant in s of the working power.
        idle_power: the power at which the map is read while the heater is off; 0 if the runs reach that.
        misfit: the standard deviation of what the form cannot follow, as a share of the span.
        noise: the sensor's standard deviation in °C.
        idle_error: the standard deviation of the log mean time at the idle power, if no run cooled.
        falling_error: the same once the working power has fallen all the way from its highest.
        horizon, warmest_rest: as in `Mixture`.
    """

    name: ClassVar[str] = "lag"

    space: Space
    map: Blend
    uncertainty: Uncertainty
    sign: float
    reference_power: float
    memory: float
    idle_power: float
    misfit: float
    noise: float
    idle_error: float = 0.0
    falling_error: float = 0.0
    horizon: float | None = None
    warmest_rest: float | None = None

    @property
    def signature(self) -> Signature:
        return Signature.of(self.space.conditions, 1, 1)

    def inputs(self, conditions: Mapping[str, Array], power: Array) -> Array:
        """The map's inputs at a steady `power` and the other `conditions`."""
        return self.space.encode({**conditions, POWER: map_power(power, power, self.idle_power)})

    def fall_error(self, departure: Array) -> Array:
        """The part of `falling_error` that applies, from the working power less `power_before` over time."""
        size = np.abs(departure)
        highest = np.maximum.accumulate(size, axis=-1)
        return self.falling_error * (highest - size) / np.where(highest > 0, highest, 1.0)

    def cooling_error(self, inputs: Array) -> Array:
        """The part of `idle_error` that applies: none at trained powers, and all at the idle power."""
        if not (self.idle_error and 0 < self.idle_power < self.space.power.low):
            return np.zeros(inputs.shape[:-1])
        idle, lowest = to_input(self.space.power, np.array([self.idle_power, self.space.power.low]))
        return self.idle_error * np.clip((lowest - inputs[..., 0]) / max(lowest - idle, 1e-9), 0, 1) ** 2

    def anchor(self, rest_power: Array | float) -> Array:
        return anchor_power(rest_power, self.reference_power, self.space.power.low)

    def temperatures(self, scenarios: Scenarios) -> Array:
        return _batch.temperatures(self, scenarios)

    def variance(self, scenarios: Scenarios) -> Array:
        return _batch.variance(self, scenarios)

    def rules(self) -> tuple[RuleSet, ...]:
        return read_rules(self.space, self.map, self.sign).sets

    def __str__(self) -> str:
        blend = " + ".join(f"{weight:.0%} {part.family}" for weight, part in self.map.parts)
        return f"lag chain K·exp(−τs)/(Ts + 1)^n, mapped by {blend}"

    def start(self, start: Start) -> LagState:
        return LagState.started(self, start)

    def restore(self, plain: Mapping[str, Any]) -> LagState:
        return restored(self, plain)

    def to_plain(self) -> dict[str, Any]:
        return {
            "conditions": space_to_plain(self.space),
            "sign": int(self.sign),
            **{name: float(getattr(self, name)) for name in _SCALARS},
            "cooling_doubt": float(self.idle_error),
            **{name: getattr(self, name) for name in _OPTIONAL_SCALARS},
            "maps": blend_to_plain(self.map),
            "uncertainty": arrays_to_plain(self.uncertainty),
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        stored = validated(_StoredLag, plain)
        space = space_from_plain(stored.conditions)
        if space.power.name != POWER or space.power.categories:
            raise ValueError("conditions: they must begin with a numeric power")
        if abs(stored.sign) != 1:
            raise ValueError("sign: it must be 1 or -1")
        return cls(
            space,
            blend_from_plain(stored.maps, space),
            arrays_from_plain(Uncertainty, stored.uncertainty, "uncertainty", **axes_of(space)),
            float(stored.sign),
            idle_error=stored.cooling_doubt,
            **{name: getattr(stored, name) for name in (*_SCALARS, *_OPTIONAL_SCALARS)},
        )


def anchor_power(rest_power: Array | float, reference_power: float, lowest_trained: float) -> Array:
    """The power from which gains count, for an object whose resting temperature belongs to `rest_power`.

    The steady temperature is K(p)·(p − anchor) plus a constant, so heating and then cooling returns to
    where it began. Below all that was trained nothing is known of that curve, and K counts from the rest.
    """
    return np.where(rest_power < min(reference_power, lowest_trained), rest_power, reference_power)
