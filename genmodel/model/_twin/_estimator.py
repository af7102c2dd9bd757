"""A mixture's state and its filter together: all that a twin remembers."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from genmodel._types import Array
from genmodel.forms import HeaterRecord, Mixture, MixtureState, Reading, Start
from genmodel.model._twin._faults import MARKS_IN_A_MEAN_TIME, Hold, Mark, Monitor
from genmodel.model._twin._filter import LEAST_MISFIT, Filter, Point, point_of
from genmodel.model._twin._tuning import tuning_for

# An object at rest still drifts: its span counts as at least this share of a typical run's.
LEAST_SPAN = 0.1
# Where the training runs are not recorded, a run lasts this many mean times, as found within an hour.
_MEAN_TIMES_IN_A_RUN, _RUN_TIME = 3, 3600.0


def _held(mixture: Mixture, conditions: list[float], powers: Array) -> dict[str, Array]:
    """A scenario for each of the main heater's `powers`."""
    pairs = zip(mixture.space.conditions, conditions, strict=True)
    return {c.name: np.array([[value]]) for c, value in pairs} | {mixture.inputs[0]: powers[:, None]}


def _highest_power(mixture: Mixture) -> float:
    return max(mixture.space.power.low, mixture.space.power.high, key=abs) or 1.0


def _mean_time(mixture: Mixture, state: MixtureState, conditions: list[float], run_time: float) -> float:
    """In s: the form's own, or else that of the main heater's step response within a run."""
    if stated := state.read().mean_time:
        return stated
    time = run_time * np.linspace(0, 1, 65) ** 2
    off, on = state.run(time, _held(mixture, conditions, _highest_power(mixture) * np.array([0.0, 1.0])))
    changes = np.abs(np.diff(on - off)).sum(axis=0)
    return float(np.average(time[1:], weights=changes)) if changes.any() else run_time


def monitor_for(mean_time: float, run_time: float, outputs: int) -> Monitor:
    interval = min(mean_time, run_time / _MEAN_TIMES_IN_A_RUN) / MARKS_IN_A_MEAN_TIME
    return Monitor(interval, [Hold() for _ in range(outputs)])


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
        mean_time = _mean_time(mixture, state, start.conditions, run_time or _RUN_TIME)
        run_time = run_time or _MEAN_TIMES_IN_A_RUN * mean_time
        kalman = Filter.started(tuning_for(mixture), mixture.noise, len(state.covariance()))
        reached = [0.0] * len(run_spans)
        before = (
            start.power_before if start.history is None else start.history.conditions[mixture.inputs[0]][-1]
        )
        initial, heater = start.temperatures.tolist(), HeaterRecord(start.conditions[0], float(before))
        monitor = monitor_for(mean_time, run_time, len(initial))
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
        self.reached = [max(reached, abs(now - first)) for reached, now, first in each]
        coming = 0.0
        if reading.mean_time is not None:
            coming = abs(reading.heading) * -math.expm1(-self.run_time / reading.mean_time)
        each_span = zip(self.reached, self.run_spans, strict=True)
        self.spans = [max(reached, coming, LEAST_SPAN * usual) for reached, usual in each_span]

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
                monitor.explain(
                    *suspect, _highest_power(self.mixture), partial(self._under_powers, suspect[0])
                )

    def _under_powers(self, output: int, time: Array, powers: Array) -> Array:
        return self.state.run(time, _held(self.mixture, self.conditions, powers))[:, output]

    def _correct(self) -> None:
        kalman, self.temperatures = self.filter, self.uncorrected
        if kalman.updated:
            self.temperatures = [
                self.uncorrected[output] + float(kalman.correction(output, point))
                for output, point in enumerate(self.points())
            ]

    def points(self, prior: Array | None = None) -> list[Point]:
        if self._points is None:
            rows, prior = self._reading.sensitivities, self.state.covariance() if prior is None else prior
            self._points = [
                point_of(rows[output], s, self.misfits[output] * s, prior)
                for output, s in enumerate(self.spans)
            ]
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
