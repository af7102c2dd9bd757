"""The lag chain from a state onward, for all samples at once.

The chain is linear once its parameters are laid out over time. So the rise is what the present states would
do alone, plus the response from rest to the later changes of the target.
"""

from collections.abc import Mapping
from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import (
    from_coordinates,
    map_power,
    readout_weight,
    respond,
    smoothed,
    substeps,
    working_power,
)
from genmodel.forms._protocol import Reading
from genmodel.forms.lag._stepper._lags import neighbour_orders, sensitivities, with_slopes
from genmodel.forms.lag._stepper._table import ERRORS

if TYPE_CHECKING:
    from genmodel.forms.lag._stepper._state import LagState

_POINTS_AT_ONCE = 2048
_NUDGE = 1e-3


def _parts(count: int) -> list[slice]:
    return [slice(first, first + _POINTS_AT_ONCE) for first in range(0, count, _POINTS_AT_ONCE)]


class LagCourse:
    """`time` counts from now, and `conditions` are (scenarios or 1, samples or 1)."""

    def __init__(self, state: "LagState", time: Array, conditions: Mapping[str, Array]) -> None:
        self.state, self.time = state, time
        self._lay_out(conditions)
        self._look_up()
        self._schedule(self.coordinates, state.origin.shift)

    def _lay_out(self, conditions: Mapping[str, Array]) -> None:
        """The steps from now on: `grid`, the `conditions` on it, and the `outputs` among its samples.

        A step of no length comes first, so that every output has a step before it.
        """
        state, grid = self.state, np.append(0.0, self.time)
        conditions = {c.name: conditions[c.name] for c in state.form.space.conditions}
        held, self.outputs = np.maximum(np.arange(len(grid)) - 1, 0), np.arange(1, len(grid))
        changed = np.zeros(len(grid), dtype=bool)
        changed[0] = state.time < state.unsettled_until
        for values, present in zip(conditions.values(), state.conditions, strict=True):
            changed[0] |= (values[:, 0] != present).any()
            if values.shape[1] > 1:
                changed[2:] |= (values[:, 1:] != values[:, :-1]).any(axis=0)
        if changed.any() and (finer := substeps(grid, changed, state.form.memory)):
            grid, held, self.outputs = finer[0], held[finer[1]], finer[2][1:]
        self.grid = grid
        self.conditions = {name: v if v.shape[1] == 1 else v[:, held] for name, v in conditions.items()}
        self.shape = (max(map(len, conditions.values())), len(grid))

    def _look_up(self) -> None:
        form, origin, averages = self.state.form, self.state.origin, self.state.averages
        heater = form.space.power.name
        self.power = power = np.broadcast_to(self.conditions[heater], self.shape)
        self.working = working_power(self.grid, power, origin.power_before, form.memory, averages)
        level = map_power(self.working, power, form.idle_power)
        self.inputs = form.space.encode({**self.conditions, heater: level})
        self.coordinates = form.map(self.inputs)

    def _schedule(self, coordinates: Array, shift: Array | float, slower: Array | float = 1.0) -> None:
        form, origin, averages = self.state.form, self.state.origin, self.state.averages
        gain, T, tau, n = from_coordinates(coordinates)
        self.T, self.target = T * slower, form.sign * gain * (self.power - origin.anchor) + shift
        weight = readout_weight(self.power, origin.power_before, warm=origin.warm, peak=averages.peak)
        read_with = smoothed(self.grid, weight, form.memory, (tau * slower, n, n * self.T), averages)
        self.tau, self.n, self.lag_time = read_with[..., self.outputs]

    def _response(self, *, slopes: bool) -> tuple[Array, Array]:
        """The rise with, if asked, its two slopes, (1 or 3, scenarios, samples); and each sample's age."""
        lags = self.state.lags
        starts, targets, rates = np.array(lags.queue).T
        starts[0] = lags.clock
        time = np.append(starts - self.state.time, self.grid)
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

    def temperatures(self) -> Array:
        """(scenarios, samples)."""
        return self.state.origin.initial_temperature + self._response(slopes=False)[0][0]

    def reading(self) -> Reading:
        """With the leading axes (scenarios, samples)."""
        origin = self.state.origin
        (rise, by_T, by_n), age = self._response(slopes=True)
        heating = origin.heating(rise, self.n, age)
        slopes = np.stack(sensitivities(heating, by_T, by_n, self.n, self.tau, self.lag_time), axis=-1)
        return Reading(
            np.concatenate([origin.initial_temperature + rise[..., None], slopes], axis=-1)[..., None, :],
            heading=self.target[:, self.outputs - 1],
            mean_time=self.tau + self.lag_time,
            elsewhere=lambda: self._elsewhere(slopes),
            unread=lambda: self._unread(rise, slopes),
        )

    def _unread(self, rise: Array, slopes: Array) -> Array:
        """The variance as `_batch` finds it, less what the slopes and the present covariance give.

        The coordinates are nudged along each column of their covariance's root. The past cannot be run again,
        so the slopes stand for a nudge that has been the present one all along, and only the rest is run.
        """
        state, form, origin = self.state, self.state.form, self.state.origin
        first = {name: values[:, :1] for name, values in self.conditions.items()}
        rest = form.inputs(first, np.array(0.0 if origin.warm else origin.power_before))
        roots, rest_roots = (np.linalg.cholesky(form.uncertainty.covariance(x)) for x in (self.inputs, rest))
        present = np.zeros(roots.shape[-2:])
        if state.time:
            present[:ERRORS, :ERRORS] = np.linalg.cholesky(state.covariance())

        def change(coordinates: Array, shift: Array | float, slower: Array | float = 1.0) -> Array:
            nudged = copy(self)
            nudged._schedule(coordinates, shift, slower)
            return (nudged._response(slopes=False)[0][0] - rise) / _NUDGE

        variance = -(slopes @ state.covariance() * slopes).sum(axis=-1)
        for column, held in enumerate(present.T):
            shift = origin.shift + (origin.shift - origin.cooling) * _NUDGE * (
                rest_roots[..., 0, column] - held[0]
            )
            coming = change(self.coordinates + _NUDGE * (roots[..., column] - held), shift)
            variance += (slopes @ held[:ERRORS] + coming) ** 2
        cooling = form.cooling_error(self.inputs) * (self.power <= form.idle_power)
        cooling = np.maximum(cooling, form.fall_error(self.working - origin.power_before))
        if cooling.any():
            variance += change(self.coordinates, origin.shift, 1 + _NUDGE * cooling) ** 2
        return variance

    def _elsewhere(self, slopes: Array) -> Array:
        """The variance added because the map errs differently at the coming conditions than here."""
        state, form, uncertainty = self.state, self.state.form, self.state.form.uncertainty
        here = np.array([state.position, *state.table.others])
        there = self.inputs[:, self.outputs - 1].reshape(-1, len(here))
        change = (slopes - state.read().sensitivities).reshape(-1, 1, ERRORS)
        further = np.maximum(np.abs(there) - np.maximum(here * np.sign(there), 1), 0)
        variance = ((further * uncertainty.drift) ** 2).sum(axis=1) * (change**2).sum(axis=(1, 2))
        off = self.power[:, self.outputs - 1].ravel() <= form.idle_power
        variance += (off * form.cooling_error(there) * change[:, 0, 1]) ** 2
        present = uncertainty.loadings(here[None])
        for part in _parts(len(there)):
            apart = (uncertainty.loadings(there[part]) - present)[:, :ERRORS]
            variance[part] += ((change[part] @ apart) ** 2).sum(axis=(1, 2))
        return variance.reshape(slopes.shape[:-1])
