"""Predictive control on a trained model, with its twin as the estimator.

At each move the last plan ū, shifted to now, is forecast through the whole model. About that course,

    y = forecast(ū) + bias + G·(u − ū)

G comes from finite differences in the same batch: a small step of each input, at a few moments along the
horizon. The bias is a moving average of what the twin has not absorbed of the readings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genmodel._arguments import by_name, checked_number, folded
from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.control._checks import finite_array, share
from genmodel.control._controller import Conditions
from genmodel.control._moves import MoveSolver, Plan
from genmodel.control._predictive_settings import (
    INTERVALS_PER_MEAN_TIME,
    PredictiveSettings,
    by_channel,
    checked_settings,
    limit_rows,
)
from genmodel.model import (
    Model,
    Twin,
    checked_conditions,
    forecaster_of,
    mixture_of,
    predict_quietly,
    unusable_warning,
)
from genmodel.planning import spelt, trained_limits

# G only steers a correction, so a step's effect is found at this many moves and assumed for those between.
_PROBED_MOVES = 3
# As a share of an input's trained range. A smaller step would see the kink that a lag chain has at no power.
_NUDGE = 0.05


class PredictiveController:
    """Plans the inputs so that the twin's forecast follows the setpoints within the limits.

    Each move forecasts the last plan through the nonlinear model, and solves one quadratic program for the
    change to it. `step` may be called more often than the settings' interval: every reading corrects the
    twin, and the inputs are held until the next move is due.

    Args:
        settings: their channels are `inputs` and all the model's outputs. Without `input_limits`, an input
            stays within the levels that training saw, including the one before the runs.
        correction: the share taken up, in each interval, of a difference between the readings and the twin.
            It corrects the whole forecast, so that no offset remains. Less filters noise more.
        inputs: the model's inputs that it sets; by default those that `input_limits` names, or else the main
            heater. With several, `step` returns a dict.

    Attributes:
        twin: the estimator, after `reset`. Its `warnings` list what is wrong at present.
        interval: s between moves, after `reset`.
        plan: the latest `Plan`, or None before the first step.
    """

    twin: Twin
    interval: float

    def __init__(
        self,
        model: Model,
        settings: PredictiveSettings | None = None,
        *,
        correction: float = 0.3,
        inputs: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise GenmodelError(f"Predictive control needs a trained Model, not a {type(model).__name__}.")
        settings = checked_settings(settings)
        limits = settings.input_limits
        named = inputs or (limits if isinstance(limits, Mapping) else None) or model.inputs[:1]
        self.inputs = tuple(
            spelt(
                "inputs", dict.fromkeys([named] if isinstance(named, str) else named), model.inputs, "input"
            )
        )
        trained = {name: trained_limits(model, name) for name in self.inputs}
        if limits is None or isinstance(limits, Mapping):
            settings = replace(
                settings,
                input_limits=trained | spelt("input_limits", limits, self.inputs, "input that is set"),
            )
        self.model, self._settings = model, by_channel(settings, self.inputs, model.outputs)
        self._correction = share("correction", correction)
        self._nudges = _NUDGE * np.array([high - low or abs(high) or 1.0 for low, high in trained.values()])
        self._solver: MoveSolver | None = None
        self.plan: Plan | None = None
        if unusable := unusable_warning(model.training):
            warn(unusable)

    def reset(
        self,
        *,
        temperature: float | Mapping[str, float],
        power: float | Mapping[str, float] = 0.0,
        at: Conditions | None = None,
    ) -> None:
        """Take over an object that rests at `temperature` under `power`.

        With several signals both may be dicts. An input that is left out was at 0.
        """
        model, main = self.model, self.model.inputs[0]
        stated = spelt(
            "power",
            power if isinstance(power, Mapping) else {self.inputs[0]: power},
            self.inputs,
            "input that is set",
        )
        self._levels = np.array([checked_number("The power", stated.get(name, 0.0)) for name in self.inputs])
        twin = model.twin(self._others(at) | self._named(self._levels), 0.0, quiet=True)
        self.twin = model.twin(
            twin.conditions, temperature, power_before=float(twin.conditions[main]), quiet=True
        )
        middle = {name: (c.low + c.high) / 2 for name, c in model.conditions.items() if name in self.inputs}
        self.interval = float(
            self._settings.interval
            or predict_quietly(model, twin.conditions | middle).mean_time / INTERVALS_PER_MEAN_TIME
        )
        self._solver = MoveSolver(self._settings, self.interval, len(self.inputs), model.outputs)
        self._highest = limit_rows("input_limits", self._settings.input_limits, len(self.inputs))[1]
        self._times: Array = np.linspace(0, self.interval * self._solver.horizon, self._solver.horizon + 1)
        self._bias, self._since_move, self.plan = np.zeros(len(model.outputs)), 0.0, None

    def step(self, dt: float, *, setpoint: Any, measured: Any, at: Conditions | None = None) -> Any:
        """Return the power to apply from now on, `dt` s after the last call.

        A `setpoint` that is a function of the seconds ahead lets the controller act before a ramp. Without a
        reading (None or NaN) it goes on from the model. `at` updates the conditions.

        `setpoint` and `measured` are the first output's, or dicts for any of the outputs.
        """
        if self._solver is None:
            first = (
                measured if isinstance(measured, Mapping) else checked_number("The first reading", measured)
            )
            self.reset(temperature=first, at=at)
        assert self._solver is not None
        wanted = self._setpoints(setpoint)
        # What `at` holds is true from now on, and the step that ends now ran under what was known before.
        self.twin.step(dt, measured=measured, at=self._named(self._levels))
        self._update_bias(dt, measured)
        if others := self._others(at):
            self.twin.step(0.0, at=others)
        self._since_move += dt
        if self.plan is None or self._since_move >= self.interval * (1 - 1e-9):
            self.plan = self._replan(self._solver, wanted)
            self._levels, self._since_move = self.plan.inputs[0].copy(), 0.0
        return self._named(self._levels) if len(self.inputs) > 1 else float(self._levels[0])

    def _setpoints(self, setpoint: Any) -> Array:
        """(horizon, outputs), with NaN for an output that has none."""
        outputs, ahead = self.model.outputs, self._times[1:]
        given = self._by_output("setpoint", setpoint)
        if not given:
            raise GenmodelError(f"setpoint names no temperature. Give one of {', '.join(outputs)}.")
        wanted = np.full((len(ahead), len(outputs)), np.nan)
        for name, value in given.items():
            course = value(ahead) if callable(value) else value
            wanted[:, outputs.index(name)] = finite_array("The setpoint", course, ahead.shape)
        return wanted

    def _update_bias(self, dt: float, measured: Any) -> None:
        if self.twin.spike:
            return
        taken, estimates = 1 - (1 - self._correction) ** (dt / self.interval), self.twin.temperatures
        for name, reading in self._by_output("measured", measured).items():
            if reading is not None and np.isfinite(reading):
                index = self.model.outputs.index(name)
                self._bias[index] += taken * (reading - estimates[name] - self._bias[index])

    def _replan(self, solver: MoveSolver, wanted: Array) -> Plan:
        guess = np.tile(self._levels, (len(self._times), 1))
        if self.plan is not None:
            ahead = np.minimum(np.arange(len(guess)), solver.moves - 1) + self._since_move / self.interval
            guess = np.transpose(
                [np.interp(ahead, np.arange(solver.horizon), each) for each in self.plan.inputs.T]
            )
        forecast, responses = self._linearised(solver, guess)
        effect = solver.effect(responses)
        free = (
            forecast
            + self._bias
            - (effect @ (guess[: solver.moves] - self._levels).ravel()).reshape(forecast.shape)
        )
        now = np.array(list(self.twin.temperatures.values())) + self._bias
        return solver.plan(effect, free, wanted, last=self._levels, now=now)

    def _linearised(self, solver: MoveSolver, guess: Array) -> tuple[Array, Array]:
        """The forecast (horizon, outputs), and step responses (moves, horizon, outputs, inputs)."""
        mixture, count = mixture_of(self.model), len(self.inputs)
        probed = np.unique((solver.moves * (np.arange(_PROBED_MOVES) / _PROBED_MOVES) ** 1.5).astype(int))
        nudges = np.where(guess[probed] + self._nudges > self._highest, -self._nudges, self._nudges)
        after = np.arange(len(guess)) >= probed[:, None]
        steps = np.einsum("ps,pi,ij->pisj", after, nudges, np.eye(count)).reshape(-1, len(guess), count)
        levels = np.concatenate([guess[None], guess + steps])
        standing = checked_conditions(mixture.space, self.twin.conditions, mixture.inputs)
        conditions = {name: value.reshape(1, 1) for name, value in standing.items()}
        conditions |= {name: levels[..., index] for index, name in enumerate(self.inputs)}
        courses = forecaster_of(self.twin)(self._times, conditions)
        changes = (courses[1:] - courses[0]).reshape(len(probed), count, -1, len(guess)) / nudges[
            ..., None, None
        ]
        ages = np.minimum(probed[:, None] + np.arange(1, len(guess)), len(guess) - 1)
        responses = np.take_along_axis(changes, ages[:, None, None], axis=-1).transpose(0, 3, 2, 1)
        return courses[0, :, 1:].T, responses[probed.searchsorted(np.arange(solver.moves), "right") - 1]

    def _by_output(self, argument: str, values: Any) -> dict[str, Any]:
        outputs = self.model.outputs
        return (
            spelt(argument, values, outputs, "output")
            if isinstance(values, Mapping)
            else {outputs[0]: values}
        )

    def _named(self, levels: Array) -> dict[str, float]:
        return dict(zip(self.inputs, levels.tolist(), strict=True))

    def _others(self, at: Conditions | None) -> dict[str, Any]:
        """The conditions without the inputs that are the controller's to set."""
        own = set(map(folded, self.inputs))
        return {name: value for name, value in by_name("at", at).items() if folded(name) not in own}
