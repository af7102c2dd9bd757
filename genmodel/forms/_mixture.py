"""Weighted forms as one model. Their temperatures are mixed, never their parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field

from genmodel._types import Array
from genmodel.forms._band import half_width, mixed, mixed_variance
from genmodel.forms._codec import Number, Size, Stored, space_from_plain, space_to_plain, validated, within
from genmodel.forms._mixture_state import MixtureState
from genmodel.forms._protocol import Form, Scenarios, Signature, Start
from genmodel.forms._range import UNLIMITED, RangeCheck, condition_limits, temperature_limits
from genmodel.forms._registry import FORMS, form_named
from genmodel.forms.lag import Lag
from genmodel.maps import Space

TEMPERATURE = "temperature"


class _StoredForm(Stored):
    name: str
    weight: float = Field(strict=True, gt=0, le=1)
    numbers: dict[str, Any]


class _StoredMixture(Stored):
    conditions: list[Any]
    inputs: tuple[str, ...] = Field(min_length=1)
    outputs: tuple[str, ...] = Field(min_length=1)
    noise: tuple[Size, ...]
    band_factor: float = Field(strict=True, gt=0, le=1e6)
    reference_power: Number
    temperature_range: tuple[tuple[Number, Number], ...] | None
    horizon: Size | None
    warmest_rest: Number | None
    forms: list[_StoredForm] = Field(min_length=1, max_length=16)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture:
    """Everything that a trained model computes with.

    Attributes:
        space: all conditions with their units and trained ranges. The inputs come first.
        inputs: the names of the signals that act on the object. The first is the main heater.
        outputs: the names of the temperatures.
        parts: the forms, each behind its weight. The weights sum to one.
        noise: for each output, the sensor's standard deviation in °C.
        band_factor: scales the band, all but the noise.
        reference_power: the main heater's level before the training runs.
        temperature_range: for each output, the lowest and highest °C in training; None if not recorded.
        horizon: the time in s up to which runs were followed, if they seldom came near settling.
        warmest_rest: the temperature above which a start is hardly a rest.
    """

    space: Space
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    parts: tuple[tuple[float, Form], ...]
    noise: tuple[float, ...]
    band_factor: float = 1.0
    reference_power: float = 0.0
    temperature_range: tuple[tuple[float, float], ...] | None = None
    horizon: float | None = None
    warmest_rest: float | None = None

    @classmethod
    def of(cls, lag: Lag) -> Self:
        """The lag chain alone."""
        return cls(
            space=lag.space,
            inputs=(lag.space.power.name,),
            outputs=(TEMPERATURE,),
            parts=((1.0, lag),),
            noise=(lag.noise,),
            reference_power=lag.reference_power,
            horizon=lag.horizon,
            warmest_rest=lag.warmest_rest,
        )

    @property
    def lag(self) -> Lag | None:
        return next((form for _, form in self.parts if isinstance(form, Lag)), None)

    @property
    def weights(self) -> list[float]:
        return [weight for weight, _ in self.parts]

    @cached_property
    def range_check(self) -> RangeCheck:
        ranges = self.temperature_range
        return RangeCheck(
            tuple(condition_limits(c, is_input=c.name in self.inputs) for c in self.space.conditions),
            tuple(temperature_limits(*each) for each in ranges)
            if ranges
            else (UNLIMITED,) * len(self.outputs),
            self.lag.memory if self.lag else 0.0,
            self.reference_power,
        )

    def temperatures(self, scenarios: Scenarios) -> Array:
        """°C (scenarios, outputs, samples)."""
        return mixed(self.weights, [form.temperatures(scenarios) for _, form in self.parts])

    def variance(self, scenarios: Scenarios) -> Array:
        """Of a new run about `temperatures`, in °C² and without the sensor's noise."""
        return self._moments(scenarios)[1]

    def half_widths(self, scenarios: Scenarios) -> Array:
        """Of the 90 % band for a new measured run, in °C (scenarios, outputs, samples)."""
        mean, variance = self._moments(scenarios)
        return half_width(variance + self.range_check.variance_beyond(mean), np.array(self.noise)[:, None])

    def _moments(self, scenarios: Scenarios) -> tuple[Array, Array]:
        temperatures = [form.temperatures(scenarios) for _, form in self.parts]
        variances = [form.variance(scenarios) for _, form in self.parts]
        return mixed(self.weights, temperatures), mixed_variance(
            self.weights, temperatures, variances, self.band_factor
        )

    @property
    def misfit(self) -> Array:
        """(outputs,): the standard deviation of what the forms cannot follow, as a share of a run's span."""
        squares = sum(weight * np.square(form.misfit) for weight, form in self.parts)
        return self.band_factor * np.sqrt(squares + np.zeros(len(self.outputs)))

    def start(self, start: Start) -> MixtureState:
        return MixtureState(self.weights, [form.start(start) for _, form in self.parts], self.band_factor)

    def restore(self, plain: Mapping[str, Any]) -> MixtureState:
        """The state that gave `to_plain`. Raises ValueError where it cannot be one of this mixture."""
        stored, states = plain.get("forms"), []
        if not isinstance(stored, list) or len(stored) != len(self.parts):
            raise ValueError("forms: they are not the model's")
        for index, (_, form) in enumerate(self.parts):
            with within(f"forms.{index}"):
                states.append(form.restore(stored[index]))
        return MixtureState(self.weights, states, self.band_factor)

    def to_plain(self) -> dict[str, Any]:
        """For JSON. The keys are part of the model file's format."""
        ranges = self.temperature_range
        return {
            "conditions": space_to_plain(self.space),
            "inputs": list(self.inputs),
            "outputs": list(self.outputs),
            "noise": [float(each) for each in self.noise],
            "band_factor": float(self.band_factor),
            "reference_power": float(self.reference_power),
            "temperature_range": None if ranges is None else np.array(ranges, dtype=float).tolist(),
            "horizon": self.horizon,
            "warmest_rest": self.warmest_rest,
            "forms": [{"name": f.name, "weight": float(w), "numbers": f.to_plain()} for w, f in self.parts],
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """Raises ValueError, naming the key, for anything that `to_plain` cannot have given."""
        stored = validated(_StoredMixture, plain)
        space = space_from_plain(stored.conditions)
        _check_signals(stored, space)
        if abs(sum(part.weight for part in stored.forms) - 1) > 1e-6:
            raise ValueError("forms: their weights do not sum to 1")
        parts = []
        for index, part in enumerate(stored.forms):
            if part.name not in FORMS:
                raise ValueError(f"forms.{index}.name: {part.name!r:.40} is not one of {', '.join(FORMS)}")
            with within(f"forms.{index}.numbers"):
                form = form_named(part.name).from_plain(part.numbers)
            if form.signature != Signature.of(space.conditions, len(stored.inputs), len(stored.outputs)):
                raise ValueError(f"forms.{index}: its conditions or signals are not the model's")
            parts.append((part.weight, form))
        others = {key: value for key, value in stored if key not in ("conditions", "forms")}
        return cls(space=space, parts=tuple(parts), **others)


def _check_signals(stored: _StoredMixture, space: Space) -> None:
    leading = space.conditions[: len(stored.inputs)]
    if tuple(c.name for c in leading if not c.categories) != stored.inputs:
        raise ValueError("inputs: they must be the first of the conditions, and numeric")
    if len(set(stored.outputs) - set(stored.inputs)) < len(stored.outputs):
        raise ValueError("outputs: they must differ from each other and from the inputs")
    if len(stored.noise) != len(stored.outputs):
        raise ValueError("noise: it must hold one number for each output")
    ranges = stored.temperature_range
    if ranges is not None and (len(ranges) != len(stored.outputs) or any(low > high for low, high in ranges)):
        raise ValueError("temperature_range: it must hold a lowest and a highest for each output")
