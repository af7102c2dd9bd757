"""All that planning and control ask of a model or a twin: temperatures for batches of inputs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from genmodel._arguments import by_name, folded, require
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array
from genmodel.model import (
    ROOM_TEMPERATURE,
    Model,
    Simulation,
    Twin,
    checked_conditions,
    checked_scenarios,
    forecaster_of,
    mixture_of,
    predict_quietly,
    simulate_quietly,
)


class Predictor:
    """A model with the start of one run, or with a twin as it is now. It issues no warning.

    `start` holds `simulate`'s arguments about the start, with None for those that are left out.

    Attributes:
        before: the inputs up to the start, as far as they are known.
        standing: the conditions that hold unless others are given.
    """

    def __init__(self, model: Model, start: Mapping[str, Any], twin: Twin | None = None) -> None:
        require(
            "model", model, Model, "a trained Model" + ", and the twin as `twin=`" * isinstance(model, Twin)
        )
        self.model, self.inputs, self.outputs = model, model.inputs, model.outputs
        stated = {name: value for name, value in start.items() if value is not None}
        unstated = {
            "initial_temperature": ROOM_TEMPERATURE,
            "power_before": 0.0,
            "ambient": None,
            "history": None,
        }
        self._start, self._twin = unstated | stated, None
        self._run_on: Callable[[Array, Mapping[str, Array]], Array] | None = None
        self.standing: dict[str, Any] = {}
        self.before: dict[str, Any] = {self.inputs[0]: self._start["power_before"]}
        if twin is not None:
            require("twin", twin, Twin, "one from model.twin")
            if stated:
                raise GenmodelError(f"A twin knows where it starts. Leave out {', '.join(stated)}.")
            # Through its stored form, which also checks that it is this model's twin.
            self._twin = Twin.loads(model, twin.dumps(), quiet=True)
            self._run_on = forecaster_of(self._twin)
            self.before = self.standing = dict(twin.conditions)

    def simulation(self, time: Array, conditions: Mapping[str, Any]) -> Simulation:
        """With the band and the warnings, and with every argument checked."""
        if self._twin:
            return self._twin.forecast(time, conditions)
        return simulate_quietly(self.model, time, conditions, **self._start)

    def temperatures(self, time: Array, conditions: Mapping[str, Any]) -> Array:
        """°C (scenarios, outputs, samples)."""
        mixture = mixture_of(self.model)
        if self._run_on is None:
            scenarios, _ = checked_scenarios(mixture, time, conditions, **self._start)
            if scenarios.history is None:
                return mixture.temperatures(scenarios)
            # Fitting a run to its history costs far more than simulating it, so it is done once.
            self._run_on = mixture.start(scenarios.start(0)).run
            past = scenarios.history.conditions
            self.before = {name: float(past[name][-1]) for name in self.inputs}
        checked = checked_conditions(mixture.space, {**self.standing, **conditions}, self.inputs)
        return self._run_on(time - time[0], {name: np.atleast_2d(values) for name, values in checked.items()})

    def stacked(self, simulation: Simulation, field: str = "temperature") -> Array:
        """A field of every output, (..., outputs, samples)."""
        return np.stack([getattr(simulation[name], field) for name in self.outputs], axis=-2)

    def mean_time(self, conditions: Mapping[str, Any]) -> float:
        """Roughly, in s, of the first output's answer to the main heater in the middle of its range."""
        middle = {
            name: (c.low + c.high) / 2 for name, c in self.model.conditions.items() if name in self.inputs
        }
        at = middle | self.standing | {name: np.ravel(values)[0] for name, values in conditions.items()}
        return float(predict_quietly(self.model, at | {self.inputs[0]: middle[self.inputs[0]]}).mean_time)


def spelt(argument: str, values: Any, names: tuple[str, ...], noun: str) -> dict[str, Any]:
    """The dict `values` under the model's spelling of its keys, which must be among `names`."""
    known = {folded(name): name for name in names} | {name: name for name in names}
    found: dict[str, Any] = {}
    for written, value in by_name(argument, values).items():
        name = known.get(written) or known.get(folded(written))
        if name is None:
            raise GenmodelError(
                f"{argument} names {written!r:.60}, which is no {noun}.{did_you_mean(written, names)} "
                f"Choose from {', '.join(names)}."
            )
        if name in found:
            raise GenmodelError(f"{argument} gives {name!r} twice. Keep one.")
        found[name] = value
    return found
