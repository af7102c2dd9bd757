"""The Kalman filter that corrects the model by readings.

The temperature is the model's plus a linear correction with five states: the errors of this run's gain,
mean time and spread, each times the response's slope over it; a misfit that goes as the rise goes; and an
offset that stays. All are sized by the model's own uncertainty. The model itself is never touched, so the
filter is linear and cannot diverge.

Drift is counted in *progress*: one unit for each typical run's duration, and one for each span travelled.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.model._twin._table import CORRECTED

SIZE = CORRECTED + 2
_GAIN, _MEAN_TIME, _MISFIT, _OFFSET = 0, 1, CORRECTED, CORRECTED + 1

# Measured runs depart from a model in more ways than by its three coordinates, and a filter that lays it
# all on them forecasts badly. So they get this share of the model's variance, and the misfit takes the rest.
_SHAPE_SHARE = 0.06
_GAIN_DOUBT = 0.01
_LEAST_MISFIT = 0.002
# Variances gained in one unit of progress, as shares of what each state starts with.
_SHAPE_DRIFT, _MISFIT_DRIFT, _OFFSET_DRIFT = 0.05, 0.35, 0.17
# The same for each half range that the operating point moves.
_DRIFT_WITH_CONDITIONS = 0.1
# A run that is far off goes on to surprise: shares of the squared correction that widen misfit and gain.
_WIDER_MISFIT, _WIDER_GAIN = 0.15, 0.3
# Without readings, drift levels off at this much progress.
_MOST_PROGRESS = 4.0

# A spike is this many standard deviations off and this share of the span, unless so many come in a row.
_SPIKE, _LEAST_SPIKE, _SPIKES_TO_BELIEVE = 4.5, 0.005, 4
# The correction must exceed the first number of the model's standard deviations to raise the flag, and fall
# below the second to clear it, each for so many readings.
_DISAGREES, _AGREES, _READINGS_TO_DISAGREE = 3.5, 2.5, 8
_READINGS_OF_NOISE, _READINGS_OF_BIAS = 40, 5


class Point(NamedTuple):
    """What the filter needs of the model at a moment. For a forecast, the numbers are arrays over time."""

    # Of the temperature over the corrected coordinates. The first is the rise that the heater has caused.
    slopes: Any
    # In °C: what the run has spanned, or is heading for.
    span: Any
    # Of a new run about the model, in °C².
    variance: Any


def point_of(slopes: Any, span: Any, prior: list[list[float]], misfit: float) -> Point:
    """`prior` is the covariance of the corrected coordinates, and `misfit` the model's share of the span."""
    a, b, c = slopes
    (aa, ab, ac), (_, bb, bc), (_, _, cc) = prior
    mapped = a * (aa * a + 2 * (ab * b + ac * c)) + b * (bb * b + 2 * bc * c) + cc * c * c
    return Point(slopes, span, abs(mapped) + (max(misfit, _LEAST_MISFIT) * span) ** 2)


def sensitivities(heating: Any, by_T: Any, by_n: Any, n: Any, tau: Any, lag_time: Any) -> tuple[Any, ...]:
    """The temperature's slopes over the corrected coordinates, from those of `with_slopes`.

    The delay is left as it is, and T and n give the change of mean time and of spread in its place.
    """
    # The mean time over nT, held below 10 where the delay is nearly all of it.
    ratio = (lag_time + tau) / (lag_time + 0.1 * tau)
    return heating, n * ((2 - ratio) * by_T + 2 * (ratio - 1) * by_n), 2 * n * (by_T - by_n)


def _levelled(progress: Any) -> Any:
    return progress / (1 + progress / _MOST_PROGRESS)


