"""Predictive control on a trained model, with its twin as the estimator."""

from dataclasses import replace

import numpy as np

from genmodel._arguments import by_name, checked_number, folded
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.control._checks import finite_array, share
from genmodel.control._controller import Conditions, Setpoint
from genmodel.control._moves import MoveSolver, Plan
from genmodel.control._predictive_settings import (
    INTERVALS_PER_MEAN_TIME,
    PredictiveSettings,
    checked_settings,
)
from genmodel.model import Model, Twin, predict_quietly

_TABULATED_LEVELS = 33


class PredictiveController:
    """Plans the power so that the twin's forecast follows the setpoint within the limits.

    Each move forecasts the last plan through the nonlinear model, and solves one quadratic program for the
    change to it. `step` may be called more often than the settings' interval: every reading corrects the
    twin, and the power is held until the next move is due.

    Args:
        settings: the input is the power, and the output the temperature. Without `input_limits`, the power
            stays within the levels that training saw, including the one before the runs.
        correction: the share taken up, in each interval, of a difference between the readings and the twin.
            It corrects the whole forecast, so that no offset remains. Less filters noise more.

    Attributes:
        twin: the estimator, after `reset`. Its `warnings` list the present doubts about the model.
        interval: s between moves, after `reset`.
        plan: the latest `Plan`, or None before the first step.
    """

    twin: Twin
    interval: float

    def __init__(
        self, model: Model, settings: PredictiveSettings | None = None, *, correction: float = 0.3
    ) -> None:
        if not isinstance(model, Model):
            raise GenmodelError(f"Predictive control needs a trained Model, not a {type(model).__name__}.")
        seen = (model.conditions["power"].low, model.conditions["power"].high, model.power_before)
        self._grid = np.linspace(min(seen), max(seen), _TABULATED_LEVELS)
        settings = checked_settings(settings)
        if settings.input_limits is None:
            settings = replace(settings, input_limits=(min(seen), max(seen)))
        self._model, self._settings, self._correction = model, settings, share("correction", correction)
        self._solver: MoveSolver | None = None
        self.plan: Plan | None = None

    def reset(self, *, temperature: float, power: float = 0.0, at: Conditions | None = None) -> None:
        """Take over an object that rests at `temperature` under `power`."""
        trained = self._model.conditions["power"]
        self._power = checked_number("The power", power)
        typical = self._model.predict({**_others(at), "power": (trained.low + trained.high) / 2})
        self.interval = float(self._settings.interval or typical.mean_time / INTERVALS_PER_MEAN_TIME)
        self._solver = MoveSolver(self._settings, self.interval, inputs=1, outputs=1)
        self.twin = self._model.twin(
            {**_others(at), "power": power}, temperature, power_before=power, quiet=True
        )
        self._times: Array = np.linspace(0, self.interval * self._solver.horizon, self._solver.horizon + 1)
        self._bias, self._since_move, self.plan = 0.0, 0.0, None
        self._tabulated_at: dict[str, object] | None = None

    def step(
        self, dt: float, *, setpoint: Setpoint, measured: float | None, at: Conditions | None = None
    ) -> float:
        """Return the power to apply from now on, `dt` s after the last call.

        A `setpoint` that is a function of the seconds ahead lets the controller act before a ramp. Without a
        reading (None or NaN) it goes on from the model. `at` updates the conditions.
        """
        if self._solver is None:
            self.reset(temperature=checked_number("The first reading", measured), at=at)
        assert self._solver is not None
        wanted = setpoint(self._times[1:]) if callable(setpoint) else setpoint
        wanted = finite_array("The setpoint", wanted, (self._solver.horizon,))
        estimate = self.twin.step(dt, self._power, measured, at=_others(at))
        if measured is not None and np.isfinite(measured) and not self.twin.spike:
            taken = 1 - (1 - self._correction) ** (dt / self.interval)
            self._bias += taken * (measured - estimate - self._bias)
        self._since_move += dt
        if self.plan is None or self._since_move >= self.interval * (1 - 1e-9):
            self.plan = self._replan(self._solver, wanted)
            self._power, self._since_move = float(self.plan.inputs[0, 0]), 0.0
        return self._power

    def _replan(self, solver: MoveSolver, wanted: Array) -> Plan:
        guess = np.full(len(self._times), self._power)
        if self.plan is not None:
            ahead = np.minimum(np.arange(len(guess)), solver.moves - 1) + self._since_move / self.interval
            guess = np.interp(ahead, np.arange(solver.horizon), self.plan.inputs[:, 0])
        levels = guess[: solver.moves]
        forecast = self.twin.forecast(self._times, {"power": guess}).temperature[1:] + self._bias
        effect = solver.effect(self._step_responses(levels)[..., None, None])
        free = forecast - effect @ (levels - self._power)
        last, now = np.array([[self._power], [self.twin.temperature + self._bias]])
        return solver.plan(effect, free[:, None], wanted[:, None], last=last, now=now)

    def _step_responses(self, levels: Array) -> Array:
        """For small changes about each of `levels`. They only steer the correction, so a table will do."""
        conditions = _others(self.twin.conditions)
        if conditions != self._tabulated_at:
            local = predict_quietly(self._model, {**conditions, "power": self._grid}, self._grid)
            self._table, self._tabulated_at = local.step_response(self._times[1:]), conditions
        return self._table[np.abs(levels[:, None] - self._grid).argmin(axis=1)]


def _others(at: Conditions | None) -> dict[str, object]:
    """The conditions without the power, which is the controller's to set."""
    return {name: value for name, value in by_name("at", at).items() if folded(name) != "power"}
