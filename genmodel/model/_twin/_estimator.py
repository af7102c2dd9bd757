"""A mixture's state and its filter together: all that a twin remembers."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from genmodel._types import Array
from genmodel.forms import HeaterRecord, Mixture, MixtureState, Reading, Start
from genmodel.model._twin._faults import Answers, Monitor
from genmodel.model._twin._filter import LEAST_MISFIT, Filter, Point, point_of
from genmodel.model._twin._tuning import tuning_for

# An object at rest still drifts: its span counts as at least this share of a typical run's.
LEAST_SPAN = 0.1
# Where the training runs are not recorded, a run lasts this many mean times, as found within an hour.
MEAN_TIMES_IN_A_RUN, _RUN_TIME = 3, 3600.0


class Usual(NamedTuple):
    """What the training runs were like."""

    # In s, or None where it is not recorded.
    duration: float | None
    # For each output, in °C.
    spans: list[float]
    # The indices of the inputs that give heat.
    heaters: list[int]


@dataclass(slots=True, eq=False)
class Estimator:
    """Lists have an entry for each output, but `conditions` is in the order of the model's conditions."""

    mixture: Mixture
    state: MixtureState
    filter: Filter
    time: float
    conditions: list[float]
    initial: list[float]
    # The duration in s and the spans in °C of a typical training run.
    run_time: float
    run_spans: list[float]
    # The largest rise so far, of either sign, in °C.
    reached: list[float]
    heater: HeaterRecord
    monitor: Monitor
    # Now: the model's own temperatures, the corrected ones, and the run's spans.
    uncorrected: list[float] = field(init=False)
    temperatures: list[float] = field(init=False)
    spans: list[float] = field(init=False)
    misfits: list[float] = field(init=False)
    _reading: Reading = field(init=False)
    _points: list[Point] | None = field(init=False)
    _deviations: list[float] | None = field(init=False)

    def __post_init__(self) -> None:
        self.misfits = np.maximum(self.mixture.misfit, LEAST_MISFIT).tolist()
        self._read()
        self._correct()

    @classmethod
    def started(cls, mixture: Mixture, start: Start, usual: Usual) -> Self:
        state, history, outputs = mixture.start(start), start.history, len(mixture.outputs)
        mean_time = Answers(mixture, state, start.conditions).mean_time(usual.duration or _RUN_TIME)
        run_time = usual.duration or MEAN_TIMES_IN_A_RUN * mean_time
        before = start.power_before if history is None else history.conditions[mixture.inputs[0]][-1]
        return cls(
            mixture,
            state,
            Filter.started(tuning_for(mixture), mixture.noise, len(state.covariance())),
            time=0.0,
            conditions=start.conditions,
            initial=start.temperatures.tolist(),
            run_time=run_time,
            run_spans=usual.spans,
            reached=[0.0] * outputs,
            heater=HeaterRecord(start.conditions[0], float(before)),
            monitor=Monitor.started(min(mean_time, run_time / MEAN_TIMES_IN_A_RUN), usual.heaters, outputs),
        )

    def copy(self) -> Self:
        other = copy(self)
        other.state, other.filter, other.monitor = self.state.copy(), self.filter.copy(), self.monitor.copy()
        return other

    def _read(self) -> None:
        self._reading = reading = self.state.read()
        self.uncorrected, self._points = reading.temperatures.tolist(), None
        coming = 0.0
        if reading.mean_time is not None:
            coming = abs(reading.heading) * -math.expm1(-self.run_time / reading.mean_time)
        # New lists, as a copy shares the old ones.
        reached = self.reached = self.reached.copy()
        spans = self.spans = []
        for output, now in enumerate(self.uncorrected):
            reached[output] = max(reached[output], abs(now - self.initial[output]))
            spans.append(max(reached[output], coming, LEAST_SPAN * self.run_spans[output]))

    def step(self, dt: float, conditions: list[float], readings: Sequence[tuple[int, float]]) -> None:
        """`readings` are outputs by their index, each with its measured °C."""
        before, kalman = self.uncorrected, self.filter
        self.state.step(dt, conditions)
        self.time, self.conditions = self.time + dt, conditions
        self.heater = self.mixture.range_check.heater_after(self.heater, conditions[0], dt)
        self._read()
        now = self.uncorrected
        for output, sensor in enumerate(kalman.sensors):
            sensor.progress += dt / self.run_time + abs(now[output] - before[output]) / self.spans[output]
        kalman.moved += self._reading.moved
        kalman.elapsed += dt / self.run_time
        for index, heater in enumerate(self.monitor.heaters):
            self.monitor.energies[index] += conditions[heater] * dt
        if readings:
            prior = self.state.covariance()
            departures = [(output, measured - now[output]) for output, measured in readings]
            kalman.update(departures, self.points(prior), prior)
            self._watch(readings)
        self._correct()

    def _watch(self, readings: Sequence[tuple[int, float]]) -> None:
        monitor, sensors, time, now = self.monitor, self.filter.sensors, self.time, self.uncorrected
        for output, measured in readings:
            monitor.holds[output].take(measured, time, now[output], self.spans[output], sensors[output].noise)
        if monitor.is_due(time) and not all(sensors[output].spikes for output, _ in readings):
            monitor.mark(time, now, sensors)
            monitor.examine(sensors, self.points(), Answers(self.mixture, self.state, self.conditions))

    def _correct(self) -> None:
        kalman, self.temperatures, self._deviations = self.filter, self.uncorrected, None
        if kalman.updated and len(kalman.sensors) == 1 and not kalman.sensors[0].progress:
            # The update has just found it.
            self.temperatures = [self.uncorrected[0] + kalman.sensors[0].correction]
        elif kalman.updated:
            self.temperatures = [
                self.uncorrected[output] + float(kalman.correction(output, point))
                for output, point in enumerate(self.points())
            ]

    def points(self, prior: Array | None = None) -> list[Point]:
        if self._points is None:
            columns, prior = self._reading.columns, self.state.covariance() if prior is None else prior
            self._points = [
                point_of(columns[output, 1:], s, self.misfits[output] * s, prior)
                for output, s in enumerate(self.spans)
            ]
        return self._points

    def covariance(self) -> Array:
        """Of the filter's state now."""
        return self.filter.covariance_now(self.points(), self.state.covariance())

    def deviations(self) -> list[float]:
        """The standard deviation of each temperature."""
        if self._deviations is None:
            covariance, points = self.covariance(), enumerate(self.points())
            variances = [
                self.filter.variance(output, covariance, point, 0.0, 0.0) for output, point in points
            ]
            for output, limits in enumerate(self.mixture.range_check.temperatures):
                if limits.exclude(self.temperatures[output]):
                    variances[output] += self.variance_beyond(np.array(self.temperatures)[:, None])[output, 0]
            self._deviations = list(map(math.sqrt, variances))
        return self._deviations

    def variance_beyond(self, temperatures: Array) -> Array:
        """Of (..., outputs, samples) past the trained range. Readings have tested the way up to here."""
        beyond = self.mixture.range_check.variance_beyond
        read = [[sensor.readings > 0] for sensor in self.filter.sensors]
        tested = np.sqrt(beyond(np.array(self.temperatures)[:, None])) * read
        return np.maximum(np.sqrt(beyond(temperatures)) - tested, 0.0) ** 2
