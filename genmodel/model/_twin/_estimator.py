"""The process and its filter together: all that a twin remembers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.model._twin._filter import Filter, Scale, fading, scale_of, sensitivities
from genmodel.model._twin._process import Process


@dataclass(slots=True, eq=False)
class Estimator:
    process: Process
    filter: Filter
    # The duration in s of a typical training run.
    run_time: float
    # The largest rise so far, of either sign, in °C.
    reached: float = 0.0
    # For how many seconds the heater has worked outside the trained range.
    strained: float = 0.0
    # The uncorrected rise now, and its slopes over the corrected coordinates.
    rise: float = field(init=False)
    slopes: tuple[float, float, float] = field(init=False)

    def __post_init__(self) -> None:
        self._read()

    def _read(self) -> None:
        schedule, lags = self.process.schedule, self.process.lags
        self.rise, by_T, by_n = lags.read(schedule.n)
        heating = float(self.heating(self.rise, schedule.n, lags.age))
        self.slopes = sensitivities(heating, by_T, by_n, schedule.n, schedule.tau, schedule.lag_time)

    def heating(self, rise: Any, n: Any, age: Any) -> Any:
        """The part of the rise that the gain scales: all but a warm start's cooling."""
        cooling = self.process.start.cooling
        if not cooling:
            return rise
        from scipy.special import gammainc

        return rise - cooling * gammainc(n, age)

    def step(self, dt: float, conditions: list[float], measured: float | None) -> None:
        process, kalman = self.process, self.filter
        rise, position, table = self.rise, process.position, process.table
        process.set(conditions)
        process.advance(dt)
        self._read()
        self.reached = max(self.reached, abs(self.rise))
        scale = self.scale()
        kalman.progress += dt / self.run_time + abs(self.rise - rise) / scale.span
        kalman.moved += abs(process.position - position)
        if process.table is not table:
            kalman.moved += float(np.linalg.norm(process.table.inputs(0.0) - table.inputs(0.0)))
        if measured is not None:
            error = measured - process.start.initial_temperature - self.rise
            kalman.update(error, self.slopes, self.prior(), scale)

    def prior(self) -> Array:
        return self.process.table.covariance(self.process.position)

    def scale(self) -> Scale:
        schedule = self.process.schedule
        within_a_run = -math.expm1(-self.run_time / (schedule.tau + schedule.lag_time))
        heading = abs(self.process.lags.queue[-1][1]) * within_a_run
        return scale_of(self.process.core.misfit, self.reached, heading)

    def temperature(self) -> float:
        uncorrected = self.process.start.initial_temperature + self.rise
        if not self.filter.readings:
            return uncorrected
        return uncorrected + float(self.filter.correction(self.slopes, fading(self.filter.progress)))

    def deviation(self) -> float:
        row = np.array([*self.slopes, 1.0, 1.0])
        return math.sqrt(max(row @ self.filter.present(self.prior(), self.scale())[1] @ row, 0.0))
