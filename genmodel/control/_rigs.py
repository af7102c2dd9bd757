"""What a closed loop runs on: a plant, or a trained model."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from genmodel._arguments import checked_seed, require
from genmodel._errors import GenmodelError, warn
from genmodel.model import ROOM_TEMPERATURE, Model, checked_conditions, checked_scenarios, mixture_of, unusable_warning
from genmodel.planning import trained_limits


class Rig(Protocol):
    """One run in progress. `heater` is the main input, and `before` its level up to the start."""

    heater: str
    before: float

    def start(self, at: Mapping[str, Any]) -> None: ...

    def step(self, dt: float, at: Mapping[str, Any]) -> None: ...

    def read(self) -> dict[str, float]:
        """Each temperature in °C, the main one first."""

    def defaults(self) -> dict[str, Any]:
        """The conditions that need not be given."""

    def possible(self, name: str) -> tuple[float, float]:
        """The range of an input that the object can take."""


def rig_of(plant: Any, power_before: float | None, start: Mapping[str, Any], draw: int | None) -> Rig:
    """`start` holds `initial_temperature` and `ambient`."""
    if isinstance(plant, Model):
        return _ModelRig(plant, power_before, start, draw)
    from genmodel.plants import Plant

    require("plant", plant, Plant, "a trained Model, or one from genmodel.plants, such as Reactor()")
    if given := [name for name, value in {**start, "draw": draw}.items() if value is not None]:
        raise GenmodelError(f"{given[0]} is for a trained Model. A plant starts at rest under power_before.")
    return _PlantRig(plant, power_before)


class _PlantRig:
    heater = "power"

    def __init__(self, plant: Any, before: float | None) -> None:
        self._plant, self.before = plant, plant.power_before if before is None else before

    def start(self, at: Mapping[str, Any]) -> None:
        self._state = self._plant.init(at, power_before=self.before)

    def step(self, dt: float, at: Mapping[str, Any]) -> None:
        self._state = self._plant.step(self._state, dt, at)

    def read(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._plant.readings(self._state).items()}

    def defaults(self) -> dict[str, Any]:
        return {name: condition.nominal for name, condition in self._plant.conditions.items()}

    def possible(self, name: str) -> tuple[float, float]:
        return tuple(self._plant.conditions[name].possible)


class _ModelRig:
    """With a `draw`, the run's parameters err by e ~ N(0, covariance), and its temperatures by sensitivities·e."""

    def __init__(self, model: Model, before: float | None, start: Mapping[str, Any], draw: int | None) -> None:
        self._model, self._mixture, self._start = model, mixture_of(model), start
        self._draw = None if draw is None else checked_seed(draw)
        self.heater, self.before = model.inputs[0], 0.0 if before is None else before
        if unusable := unusable_warning(model.training):
            warn(unusable, stacklevel=5)

    def start(self, at: Mapping[str, Any]) -> None:
        initial = self._start["initial_temperature"]
        initial = ROOM_TEMPERATURE if initial is None else initial
        at = {**at, self.heater: self.before}
        scenarios, batched = checked_scenarios(self._mixture, [0.0], at, initial, self.before, self._start["ambient"])
        if batched:
            raise GenmodelError("A closed loop is one run. Give one value each for the start, not a batch.")
        self._state = self._mixture.start(scenarios.start(0))
        self._errors = None
        if self._draw is not None:
            # The errors are those of the run's main course, not of the rest before it.
            heater, typical = self._model.conditions[self.heater], self._state.copy()
            typical.step(1e-6, self._encoded({**at, self.heater: (heater.low + heater.high) / 2}))
            values, vectors = np.linalg.eigh(typical.covariance())
            normal = np.random.default_rng(self._draw).standard_normal(len(values))
            self._errors = vectors @ (np.sqrt(values.clip(0)) * (normal @ vectors))

    def step(self, dt: float, at: Mapping[str, Any]) -> None:
        self._state.step(dt, self._encoded(at))

    def read(self) -> dict[str, float]:
        reading = self._state.read()
        temperatures = reading.temperatures + (0 if self._errors is None else reading.sensitivities @ self._errors)
        return dict(zip(self._model.outputs, temperatures.tolist(), strict=True))

    def defaults(self) -> dict[str, Any]:
        return {}

    def possible(self, name: str) -> tuple[float, float]:
        """An input that was never negative cannot be."""
        return 0.0 if trained_limits(self._model, name)[0] >= 0 else -np.inf, np.inf

    def _encoded(self, at: Mapping[str, Any]) -> list[float]:
        return [float(value) for value in checked_conditions(self._mixture.space, at, self._mixture.inputs).values()]
