"""A batch of runs in progress, and how it goes on under given conditions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices
from genmodel.forms._protocol import Scenarios
from genmodel.forms.balance._coefficients import begin, coefficients
from genmodel.forms.balance._equations import GIVEN, SENSOR, Coefficients, Variables
from genmodel.forms.balance._history import after_history, run_offsets
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._stepping import LONGEST_HOLD, Energy, sensed

# About a minute and a half of computing.
MAX_STEPS = 1_000_000_000
# Steps are taken in chunks of about this many lanes times steps, which keeps their results in the cache.
_CHUNK = 1 << 17
_CHUNK_OF_CHANGING_CONDITIONS = 1 << 14


@dataclass(eq=False)
class Course:
    """The lanes of one scenario follow each other. `now` is always one moment ahead of `behind`."""

    network: Network
    band: bool
    # (size, 1, members): what a history showed of this run's parameters.
    offsets: Array
    now: Variables
    behind: Array  # (outputs, lanes): the sensors at the last moment that has passed
    # How far the present is past that moment, in steps, and each input's integral since.
    phase: float
    energy: Array  # (inputs,)

    def coefficients(self, values: Array) -> Coefficients:
        """One set of lanes for each row of `values` (points, conditions that are no inputs)."""
        parameters = self.network.parameters(values) + self.offsets
        return coefficients(self.network.in_lanes(parameters, band=self.band), self.network.scales)

    def onward(
        self, time: Array, conditions: Mapping[str, Array], count: int, read: Callable[[Array], Array]
    ) -> Array:
        """`read` of the sensors at each `time` from now, for `count` scenarios. The course stays as it is.

        `read` takes (moments, outputs, scenarios, lanes) to (columns, scenarios, outputs, moments).
        """
        network = self.network
        lanes = len(network.readout if self.band else network.mean_readout)
        inputs, others = network.split(conditions)
        moments = self.phase + _in_steps(time, network.scales.step)
        steps, energy = int(moments[-1]), Energy(moments, inputs)
        copies = count * lanes // self.behind.shape[1]
        now = Variables(*(np.tile(values, copies) for values in self.now))
        known = np.stack([np.tile(self.behind, copies), now.body[:, SENSOR]])
        known = read(known.reshape(2, -1, count, lanes))
        found = np.empty((*known.shape[:-1], len(time)))
        changing = others.shape[2] > 1
        chunk = max((_CHUNK_OF_CHANGING_CONDITIONS if changing else _CHUNK) // (count * lanes), 16)
        done = 0
        for first in range(0, steps + 1, chunk):
            last = min(first + chunk, steps)
            if last > first:
                edges = np.arange(first, last + 1.0)
                drives = np.diff(energy(np.maximum(edges, self.phase))).transpose(0, 2, 1)
                if first == 0:
                    drives[:, 0] += self.energy
                if changing or first == 0:
                    held = moments.searchsorted(edges[1:]) - 1 if changing else [0]
                    of, sets = self._sets(others[..., held], count, lanes // LANES)
                later = read(sensed(of, sets, now, drives).reshape(last - first, -1, count, lanes))
                known = np.concatenate([known[..., -2:], later], axis=-1)
            else:
                known = known[..., -2:]
            end = len(time) if last == steps else int(moments.searchsorted(last + 1.0))
            found[..., done:end] = _interpolated(known, moments[done:end] - first)
            done = end
            if last == steps:
                break
        return found

    def _sets(self, values: Array, count: int, blocks: int) -> tuple[Coefficients, Indices]:
        """For `values` (scenarios, conditions, steps): the distinct coefficients, and each block's."""
        rows = values.transpose(0, 2, 1).reshape(len(values) * values.shape[2], values.shape[1])
        which = np.zeros(1, np.intp)
        if len(rows) > 1:
            rows, which = np.unique(rows, axis=0, return_inverse=True)
        which = np.broadcast_to(which.reshape(len(values), 1, -1), (count, 1, values.shape[2]))
        return self.coefficients(rows), (which * blocks + np.arange(blocks)[:, None]).reshape(
            count * blocks, -1
        )


def _in_steps(time: Array, step: float) -> Array:
    moments = time / step
    if moments[-1] > LONGEST_HOLD and (holds := np.diff(moments)).max() > LONGEST_HOLD:
        moments = np.append(0.0, np.cumsum(np.minimum(holds, LONGEST_HOLD)))
    if moments[-1] > MAX_STEPS:
        raise GenmodelError(
            f"{time[-1]:g} s are {moments[-1]:,.0f} heat-balance steps of {step:.3g} s, and the limit "
            f"is {MAX_STEPS:,}. Check that time is in seconds, or split the call."
        )
    return moments


def _interpolated(values: Array, places: Array) -> Array:
    """Along the last axis, whose entries lie at 0, 1, 2 and so on."""
    if values.size == values.shape[-1]:
        return np.interp(places, np.arange(values.size), values.ravel())
    whole = np.minimum(places.astype(np.intp), values.shape[-1] - 2)
    return values[..., whole] + np.diff(values)[..., whole] * (places - whole)


def started(network: Network, scenarios: Scenarios, offsets: Array | None = None, *, band: bool) -> Course:
    """At the first moment of `scenarios`. `offsets` are those of its history, where already known."""
    scales, count, history = network.scales, scenarios.count, scenarios.history
    inputs, others = network.split({name: values[:, :1] for name, values in scenarios.conditions.items()})
    if offsets is None:
        offsets = run_offsets(network, scenarios)
    at_start = network.parameters(np.broadcast_to(others[..., 0], (count, others.shape[1]))) + offsets
    parameters = network.in_lanes(at_start, band=band)
    of = coefficients(parameters, scales)
    lanes = parameters.shape[1] // count

    def in_lanes(values: Array) -> Array:
        return np.repeat(np.broadcast_to(values, (count, values.shape[1])).T, lanes, axis=1)

    readings = in_lanes(scales.to_share(scenarios.initial_temperature))
    if history is None:
        stated = scenarios.ambient is not None
        ambient = 0.0 if scenarios.ambient is None else in_lanes(scales.to_share(scenarios.ambient))[0]
        before = in_lanes(scenarios.power_before)[0] / scales.levels[0]
        now = begin(
            parameters, of, scales, readings, in_lanes(inputs[..., 0]), before, ambient, float(stated)
        )
    else:
        now = after_history(network, scenarios, offsets, readings, band=band)
    behind = now.body[:, SENSOR].copy()
    given = now.feed[:, GIVEN, ::lanes].T[:, None]
    sensed(of, np.arange(count * lanes // LANES)[:, None], now, given)
    return Course(network, band, offsets, now, behind, 0.0, np.zeros(len(network.roles)))
