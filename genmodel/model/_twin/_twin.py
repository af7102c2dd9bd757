"""The twin as users hold it."""

import os
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import require
from genmodel._errors import GenmodelError, warn
from genmodel._files import write_atomically
from genmodel._types import Array
from genmodel.forms.lag import Lag
from genmodel.maps import POWER
from genmodel.model._inputs import checked_conditions, checked_time, common_shape
from genmodel.model._results import Simulation, simulation_of
from genmodel.model._scenario import checked_scenarios
from genmodel.model._twin import _conditions as checks
from genmodel.model._twin._doubts import (
    count_strain,
    doubts_ahead,
    explained,
    present_doubts,
    strain_at_start,
)
from genmodel.model._twin._estimator import Estimator
from genmodel.model._twin._filter import Filter
from genmodel.model._twin._forecast import Arrival, Forecast, arrival
from genmodel.model._twin._process import Process, start_of
from genmodel.model._twin._state import MAX_STATE_BYTES, from_json, to_json
from genmodel.model._warnings import start_warnings

if TYPE_CHECKING:
    from genmodel.model._model import Model

MAX_STEP = 1e9
MAX_FORECAST_SAMPLES = 1_000_000


class Twin:
    """A model that runs beside the real object and is corrected by its readings. Get one from `Model.twin`.

    A twin with `quiet` set only lists its doubts in `warnings`; otherwise each is also issued once, as a
    `GenmodelWarning`. One twin must not be stepped from two threads at once.
    """

    def __init__(self, estimator: Estimator, *, quiet: bool) -> None:
        self.quiet = quiet
        self._estimator, self._core = estimator, estimator.process.core
        self._doubted = present_doubts(estimator)

    @classmethod
    def _started(
        cls, model: "Model", at: Any, initial: Any, power_before: Any, ambient: Any, *, quiet: bool
    ) -> "Twin":
        core, conditions = model._core, checked_conditions(model._core.space, at)
        values = checks.single(conditions)
        initial = checks.temperature("initial_temperature", initial)
        power_before = checks.number("power_before", 0.0 if power_before is None else power_before)
        ambient = None if ambient is None else checks.temperature("ambient", ambient)
        process = Process(core, start_of(core, conditions, initial, power_before, ambient), values)
        process.advance(0.0)
        kalman, strained = Filter(core.noise**2), strain_at_start(process)
        twin = cls(Estimator(process, kalman, *_typical_run(model, process), strained=strained), quiet=quiet)
        mixture = model._mixture
        found = start_warnings(
            mixture, checked_scenarios(mixture, [0.0], at, initial, power_before, ambient)[0]
        )
        twin._issue(list(dict.fromkeys([*twin.warnings, *found])), depth=1)
        return twin

    @property
    def time(self) -> float:
        """Seconds since the twin was started."""
        return self._estimator.process.time

    @property
    def temperature(self) -> float:
        """The best estimate of the true temperature now, in °C."""
        return self._estimator.temperature()

    @property
    def standard_deviation(self) -> float:
        """Of `temperature`, in °C."""
        return self._estimator.deviation()

    @property
    def model_temperature(self) -> float:
        """What the model says without any reading, in °C: the value that `simulate` gives."""
        return self._estimator.process.start.initial_temperature + self._estimator.rise

    @property
    def conditions(self) -> dict[str, float | str]:
        """The power and the other conditions, which hold until a step changes them."""
        return checks.as_given(self._core.space, self._estimator.process.conditions)

    @property
    def spike(self) -> bool:
        """Whether the last reading was ignored, as too far from the estimate."""
        return self._estimator.filter.spikes != 0

    @property
    def disagrees(self) -> bool:
        """Whether the readings have for some time been further from the model than a new run should be."""
        return self._estimator.filter.disagrees

    @property
    def warnings(self) -> tuple[str, ...]:
        """The present doubts: conditions outside the trained range, and disagreement."""
        return tuple(explained(self._estimator.process, doubt) for doubt in self._doubted)

    def step(
        self,
        dt: float,
        power: float | None = None,
        measured: float | None = None,
        *,
        at: Any = None,
        **conditions: float | str,
    ) -> float:
        """Advance by `dt` seconds, and return the new `temperature`.

        `power` and any other conditions, as keywords or in the dict `at`, hold during the step and after it.
        `measured` is the reading in °C at the step's end; None or NaN is no reading. A step that is
        refused changes nothing.
        """
        estimator, space = self._estimator, self._core.space
        dt = checks.number("dt", dt)
        if not 0 <= dt <= MAX_STEP:
            raise GenmodelError(
                f"dt is {dt:g}. Give the seconds since the last step, from 0 to {MAX_STEP:g}."
            )
        values = estimator.process.conditions
        if at is not None:
            values = checks.changed(space, values, at)
        if conditions:
            values = checks.changed(space, values, conditions)
        if power is not None:
            values = [checks.number(POWER, power), *values[1:]]
        estimator.step(dt, values, checks.reading(measured))
        count_strain(estimator, dt)
        before, self._doubted = self._doubted, present_doubts(estimator)
        if self._doubted != before:
            self._issue([explained(estimator.process, new) for new in self._doubted if new not in before])
        return estimator.temperature()

    def forecast(self, time_from_now: ArrayLike, at: Any = None) -> Simulation:
        """The temperature at each of `time_from_now`, in s, with the 90 % band for a reading then.

        Conditions that `at` leaves out stay as they are. As in `simulate`, a condition may be an array as
        long as the times, or (scenarios, 1 or samples) for a batch. Its first value holds from now on.
        """
        time = np.array(checked_time([time_from_now] if np.isscalar(time_from_now) else time_from_now))
        if time[0] < 0:
            raise GenmodelError(f"time_from_now begins at {time[0]:g}. Give seconds from now, 0 or more.")
        given = checks.merged(self._core.space, self._estimator.process.conditions, at)
        forecast = Forecast(self._estimator, time, _laid_out(given, len(time)))
        temperature, found = forecast.temperature(), doubts_ahead(forecast)
        self._issue(found)
        batched = any(values.ndim == 2 for values in given.values())
        return simulation_of(
            time.copy(), ["temperature"], temperature[:, None], forecast.half_width, found, batched=batched
        )

    def time_to(self, temperature: float, at: Any = None) -> Arrival:
        """When the object will reach `temperature` in °C, if the conditions, changed by `at`, are held."""
        space, goal = self._core.space, checks.temperature("temperature", temperature)
        values = checks.changed(space, self._estimator.process.conditions, {} if at is None else at)
        conditions = {
            c.name: np.full((1, 1), value) for c, value in zip(space.conditions, values, strict=True)
        }
        found, forecast = arrival(self._estimator, goal, conditions)
        self._issue(doubts_ahead(forecast))
        return found

    def dumps(self) -> str:
        """The whole state as JSON, a few kB. It does not hold the model."""
        return to_json(self._estimator)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write `dumps` to a file, atomically."""
        return write_atomically(path, self.dumps())

    @classmethod
    def loads(cls, model: "Model", state: str | bytes, *, quiet: bool = False) -> "Twin":
        """The twin of `model` that `dumps` described. It goes on exactly as the original would."""
        return cls(from_json(_core_of(model), state, "The twin's state"), quiet=quiet)

    @classmethod
    def load(cls, model: "Model", path: str | os.PathLike[str], *, quiet: bool = False) -> "Twin":
        """The twin of `model` that `save` wrote."""
        core = _core_of(model)
        try:
            with Path(path).open("rb") as stream:
                content = stream.read(MAX_STATE_BYTES + 1)
        except (OSError, TypeError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise GenmodelError(f"{path}: cannot be read ({cause}). Give a file that a twin saved.") from None
        return cls(from_json(core, content, str(path)), quiet=quiet)

    def __copy__(self) -> "Twin":
        return Twin(from_json(self._core, self.dumps(), "The twin's state"), quiet=self.quiet)

    def __repr__(self) -> str:
        flag = ", disagrees with the model" if self.disagrees else ""
        return f"Twin({self.temperature:.2f} ± {self.standard_deviation:.2g} °C at {self.time:g} s{flag})"

    def _issue(self, messages: tuple[str, ...] | list[str], depth: int = 0) -> None:
        if not self.quiet:
            for message in messages:
                warn(message, stacklevel=4 + depth)


def _core_of(model: "Model") -> Lag:
    # The model's module imports this one.
    from genmodel.model._model import Model

    require("The first argument", model, Model, "the Model that the twin was made from, and then its state")
    return model._core


def _typical_run(model: "Model", process: Process) -> tuple[float, float]:
    """The duration in s and the span in °C of the training runs, by which the filter judges drift."""
    sketches = [run.sketch for run in model.training.runs if run.sketch]
    durations = [sketch.time[-1] - sketch.time[0] for sketch in sketches]
    spans = [max(sketch.measured) - min(sketch.measured) for sketch in sketches]
    duration, span = (statistics.median(values or [0.0]) for values in (durations, spans))
    settling = 3 * (process.schedule.tau + process.schedule.lag_time)
    return duration if duration > 1e-9 else settling, span if span > 1e-9 else 1.0


def _laid_out(conditions: dict[str, Array], samples: int) -> dict[str, Array]:
    """Copies of the conditions as (scenarios or 1, samples or 1)."""
    for name, values in conditions.items():
        if values.ndim > 2 or (values.ndim and values.shape[-1] not in (1, samples)) or not values.size:
            raise GenmodelError(
                f"The condition {name!r} has the shape {values.shape}, but the forecast has {samples} times. "
                "Give one value, or one for each time; for a batch, (scenarios, 1) or (scenarios, times)."
            )
    laid_out = {name: np.array(values, ndmin=2) for name, values in conditions.items()}
    count = common_shape(laid_out, "Give each for the same number of scenarios.")[0] * samples
    if count > MAX_FORECAST_SAMPLES:
        raise GenmodelError(
            f"{count:,} samples exceed a forecast's limit of {MAX_FORECAST_SAMPLES:,}. Ask for fewer."
        )
    return laid_out
