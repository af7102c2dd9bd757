"""A mixture's state and its filter together: all that a twin remembers."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

from genmodel._types import Array
from genmodel.forms import HeaterRecord, Mixture, MixtureState, Reading, Start
from genmodel.model._twin._faults import MARKS_IN_A_MEAN_TIME, Hold, Mark, Monitor
from genmodel.model._twin._filter import LEAST_MISFIT, Filter, Point
from genmodel.model._twin._tuning import tuning_for

# An object at rest still drifts: its span counts as at least this share of a typical run's.
_LEAST_SPAN = 0.1
# Where the training runs are not recorded, a run is taken to last this many mean times, or else an hour.
MEAN_TIMES_IN_A_RUN, _RUN_TIME = 3, 3600.0


def monitor_for(state: MixtureState, run_time: float) -> Monitor:
    reading = state.read()
    mean_time = min(reading.mean_time or math.inf, run_time / MEAN_TIMES_IN_A_RUN)
    return Monitor(mean_time / MARKS_IN_A_MEAN_TIME, [Hold() for _ in reading.temperatures])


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

    def __post_init__(self) -> None:
        self.misfits = np.maximum(self.mixture.misfit, LEAST_MISFIT).tolist()
        self._read()
        self._correct()

    @classmethod
    def started(cls, mixture: Mixture, start: Start, run_time: float | None, run_spans: list[float]) -> Self:
        state = mixture.start(start)
        reading = state.read()
        if run_time is None:
            run_time = MEAN_TIMES_IN_A_RUN * reading.mean_time if reading.mean_time else _RUN_TIME
        kalman = Filter.started(tuning_for(mixture), mixture.noise, len(state.covariance()))
        reached = [_LEAST_SPAN * span for span in run_spans]
        before = (
            start.power_before if start.history is None else start.history.conditions[mixture.inputs[0]][-1]
        )
        initial, heater = start.temperatures.tolist(), HeaterRecord(start.conditions[0], float(before))
        monitor = monitor_for(state, run_time)
        return cls(
            mixture,
            state,
            kalman,
            0.0,
            start.conditions,
            initial,
            run_time,
            run_spans,
            reached,
            heater,
            monitor,
        )

    def copy(self) -> Self:
        other = copy(self)
        other.state, other.filter, other.monitor = self.state.copy(), self.filter.copy(), self.monitor.copy()
        return other

    def _read(self) -> None:
        self._reading = reading = self.state.read()
        self.uncorrected, self._points = reading.temperatures.tolist(), None
        each = zip(self.reached, self.uncorrected, self.initial, strict=True)
        self.spans = self.reached = [max(reached, abs(now - first)) for reached, now, first in each]
        if reading.mean_time is not None:
            coming = abs(reading.heading) * -math.expm1(-self.run_time / reading.mean_time)
            self.spans = [max(reached, coming) for reached in self.reached]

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
        self.monitor.energy += conditions[0] * dt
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
            monitor.add(Mark(time, monitor.energy, now, [sensor.correction for sensor in sensors]))
            if suspect := monitor.suspect(sensors, self.points()):
                heater = self.mixture.space.power
                highest = max(heater.low, heater.high, key=abs) or 1.0
                monitor.explain(*suspect, highest, partial(self._under_powers, suspect[0]))

    def _under_powers(self, output: int, time: Array, powers: Array) -> Array:
        names = [condition.name for condition in self.mixture.space.conditions]
        held = {name: np.array([[value]]) for name, value in zip(names, self.conditions, strict=True)}
        return self.state.run(time, held | {names[0]: powers[:, None]})[:, output]

    def _correct(self) -> None:
        kalman, self.temperatures = self.filter, self.uncorrected
        if kalman.updated:
            self.temperatures = [
                self.uncorrected[output] + float(kalman.correction(output, point))
                for output, point in enumerate(self.points())
            ]

    def point(self, output: int, sensitivities: Array, span: Any, prior: Array) -> Point:
        """For a moment, or with leading axes for a forecast."""
        misfit = (self.misfits[output] * span) ** 2
        if sensitivities.ndim == 1:
            mapped = float(sensitivities.dot(prior).dot(sensitivities))
            return Point(sensitivities, sensitivities.item(0), span, abs(mapped) + misfit)
        variances = (sensitivities @ prior * sensitivities).sum(axis=-1)
        return Point(sensitivities, sensitivities[..., 0], span, np.abs(variances) + misfit)

    def points(self, prior: Array | None = None) -> list[Point]:
        if self._points is None:
            rows, prior = self._reading.sensitivities, self.state.covariance() if prior is None else prior
            self._points = [self.point(output, rows[output], s, prior) for output, s in enumerate(self.spans)]
        return self._points

    def covariance(self) -> Array:
        """Of the filter's state now."""
        return self.filter.covariance_now(self.points(), self.state.covariance())

    def deviations(self) -> list[float]:
        """The standard deviation of each temperature."""
        covariance, points = self.covariance(), enumerate(self.points())
        variances = np.array(
            [[self.filter.variance(output, covariance, point, 0.0)] for output, point in points]
        )
        return np.sqrt(variances + self.variance_beyond(np.array(self.temperatures)[:, None]))[:, 0].tolist()

    def variance_beyond(self, temperatures: Array) -> Array:
        """Of (..., outputs, samples) past the trained range. Readings have tested the way up to here."""
        beyond = self.mixture.range_check.variance_beyond
        read = [[sensor.readings > 0] for sensor in self.filter.sensors]
        tested = np.sqrt(beyond(np.array(self.temperatures)[:, None])) * read
        return np.maximum(np.sqrt(beyond(temperatures)) - tested, 0.0) ** 2
