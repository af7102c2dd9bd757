"""The lag chain over whole runs: a batch of scenarios at once, and the variance about it.

With the power u, the anchor a and the resting power b, the chain heads for the rise

    ±(K(p)·(u − a) − K(b)·(b − a)) + (ambient − initial temperature)

where p is the working power of `genmodel.dynamics._schedule`, and the last term belongs to a warm start.
The variance carries the covariance L·Lᵀ of the map's coordinates through the response to first order: it is
Σ (∂rise/∂c·Lₖ)² over the columns of L, each by a difference quotient, plus the misfit's.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics import (
    from_coordinates,
    map_power,
    readout_weight,
    respond,
    scheduled_response,
    substeps,
    working_power,
)
from genmodel.forms._band import misfit_scale
from genmodel.forms._protocol import Scenarios
from genmodel.forms.lag._history import joined, lead_in
from genmodel.forms.lag._loops import compiled_response
from genmodel.maps import COORDINATES, POWER, to_input

if TYPE_CHECKING:
    from genmodel.forms.lag._form import Lag

# Where only the power varies, the map is read at this many levels and interpolated between them.
POWER_LEVELS = 129
# Bounds the memory of a batch.
_SAMPLES_AT_ONCE = 100_000
# From here on numpy takes about half as long as numba takes to load. The choice rests on the call alone, so
# that the same call always rounds the same way.
_SAMPLES_TO_COMPILE = 500_000
# In standard deviations: the step of the difference quotients.
_NUDGE = 1e-3


class _BatchLayout:
    """A few scenarios with their parameters laid out over time."""

    def __init__(self, lag: "Lag", scenarios: Scenarios, samples: Indices | None, *, large: bool) -> None:
        """`large` says that they are part of so much work that it repays the compiler."""
        self.lag, self.scenarios, self.samples = lag, scenarios, samples
        conditions = scenarios.conditions
        # Under steady conditions `respond` has a closed form.
        varying = any(values.shape[1] > 1 for values in conditions.values())
        self.response = compiled_response if large and varying else respond
        self.power = conditions[POWER]
        self.working = (
            self.power
            if self.power.shape[1] == 1
            else working_power(scenarios.time, self.power, scenarios.power_before, lag.memory)
        )
        level = map_power(self.working, self.power, lag.idle_power)
        self.cells: tuple[Indices, Array] | None = None
        others_vary = any(values.shape[1] > 1 for name, values in conditions.items() if name != POWER)
        if others_vary or self.working.shape[1] <= POWER_LEVELS:
            self.inputs = lag.space.encode({**conditions, POWER: level})
        else:
            self._tabulate(to_input(lag.space.power, level))
        self.coordinates = lag.map(self.inputs)
        first = {name: values[:, :1] for name, values in conditions.items()}
        self.rest_inputs = lag.inputs(first, scenarios.rest_power)
        self.rest_coordinates = lag.map(self.rest_inputs)

    def _tabulate(self, level: Array) -> None:
        low = level.min(axis=1, keepdims=True)
        step = np.maximum(level.max(axis=1, keepdims=True) - low, 1e-9) / (POWER_LEVELS - 1)
        levels = low + step * np.arange(POWER_LEVELS)
        self.inputs = self.lag.space.encode({**self.scenarios.conditions, POWER: levels})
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
        lag, scenarios = self.lag, self.scenarios
        gain, T, tau, n = map(self._over_time, from_coordinates(self.coordinates + nudge))
        if slower is not None:
            T, tau, n = np.broadcast_arrays(T * slower, tau * slower, n)
        anchor = lag.anchor(scenarios.rest_power)
        rest = from_coordinates(self.rest_coordinates + rest_nudge)[0] * (scenarios.rest_power - anchor)
        target = lag.sign * (gain * (self.power - anchor) - rest)
        if scenarios.ambient is not None:
            target = target + (scenarios.ambient - scenarios.initial_temperature)
        warm = scenarios.ambient is not None
        shape = (len(target), T.shape[1])
        weight = np.broadcast_to(readout_weight(self.power, scenarios.power_before, warm=warm), shape)
        rise = scheduled_response(
            scenarios.time, target, (T, tau, n), weight, lag.memory, self.samples, self.response
        )
        # After a history, the rise counts from the run's own first sample.
        return rise - rise[:, :1] if self.samples is not None and self.samples[0] else rise

    def variance(self) -> Array:
        """Of a new run: the coordinates' covariance through the response, and the misfit."""
        lag, rise = self.lag, self.rise()
        root, rest_root = (
            np.linalg.cholesky(lag.uncertainty.covariance(x)) for x in (self.inputs, self.rest_inputs)
        )
        variance = (lag.misfit * misfit_scale(rise)) ** 2
        for column in range(COORDINATES):
            nudged = self.rise(_NUDGE * root[..., column], _NUDGE * rest_root[..., column])
            variance += ((nudged - rise) / _NUDGE) ** 2
        cooling = self._over_time(lag.cooling_error(self.inputs)) * (self.power <= lag.idle_power)
        cooling = np.maximum(cooling, lag.fall_error(self.working - self.scenarios.power_before))
        if cooling.any():
            variance += ((self.rise(slower=1 + _NUDGE * cooling) - rise) / _NUDGE) ** 2
        return variance


def _with_substeps(scenarios: Scenarios, memory: float) -> tuple[Scenarios, Indices | None]:
    """The scenarios with long steps cut, and where the original samples lie if any was."""
    changed = np.zeros(len(scenarios.time), dtype=bool)
    for values in scenarios.conditions.values():
        if values.shape[1] > 1:
            changed[1:] |= (values[:, 1:] != values[:, :-1]).any(axis=0)
    finer = substeps(scenarios.time, changed, memory) if changed.any() else None
    if finer is None:
        return scenarios, None
    time, held, samples = finer
    conditions = {name: v if v.shape[1] == 1 else v[:, held] for name, v in scenarios.conditions.items()}
    return replace(scenarios, time=time, conditions=conditions), samples


def _in_parts(lag: "Lag", scenarios: Scenarios, find: Callable[[_BatchLayout], Array]) -> Array:
    """What `find` gives for a few scenarios at a time, as (scenarios, 1, samples)."""
    found = np.empty((scenarios.count, 1, len(scenarios.time)))
    whole = scenarios if scenarios.history is None else joined(history_alone(lag, scenarios), scenarios)
    skipped = len(whole.time) - len(scenarios.time)
    whole, samples = _with_substeps(whole, lag.memory)
    if skipped:
        samples = (np.arange(len(whole.time)) if samples is None else samples)[skipped:]
    size = max(_SAMPLES_AT_ONCE // len(whole.time), 1)
    large = scenarios.count * len(whole.time) >= _SAMPLES_TO_COMPILE
    for first in range(0, scenarios.count, size):
        rows = slice(first, first + size)
        found[rows, 0] = find(_BatchLayout(lag, whole.part(rows), samples, large=large))
    return found


def history_alone(lag: "Lag", scenarios: Scenarios) -> Scenarios:
    power = lag.space.power
    return lead_in(scenarios, lag.memory, max(power.low, power.high, key=abs), lag.temperatures)


def temperatures(lag: "Lag", scenarios: Scenarios) -> Array:
    found = _in_parts(lag, scenarios, _BatchLayout.rise)
    found += scenarios.initial_temperature[..., None]
    return found


def variance(lag: "Lag", scenarios: Scenarios) -> Array:
    return _in_parts(lag, scenarios, _BatchLayout.variance)
