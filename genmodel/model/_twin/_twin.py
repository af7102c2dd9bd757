"""The twin as users hold it."""

import os
import statistics
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import require
from genmodel._errors import GenmodelError, warn
from genmodel._files import write_atomically
from genmodel._types import Array
from genmodel.forms import Mixture
from genmodel.maps import POWER
from genmodel.model._grade import unusable_warning
from genmodel.model._inputs import checked_conditions, checked_time, common_shape, position_of
from genmodel.model._record import Training
from genmodel.model._results import Simulation, simulation_of
from genmodel.model._scenario import checked_scenarios
from genmodel.model._twin import _conditions as checks
from genmodel.model._twin._estimator import Estimator, Usual
from genmodel.model._twin._faults import Fault
from genmodel.model._twin._file import MAX_STATE_BYTES, from_json, to_json
from genmodel.model._twin._forecast import Arrival, Forecast, arrival
from genmodel.model._twin._warnings import concerns, in_words, warnings_ahead
from genmodel.model._warnings import start_warnings

MAX_STEP = 1e9
MAX_FORECAST_SAMPLES = 1_000_000


@runtime_checkable
class Trained(Protocol):
    """What a twin needs of a `Model`."""

    @property
    def _mixture(self) -> Mixture: ...

    @property
    def training(self) -> Training: ...


