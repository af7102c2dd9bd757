"""The Kalman filter that corrects the model by measurements.

The temperature is the model's, plus a linear correction with five states: the errors of this run's gain,
mean time and spread, each times the response's slope over it; an offset; and a misfit that fades. The
first three start from the model's own uncertainty, so a reading moves the forecast the way runs really
differ. The model itself is never touched, which keeps the filter linear and unable to diverge.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from genmodel._tune import t
from genmodel._types import Array
from genmodel.model._twin._table import CORRECTED

SIZE = CORRECTED + 2
_GAIN, _OFFSET, _MISFIT = 0, CORRECTED, CORRECTED + 1
# A reading this many standard deviations from the estimate is a spike, unless this many come in a row.
_SPIKE = 4.5
_SPIKES_TO_BELIEVE = 4
# The correction must stay this many of the model's standard deviations wide for so many readings to raise
# the flag, and come back within fewer to clear it.
_DISAGREES, _AGREES, _READINGS_TO_DISAGREE = 3.5, 2.5, 5
_READINGS_OF_NOISE = 40
_LEAST_MISFIT = 0.002
# Progress, by which all drift is counted: one typical run's duration, and its span, are one unit each.
_FADING = t("fading", 3.0)
_SHAPE_DRIFT = t("drift", 0.05)
_OFFSET_DRIFT = t("odrift", 0.2)
_GAIN_DOUBT = t("gdoubt", 0.01)
_MISFIT_SCALE = t("mscale", 1.0)


class Scale(NamedTuple):
    """The run's size, against which errors and drift are judged. Fields may be arrays over time."""

    # In °C: what the run has spanned, or is heading for.
    span: Any
    # Standard deviation in °C of what the model's form cannot follow.
    misfit: Any


def scale_of(misfit: float, reached: Any, heading: Any) -> Scale:
    span = (reached + heading + abs(reached - heading)) / 2 + 1e-9
    size = (0.9 * reached * span + 0.1 * span * span) ** 0.5
    return Scale(span, _MISFIT_SCALE * max(misfit, _LEAST_MISFIT) * size)


def sensitivities(
    heating: Any, by_T: Any, by_n: Any, n: Any, tau: Any, lag_time: Any
) -> tuple[Any, Any, Any]:
    """The temperature's slopes over the corrected coordinates, from those of `with_slopes`.

    The delay is left as it is, and T and n give the change of mean time and of spread in its place.
    """
    ratio = (lag_time + tau) / (lag_time + 0.1 * tau)
    return heating, n * ((2 - ratio) * by_T + 2 * (ratio - 1) * by_n), 2 * n * (by_T - by_n)


def shape_prior(covariance: Array) -> Array:
    prior = covariance.copy()
    prior[_GAIN, _GAIN] += _GAIN_DOUBT**2
    return prior


