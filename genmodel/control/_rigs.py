"""What a closed loop runs on: a plant, or a trained model."""

from collections.abc import Collection, Mapping
from typing import Any, Protocol

import numpy as np

from genmodel._arguments import checked_seed, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.model import (
    ROOM_TEMPERATURE,
    Model,
    checked_conditions,
    checked_scenarios,
    mixture_of,
    simulate_quietly,
)
from genmodel.planning import trained_limits


class Rig(Protocol):
    """One run in progress. `names` are its conditions. The first usually rests at `before`."""

    names: tuple[str, ...]
    before: float

    def start(self, at: Mapping[str, Any], before: float) -> None:
        """At rest, with the main input at `before`."""

    def step(self, dt: float, at: Mapping[str, Any]) -> None: ...

    def read(self) -> dict[str, float]:
        """Each temperature in °C, the main one first."""

    def defaults(self) -> dict[str, Any]:
        """The conditions that need not be given."""

    def possible(self, name: str) -> tuple[float, float]:
        """The range of an input that the object can take."""

    def warnings(self, time: Array, at: Mapping[str, Any]) -> tuple[str, ...]:
        """Warnings about a finished run, with its inputs and conditions in `at`."""


def rig_of(plant: Any, moved: Collection[str], start: Mapping[str, Any], draw: int | None) -> Rig:
    """`moved` names what the controller sets. `start` holds `initial_temperature` and `ambient`."""
    if isinstance(plant, Model):
        return _ModelRig(plant, start, draw)
    from genmodel.plants import Plant

    require("plant", plant, Plant, "a trained Model, or one from genmodel.plants, such as Reactor()")
    if given := [name for name, value in {**start, "draw": draw}.items() if value is not None]:
        raise GenmodelError(f"{given[0]} is for a trained Model. A plant starts at rest under power_before.")
    # A model learnt from the plant's log knows the power by its name there.
    logged_as = plant._operation.power_logged_as if plant._operation else "power"
    return _PlantRig(plant, logged_as if logged_as in moved else "power")


class _PlantRig:
    def __init__(self, plant: Any, heater: str) -> None:
        self._plant, self.before = plant, plant.power_before
        self.names = (heater, *(name for name in plant.conditions if name != "power"))

    def start(self, at: Mapping[str, Any], before: float) -> None:
        self._state = self._plant.init(self._own(at), power_before=before)

    def step(self, dt: float, at: Mapping[str, Any]) -> None:
        self._state = self._plant.step(self._state, dt, self._own(at))

    def read(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._plant.readings(self._state).items()}

    def defaults(self) -> dict[str, Any]:
        return {name: self._condition(name).nominal for name in self.names}

    def possible(self, name: str) -> tuple[float, float]:
        return tuple(self._condition(name).possible)

    def warnings(self, time: Array, at: Mapping[str, Any]) -> tuple[str, ...]:
        return ()

    def _condition(self, name: str) -> Any:
        return self._plant.conditions["power" if name == self.names[0] else name]

    def _own(self, at: Mapping[str, Any]) -> dict[str, Any]:
        return {"power" if name == self.names[0] else name: value for name, value in at.items()}


class _ModelRig:
    """With a `draw`, its parameters err by e ~ N(0, covariance), and its temperatures by sensitivities·e."""

    def __init__(self, model: Model, start: Mapping[str, Any], draw: int | None) -> None:
        self._model, self._mixture, self._ambient = model, mixture_of(model), start["ambient"]
        self._initial = (
            ROOM_TEMPERATURE if start["initial_temperature"] is None else start["initial_temperature"]
        )
        self._draw = None if draw is None else checked_seed(draw)
        self.names, self.before = tuple(model.conditions), 0.0

    def start(self, at: Mapping[str, Any], before: float) -> None:
        self.before, at = before, {**at, self.names[0]: before}
        scenarios, batched = checked_scenarios(
            self._mixture, [0.0], at, self._initial, self.before, self._ambient
        )
        if batched:
            raise GenmodelError("A closed loop is one run. Give one value each for the start, not a batch.")
        self._state = self._mixture.start(scenarios.start(0))
        self._errors = None
        if self._draw is not None:
            # The errors are those of the run's main course, not of the rest before it.
            heater, typical = self._model.conditions[self.names[0]], self._state.copy()
            typical.step(1e-6, self._encoded({**at, heater.name: (heater.low + heater.high) / 2}))
            values, vectors = np.linalg.eigh(typical.covariance())
            normal = np.random.default_rng(self._draw).standard_normal(len(values))
            self._errors = vectors @ (np.sqrt(values.clip(0)) * (normal @ vectors))

    def step(self, dt: float, at: Mapping[str, Any]) -> None:
        self._state.step(dt, self._encoded(at))

    def read(self) -> dict[str, float]:
        reading = self._state.read()
        temperatures = reading.temperatures + (
            0 if self._errors is None else reading.sensitivities @ self._errors
        )
        return dict(zip(self._model.outputs, temperatures.tolist(), strict=True))

    def defaults(self) -> dict[str, Any]:
        return {}

    def possible(self, name: str) -> tuple[float, float]:
        """An input that was never negative cannot be."""
        return 0.0 if trained_limits(self._model, name)[0] >= 0 else -np.inf, np.inf

    def warnings(self, time: Array, at: Mapping[str, Any]) -> tuple[str, ...]:
        return simulate_quietly(self._model, time, at, self._initial, self.before, self._ambient).warnings

    def _encoded(self, at: Mapping[str, Any]) -> list[float]:
        return [
            float(value)
            for value in checked_conditions(self._mixture.space, at, self._mixture.inputs).values()
        ]
