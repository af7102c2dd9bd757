"""Looking ahead from a twin's state: the rule of `_process`, for all samples at once."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import (
    IDLE_WEIGHT,
    NO_WEIGHT,
    continued,
    from_coordinates,
    map_power,
    respond,
    substeps,
)
from genmodel.forms import NORMAL_95TH_PERCENTILE
from genmodel.maps import POWER
from genmodel.model._twin._estimator import Estimator
from genmodel.model._twin._filter import Point, point_of, sensitivities
from genmodel.model._twin._lags import neighbour_orders, with_slopes
from genmodel.model._twin._process import LONGEST_STEP, Schedule
from genmodel.model._twin._table import CORRECTED

_POINTS_AT_ONCE = 2048
_MEAN_TIMES_TO_SETTLE = 30.0
_SEARCH_POINTS = 600


@dataclass(frozen=True)
class Arrival:
    """Seconds from now until a temperature is reached, or None for never.

    `earliest` and `latest` are when the edges of the true temperature's 90 % band reach it.
    """

    expected: float | None
    earliest: float | None
    latest: float | None


def _parts(count: int) -> list[slice]:
    return [slice(first, first + _POINTS_AT_ONCE) for first in range(0, count, _POINTS_AT_ONCE)]


def _working_offset(
    state: Schedule, departure: Array, peak: Array, lengths: Array, follow: Callable[..., Array]
) -> Array:
    """`Schedule.working_offset` for a whole profile."""
    half_decay = np.exp(-lengths / 2)
    decay, size = half_decay**2, np.abs(departure)
    lasting = size + IDLE_WEIGHT * peak
    excess = follow(state.activity, size * (1 - decay))[:, :-1] - size
    gained = lasting * (1 - decay) + excess * lengths * decay
    weight, total = follow(state.weight, gained)[:, :-1], follow(state.total, gained * departure)[:, :-1]
    gained = np.maximum(lasting * (1 - half_decay) + excess * lengths / 2 * half_decay, NO_WEIGHT)
    return (total - weight * departure) * half_decay / (weight * half_decay + gained)


class Forecast:
    """`conditions` are (scenarios or 1, samples or 1). Their first values hold from now to the first time.

    It keeps what it needs of the twin, which may step on before the band is asked for.
    """

    def __init__(self, estimator: Estimator, time: Array, conditions: dict[str, Array]) -> None:
        self.estimator = estimator = copy(estimator)
        self.process = process = estimator.process = copy(estimator.process)
        estimator.filter, process.schedule = copy(estimator.filter), copy(process.schedule)
        process.lags, process.table = copy(process.lags), copy(process.table)
        process.lags.queue = process.lags.queue.copy()
        self.time = time
        self._lay_out(conditions)
        self._schedule()

    def _lay_out(self, conditions: dict[str, Array]) -> None:
        """The steps from now on: `grid`, the `conditions` on it, and the `outputs` among its samples."""
        process, grid = self.process, np.append(0.0, self.time)
        held, self.outputs = np.maximum(np.arange(len(grid)) - 1, 0), np.arange(1, len(grid))
        changed = np.zeros(len(grid), dtype=bool)
        changed[0] = process.time < process.unsettled_until
        for values, present in zip(conditions.values(), process.conditions, strict=True):
            changed[0] |= (values[:, 0] != present).any()
            if values.shape[1] > 1:
                changed[2:] |= (values[:, 1:] != values[:, :-1]).any(axis=0)
        if changed.any() and (finer := substeps(grid, changed, process.core.memory)):
            grid, held, self.outputs = finer[0], held[finer[1]], finer[2][1:]
        self.grid = grid
        self.conditions = {name: v if v.shape[1] == 1 else v[:, held] for name, v in conditions.items()}
        self.shape = (max(map(len, conditions.values())), len(grid))

    def _schedule(self) -> None:
        core, start, state = self.process.core, self.process.start, self.process.schedule
        durations = np.diff(self.grid, append=self.grid[-1])
        lengths = np.minimum(durations / core.memory, LONGEST_STEP)
        self.power = power = np.broadcast_to(self.conditions[POWER], self.shape)
        departure = power - start.power_before
        peak = np.maximum(np.maximum.accumulate(np.abs(departure), axis=1), state.peak)
        follow = continued(lengths, self.shape)
        self.working = power + _working_offset(state, departure, peak, lengths, follow)
        level = map_power(self.working, power, core.idle_power)
        self.inputs = core.space.encode({**self.conditions, POWER: level})
        gain, self.T, tau, n = from_coordinates(core.map(self.inputs))
        self.target = core.sign * gain * (power - start.anchor) + start.shift

        gained = -np.expm1(-lengths) * (np.ones(self.shape) if start.warm else peak + NO_WEIGHT)
        weight = follow(state.smoothed, gained)[:, self.outputs] + NO_WEIGHT * 1e-10
        self.tau, self.n, self.lag_time = (
            now + follow(0.0, gained * (values - now))[:, self.outputs] / weight
            for now, values in ((state.tau, tau), (state.n, n), (state.lag_time, n * self.T))
        )

    def _response(self, *, slopes: bool) -> tuple[Array, Array]:
        """The rise with, if asked, its two slopes, (1 or 3, scenarios, samples); and the age at each sample.

        It is what the present states would do alone, plus the response to later changes of the input.
        """
        process, lags = self.process, self.process.lags
        starts, targets, rates = np.array(lags.queue).T
        starts[0] = lags.clock
        time = np.append(starts - process.time, self.grid)
        drive, T = np.empty((2, self.shape[0], len(time)))
        drive[:, : len(starts)], drive[:, len(starts) :] = targets - targets[0], self.target - targets[0]
        T[:, : len(starts)], T[:, len(starts) :] = 1 / rates, self.T
        delayed = np.maximum(np.maximum.accumulate(self.time - self.tau, axis=1), time[0])
        scaled = np.cumsum(np.diff(time, prepend=time[0]) / np.roll(T, 1, axis=1), axis=1)
        lengths = np.array([np.interp(at, time, row) for at, row in zip(delayed, scaled, strict=True)])
        parts = _parts(lengths.size)
        alone = np.hstack([lags.coast(lengths.ravel()[part], self.n.ravel()[part]) for part in parts])
        alone = alone.reshape(3, *lengths.shape)
        if not slopes:
            return alone[:1] + respond(time, drive, T, 0.0, self.n, delayed), lags.age + lengths
        orders = np.moveaxis(neighbour_orders(self.n), 0, -1)
        forced = respond(time, drive, T, 0.0, orders.reshape(len(drive), -1), np.repeat(delayed, 4, axis=1))
        return alone + with_slopes(np.moveaxis(forced.reshape(orders.shape), -1, 0)), lags.age + lengths

    @cached_property
    def _course(self) -> tuple[Array, Point]:
        """The uncorrected rise (scenarios, samples), and what the filter needs to know along it."""
        estimator = self.estimator
        (rise, by_T, by_n), age = self._response(slopes=True)
        heating = estimator.heating(rise, self.n, age)
        slopes = np.array(sensitivities(heating, by_T, by_n, self.n, self.tau, self.lag_time))
        reached = np.maximum(np.maximum.accumulate(np.abs(rise), axis=1), estimator.reached)
        within_a_run = -np.expm1(-estimator.run_time / (self.tau + self.lag_time))
        span = np.maximum(reached, np.abs(self.target[:, self.outputs - 1]) * within_a_run)
        return rise, point_of(slopes, span, estimator.prior().tolist(), self.process.core.misfit)

    def temperature(self) -> Array:
        """In °C, (scenarios, samples)."""
        initial, kalman = self.process.start.initial_temperature, self.estimator.filter
        if not kalman.readings:
            return initial + self._response(slopes=False)[0][0]
        rise, points = self._course
        return initial + rise + kalman.correction(points)

    def variance(self) -> Array:
        """Of the true temperature."""
        estimator, (rise, points) = self.estimator, self._course
        travelled = np.cumsum(np.abs(np.diff(rise, prepend=estimator.rise)) / points.span, axis=1)
        progress = self.time / estimator.run_time + travelled
        here = estimator.filter.variance(estimator.point(), estimator.prior(), points, progress)
        return here + self._elsewhere(points.slopes)

    def _elsewhere(self, slopes: Array) -> Array:
        """The variance added because the map errs differently at the coming conditions than here."""
        core, uncertainty = self.process.core, self.process.core.uncertainty
        here = np.array([self.process.position, *self.process.table.others])
        there = self.inputs[:, self.outputs - 1].reshape(-1, len(here))
        change = (np.moveaxis(slopes, 0, -1) - self.estimator.slopes).reshape(-1, 1, CORRECTED)
        further = np.maximum(np.abs(there) - np.maximum(here * np.sign(there), 1), 0)
        variance = ((further * uncertainty.drift) ** 2).sum(axis=1) * (change**2).sum(axis=(1, 2))
        off = self.power[:, self.outputs - 1].ravel() <= core.idle_power
        variance += (off * core.cooling_error(there) * change[:, 0, 1]) ** 2
        present = uncertainty.loadings(here[None])
        for part in _parts(len(there)):
            apart = (uncertainty.loadings(there[part]) - present)[:, :CORRECTED]
            variance[part] += ((change[part] @ apart) ** 2).sum(axis=(1, 2))
        return variance.reshape(slopes.shape[1:])

    def half_width(self) -> Array:
        """Of the 90 % band for a new reading."""
        return NORMAL_95TH_PERCENTILE * np.sqrt(self.variance() + self.estimator.filter.noise)


def arrival(
    estimator: Estimator, temperature: float, conditions: dict[str, Array]
) -> tuple[Arrival, Forecast]:
    """When the forecast at steady `conditions` first reaches `temperature`, and that forecast."""
    core, schedule = estimator.process.core, estimator.process.schedule
    _, T, tau, n = from_coordinates(core.map(core.inputs(conditions, conditions[POWER])))
    mean_time = max((tau + n * T).item(), schedule.tau + schedule.lag_time, core.memory)
    time = _MEAN_TIMES_TO_SETTLE * mean_time * np.linspace(0, 1, _SEARCH_POINTS) ** 3
    forecast = Forecast(estimator, time, conditions)
    side = 1.0 if temperature >= estimator.temperature() else -1.0
    beyond = side * (forecast.temperature()[0] - temperature)
    beyond[0] = side * (estimator.temperature() - temperature)
    half_width = NORMAL_95TH_PERCENTILE * np.sqrt(forecast.variance()[0])
    return Arrival(*(_first_crossing(time, beyond + edge * half_width) for edge in (0, 1, -1))), forecast


def _first_crossing(time: Array, beyond: Array) -> float | None:
    first = int(np.argmax(beyond >= 0))
    if beyond[first] < 0:
        return None
    before = max(first - 1, 0)
    return float(np.interp(0.0, beyond[[before, first]], time[[before, first]]))
