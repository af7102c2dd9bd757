"""The process and its filter together: all that a twin remembers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.model._twin._filter import Filter, Point, point_of, sensitivities
from genmodel.model._twin._process import Process

# An object at rest still drifts: its span counts as at least this share of a typical run's.
_LEAST_SPAN = 0.1


@dataclass(slots=True, eq=False)
class Estimator:
    process: Process
    filter: Filter
    # The duration in s and the span in °C of a typical training run.
    run_time: float
    run_span: float
    # The largest rise so far, of either sign, in °C.
    reached: float = 0.0
    # For how many seconds the heater has worked outside the trained range.
    strained: float = 0.0
    # The uncorrected rise now, its slopes over the corrected coordinates, and the run's span.
    rise: float = field(init=False)
    slopes: tuple[float, ...] = field(init=False)
    span: float = field(init=False)
    _point: Point | None = field(init=False)

    def __post_init__(self) -> None:
        self.reached = max(self.reached, _LEAST_SPAN * self.run_span)
        self._read()

    def _read(self) -> None:
        schedule, lags = self.process.schedule, self.process.lags
        self.rise, by_T, by_n = lags.read(schedule.n)
        heating = float(self.heating(self.rise, schedule.n, lags.age))
        self.slopes = sensitivities(heating, by_T, by_n, schedule.n, schedule.tau, schedule.lag_time)
        self.reached = max(self.reached, abs(self.rise))
        within_a_run = -math.expm1(-self.run_time / (schedule.tau + schedule.lag_time))
        self.span, self._point = max(self.reached, abs(lags.queue[-1][1]) * within_a_run), None

    def heating(self, rise: Any, n: Any, age: Any) -> Any:
        """The part of the rise that the gain scales: all but a warm start's cooling."""
        cooling = self.process.start.cooling
        if not cooling:
            return rise
        from scipy.special import gammainc

        return rise - cooling * gammainc(n, age)

    def step(self, dt: float, conditions: list[float], measured: float | None) -> None:
        process, kalman = self.process, self.filter
        rise, position, others = self.rise, process.position, process.table.others
        process.set(conditions)
        process.advance(dt)
        self._read()
        kalman.progress += dt / self.run_time + abs(self.rise - rise) / self.span
        kalman.moved += abs(process.position - position)
        if process.table.others is not others:
            kalman.moved += math.dist(process.table.others, others)
        if measured is not None:
            kalman.update(
                measured - process.start.initial_temperature - self.rise, self.point(), self.prior()
            )

    def prior(self) -> Array:
        return self.process.table.covariance(self.process.position)

    def point(self) -> Point:
        if self._point is None:
            self._point = point_of(self.slopes, self.span, self.prior().tolist(), self.process.core.misfit)
        return self._point

    def temperature(self) -> float:
        uncorrected = self.process.start.initial_temperature + self.rise
        return uncorrected + self.filter.correction(self.point()) if self.filter.readings else uncorrected

    def deviation(self) -> float:
        return float(np.sqrt(self.filter.variance(self.point(), self.prior(), self.point(), 0.0)))
