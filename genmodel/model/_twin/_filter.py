"""The Kalman filter that corrects any form by readings.

The form runs untouched and gives the temperatures T, their sensitivities S to the errors e of this run's
parameters, and the covariance P of those errors. The filter's state is x = (e, m, b, w). Each output has a
misfit m, which follows the heater's rise, an offset b, which stays, and a disturbance w, which fades:

    reading       y = T + S·e + m + b + w + v = T + H·x + v,     var(v) = R
    time update   x ← F·x,   C ← F·C·Fᵀ + Q                  F scales m and w, and Q is the process noise
    innovation    ν = y − T − H·x,   s = H·C·Hᵀ + R
    update        x ← x + C·Hᵀ·ν/s,   C ← C − C·Hᵀ·H·C/s     for each reading in turn

The filter is linear, so it cannot diverge. Q is sized by the model's own uncertainty, and counted in
*progress*: one unit for each typical run's duration, and one for each span travelled. The outputs share e,
and their process noises are correlated, so a reading of one corrects the others. R is learnt from successive
innovations.

The constants here were chosen by the forecasts and the flags on the rigs of `benchmarks/twin.py`. A saved
model keeps its numbers, so one that is to change moves to `_tuning` first.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from genmodel._types import Array
from genmodel.model._twin._matrices import add_leading, project, quadratic_form, scale_state, take_in
from genmodel.model._twin._tuning import FilterTuning

_GAIN, _MEAN_TIME = 0, 1
# Each output's states follow the errors, in this order.
_MISFIT, _OFFSET, _DISTURBANCE, OUTPUT_STATES = range(4)
# In durations of a run: the time constant of w.
_DISTURBANCE_TIME = 0.03
# A rise counts as at least this share of the span, which bounds the misfit's entry of F.
_LEAST_RISE = 0.05
# No sensor is trusted to less than this share of the span.
_LEAST_NOISE = 1e-4
# Standard deviations that no model gets below: of the log gain, and of the misfit as a share of the span.
_LEAST_GAIN_ERROR, LEAST_MISFIT = 0.01, 0.002
# The parameters' process noise for each half range that the operating point moves.
_NOISE_WITH_CONDITIONS = 0.1
# Without readings, the process noise levels off at this much progress.
_MOST_PROGRESS = 4.0
# Of the outputs' process noises. Thermocouples on one object mostly err to the same side.
_OUTPUT_CORRELATION = 0.7

# A spike is this many standard deviations off and this share of the span, unless so many come in a row.
_SPIKE, _LEAST_SPIKE, _SPIKES_TO_BELIEVE = 4.5, 0.005, 4
# The correction must exceed the first number of the model's standard deviations to raise the flag, and fall
# below the second to clear it, each for so many readings.
_DISAGREES, _AGREES, _READINGS_TO_DISAGREE = 3.5, 2.5, 8
# The lengths of two moving averages.
_READINGS_OF_NOISE, _READINGS_OF_BIAS = 40, 5


class Point(NamedTuple):
    """What the filter needs of one output at a moment. In a forecast, each has leading axes."""

    sensitivities: Array  # (errors,)
    # In °C: the rise that the heater has caused, and what the run has spanned or is heading for.
    heating: Any
    span: Any
    # Of a new run about the model, in °C².
    variance: Any


def point_of(sensitivities: Array, span: Any, misfit: Any, prior: Array) -> Point:
    """`misfit` is its standard deviation in °C, and `prior` is P."""
    if sensitivities.ndim == 1:
        mapped = quadratic_form.run(prior, sensitivities)
        return Point(sensitivities, sensitivities.item(0), span, abs(mapped) + misfit * misfit)
    variances = (sensitivities @ prior * sensitivities).sum(axis=-1)
    return Point(sensitivities, sensitivities[..., 0], span, np.abs(variances) + misfit * misfit)


def _levelled(progress: Any) -> Any:
    return progress / (1 + progress / _MOST_PROGRESS)


@dataclass(slots=True, eq=False)
class Sensor:
    """What the filter knows of one output's readings."""

    # R, in °C².
    noise: float
    readings: int = 0
    # The progress since its last reading that was used, and how much of that the covariance already holds.
    progress: float = 0.0
    counted: float = 0.0
    # In °C at the last update: the size of the heater's rise, and the correction H·x.
    level: float = 0.0
    correction: float = 0.0
    # In °C: what the update left of the last reading, and the recent mean of the innovations.
    residual: float = 0.0
    bias: float = 0.0
    # Readings in a row that were ignored, negative where they lay below the estimate.
    spikes: int = 0
    # Readings in a row that speak against the present value of `disagrees`.
    contrary: int = 0
    disagrees: bool = False

    def misfit_factor(self, point: Point, growth: float) -> Any:
        """The misfit's entry of F. It shrinks as the rise does, and grows as its power `growth`."""
        floor = _LEAST_RISE * point.span
        ratio = (abs(point.heating) + floor) / (self.level + floor)
        return min(ratio, ratio**growth) if isinstance(ratio, float) else np.minimum(ratio, ratio**growth)

    def admit(self, innovation: float, variance: float, span: float) -> float | None:
        """None for a spike. Otherwise the process noise in °C² that is lacking to follow the reading."""
        # Innovations that keep to one side show the object leaving the model faster than Q allows.
        unforeseen = max(self.bias * self.bias - variance, 0.0)
        if innovation * innovation <= _SPIKE**2 * (variance + unforeseen):
            self._learn_noise(innovation)
            self.bias += (innovation - self.bias) / _READINGS_OF_BIAS
            return unforeseen
        if abs(innovation) < _LEAST_SPIKE * span:
            self._learn_noise(innovation)
            return innovation * innovation
        if self.spikes:
            # Spikes in a row that are unlike each other are a sensor noisier than was thought.
            unlike = min((innovation - self.residual) ** 2 / 2, 10 * variance)
            self.noise += (unlike - self.noise) / _READINGS_OF_BIAS
        side = 1 if innovation > 0 else -1
        self.spikes, self.residual = self.spikes + side if self.spikes * side > 0 else side, innovation
        return None if abs(self.spikes) < _SPIKES_TO_BELIEVE else innovation * innovation

    def _learn_noise(self, innovation: float) -> None:
        if not self.spikes:
            count = min(self.readings + _READINGS_OF_BIAS, _READINGS_OF_NOISE)
            self.noise += ((innovation - self.residual) ** 2 / 2 - self.noise) / count

    def judge(self, squared_deviations: float) -> None:
        against = squared_deviations < _AGREES**2 if self.disagrees else squared_deviations > _DISAGREES**2
        self.contrary = self.contrary + 1 if against else 0
        if self.contrary >= _READINGS_TO_DISAGREE:
            self.disagrees, self.contrary = not self.disagrees, 0