class Twin:
    """A model that runs beside the real object and is corrected by its readings. Get one from `Model.twin`.

    Where a model has several outputs, whatever has one value here is the first output's.

    A twin with `quiet` set only lists its `warnings`; otherwise each is also issued once, as a
    `GenmodelWarning`. One twin must not be stepped from two threads at once.
    """

    def __init__(self, estimator: Estimator, unusable: str | None, *, quiet: bool) -> None:
        self.quiet = quiet
        self._estimator, self._mixture = estimator, estimator.mixture
        self._lasting = () if unusable is None else (unusable,)
        self._concerns = concerns(estimator)
        self._power = self._mixture.inputs.index(POWER) if POWER in self._mixture.inputs else 0

    @classmethod
    def _started(
        cls, model: Trained, at: Any, initial: Any, power_before: Any, ambient: Any, history: Any, quiet: bool
    ) -> Self:
        mixture = model._mixture
        checks.single(checked_conditions(mixture.space, at, mixture.inputs))
        scenarios, _ = checked_scenarios(mixture, None, at, initial, power_before, ambient, history)
        if scenarios.count > 1:
            raise GenmodelError(
                f"The start is given for {scenarios.count} scenarios. A twin takes one number for each "
                "initial temperature, for power_before and for ambient."
            )
        estimator = Estimator.started(mixture, scenarios.start(0), _usual(model))
        twin = cls(estimator, unusable_warning(model.training), quiet=quiet)
        twin._issue([*twin.warnings, *start_warnings(mixture, scenarios)], depth=1)
        return twin

    @property
    def time(self) -> float:
        """Seconds since the twin was started."""
        return self._estimator.time

    @property
    def temperature(self) -> float:
        """The best estimate of the true temperature now, in °C."""
        return self._estimator.temperatures[0]

    @property
    def temperatures(self) -> dict[str, float]:
        """`temperature` for each output, whether or not it is being read."""
        return self._by_output(self._estimator.temperatures)

    @property
    def standard_deviation(self) -> float:
        """Of `temperature`, in °C."""
        return self._estimator.deviations()[0]

    @property
    def standard_deviations(self) -> dict[str, float]:
        """Of each of `temperatures`, in °C."""
        return self._by_output(self._estimator.deviations())

    @property
    def model_temperature(self) -> float:
        """What the model says without any reading, in °C: the value that `simulate` gives."""
        return self._estimator.uncorrected[0]

    @property
    def model_temperatures(self) -> dict[str, float]:
        """`model_temperature` for each output."""
        return self._by_output(self._estimator.uncorrected)

    @property
    def conditions(self) -> dict[str, float | str]:
        """The inputs and the other conditions, which hold until a step changes them."""
        return checks.as_given(self._mixture.space, self._estimator.conditions)

    @property
    def spike(self) -> bool:
        """Whether the last reading of any output was ignored, as too far from the estimate."""
        return any(sensor.spikes for sensor in self._estimator.filter.sensors)

    @property
    def disagrees(self) -> bool:
        """Whether any readings have for some time been further from the model than a new run should be."""
        return any(sensor.disagrees for sensor in self._estimator.filter.sensors)

    @property
    def fault(self) -> Fault | None:
        """What the readings say is wrong, if anything. It is a guess, and no safety system."""
        finding = self._estimator.monitor.finding
        return None if finding is None else finding.described(self._mixture)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What holds now: an unusable model, anything outside the trained range, disagreement, a fault."""
        return (*self._lasting, *(in_words(self._estimator, concern) for concern in self._concerns))

    def step(
        self,
        dt: float,
        power: float | None = None,
        measured: float | Mapping[str, float | None] | None = None,
        *,
        at: Any = None,
        **conditions: float | str,
    ) -> float:
        """Advance by `dt` seconds, and return the new `temperature`.

        `power`, which is the main heater's, and any other conditions, as keywords or in the dict `at`, hold
        during the step and after it. `measured` is the reading in °C at the step's end, or a dict of the
        readings of any outputs; None or NaN is no reading. A step that is refused changes nothing.
        """
        estimator, space = self._estimator, self._mixture.space
        dt = checks.number("dt", dt)
        if not 0 <= dt <= MAX_STEP:
            raise GenmodelError(
                f"dt is {dt:g}. Give the seconds since the last step, from 0 to {MAX_STEP:g}."
            )
        values = estimator.conditions
        if at is not None:
            values = checks.changed(space, values, at)
        if conditions:
            values = checks.changed(space, values, conditions)
        if power is not None:
            values = values.copy()
            values[self._power] = checks.number(POWER, power)
        estimator.step(dt, values, checks.readings(self._mixture.outputs, measured))
        before, self._concerns = self._concerns, concerns(estimator)
        if self._concerns != before:
            self._issue(in_words(estimator, new) for new in self._concerns if new not in before)
        return estimator.temperatures[0]

    def forecast(self, time_from_now: ArrayLike, at: Any = None) -> Simulation:
        """The temperatures at each of `time_from_now`, in s, with the 90 % band for a reading then.

        Conditions that `at` leaves out stay as they are. As in `simulate`, a condition may be an array as
        long as the times, or (scenarios, 1 or samples) for a batch. Its first value holds from now on.

        Examples:
            >>> import genmodel
            >>> model = genmodel.load("artifacts/reactor.json")
            >>> twin = model.twin({"power": 17, "loading": 90, "composition": 0.5})
            >>> ahead = twin.forecast([60, 300, 900], {"power": 20})
            >>> ahead.temperature.shape
            (3,)
        """
        time = np.array(checked_time([time_from_now] if np.isscalar(time_from_now) else time_from_now))
        if time[0] < 0:
            raise GenmodelError(f"time_from_now begins at {time[0]:g}. Give seconds from now, 0 or more.")
        given = checks.merged(self._mixture.space, self._estimator.conditions, at)
        forecast = Forecast(self._estimator.copy(), time, _laid_out(given, len(time)))
        found = warnings_ahead(forecast)
        self._issue(found)
        return simulation_of(
            time.copy(),
            self._mixture.outputs,
            forecast.temperatures.copy(),
            forecast.half_widths,
            [*self._lasting, *found],
            batched=any(values.ndim == 2 for values in given.values()),
        )

    def time_to(self, temperature: float, at: Any = None, *, output: str | None = None) -> Arrival:
        """When the object will reach `temperature` in °C, if the conditions, changed by `at`, are held."""
        space, goal = self._mixture.space, checks.temperature("temperature", temperature)
        index = 0 if output is None else position_of(output, self._mixture.outputs, "output")
        values = checks.changed(space, self._estimator.conditions, {} if at is None else at)
        conditions = {
            c.name: np.full((1, 1), value) for c, value in zip(space.conditions, values, strict=True)
        }
        found, forecast = arrival(self._estimator, index, goal, conditions)
        self._issue(warnings_ahead(forecast, until=found.expected))
        return found

    def dumps(self) -> str:
        """The whole state as JSON, a few kB. It does not hold the model."""
        return to_json(self._estimator)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write `dumps` to a file, atomically."""
        return write_atomically(path, self.dumps())

    @classmethod
    def loads(cls, model: Trained, state: str | bytes, *, quiet: bool = False) -> Self:
        """The twin of `model` that `dumps` described. It goes on exactly as the original would."""
        estimator = from_json(_mixture_of(model), state, "The twin's state")
        return cls(estimator, unusable_warning(model.training), quiet=quiet)

    @classmethod
    def load(cls, model: Trained, path: str | os.PathLike[str], *, quiet: bool = False) -> Self:
        """The twin of `model` that `save` wrote."""
        mixture = _mixture_of(model)
        try:
            with Path(path).open("rb") as stream:
                content = stream.read(MAX_STATE_BYTES + 1)
        except (OSError, TypeError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise GenmodelError(f"{path}: cannot be read ({cause}). Give a file that a twin saved.") from None
        return cls(from_json(mixture, content, str(path)), unusable_warning(model.training), quiet=quiet)

    def __copy__(self) -> "Twin":
        return Twin(self._estimator.copy(), next(iter(self._lasting), None), quiet=self.quiet)

    def __repr__(self) -> str:
        flag = ", disagrees with the model" if self.disagrees else ""
        flag += f", {self.fault.kind}" if self.fault else ""
        deviations, several = self.standard_deviations, len(self._mixture.outputs) > 1
        each = (f"{f'{n} ' * several}{t:.2f} ± {deviations[n]:.2g} °C" for n, t in self.temperatures.items())
        return f"Twin({', '.join(each)} at {self.time:g} s{flag})"

    def _by_output(self, values: list[float]) -> dict[str, float]:
        return dict(zip(self._mixture.outputs, values, strict=True))

    def _issue(self, messages: Iterable[str], depth: int = 0) -> None:
        if not self.quiet:
            for message in dict.fromkeys(messages):
                warn(message, stacklevel=4 + depth)


def forecaster_of(twin: Twin) -> Callable[[Array, Mapping[str, Array]], Array]:
    """`State.run` from the twin's present, corrected state, which it keeps however the twin steps on.

    It takes the time from now, and every condition as (scenarios or 1, samples or 1), and gives the
    temperatures (scenarios, outputs, samples) of `Twin.forecast`. It neither checks nor warns.
    """
    estimator = twin._estimator.copy()
    return lambda time, conditions: Forecast(estimator, time, conditions).temperatures


def _mixture_of(model: Trained) -> Mixture:
    require("The first argument", model, Trained, "the Model that the twin was made from, and then its state")
    return model._mixture


def _usual(model: Trained) -> Usual:
    mixture, runs = model._mixture, [run for run in model.training.runs if run.sketch]
    spans = [high - low for low, high in mixture.temperature_range or [(0.0, 0.0)] * len(mixture.outputs)]
    sketches = [sketch for run in runs for sketch in (run.sketch, *run.further_sketches) if sketch]
    for output, name in enumerate(mixture.outputs):
        own = [sketch.measured for sketch in sketches if (sketch.output or mixture.outputs[0]) == name]
        spans[output] = statistics.median([max(each) - min(each) for each in own] or [spans[output]])
    duration = statistics.median([sketch.time[-1] - sketch.time[0] for sketch in sketches] or [0.0])
    heaters = [
        k for k, name in enumerate(mixture.inputs) if not k or model.training.roles.get(name) == "heat"
    ]
    return Usual(
        duration if duration > 1e-9 else None, [span if span > 1e-9 else 1.0 for span in spans], heaters
    )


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
