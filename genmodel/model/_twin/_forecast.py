"""Looking ahead: the mixture's run from its state, with the filter's correction carried along."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genmodel._types import Array
from genmodel.forms import NORMAL_95TH_PERCENTILE, Reading, misfit_scale
from genmodel.forms.lag import LagState
from genmodel.model._twin._estimator import LEAST_SPAN, Estimator
from genmodel.model._twin._faults import MARKS_IN_A_MEAN_TIME
from genmodel.model._twin._filter import Point, point_of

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


class Forecast:
    """Results are (scenarios, outputs, samples), and `conditions` are (scenarios or 1, samples or 1).

    Their first values hold from now to the first time. The band is computed later, so give it an estimator
    that nobody steps.
    """

    def __init__(self, estimator: Estimator, time: Array, conditions: Mapping[str, Array]) -> None:
        self.estimator, self.time, self.conditions = estimator, time, conditions
        self._as_simulated = estimator.filter.tuning.band_as_simulated and not estimator.filter.updated
        self._asked = slice(1 if time[0] else 0, None)
        if time[0]:
            self.time = np.append(0.0, time)
            self.conditions = {
                name: v if v.shape[1] == 1 else np.hstack([v[:, :1], v]) for name, v in conditions.items()
            }

    @cached_property
    def _reading(self) -> Reading:
        return self.estimator.state.forecasts(self.time, self.conditions)

    @cached_property
    def _points(self) -> list[Point]:
        estimator, reading = self.estimator, self._reading
        rise = np.maximum(np.abs(reading.temperatures - estimator.initial), estimator.reached)
        spans = np.maximum(np.maximum.accumulate(rise, axis=1), LEAST_SPAN * np.array(estimator.run_spans))
        if reading.mean_time is not None:
            coming = np.abs(reading.heading) * -np.expm1(-estimator.run_time / reading.mean_time)
            spans = np.maximum(spans, coming[..., None])
        prior, points = estimator.state.covariance(), []
        for output, share in enumerate(estimator.misfits):
            misfit = share * spans[..., output]
            if self._as_simulated:
                misfit = estimator.mixture.misfit[output] * misfit_scale(rise[..., output])
            points.append(point_of(reading.sensitivities[..., output, :], spans[..., output], misfit, prior))
        return points

    @cached_property
    def temperatures(self) -> Array:
        """In °C."""
        kalman = self.estimator.filter
        if not kalman.updated:
            return self.estimator.state.run(self.time, self.conditions)[..., self._asked]
        ahead = self.time / self.estimator.run_time
        corrections = np.stack([kalman.correction(*each, ahead) for each in enumerate(self._points)], axis=1)
        return (self._reading.temperatures.swapaxes(1, 2) + corrections)[..., self._asked]

    def variance(self) -> Array:
        """Of the true temperatures."""
        estimator, reading, variances = self.estimator, self._reading, []
        covariance, ahead = estimator.covariance(), self.time / estimator.run_time
        for output, points in enumerate(self._points):
            changes = np.diff(reading.temperatures[..., output], prepend=estimator.uncorrected[output])
            progress = ahead + np.cumsum(np.abs(changes) / points.span, axis=1)
            variances.append(estimator.filter.variance(output, covariance, points, progress, ahead))
        variance = np.stack(variances, axis=1)
        if added := reading.unread if self._as_simulated else reading.elsewhere:
            variance += estimator.mixture.band_factor**2 * added()[:, None]
        return variance[..., self._asked] + estimator.variance_beyond(self.temperatures)

    def half_widths(self) -> Array:
        """Of the 90 % band for a new reading."""
        noise = np.array([[sensor.noise] for sensor in self.estimator.filter.sensors])
        return NORMAL_95TH_PERCENTILE * np.sqrt(self.variance() + noise)


def arrival(
    estimator: Estimator, output: int, temperature: float, conditions: dict[str, Array]
) -> tuple[Arrival, Forecast]:
    """When the forecast at steady `conditions` first takes `output` to `temperature`, and that forecast."""
    known = [part.mean_time(conditions) for part in estimator.state.parts if isinstance(part, LagState)]
    mean_time = max(known, default=estimator.monitor.interval * MARKS_IN_A_MEAN_TIME)
    time = _MEAN_TIMES_TO_SETTLE * mean_time * np.linspace(0, 1, _SEARCH_POINTS) ** 3
    forecast, now = Forecast(estimator, time, conditions), estimator.temperatures[output]
    side = 1.0 if temperature >= now else -1.0
    beyond = side * (forecast.temperatures[0, output] - temperature)
    beyond[0] = side * (now - temperature)
    half_width = NORMAL_95TH_PERCENTILE * np.sqrt(forecast.variance()[0, output])
    return Arrival(*(_first_crossing(time, beyond + edge * half_width) for edge in (0, 1, -1))), forecast


def _first_crossing(time: Array, beyond: Array) -> float | None:
    first = int(np.argmax(beyond >= 0))
    if beyond[first] < 0:
        return None
    before = max(first - 1, 0)
    return float(np.interp(0.0, beyond[[before, first]], time[[before, first]]))
