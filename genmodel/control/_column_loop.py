"""Predictive control of a column's temperatures by its duty and reflux, and the column paper's criteria."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import checked_number, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.control._checks import finite_array
from genmodel.control._loop import sample_times, sensor_errors, uncontrolled
from genmodel.control._multivariable import LinearPredictiveController
from genmodel.control._predictive_settings import PredictiveSettings, checked_settings

if TYPE_CHECKING:
    from genmodel.plants import Column

_INPUTS = ("power", "reflux")
_MINUTE = 60.0


@dataclass(frozen=True, kw_only=True, eq=False)
class ColumnRun:
    """A closed-loop run of a column. Arrays have one row for each of `time`.

    Attributes:
        stages: the controlled stages, in the order of the columns of `temperatures` and `setpoints`.
        purity: the distillate's mole fraction of the light component.
        profile_criterion: ψ of equation 1 in °C², over all stages, against the nominal profile.
        drift: K_dr of equation 15, the analysed purity over the one that the controller's model predicts.
        loss: ΔJ of equation 15 in kmol/min: light component fed, less that predicted in the distillate.
    """

    time: Array
    stages: tuple[int, ...]
    setpoints: Array
    temperatures: Array
    power: Array
    reflux: Array
    purity: Array
    profile_criterion: Array
    drift: Array
    loss: Array

    @property
    def loss_criterion(self) -> float:
        """J of equation 16: the light component lost over the run, in kmol."""
        return float(self.loss[:-1] @ np.diff(self.time) / _MINUTE)


def control_column(
    column: "Column",
    time: ArrayLike,
    settings: PredictiveSettings | None = None,
    *,
    at: Mapping[str, ArrayLike] | None = None,
    stages: Sequence[int] | None = None,
    setpoints: ArrayLike | None = None,
    analyser_interval: float = 600.0,
    noise: float = 0.0,
    seed: int = 0,
) -> ColumnRun:
    """Hold the temperatures of `stages` by power and reflux, with a move at each of the evenly spaced `time`.

    The column starts at its nominal steady state, where the controller's model is linearised. `at` gives the
    feed and its composition, as numbers or arrays over time; the controller is not told of them. `stages`
    default to `column.control_trays(by="power")`, and `setpoints` (stages,) or (samples, stages) to their
    nominal temperatures. The distillate is analysed every `analyser_interval` s, which updates the drift.
    """
    from genmodel.plants import Column

    require("column", column, Column, "a Column from genmodel.plants")
    time = sample_times(time)
    settings = _fitted(checked_settings(settings), column, time)
    stages = tuple(column.control_trays(by="power") if stages is None else stages)
    nominal = {name: condition.nominal for name, condition in column.conditions.items()}
    conditions = uncontrolled(nominal, at, time, _INPUTS)
    rest = state = column.equilibrium()
    controller = LinearPredictiveController(
        column.linearise(inputs=_INPUTS, stages=stages),
        settings,
        inputs=[column.conditions[name].nominal for name in _INPUTS],
        outputs=column.temperatures(rest, stages),
    )
    setpoints = column.temperatures(rest, stages) if setpoints is None else setpoints
    wanted = finite_array("setpoints", setpoints, (time.size, len(stages)))
    errors = sensor_errors(noise, seed, wanted.shape)
    analysed = (
        np.diff(
            (time - time[0]) // checked_number("analyser_interval", analyser_interval, above=0), prepend=-1
        )
        > 0
    )
    ahead = np.arange(1, settings.prediction_horizon + 1)

    states, rows, drift = [], [], 1.0
    for sample in range(time.size):
        measured = column.temperatures(state, stages) + errors[sample]
        power, reflux = controller.step(
            setpoint=wanted[np.minimum(sample + ahead, time.size - 1)], measured=measured
        )
        now = {name: values[sample] for name, values in conditions.items()} | {
            "power": power,
            "reflux": reflux,
        }
        profile = column.profile(state, now)
        drum = (rest + controller.state)[-len(column.components) :]
        purity, predicted = profile.liquid[-1, 0], np.clip(drum[0] / drum.sum(), 1e-6, 1)
        drift = purity / predicted if analysed[sample] else drift
        loss = now["feed"] * now["composition"] - drift * profile.distillate * predicted
        states.append(state)
        rows.append([power, reflux, purity, drift, max(loss, 0)])
        state = column.step(state, controller.interval, now)
    history = np.transpose(states)
    return ColumnRun(
        time=time,
        stages=stages,
        setpoints=wanted,
        temperatures=column.temperatures(history, stages),
        profile_criterion=column.profile_criterion(history, rest),
        **dict(zip(("power", "reflux", "purity", "drift", "loss"), np.transpose(rows), strict=True)),
    )


def _fitted(settings: PredictiveSettings, column: "Column", time: Array) -> PredictiveSettings:
    """The settings with the run's interval, and with the column's own limits where none are given."""
    interval = float(time[1] - time[0])
    if not np.allclose(np.diff(time), settings.interval or interval):
        raise GenmodelError("time must be evenly spaced, at the controller's interval where one is set.")
    limits = [column.conditions[name].possible for name in _INPUTS]
    given = settings.input_limits
    return replace(settings, interval=interval, input_limits=limits if given is None else given)
