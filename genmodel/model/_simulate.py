"""Temperatures and their band for checked scenarios."""

from collections.abc import Iterator

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics import from_coordinates, map_power, readout_weight, scheduled_response, working_power
from genmodel.maps import COORDINATES, POWER, to_input
from genmodel.model._core import Core
from genmodel.model._scenario import Scenarios, power_doubt

NORMAL_95TH_PERCENTILE = 1.6448536269514722
# Where only the power varies, the map is read at this many levels and interpolated between them.
POWER_LEVELS = 129
_SAMPLES_AT_ONCE = 100_000
_NUDGE = 1e-3
# The initial temperature may be exact, or a reading as noisy as any other: count half of that variance.
_NOISE_VARIANCES = 1.5


class _Run:
    """A few scenarios with their parameters laid out over time."""

    def __init__(self, core: Core, scenarios: Scenarios) -> None:
        self.core, self.scenarios = core, scenarios
        conditions = scenarios.conditions
        self.power = conditions[POWER]
        self.working = (
            self.power
            if self.power.shape[1] == 1
            else working_power(scenarios.time, self.power, scenarios.power_before, core.memory)
        )
        level = map_power(self.working, self.power, core.idle_power)
        self.cells: tuple[Indices, Array] | None = None
        others_vary = any(values.shape[1] > 1 for name, values in conditions.items() if name != POWER)
        if others_vary or self.working.shape[1] <= POWER_LEVELS:
            self.inputs = core.space.encode({**conditions, POWER: level})
        else:
            self._tabulate(to_input(core.space.power, level))
        self.coordinates = core.map(self.inputs)
        first = {name: values[:, :1] for name, values in conditions.items()}
        self.rest_inputs = core.inputs(first, scenarios.rest_power)
        self.rest_coordinates = core.map(self.rest_inputs)

    def _tabulate(self, level: Array) -> None:
        low = level.min(axis=1, keepdims=True)
        step = np.maximum(level.max(axis=1, keepdims=True) - low, 1e-9) / (POWER_LEVELS - 1)
        levels = low + step * np.arange(POWER_LEVELS)
        self.inputs = self.core.space.encode({**self.scenarios.conditions, POWER: levels})
        self.inputs[..., 0] = levels
        # In place, here and below: on a long run, fresh memory costs more than the arithmetic.
        position = level - low
        position /= step
        cell = position.astype(np.intp)
        position -= np.minimum(cell, POWER_LEVELS - 2, out=cell)
        self.cells = cell + POWER_LEVELS * np.arange(len(self.inputs))[:, None], position

    def _over_time(self, values: Array) -> Array:
        if self.cells is None:
            return values
        cell, fraction = self.cells
        interpolated = np.diff(values.ravel()).take(cell)
        interpolated *= fraction
        interpolated += values.take(cell)
        return interpolated

    def rise(
        self, nudge: Array | float = 0.0, rest_nudge: Array | float = 0.0, slower: Array | None = None
    ) -> Array:
        core, scenarios = self.core, self.scenarios
        gain, T, tau, n = map(self._over_time, from_coordinates(self.coordinates + nudge))
        if slower is not None:
            T, tau, n = np.broadcast_arrays(T * slower, tau * slower, n)
        anchor = core.anchor(scenarios.rest_power)
        rest = from_coordinates(self.rest_coordinates + rest_nudge)[0] * (scenarios.rest_power - anchor)
        target = core.sign * (gain * (self.power - anchor) - rest)
        if scenarios.ambient is not None:
            target = target + (scenarios.ambient - scenarios.initial_temperature)
        warm = scenarios.ambient is not None
        shape = (len(target), T.shape[1])
        weight = np.broadcast_to(readout_weight(self.power, scenarios.power_before, warm=warm), shape)
        return scheduled_response(scenarios.time, target, (T, tau, n), weight, core.memory, scenarios.outputs)

    def variance(self) -> Array:
        """Of a new measured run: the coordinates' covariance through the response, misfit and noise."""
        core, rise = self.core, self.rise()
        root, rest_root = (
            np.linalg.cholesky(core.uncertainty.covariance(x)) for x in (self.inputs, self.rest_inputs)
        )
        variance = (core.misfit * misfit_scale(rise)) ** 2 + _NOISE_VARIANCES * core.noise**2
        for column in range(COORDINATES):
            nudged = self.rise(_NUDGE * root[..., column], _NUDGE * rest_root[..., column])
            variance += ((nudged - rise) / _NUDGE) ** 2
        cooling = self._over_time(core.cooling_error(self.inputs)) * (self.power <= core.idle_power)
        if cooling.any():
            variance += ((self.rise(slower=1 + _NUDGE * cooling) - rise) / _NUDGE) ** 2
        return variance


def misfit_scale(rise: Array) -> Array:
    """The span to which misfit is proportional: the largest departure so far, with a floor at the start."""
    so_far = np.maximum.accumulate(np.abs(rise), axis=-1)
    return np.sqrt(so_far * so_far[..., -1:] * 0.9 + so_far[..., -1:] ** 2 * 0.1)


def _runs(core: Core, scenarios: Scenarios) -> Iterator[tuple[slice, _Run]]:
    size = max(_SAMPLES_AT_ONCE // len(scenarios.time), 1)
    for start in range(0, scenarios.count, size):
        rows = slice(start, start + size)
        yield rows, _Run(core, scenarios.part(rows))


def _empty(scenarios: Scenarios) -> Array:
    return np.empty(
        (scenarios.count, len(scenarios.time if scenarios.outputs is None else scenarios.outputs))
    )


def temperatures(core: Core, scenarios: Scenarios) -> tuple[Array, str | None]:
    """°C (scenarios, samples), and a warning if the power leaves its trained range."""
    temperature, doubt = _empty(scenarios), None
    for rows, run in _runs(core, scenarios):
        temperature[rows] = run.scenarios.initial_temperature + run.rise()
        doubt = doubt or power_doubt(core, run.scenarios, run.working)
    return temperature, doubt


def half_widths(core: Core, scenarios: Scenarios) -> Array:
    """Of the 90 % band, in °C (scenarios, samples)."""
    half_width = _empty(scenarios)
    for rows, run in _runs(core, scenarios):
        half_width[rows] = NORMAL_95TH_PERCENTILE * np.sqrt(run.variance())
    return half_width
