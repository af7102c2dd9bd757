"""The trained model as users hold it."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._files import write_atomically
from genmodel.forms import Mixture
from genmodel.forms.lag import Lag
from genmodel.maps import Condition, Rules, control_system, read_rules
from genmodel.model._file import from_json, read_model_file, to_json
from genmodel.model._inputs import issue
from genmodel.model._predict import Prediction, predict
from genmodel.model._record import Training
from genmodel.model._results import Simulation
from genmodel.model._scenario import checked_scenarios, doubts, power_doubt
from genmodel.model._twin import Twin


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """K·exp(−τs)/(Ts+1)^n with parameters that follow the conditions. Get one from `train` or `load`.

    `at` is always a dict, or a DataFrame, with a value for each of the model's conditions.
    """

    _mixture: Mixture
    training: Training

    @property
    def _core(self) -> Lag:
        return core_of(self)

    @property
    def conditions(self) -> dict[str, Condition]:
        """Each condition's `unit` and trained range (`low`, `high`), or its `categories`. Power is first."""
        return {condition.name: condition for condition in self._mixture.space.conditions}

    @property
    def power_before(self) -> float:
        """The power from which the training runs began, and from which `predict` counts K by default."""
        return self._mixture.reference_power

    def predict(self, at: Any, *, power_before: ArrayLike | None = None) -> Prediction:
        """K, T, τ and n for a step from `power_before` to the power in `at`; arrays in, arrays out.

        With `power_before` equal to the power, K is the gain for small changes about that level.
        """
        prediction = predict(self._mixture, at, power_before)
        issue(prediction.warnings)
        return prediction

    def simulate(
        self,
        time: ArrayLike,
        at: Any,
        initial_temperature: ArrayLike = 20.0,
        *,
        power_before: ArrayLike | None = 0.0,
        ambient: ArrayLike | None = None,
    ) -> Simulation:
        """The temperature in °C at each `time` in s, which may be uneven and need not start at 0.

        A condition is one value, or an array as long as `time` that is held from each sample to the next.
        The object rests at `initial_temperature` under `power_before`. With `ambient`, it starts warm
        instead, and would cool to `ambient` without power.

        For a batch, give conditions the shape (scenarios, 1) or (scenarios, samples), and the start
        values the shape (scenarios,).
        """
        result = simulate_quietly(self, time, at, initial_temperature, power_before, ambient)
        issue(result.warnings)
        return result

    def twin(
        self,
        at: Any,
        initial_temperature: float = 20.0,
        *,
        power_before: float | None = 0.0,
        ambient: float | None = None,
        quiet: bool = False,
    ) -> Twin:
        """A live twin at the conditions `at`, one value each. It starts as a run of `simulate` does.

        A `quiet` twin issues no `GenmodelWarning`, and only lists its doubts.
        """
        return Twin._started(self, at, initial_temperature, power_before, ambient, quiet=quiet)

    def rules(self) -> Rules:
        """The fuzzy rules and memberships in the user's names and units; a summary where there are none."""
        return read_rules(self._core.space, self._core.map, self._core.sign)

    def to_skfuzzy(self) -> Any:
        """A model trained with map="mamdani" as a `skfuzzy.control.ControlSystem`.

        Its inputs are the conditions that the rules name. Its outputs are log_gain, log_mean_time,
        log_spread and logit_delay_share; `genmodel.dynamics.from_coordinates` makes them |K|, T, τ and n.
        """
        return control_system(self._core.space, self._core.map)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as JSON, atomically."""
        return write_atomically(path, dumps(self))

    def __repr__(self) -> str:
        names = ", ".join(self.conditions)
        return f"Model({self.training.map} map over {names}; {len(self.training.runs)} runs)"

    def __str__(self) -> str:
        blend = " + ".join(f"{weight:.0%} {part.family}" for weight, part in self._core.map.parts)
        lines = [f"K·exp(−τs)/(Ts + 1)^n from {len(self.training.runs)} runs, mapped by {blend}"]
        lines += [f"  {condition}" for condition in self.conditions.values()]
        if self.training.error is not None:
            lines.append(f"Error at left-out operating points: {self.training.error:.2f} % of the span")
        return "\n".join(lines)


def simulate_quietly(
    model: Model, time: Any, at: Any, initial_temperature: Any, power_before: Any = 0.0, ambient: Any = None
) -> Simulation:
    """`Model.simulate` without issuing its warnings, for callers that run in threads or present them."""
    mixture = model._mixture
    scenarios, batched = checked_scenarios(mixture, time, at, initial_temperature, power_before, ambient)
    temperature = mixture.temperatures(scenarios)[:, 0]
    return Simulation(
        np.array(time, dtype=float),
        temperature if batched else temperature[0],
        partial(mixture.half_widths, scenarios),
        tuple(filter(None, [power_doubt(mixture, scenarios), *doubts(mixture, scenarios)])),
    )


def predict_quietly(model: Model, at: Any, power_before: Any = None) -> Prediction:
    """`Model.predict` without issuing its warnings."""
    return predict(model._mixture, at, power_before)


def mixture_of(model: Model) -> Mixture:
    """The model's numbers, for the packages that export, explain or extend it."""
    return model._mixture


def core_of(model: Model) -> Lag:
    """The model's lag chain."""
    lag = model._mixture.lag
    assert lag is not None
    return lag


def dumps(model: Model) -> str:
    return to_json(model._mixture, model.training)


def loads(content: bytes | str, place: str = "The model") -> Model:
    return Model(*from_json(content, place))


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` wrote. The file is checked, and nothing in it is executed."""
    return loads(read_model_file(path), str(path))
