"""The numbers of a trained balance, and the lanes in which they run.

Every freedom of the equations helps one rig and hurts another, so a balance is the weighted mean of a few
*members*: the same equations fitted under different priors. The members run side by side in the first lanes.
For a band, further lanes hold the first member nudged along each *error*: a way in which a run may differ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genmodel._types import Array
from genmodel.forms._encoding import PointEncoder
from genmodel.forms.balance._coefficients import Scales
from genmodel.forms.balance._stepping import padded
from genmodel.maps import COORDINATES, Blend, Space, Uncertainty

_NUDGE = 1e-4
# With several outputs, the standard deviation of the log gain and the log time that all of them share.
_SHARED_SCATTER = 0.02


@dataclass(frozen=True, eq=False)
class Member:
    weight: float
    parameters: Array  # (size,)
    # For each output, from the conditions to the coordinates of `Layout.moves`; none without conditions.
    maps: tuple[Blend, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """Attributes:
    inputs: the signals that act on the object, with their units and trained ranges.
    conditions: the other conditions. They reach the parameters through the maps.
    roles: for each input, "heat", "losses" or "ambient".
    uncertainties: for each output, of its coordinates in a new run; none without conditions.
    errors: (size, count): one standard deviation of each further error.
    scatter: (size, count): one standard deviation of each way in which runs differ. A history fits these.
    misfit: for each output, the standard deviation of what no parameters follow, as a share of the span.
    noise: for each output, the sensor's standard deviation in °C.
    """

    inputs: Space
    conditions: Space
    outputs: tuple[str, ...]
    roles: tuple[str, ...]
    scales: Scales
    members: tuple[Member, ...]
    uncertainties: tuple[Uncertainty, ...]
    errors: Array
    scatter: Array
    misfit: Array
    noise: Array

    @cached_property
    def names(self) -> list[str]:
        return [condition.name for condition in (*self.inputs.conditions, *self.conditions.conditions)]

    @cached_property
    def _moves(self) -> Array:
        moves = self.scales.layout.moves
        return moves.reshape(len(moves), -1)

    @cached_property
    def _encoder(self) -> PointEncoder:
        return PointEncoder(self.conditions.conditions)

    def _encoded(self, values: Array) -> Array:
        if len(values) == 1:
            return np.array([self._encoder.inputs(values[0].tolist())])
        own = self.names[len(self.roles) :]
        return self.conditions.encode(dict(zip(own, values.T, strict=True)))

    def parameters(self, values: Array) -> Array:
        """(size, points, members) at `values` (points, conditions) of the conditions besides the inputs."""
        common = np.column_stack([member.parameters for member in self.members])
        found = np.repeat(common[:, None], len(values), axis=1)
        if self.conditions.conditions:
            points = self._encoded(values)
            for index, member in enumerate(self.members):
                found[..., index] += self._moves @ np.hstack([each(points) for each in member.maps]).T
        return found

    @cached_property
    def _directions(self) -> Array:
        """Of the errors (size, count). The first two are the gain and the time of all outputs together."""
        shared = self.scales.layout.moves[..., :2].sum(axis=1)
        own = self._moves[:, 2:] if self.scales.outputs == 1 else self._moves
        return np.hstack([shared, own, self.errors] if self.uncertainties else [shared, self.errors])

    def in_lanes(self, parameters: Array, *, band: bool) -> Array:
        """From (size, points, members) to (size, points·lanes)."""
        if band:
            nudged = parameters[..., :1] + _NUDGE * self._directions[:, None]
            parameters = np.concatenate([parameters, nudged], axis=-1)
        return padded(parameters).reshape(len(parameters), -1)

    @cached_property
    def mean_readout(self) -> Array:
        """(lanes, 1): from the members' sensors to the rise in °C above `scales.low`."""
        return self.readout[: len(padded(np.ones(len(self.members)))), :1].copy()

    @cached_property
    def readout(self) -> Array:
        """(lanes, 1 + errors): then also to the sensitivities. The last errors lean toward each member."""
        weights, count = np.array([member.weight for member in self.members]), self._directions.shape[1]
        members = len(weights)
        matrix = np.zeros((len(padded(np.ones(members + count))), 1 + count + members))
        matrix[:members, 0] = weights
        matrix[0, 1 : 1 + count] = -1 / _NUDGE
        matrix[members : members + count, 1 : 1 + count] = np.eye(count) / _NUDGE
        matrix[:members, 1 + count :] = (np.eye(members) - weights[:, None]) * np.sqrt(weights)
        return self.scales.range * matrix

    @cached_property
    def _fixed_covariance(self) -> Array:
        covariance = np.eye(self.readout.shape[1] - 1)
        covariance[:2, :2] *= _SHARED_SCATTER**2
        return covariance

    def covariances(self, values: Array) -> Array:
        """(points, errors, errors) at `values` (points, conditions)."""
        found = self._fixed_covariance[None].repeat(len(values), axis=0)
        first = 0 if self.scales.outputs == 1 else 2
        for uncertainty in self.uncertainties:
            own = slice(first, first := first + COORDINATES)
            found[:, own, own] = uncertainty.covariance(self._encoded(values))
        return found

    def split(self, conditions: Mapping[str, Array]) -> tuple[Array, Array]:
        """The inputs as shares of their levels, and the other conditions, as (scenarios, count, samples)."""

        def stacked(names: list[str]) -> Array:
            columns = np.broadcast_arrays(*(np.atleast_2d(conditions[name]) for name in names))
            return np.stack(columns, axis=1) if names else np.empty((1, 0, 1))

        count = len(self.roles)
        return stacked(self.names[:count]) / self.scales.levels[:, None], stacked(self.names[count:])
