"""From parameters to the coefficients of `_equations`, and to the variables at the start of a run.

Arrays here end in one axis of lanes: runs that are stepped side by side. As in `_equations`, nothing
branches on a value, so that the same lines can be recorded as C.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.forms.balance import _equations as eq
from genmodel.forms.balance._equations import Coefficients, Variables, greater, lesser
from genmodel.forms.balance._layout import Layout, Named

_KELVIN = 273.15
# Beyond e^±30 a rate or a lag is as good as zero or infinite, and no product of two overflows.
_LARGEST_LOG = 30.0
# An object counts as running once it is this share of the trained range above its rest.
_RUNNING = 0.25
_KNOTS = np.array(eq.POWER_KNOTS)
_PLACES = np.linspace(-0.5, 0.5, eq.PIECES + 1)
# From each piece's bend to the knots: a random walk, less its mean.
_WALK = np.tri(eq.PIECES + 1, eq.PIECES, -1)
_WALK -= _WALK.mean(axis=0)


@dataclass(frozen=True, eq=False)
class Scales:
    """The units of `_equations` in the user's."""

    step: float  # s
    # The temperature 0 is `low` °C, and 1 is `low + range`.
    low: float
    range: float
    levels: Array  # (inputs,): the value that counts as 1
    usual: Array  # (inputs,): the mean, as a share of the level
    heats: Array  # (inputs,): 1 for a heater, which is off before a run; 0 for what was already as it is
    # The main heater's energy at which the progress is 1, in levels times steps.
    energy: float
    outputs: int

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.outputs, len(self.levels))

    @property
    def hottest(self) -> float:
        """The top of the range in K. Readings that are no °C may lie below absolute zero."""
        return max(self.low + _KELVIN, 0.0) + self.range

    def to_share(self, celsius: Any) -> Any:
        return (celsius - self.low) / self.range


def _exp(logarithm: Any) -> Any:
    return np.exp(lesser(greater(logarithm, -_LARGEST_LOG), _LARGEST_LOG))


def _lag(log_lag: Any) -> tuple[Any, Any]:
    """The share of a gap that a lag closes in one step, and the share that it keeps on average."""
    lag = _exp(log_lag)
    rate = -np.expm1(-1 / lag)
    return rate, rate * lag


def curve_values(p: Named) -> Any:
    """h, c and g at their knots: (3, knots, lanes)."""
    return _exp(_PLACES[:, None] * p.curve_trend[:, None] + _WALK @ p.curve_bends)