@dataclass(slots=True, eq=False)
class Filter:
    """`mean` and `covariance` are as of the last reading that was used, and are never changed in place."""

    # The variance of the sensor's noise, learned from successive surprises.
    noise: float
    mean: Array = field(default_factory=lambda: np.zeros(SIZE))
    covariance: Array = field(default_factory=lambda: np.zeros((SIZE, SIZE)))
    readings: int = 0
    # The size of the heater's rise, and the correction, in °C at that reading.
    level: float = 0.0
    corrected: float = 0.0
    # Since that reading: the progress, and how far the operating point has gone in half ranges.
    progress: float = 0.0
    moved: float = 0.0
    # In °C: what the correction left of the last reading, and the recent mean of the surprises.
    residual: float = 0.0
    bias: float = 0.0
    # Readings in a row that were ignored, negative where they lay below the estimate.
    spikes: int = 0
    # Readings in a row that speak against the present value of `disagrees`.
    dissent: int = 0
    disagrees: bool = False

    def _left(self, point: Point) -> Any:
        """The share of the misfit that is left, now that the rise may have shrunk."""
        floor = 0.05 * point.span
        share = (abs(point.slopes[0]) + floor) / (self.level + floor)
        return min(share, 1.0) if type(share) is float else np.minimum(share, 1.0)

    def correction(self, point: Point) -> Any:
        """In °C."""
        gain, mean_time, spread, misfit, offset = self.mean.tolist()
        a, b, c = point.slopes
        return gain * a + mean_time * b + spread * c + misfit * self._left(point) + offset

    def _drifting(self, point: Point) -> Any:
        return point.variance + _WIDER_MISFIT * self.corrected**2

    def _covariance_now(self, point: Point, prior: Array) -> Array:
        """With the drift since the last reading. What readings cannot tell apart stops drifting apart."""
        covariance, progress = self.covariance.copy(), _levelled(self.progress)
        if not self.readings:
            covariance[:CORRECTED, :CORRECTED] = _SHAPE_SHARE * prior
            covariance[_GAIN, _GAIN] += _GAIN_DOUBT**2
            covariance[_MISFIT, _MISFIT] = (1 - _SHAPE_SHARE) * point.variance
            # The initial temperature may be exact, or a reading as noisy as any other.
            covariance[_OFFSET, _OFFSET] = self.noise / 2
            return covariance
        gain, mean_time, _, misfit, _ = covariance.diagonal().tolist()
        share = min(_SHAPE_DRIFT * progress + _DRIFT_WITH_CONDITIONS * self.moved, 1.0)
        if mean_time < _SHAPE_SHARE * prior.item(_MEAN_TIME, _MEAN_TIME):
            covariance[:CORRECTED, :CORRECTED] += (share * _SHAPE_SHARE) * prior
        off = min((self.corrected / point.span) ** 2, 1.0)
        if gain < _SHAPE_SHARE * prior.item(_GAIN, _GAIN) + _GAIN_DOUBT**2 + off:
            covariance[_GAIN, _GAIN] += share * _GAIN_DOUBT**2 + _WIDER_GAIN * off * progress
        drifting = self._drifting(point)
        taker = _MISFIT if misfit < drifting else _OFFSET
        covariance[taker, taker] += _MISFIT_DRIFT * progress * drifting
        covariance[_OFFSET, _OFFSET] += _OFFSET_DRIFT * progress * drifting
        return covariance

    def variance(self, now: Point, prior: Array, then: Point, progress: Any) -> Any:
        """Of the true temperature at `then`, which lies `progress` ahead of `now`."""
        if not self.readings:
            return then.variance + self.noise / 2
        left = self._left(then)
        rows = np.stack(np.broadcast_arrays(*then.slopes, left, 1.0), axis=-1)
        known = np.maximum(((rows @ self._covariance_now(now, prior)) * rows).sum(axis=-1), 0.0)
        return known + (_MISFIT_DRIFT + _OFFSET_DRIFT) * _levelled(progress) * self._drifting(then)

    def update(self, error: float, point: Point, prior: Array) -> None:
        """Take in a reading that lies `error` °C above the uncorrected model."""
        covariance, mean, left = self._covariance_now(point, prior), self.mean, self._left(point)
        if left < 1:
            kept = np.array((1.0, 1.0, 1.0, left, 1.0))
            mean, covariance = mean * kept, covariance * kept * kept[:, None]
        row = np.array((*point.slopes, 1.0, 1.0))
        cross, noise = covariance.dot(row), self.noise + (1e-4 * point.span) ** 2
        surprise, variance = error - float(row.dot(mean)), abs(float(row.dot(cross))) + noise
        # Surprises that keep to one side show the object leaving the model faster than drift allows.
        unforeseen = max(self.bias * self.bias - variance, 0.0)
        if surprise * surprise <= _SPIKE**2 * (variance + unforeseen):
            self._learn_noise(surprise)
            self.bias += (surprise - self.bias) / _READINGS_OF_BIAS
        elif self._ignores(surprise, variance, point.span):
            return
        else:
            unforeseen = surprise * surprise
        if unforeseen:
            covariance[_OFFSET, _OFFSET] += unforeseen
            cross[_OFFSET] += unforeseen
            variance += unforeseen
        self.mean = mean + cross * (surprise / variance)
        self.covariance = covariance - (cross[:, None] * cross) / variance
        self.residual = surprise * noise / variance
        self.level, self.corrected = abs(point.slopes[0]), error - self.residual
        self.progress, self.moved, self.spikes, self.readings = 0.0, 0.0, 0, self.readings + 1
        self._judge(self.corrected**2 / (point.variance + (_GAIN_DOUBT * point.span) ** 2 + noise))

    def _learn_noise(self, surprise: float) -> None:
        if not self.spikes:
            count = min(self.readings + _READINGS_OF_BIAS, _READINGS_OF_NOISE)
            self.noise += ((surprise - self.residual) ** 2 / 2 - self.noise) / count

    def _ignores(self, surprise: float, variance: float, span: float) -> bool:
        """Whether an improbable reading is a spike, and not the start of something real."""
        if abs(surprise) < _LEAST_SPIKE * span:
            self._learn_noise(surprise)
            return False
        if self.spikes:
            # Spikes in a row that are unlike each other are a sensor noisier than was thought.
            unlike = min((surprise - self.residual) ** 2 / 2, 10 * variance)
            self.noise += (unlike - self.noise) / _READINGS_OF_BIAS
        side = 1 if surprise > 0 else -1
        self.spikes, self.residual = self.spikes + side if self.spikes * side > 0 else side, surprise
        return abs(self.spikes) < _SPIKES_TO_BELIEVE

    def _judge(self, squared_deviations: float) -> None:
        against = squared_deviations < _AGREES**2 if self.disagrees else squared_deviations > _DISAGREES**2
        self.dissent = self.dissent + 1 if against else 0
        if self.dissent >= _READINGS_TO_DISAGREE:
            self.disagrees, self.dissent = not self.disagrees, 0