@dataclass(slots=True, eq=False)
class Filter:
    """`mean` and `covariance` are as of the last reading; `progress` and `moved` have come since."""

    # The variance of the sensor's noise, learned from successive surprises.
    noise: float
    mean: Array = field(default_factory=lambda: np.zeros(SIZE))
    covariance: Array = field(default_factory=lambda: np.zeros((SIZE, SIZE)))
    progress: float = 0.0
    # How far the operating point has gone, in half ranges.
    moved: float = 0.0
    readings: int = 0
    # Of the last reading that was used: what was left of it after the correction, in °C.
    residual: float = 0.0
    # Readings in a row that were ignored, negative where they lay below the estimate.
    spikes: int = 0
    # Readings in a row that speak against the present state of `disagrees`.
    dissent: int = 0
    disagrees: bool = False

    def correction(self, slopes: tuple[Any, Any, Any], fading: Any) -> Any:
        """In °C. `fading` is the share that is left of the misfit."""
        gain, mean_time, spread, offset, misfit = self.mean.tolist()
        return gain * slopes[0] + mean_time * slopes[1] + spread * slopes[2] + offset + misfit * fading

    def present(self, prior: Array, scale: Scale) -> tuple[Array, Array]:
        """The mean and covariance now, with what has drifted since the last reading."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        if not self.readings:
            covariance[:CORRECTED, :CORRECTED] = shape_prior(prior)
            # The initial temperature may be exact, or a reading as noisy as any other.
            covariance[_OFFSET, _OFFSET] = self.noise / 2
            covariance[_MISFIT, _MISFIT] = scale.misfit**2
            return mean, covariance
        fading = math.exp(-_FADING * min(self.progress, 50.0))
        mean[_MISFIT] *= fading
        covariance[_MISFIT] *= fading
        covariance[:, _MISFIT] *= fading
        covariance[_MISFIT, _MISFIT] += scale.misfit**2 * (1 - fading * fading)
        covariance[_OFFSET, _OFFSET] += scale.misfit**2 * _OFFSET_DRIFT * min(self.progress, 50.0)
        share = min(_SHAPE_DRIFT * self.progress + t("moved", 0.1) * self.moved, 1.0)
        covariance[:CORRECTED, :CORRECTED] += share * shape_prior(prior)
        return mean, covariance

    def update(self, error: float, slopes: tuple[float, float, float], prior: Array, scale: Scale) -> None:
        """Take in a reading that lies `error` °C above the uncorrected model."""
        mean, covariance = self.present(prior, scale)
        row = np.array((*slopes, 1.0, 1.0))
        cross = covariance.dot(row)
        noise = self.noise + (1e-4 * scale.span) ** 2
        surprise, variance = error - float(row.dot(mean)), max(float(row.dot(cross)), 0.0) + noise
        if surprise * surprise > _SPIKE**2 * variance:
            side = 1 if surprise > 0 else -1
            self.spikes = self.spikes + side if self.spikes * side > 0 else side
            self.noise *= 1 + 2 / _READINGS_OF_NOISE
            if abs(self.spikes) < _SPIKES_TO_BELIEVE:
                return
            # Something has happened that the model knows nothing of. The offset takes it.
            covariance[_OFFSET, _OFFSET] += surprise * surprise
            cross[_OFFSET] += surprise * surprise
            variance += surprise * surprise
        else:
            self.noise += ((surprise - self.residual) ** 2 / 2 - self.noise) / _READINGS_OF_NOISE
        gain = cross / variance
        self.mean, self.covariance = mean + gain * surprise, covariance - gain[:, None] * cross
        self.residual = surprise * noise / variance
        self.progress, self.moved, self.spikes, self.readings = 0.0, 0.0, 0, self.readings + 1
        shape = row[:CORRECTED]
        expected = (
            float(prior.dot(shape).dot(shape)) + (_GAIN_DOUBT * slopes[0]) ** 2 + scale.misfit**2 + noise
        )
        self._judge(abs(error - self.residual) / math.sqrt(expected))

    def _judge(self, deviations: float) -> None:
        against = deviations < _AGREES if self.disagrees else deviations > _DISAGREES
        self.dissent = self.dissent + 1 if against else 0
        if self.dissent >= _READINGS_TO_DISAGREE:
            self.disagrees, self.dissent = not self.disagrees, 0


def fading(progress: Any) -> Any:
    return np.exp(-_FADING * np.minimum(progress, 50.0))


def variance_ahead(covariance: Array, prior: Array, slopes: Array, progress: Array, scale: Scale) -> Array:
    """Of the true temperature, `progress` from now, for its `covariance` now."""
    left = fading(progress)
    rows = np.stack([*slopes, np.ones(left.shape), left], axis=-1)
    variance = ((rows @ covariance) * rows).sum(axis=-1)
    shape = rows[..., :CORRECTED]
    drift = np.minimum(_SHAPE_DRIFT * progress, 1.0) * ((shape @ shape_prior(prior)) * shape).sum(axis=-1)
    return variance + drift + scale.misfit**2 * (1 - left**2 + _OFFSET_DRIFT * np.minimum(progress, 50.0))