def coefficients(parameters: Any, scales: Scales) -> Coefficients:
    """For parameters (size, lanes)."""
    p, lanes = scales.layout.named(parameters), parameters.shape[1]
    m, n = scales.outputs, len(scales.levels)

    def empty(*shape: int) -> Any:
        return np.zeros((*shape, lanes), parameters.dtype)

    pair = empty(m, n, eq.PAIR_COLUMNS)
    pair[:, :, eq.HEAT] = _exp(p.log_heat)[:, None] * p.heat_weight
    pair[:, :, eq.DRAUGHT] = p.draught
    pair[:, :, eq.SHARE] = p.share * (scales.levels / scales.range)[:, None]

    body = empty(m, eq.BODY_COLUMNS)
    body[:, eq.LOSS], body[:, eq.COUPLING] = _exp(p.log_loss), _exp(p.log_coupling)
    body[:, eq.MASS_RATE] = _lag(p.log_mass_lag)[0]
    body[:, eq.SENSOR_RATE], body[:, eq.SENSOR_KEPT] = _lag(p.log_sensor_lag)
    body[:, eq.ROOM] = p.room - (pair[:, :, eq.SHARE] * scales.usual[:, None]).sum(axis=1)

    feed = empty(n, eq.FEED_COLUMNS)
    feed[:, eq.TRANSPORT_RATE], feed[:, eq.TRANSPORT_KEPT] = _lag(p.log_delay - np.log(eq.TRANSPORT_LAGS))
    feed[:, eq.HEATER_RATE], feed[:, eq.HEATER_KEPT] = _lag(p.log_heater_lag)
    feed[:, eq.LINK_DRAUGHT] = p.link_draught
    efficiency = _exp(p.exponent[:, None] * np.log(_KNOTS)[:, None] + p.wiggles)
    feed[:, eq.EFFICIENCY] = efficiency[:, 0]
    feed[:, eq.EFFICIENCY + 1 :] = (efficiency[:, 1:] - efficiency[:, :-1]) / np.diff(_KNOTS)[:, None]

    curve, values = empty(eq.CURVE_ROWS, eq.PIECES + 1), curve_values(p)
    curve[: eq.NUMBERS, 0], curve[: eq.NUMBERS, 1:] = values[:, 0], values[:, 1:] - values[:, :-1]
    # θ is 1 at the top of the range.
    top = scales.hottest
    curve[eq.NUMBERS, eq.RADIATION] = _exp(p.log_radiation[0]) * (top / scales.range / 4)
    curve[eq.NUMBERS, eq.ZERO_OF_THETA] = 1 - scales.range / top
    curve[eq.NUMBERS, eq.THETA_PER_RANGE] = scales.range / top
    curve[eq.NUMBERS, eq.PROGRESS_RATE] = 1 / scales.energy
    link = np.ascontiguousarray(_exp(p.log_link) * (1 - np.eye(m))[..., None])
    return Coefficients(body, feed, pair, link, curve)


def begin(
    parameters: Any,
    of: Coefficients,
    scales: Scales,
    readings: Any,
    inputs: Any,
    power_before: Any,
    ambient: Any,
    stated: Any,
) -> Variables:
    """The variables at the start, from the first `readings` (outputs, lanes) and `inputs` (inputs, lanes).

    All are in the units of `_equations`. `stated` is 1 where `ambient` is given, and else 0.
    """
    p, (m, n, _, lanes) = scales.layout.named(parameters), of.pair.shape
    body = np.zeros((m, eq.BODY_VARIABLES, lanes), parameters.dtype)
    feed = np.zeros((n, eq.FEED_VARIABLES, lanes), parameters.dtype)
    before = inputs * (1 - scales.heats[:, None]) + feed[:, 0]
    before[0] = before[0] + power_before * scales.heats[0]
    sensor = readings + p.start_error

    heat = of.pair[:, 0, eq.HEAT] * eq.heating(of.feed, 0, before[0]) * of.curve[eq.PROGRESS_CURVE, 0]
    resting = (1 - stated) * (1 - p.pull[0])
    unstated = resting * sensor + (1 - stated) * p.pull[0] * of.body[:, eq.ROOM]
    body[:, eq.SURROUNDINGS] = stated * ambient + unstated + p.drift
    body[:, eq.HELD] = resting * heat

    loss = of.body[:, eq.LOSS]
    for i in range(n):
        loss = loss * eq.scaled_by(of.pair[:, i, eq.DRAUGHT], before[i])
    surroundings = body[:, eq.SURROUNDINGS] + (of.pair[:, :, eq.SHARE] * before).sum(axis=1)
    lost, tangent = eq.losses(of.curve, sensor)
    lost, above = lost - eq.losses(of.curve, surroundings)[0], sensor - surroundings
    secant = (lost * above + 1e-9 * tangent) / (above * above + 1e-9)
    warmth = above + (body[:, eq.HELD] - heat) / (loss * secant)
    body[:, eq.SENSOR] = sensor
    body[:, eq.BODY] = sensor - p.body_start * warmth
    body[:, eq.MASS] = sensor - p.mass_start * warmth

    running = lesser(greater(warmth[0], warmth[0] * -1.0) / _RUNNING, 1.0) * p.heater_start[0]
    feed[:, : eq.HEATER + 1] = (before + running * (inputs - before))[:, None]
    feed[:, eq.GIVEN] = before
    return Variables(body, feed)
