"""The lag chain nearest to a model's own step response, and how a new run's would differ.

A new run's response differs by S·e, with the state's sensitivities S and errors e of covariance P. The
nearest chain's coordinates then move by G·S·e, where G is the least-squares projection onto the chain's
derivatives, and so have the covariance G·S·P·Sᵀ·Gᵀ. A mixture's errors include the disagreement of its forms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import Parameters, coordinate_changes, nearest_chain, to_coordinates
from genmodel.forms import Scenarios, State
from genmodel.maps import COORDINATES
from genmodel.model._predict._many import interpolated, spread_over
from genmodel.model._predict._step_test import StepTest

# About a second of fitting. Further points are interpolated.
MOST_FITTED = 4096
# A covariance takes a state of its own, and changes slowly. Further points take those of their neighbours.
_MOST_COVARIANCES = 24
_POINTS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class FittedScatter:
    test: StepTest
    points: Array
    parameters: Parameters

    def __call__(self, normal: Array, points: slice) -> tuple[Array, Array]:
        scale, anchors, covariances = self._anchors
        distances = (((self.points[points] / scale)[:, None] - anchors) ** 2).sum(axis=-1)
        # Shepard's weights: exact at an anchor, and a mean of covariances is again one.
        weights = 1 / (distances + 1e-12) ** 2
        covariance = np.tensordot(weights / weights.sum(axis=1, keepdims=True), covariances, 1)
        floor = 1e-12 * (1 + np.trace(covariance, axis1=1, axis2=2))[:, None, None] * np.eye(COORDINATES)
        shift = np.einsum("pcr,dr->dpc", np.linalg.cholesky(covariance + floor), normal)
        return shift[..., 0], self._coordinates(points) + shift

    def _coordinates(self, points: slice) -> Array:
        p = self.parameters
        return to_coordinates(1.0, p.T[points], p.tau[points], p.n[points])

    @cached_property
    def _anchors(self) -> tuple[Array, Array, Array]:
        """The scale of each column of the points, some scaled points, and their covariances."""
        scale = np.ptp(self.points, axis=0)
        scale[scale == 0] = 1.0
        rows = spread_over(self.points, _MOST_COVARIANCES)
        scenarios, steps = self.test.scenarios(self.points[rows])
        covariances = np.zeros((len(rows), COORDINATES, COORDINATES))
        for index, row in enumerate(rows):
            if gain := self.parameters.K[row] * steps[index]:
                state, changes = self._sensitivities(scenarios, index)
                # An object that stays at its usual rest is the same in every run.
                if not self.test.at_rest(scenarios.power_before[index, 0]):
                    changes = changes - self._sensitivities(scenarios, index + len(rows))[1]
                moves = coordinate_changes(
                    self.test.time, self._coordinates(slice(row, row + 1))[0], changes / gain
                )
                covariances[index] = moves @ state.covariance() @ moves.T
        return scale, self.points[rows] / scale, covariances

    def _sensitivities(self, scenarios: Scenarios, row: int) -> tuple[State, Array]:
        state = self.test.mixture.start(scenarios.start(row))
        reading = state.forecast(scenarios.time, scenarios.part(slice(row, row + 1)).conditions)
        return state, reading.sensitivities[-len(self.test.time) :, self.test.output]


def fitted(
    test: StepTest, conditions: dict[str, Array], before: Array
) -> tuple[Parameters, FittedScatter, Array]:
    """The parameters, their scatter, and the deviation in percent, in the shape of the conditions."""
    columns = np.broadcast_arrays(*conditions.values(), before)
    points = np.stack([column.ravel() for column in columns], axis=1)

    def fit(rows: Array) -> Array:
        """K, T, τ, n and the deviation, as (5, rows)."""
        distinct, where = np.unique(rows, axis=0, return_inverse=True)
        found = np.empty((5, len(distinct)))
        for first in range(0, len(distinct), _POINTS_AT_ONCE):
            part = slice(first, first + _POINTS_AT_ONCE)
            chain, deviation = nearest_chain(test.time, test.responses(distinct[part]))
            found[:, part] = chain.K, chain.T, chain.tau, chain.n, 100 * deviation
        return found[:, where.ravel()]

    if len(points) <= MOST_FITTED:
        found = fit(points)
    else:
        found = interpolated(fit, points, test.mixture.space, test.time, MOST_FITTED)
    K, T, tau, n, deviation = found.reshape(5, *columns[0].shape)
    return Parameters(K, T, tau, n), FittedScatter(test, points, Parameters(*found[:4])), deviation