@dataclass(slots=True, eq=False)
class Filter:
    """`mean` is x and `covariance` is C, as of the last update. Neither is ever changed in place."""

    tuning: FilterTuning
    sensors: list[Sensor]
    mean: Array
    covariance: Array
    # How far the operating point has gone since the last update, in half ranges.
    moved: float = 0.0
    # The time since then, in durations of a run.
    elapsed: float = 0.0
    updated: bool = field(init=False)

    def __post_init__(self) -> None:
        self.updated = any(sensor.readings for sensor in self.sensors)

    @classmethod
    def started(cls, tuning: FilterTuning, noise: Sequence[float], errors: int) -> Self:
        size = errors + OUTPUT_STATES * len(noise)
        return cls(tuning, [Sensor(each**2) for each in noise], np.zeros(size), np.zeros((size, size)))

    def copy(self) -> Self:
        other = copy(self)
        other.sensors = [copy(sensor) for sensor in self.sensors]
        return other

    def _first_state(self, output: int) -> int:
        return len(self.mean) - OUTPUT_STATES * (len(self.sensors) - output)

    def _fading(self, ahead: Any) -> Any:
        """The disturbance's entry of F, at `ahead` durations of a run from now."""
        exp = math.exp if isinstance(ahead, float) else np.exp
        return exp((self.elapsed + ahead) / -_DISTURBANCE_TIME)

    def correction(self, output: int, point: Point, ahead: Any = 0.0) -> Any:
        """H·F·x in °C at `point`, which lies `ahead` durations of a run from now."""
        first = self._first_state(output)
        misfit, offset, disturbance = self.mean[first : first + OUTPUT_STATES].tolist()
        factor = self.sensors[output].misfit_factor(point, self.tuning.misfit_growth)
        explained = point.sensitivities.dot(self.mean[: point.sensitivities.shape[-1]])
        return explained + (misfit * factor + offset + disturbance * self._fading(ahead))

    def variance(self, output: int, covariance: Array, then: Point, progress: Any, ahead: Any) -> Any:
        """Of the true temperature at `then`, from `covariance_now`. It is `progress` and `ahead` from now."""
        sensor, tuning, first = self.sensors[output], self.tuning, self._first_state(output)
        if not self.updated:
            return then.variance + sensor.noise / 2
        rows, fading = np.zeros((*then.sensitivities.shape[:-1], len(covariance))), self._fading(ahead)
        rows[..., : then.sensitivities.shape[-1]] = then.sensitivities
        rows[..., first + _MISFIT] = sensor.misfit_factor(then, tuning.misfit_growth)
        rows[..., first + _OFFSET], rows[..., first + _DISTURBANCE] = 1.0, fading
        known = abs((rows @ covariance * rows).sum(axis=-1))
        lasting = (tuning.misfit_noise + tuning.offset_noise) * _levelled(progress)
        return known + (lasting + tuning.disturbance * (1 - fading**2)) * self._noise_scale(sensor, then)

    def _noise_scale(self, sensor: Sensor, point: Point) -> Any:
        return point.variance + self.tuning.wider_misfit * sensor.correction**2

    def covariance_now(self, points: Sequence[Point], prior: Array) -> Array:
        """C + Q but for the disturbances' Q, at P = `prior`. A state whose variance is full gains no more."""
        if not self.updated:
            return self._first_covariance(points, prior)
        tuning, errors, covariance = self.tuning, len(prior), self.covariance.copy()
        present, progress, off = covariance.diagonal().tolist(), 0.0, 0.0
        misfits, misfit_noises, offset_noises = [], [], []
        for output, sensor in enumerate(self.sensors):
            point = points[output]
            own, scale = _levelled(sensor.progress) - sensor.counted, self._noise_scale(sensor, point)
            progress, off = max(progress, own), max(off, min((sensor.correction / point.span) ** 2, 1.0))
            first = errors + OUTPUT_STATES * output
            # The process noise of a full misfit goes to the offset.
            misfits.append(first + (_MISFIT if present[first + _MISFIT] < scale else _OFFSET))
            misfit_noises.append(tuning.misfit_noise * own * scale)
            offset_noises.append(tuning.offset_noise * own * scale)
        _add_correlated(covariance, misfits, misfit_noises)
        _add_correlated(covariance, range(errors + _OFFSET, len(present), OUTPUT_STATES), offset_noises)
        share = min(tuning.parameter_noise * progress + _NOISE_WITH_CONDITIONS * self.moved, 1.0)
        if present[_MEAN_TIME] < tuning.parameter_share * prior.item(_MEAN_TIME, _MEAN_TIME):
            add_leading.run(covariance, share * tuning.parameter_share, prior)
        if present[_GAIN] < tuning.parameter_share * prior.item(_GAIN, _GAIN) + _LEAST_GAIN_ERROR**2 + off:
            covariance[_GAIN, _GAIN] += share * _LEAST_GAIN_ERROR**2 + tuning.wider_gain * off * progress
        return covariance

    def _first_covariance(self, points: Sequence[Point], prior: Array) -> Array:
        covariance, errors, share = np.zeros_like(self.covariance), len(prior), self.tuning.parameter_share
        covariance[:errors, :errors] = share * prior
        covariance[_GAIN, _GAIN] += _LEAST_GAIN_ERROR**2
        misfits = range(errors + _MISFIT, len(covariance), OUTPUT_STATES)
        _add_correlated(covariance, misfits, [(1 - share) * point.variance for point in points])
        for first, sensor in zip(misfits, self.sensors, strict=True):
            # The initial temperature may be exact, or a reading as noisy as any other.
            covariance[first + _OFFSET, first + _OFFSET] = sensor.noise / 2
        return covariance

    def _time_update(self, points: Sequence[Point], prior: Array) -> tuple[Array, Array]:
        """x and C now, as new arrays."""
        tuning, covariance, fading = self.tuning, self.covariance_now(points, prior), self._fading(0.0)
        mean, renewed = self.mean.copy(), tuning.disturbance * (1 - fading * fading)
        disturbances, noises = range(len(prior) + _DISTURBANCE, len(mean), OUTPUT_STATES), []
        for output, sensor in enumerate(self.sensors):
            state, point = disturbances[output], points[output]
            factor = sensor.misfit_factor(point, tuning.misfit_growth)
            scale_state.run(mean, covariance, state - _DISTURBANCE + _MISFIT, factor)
            scale_state.run(mean, covariance, state, fading)
            noises.append(renewed * self._noise_scale(sensor, point))
        _add_correlated(covariance, disturbances, noises)
        return mean, covariance

    def update(self, departures: Sequence[tuple[int, float]], points: Sequence[Point], prior: Array) -> None:
        """Take in readings, each as its output and y − T. If all are spikes, x and C stay as they are."""
        errors, used = len(prior), []
        if not self.updated:
            # The first covariance is that of now, so the misfit has nothing to grow by.
            for sensor, point in zip(self.sensors, points, strict=True):
                sensor.level = abs(point.heating)
        mean, covariance = self._time_update(points, prior)
        for output, departure in departures:
            sensor, point, first = self.sensors[output], points[output], errors + OUTPUT_STATES * output
            cross, noise = np.empty(len(mean)), sensor.noise + (_LEAST_NOISE * point.span) ** 2
            expected, variance = project.run(
                mean, covariance, point.sensitivities, first, first + OUTPUT_STATES, cross
            )
            innovation, variance = departure - expected, abs(variance) + noise
            lacking = sensor.admit(innovation, variance, point.span)
            if lacking is None:
                continue
            if lacking:
                # Only a jump that has lasted is taken to stay.
                lasts = abs(sensor.spikes) >= _SPIKES_TO_BELIEVE or not self.tuning.disturbance
                state = first + (_OFFSET if lasts else _DISTURBANCE)
                covariance[state, state] += lacking
                cross[state] += lacking
                variance += lacking
            take_in.run(mean, covariance, cross, innovation, variance)
            sensor.residual = innovation * noise / variance
            sensor.correction = departure - sensor.residual
            sensor.progress, sensor.spikes, sensor.readings = 0.0, 0, sensor.readings + 1
            allowed = point.variance + (_LEAST_GAIN_ERROR * point.span) ** 2 + noise
            sensor.judge(sensor.correction**2 / allowed)
            used.append(output)
        if used:
            self.mean, self.covariance, self.updated = mean, covariance, True
            self.moved = self.elapsed = 0.0
            for output, sensor in enumerate(self.sensors):
                sensor.level, sensor.counted = abs(points[output].heating), _levelled(sensor.progress)
                if output not in used:
                    sensor.correction = float(self.correction(output, points[output]))


def _add_correlated(covariance: Array, states: Sequence[int], variances: list[float]) -> None:
    if len(states) == 1:
        covariance[states[0], states[0]] += variances[0]
        return
    deviations = np.array([math.sqrt(max(variance, 0.0)) for variance in variances])
    block = _OUTPUT_CORRELATION * deviations[:, None] * deviations
    block.flat[:: len(states) + 1] = variances
    index = np.array(states)
    covariance[index[:, None], index] += block
