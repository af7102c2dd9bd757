"""Four controllers on one programme, on the model and on plausible objects around it."""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._arguments import by_name, checked_number, checked_seed
from genmodel._errors import GenmodelError, GenmodelWarning, warn
from genmodel._types import Array
from genmodel.control._controller import Controller
from genmodel.control._linear import PIDSettings
from genmodel.control._loop import LoopRun, closed_loop
from genmodel.control._pid import PID
from genmodel.control._predictive import PredictiveController
from genmodel.control._predictive_settings import INTERVALS_PER_MEAN_TIME, PredictiveSettings
from genmodel.control._schedule import GainSchedule, gain_schedule
from genmodel.model import Model, mixture_of, predict_quietly
from genmodel.planning import HeatingPlan, SteadyStates, plan, trained_limits

if TYPE_CHECKING:
    import pandas as pd

MAX_READINGS = 100_000
MAX_DRAWS = 100
_SETPOINTS = 5
# By default, readings and predictive moves in a programme: at least, and at most.
_READINGS = (300, 3000)
_MOVES = (60, 240)
_READINGS_PER_MEAN_TIME = 40


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """What `compare_controllers` found.

    Attributes:
        runs: each controller's run on the model, under its name.
        plausible: its runs on the plausible objects, which are the same for all.
        plan: the feedforward. Where the programme leaves the temperature free, its course is the setpoint.
        schedule: the scheduled PID's settings.
        settings: those of the other two PIDs, which are the schedule's at its middle setpoint.
        interval: s between readings.
    """

    runs: dict[str, LoopRun]
    plausible: dict[str, tuple[LoopRun, ...]]
    plan: HeatingPlan
    schedule: GainSchedule
    settings: PIDSettings
    interval: float

    def figures(self) -> dict[str, dict[str, float]]:
        """For each controller: `rms`, `largest` error and `overshoot` in °C, and `energy` in unit·s.

        `movement` is the sum of the input's changes. `worst_rms` and `worst_overshoot` are over all runs.
        """
        found = {}
        for name, run in self.runs.items():
            every = (run, *self.plausible[name])
            found[name] = {
                "rms": _rms(run),
                "largest": float(np.abs(run.temperature - run.setpoint).max()),
                "overshoot": _overshoot(run),
                "energy": run.energy,
                "movement": float(np.abs(np.diff(run.power)).sum()),
                "worst_rms": max(map(_rms, every)),
                "worst_overshoot": max(map(_overshoot, every)),
            }
        return found

    def to_pandas(self) -> "pd.DataFrame":
        """`figures`, with one row for each controller."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.figures(), orient="index")


def compare_controllers(
    model: Model,
    programme: Any,
    at: Any = None,
    initial_temperature: Any = None,
    *,
    limits: tuple[float | None, float | None] | None = None,
    interval: float | None = None,
    noise: float | None = None,
    max_sensitivity: float = 1.6,
    draws: int = 4,
    power_before: float | None = None,
    ambient: float | None = None,
    seed: int = 0,
) -> Comparison:
    """Run a PID, a scheduled PID, a PID with the plan as feedforward, and predictive control.

    All are designed on the model alone. They set the main heater and read the first output.

    Args:
        programme: a `Programme` or its text, or one temperature to reach and hold.
        at: the other conditions, one value each. The start is given as to `simulate`.
        limits: (low, high) of the heater; by default as trained.
        interval: s between readings; by default a fortieth of the mean time.
        noise: the sensor's standard deviation in °C; by default as in training.
        draws: how many plausible objects each controller is also run on.
    """
    if not isinstance(draws, Integral) or not 0 <= draws <= MAX_DRAWS:
        raise GenmodelError(f"draws is {draws!r:.40}. Give a whole number from 0 to {MAX_DRAWS}.")
    at, seed = by_name("at", at), checked_seed(seed)
    start = {"initial_temperature": initial_temperature, "power_before": power_before, "ambient": ambient}
    planned = plan(model, None, programme, at, limits=limits, quiet=True, **start)
    heater, output = model.inputs[0], model.outputs[0]
    if list(planned.inputs) != [heater] or list(planned.target) != [output]:
        raise GenmodelError(
            f"The controllers set {heater} and read {output}. Give limits and a programme for those alone."
        )
    limits = planned.limits[heater]
    mean_time = float(predict_quietly(model, at | {heater: planned.inputs[heater].mean()}).mean_time)
    time = _reading_times(planned.duration, mean_time, interval)
    interval = float(time[1])
    course = np.where(
        np.isnan(planned.target[output]), planned.simulation.temperature, planned.target[output]
    )
    setpoint = np.interp(time, planned.time, course)
    between_moves = np.clip(mean_time / INTERVALS_PER_MEAN_TIME, *time[-1] / np.array(_MOVES[::-1]))
    settings = PredictiveSettings(
        interval=interval * max(round(between_moves / interval), 1), input_limits=limits
    )
    noise = mixture_of(model).noise[0] if noise is None else noise

    with warnings.catch_warnings():
        # The plan has said once what each run would say again.
        warnings.simplefilter("ignore", GenmodelWarning)
        setpoints = _held_setpoints(model, at, setpoint)
        schedule = gain_schedule(
            model, at, setpoints=setpoints, interval=interval, max_sensitivity=max_sensitivity
        )
        fixed = schedule({"setpoint": setpoints[_SETPOINTS // 2]})
        controllers: dict[str, Controller] = {
            "PID": PID(fixed, limits=limits),
            "scheduled PID": PID(schedule, limits=limits),
            "PID with feedforward": PID(fixed, limits=limits, feedforward=planned),
            "predictive": PredictiveController(model, settings),
        }
        objects = [None, *np.random.default_rng(seed).integers(2**32, size=draws).tolist()]
        runs = {
            name: [
                closed_loop(
                    model, each, time, setpoint=setpoint, at=at, noise=noise, seed=seed, draw=draw, **start
                )
                for draw in objects
            ]
            for name, each in controllers.items()
        }
    for message in (*planned.warnings, *[planned.message] * (not planned.reachable)):
        warn(message)
    return Comparison(
        runs={name: each[0] for name, each in runs.items()},
        plausible={name: tuple(each[1:]) for name, each in runs.items()},
        plan=planned,
        schedule=schedule,
        settings=fixed,
        interval=interval,
    )


def _reading_times(duration: float, mean_time: float, interval: float | None) -> Array:
    if interval is None:
        interval = float(
            f"{np.clip(mean_time / _READINGS_PER_MEAN_TIME, *duration / np.array(_READINGS[::-1])):.1g}"
        )
    readings = duration / checked_number("interval", interval, above=0)
    if not 2 <= readings <= MAX_READINGS:
        raise GenmodelError(
            f"An interval of {interval:g} s gives {readings:,.0f} readings in {duration:g} s. "
            f"Give 2 to {MAX_READINGS:,}."
        )
    return interval * np.arange(int(readings + 1e-9) + 1)


def _held_setpoints(model: Model, at: dict[str, Any], setpoint: Array) -> Array:
    """Evenly over the programme, as far as the heater can hold them without being all but off."""
    low, high = trained_limits(model, model.inputs[0])
    ends = np.sort(SteadyStates(model, at).temperatures(np.array([low + 0.02 * (high - low), high])))
    coolest, hottest = np.clip([setpoint.min(), setpoint.max()], *ends)
    return np.linspace(coolest, hottest, _SETPOINTS).round(2)


def _overshoot(run: LoopRun) -> float:
    """Past the highest or lowest setpoint so far, so that every hold counts and not the last alone."""
    asked = np.append(run.temperature[0], run.setpoint)
    above = run.temperature - np.maximum.accumulate(asked)[1:]
    return float(max(above.max(), (np.minimum.accumulate(asked)[1:] - run.temperature).max(), 0))


def _rms(run: LoopRun) -> float:
    return float(np.sqrt(np.mean((run.temperature - run.setpoint) ** 2)))
