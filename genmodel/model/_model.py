"""The trained model as users hold it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from textwrap import indent
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically
from genmodel._wording import counted, listed, number
from genmodel.forms import Mixture
from genmodel.maps import Condition, Rules, control_system
from genmodel.model._file import from_json, read_model_file, to_json
from genmodel.model._grade import unusable_warning
from genmodel.model._inputs import checked_time, issue
from genmodel.model._predict import Prediction, predict
from genmodel.model._record import Training
from genmodel.model._results import Simulation, simulation_of
from genmodel.model._scenario import ROOM_TEMPERATURE, checked_scenarios
from genmodel.model._twin import Twin
from genmodel.model._warnings import simulation_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """How an object's temperatures follow its inputs and conditions. Get one from `train` or `load`.

    `at` is always a dict, or a DataFrame, with a value for each of the model's conditions.
    """

    _mixture: Mixture
    training: Training

    @property
    def conditions(self) -> dict[str, Condition]:
        """Each condition's `unit` and trained range (`low`, `high`), or its `categories`; inputs first."""
        return {condition.name: condition for condition in self._mixture.space.conditions}

    @property
    def inputs(self) -> tuple[str, ...]:
        """The conditions that act on the object, the main heater first. With one heater, ("power",)."""
        return self._mixture.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        """The temperatures that the model gives. ("temperature",) unless training named them."""
        return self._mixture.outputs

    @property
    def temperature_range(self) -> dict[str, tuple[float, float]]:
        """Each output's lowest and highest °C in training. Empty for a file of version 1."""
        return dict(zip(self.outputs, self._mixture.temperature_range or (), strict=False))

    @property
    def power_before(self) -> float:
        """The power from which the training runs began, and from which `predict` counts K by default."""
        return self._mixture.reference_power

    def predict(
        self,
        at: Any,
        *,
        power_before: ArrayLike | None = None,
        input: str | None = None,
        output: str | None = None,
    ) -> Prediction:
        """K, T, τ and n for a step from `power_before` to the power in `at`; arrays in, arrays out.

        With `power_before` equal to the power, K is the gain for small changes about that level.

        With several signals, `input` and `output` choose the pair, by default the first of each. The other
        inputs stay as in `at`. `power_before` is the chosen input's level before the step, and for any but
        the main heater it defaults to a small change about its level in `at`.

        Examples:
            >>> import genmodel
            >>> model = genmodel.load("artifacts/reactor.json")
            >>> found = model.predict({"power": 17, "loading": 90, "composition": 0.5})
            >>> int(round(found.K, -1)), bool(found.lower.K < found.K < found.upper.K)
            (40, True)
        """
        prediction = predict_quietly(self, at, power_before, input=input, output=output)
        issue(prediction.warnings)
        return prediction

    def simulate(
        self,
        time: ArrayLike,
        at: Any,
        initial_temperature: ArrayLike | Mapping[str, ArrayLike] = ROOM_TEMPERATURE,
        *,
        power_before: ArrayLike | None = 0.0,
        ambient: ArrayLike | None = None,
        history: Any = None,
    ) -> Simulation:
        """The temperature in °C at each `time` in s, which may be uneven and need not start at 0.

        A condition is one value, or an array as long as `time` that is held from each sample to the next.
        The object rests at `initial_temperature` under `power_before`. With `ambient`, it starts warm
        instead, and would cool to `ambient` without power.

        With several outputs, `initial_temperature` is a dict, or one number for all. `history` is a DataFrame
        of the stretch just before `time`, on the same clock, with `time`, the inputs and the outputs. It sets
        the hidden states and this run's own offsets, and any initial temperature that is left out.

        For a batch, give conditions the shape (scenarios, 1) or (scenarios, samples), and the start
        values the shape (scenarios,).

        Examples:
            Heat for ten minutes, then let it cool:

            >>> import numpy as np
            >>> import genmodel
            >>> model = genmodel.load("artifacts/reactor.json")
            >>> time = np.arange(0, 1200, 2.0)
            >>> power = np.where(time < 600, 17, 0)
            >>> run = model.simulate(time, {"power": power, "loading": 90, "composition": 0.5})
            >>> int(round(run.temperature.max(), -2)), bool(run.lower[-1] < run.temperature[-1])
            (600, True)
        """
        result = simulate_quietly(self, time, at, initial_temperature, power_before, ambient, history)
        issue(result.warnings)
        return result

    def twin(
        self,
        at: Any,
        initial_temperature: float | Mapping[str, float] = ROOM_TEMPERATURE,
        *,
        power_before: float | None = 0.0,
        ambient: float | None = None,
        history: Any = None,
        quiet: bool = False,
    ) -> Twin:
        """A live twin at the conditions `at`, one value each. It starts as a run of `simulate` does.

        With a `history`, its last sample is the twin's time 0. A `quiet` twin issues no `GenmodelWarning`,
        and only lists its warnings.

        Examples:
            >>> import genmodel
            >>> model = genmodel.load("artifacts/reactor.json")
            >>> twin = model.twin({"power": 17, "loading": 90, "composition": 0.5})
            >>> for reading in (20.1, 19.9, 20.2):
            ...     estimate = twin.step(2.0, power=17, measured=reading)
            >>> twin.time, round(estimate)
            (6.0, 20)
        """
        return Twin._started(self, at, initial_temperature, power_before, ambient, history, quiet)

    def rules(self) -> Rules:
        """The fuzzy rules and memberships in the user's names and units; a summary where there are none."""
        parts = sorted(self._mixture.parts, key=lambda part: -part[0])
        return Rules(
            tuple(replace(own, share=weight * own.share) for weight, form in parts for own in form.rules())
        )

    def to_skfuzzy(self) -> Any:
        """A model trained with map="mamdani" as a `skfuzzy.control.ControlSystem`.

        Its inputs are the conditions that the rules name. Its outputs are log_gain, log_mean_time,
        log_spread and logit_delay_share; `genmodel.dynamics.from_coordinates` makes them |K|, T, τ and n.
        """
        lag = self._mixture.lag
        if lag is None or len(self._mixture.parts) > 1:
            raise GenmodelError(
                "This model holds a heat balance, and scikit-fuzzy runs Mamdani rules only. "
                'Train with form="lag" and map="mamdani".'
            )
        return control_system(lag.space, lag.map)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as JSON, atomically."""
        return write_atomically(path, dumps(self))

    def __repr__(self) -> str:
        names, runs = ", ".join(self.conditions), len(self.training.runs)
        if self._mixture.lag and len(self._mixture.parts) == 1:
            return f"Model({self.training.map} map over {names}; {runs} runs)"
        forms = " + ".join(form.name for _, form in self._mixture.parts)
        return f"Model({forms}: {names} → {', '.join(self.outputs)}; {runs} runs)"

    def __str__(self) -> str:
        parts, training = self._mixture.parts, self.training
        lines = [f"A model of {listed(self.outputs)} from {counted(len(training.runs), 'run')}"]
        lines += [
            indent(f"{weight:.0%} {form}" if len(parts) > 1 else str(form), "  ") for weight, form in parts
        ]
        lines.append("Trained on")
        for name, condition in self.conditions.items():
            lines.append(f"  {condition}" + (f" ({training.roles[name]})" if name in training.roles else ""))
        lines += [
            f"  {name}: {number(low)} to {number(high)} °C"
            for name, (low, high) in self.temperature_range.items()
        ]
        if training.error is not None:
            lines.append(f"Error on left-out runs: {training.error:.2f} % of the span")
        return "\n".join(lines)


def simulate_quietly(
    model: Model,
    time: Any,
    at: Any,
    initial_temperature: Any,
    power_before: Any = 0.0,
    ambient: Any = None,
    history: Any = None,
) -> Simulation:
    """`Model.simulate` without issuing its warnings, for callers that run in threads or present them."""
    mixture, time = model._mixture, checked_time(time)
    scenarios, batched = checked_scenarios(
        mixture, time, at, initial_temperature, power_before, ambient, history
    )
    temperatures = mixture.temperatures(scenarios)
    return simulation_of(
        np.array(time, dtype=float),
        mixture.outputs,
        temperatures,
        partial(mixture.half_widths, scenarios),
        filter(
            None, [unusable_warning(model.training), *simulation_warnings(mixture, scenarios, temperatures)]
        ),
        batched=batched,
    )


def predict_quietly(
    model: Model, at: Any, power_before: Any = None, *, input: Any = None, output: Any = None
) -> Prediction:
    """`Model.predict` without issuing its warnings."""
    return predict(model._mixture, model.training, at, power_before, input, output)


def mixture_of(model: Model) -> Mixture:
    """The model's numbers, for the packages that export, explain or extend it."""
    return model._mixture


def dumps(model: Model) -> str:
    return to_json(model._mixture, model.training)


def loads(content: bytes | str, place: str = "The model") -> Model:
    return Model(*from_json(content, place))


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` wrote. The file is checked, and nothing in it is executed.

    Examples:
        >>> import genmodel
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> list(model.conditions), model.outputs
        (['power', 'composition', 'loading'], ('temperature',))
    """
    return loads(read_model_file(path), str(path))
