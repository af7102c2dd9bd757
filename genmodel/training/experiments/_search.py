"""Choosing runs so that a lag chain's predicted curves become as certain as they can (I-optimal design).

The error of the map's four coordinates at conditions x is L(x)·z, with z a vector of standard normal numbers.
M(x) carries a shift of the coordinates to the RMS change of the step response, as a share of its rise. With P
the covariance of z, at first the identity, the mean variance of the curves over the region is

    tr(W·P),    W = mean of (M·L)ᵀ(M·L).

A run at x observes y = H·z + e, where H is M·L whitened by the run's scatter and noise, so that e has unit
variance. As in a Kalman filter, P then falls by an amount that does not depend on y:

    P ← P − P·Hᵀ·S⁻¹·H·P,    S = H·P·Hᵀ + I, the innovation's covariance.

Runs are chosen one by one for the largest fall of tr(W·P), and then each again in view of the others.
"""

from collections.abc import Mapping

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import from_coordinates
from genmodel.forms.lag import Lag
from genmodel.maps import COORDINATES, POWER
from genmodel.model import Model
from genmodel.training.experiments._region import Allowed, coded

# So many points stand for the region, and so many are tried as runs.
_TARGETS = 400
_CANDIDATES = 400
_LINE = np.linspace(0, 1, 21)
_TIMES = (np.arange(16) + 0.5) / 16
_FINITE_DIFFERENCE = 1e-4
# As in the joint fit, a curve holds about a dozen independent values of its misfit.
_INDEPENDENT_VALUES = 12
_LEAST_MISFIT = 0.001
# The model does not record how densely its runs were logged.
_USUAL_SAMPLES = 300


class RunChooser:
    """Points are (points, conditions) arrays of shares, from 0 to 1, of each condition's allowed values."""

    def __init__(self, model: Model, lag: Lag, region: Mapping[str, Allowed], seed: int) -> None:
        self.lag, self.region = lag, region
        self.horizon, self.noise = _usual_run(model, lag)
        random = np.random.default_rng(seed)
        shares = (np.arange(_TARGETS) + 0.5) / _TARGETS
        targets = np.column_stack([random.permutation(shares) for _ in region])
        self.bends = self._unseen_bends(self.inputs(np.outer([0, 1], np.ones(len(region)))))
        inputs = self.inputs(targets)
        metric = self._metric(inputs)
        effects = (metric @ self._loadings(inputs)).reshape(_TARGETS * COORDINATES, -1)
        self.weight = effects.T @ effects / _TARGETS
        self.covariance = np.eye(len(self.weight))
        self.scatter = 100 * float(np.sqrt(np.sum((metric @ self.lag.uncertainty.scatter) ** 2) / _TARGETS))
        # Half of the values lie at the ends of their range, where runs usually teach most.
        self.candidates = np.clip(random.uniform(-0.5, 1.5, (_CANDIDATES, len(region))), 0, 1)
        self.observations = self._observations(self.candidates)

    @property
    def uncertainty(self) -> float:
        """The RMS standard deviation of the predicted curve, in percent of its rise."""
        return 100 * float(np.sqrt(max(np.sum(self.weight * self.covariance), 0)))

    def inputs(self, points: Array) -> Array:
        values = coded(self.lag.space, self.region, points)
        return self.lag.inputs(values, values[POWER])

    def choose(self, count: int) -> tuple[Array, list[float]]:
        """The best `count` runs, the most useful first, and the uncertainty that remains after each."""
        chosen: list[tuple[Array, Array]] = []
        for _ in range(count):
            chosen.append(self._best(self.candidates, self.observations))
            self._update(chosen[-1][1])
        # The best single run is seldom one of the best pair, so each is chosen again in view of the others.
        for index, (point, observation) in enumerate(chosen if count > 1 else []):
            self._update(observation, undo=True)
            chosen[index] = self._best(
                np.vstack([point, self.candidates]), np.vstack([[observation], self.observations])
            )
            self._update(chosen[index][1])
        self.covariance = np.eye(len(self.weight))
        points, remaining = [], []
        while chosen:
            point, observation = chosen.pop(
                self._cuts(np.array([observation for _, observation in chosen])).argmax()
            )
            self._update(observation)
            points.append(point)
            remaining.append(self.uncertainty)
        return np.array(points), remaining

    def _best(self, points: Array, observations: Array) -> tuple[Array, Array]:
        """The best of `points` and its observation, improved along one condition after another."""
        best = points[self._cuts(observations).argmax()]
        for column in range(len(best)):
            line = np.tile(best, (1 + len(_LINE), 1))
            line[1:, column] = _LINE
            observations = self._observations(line)
            choice = self._cuts(observations).argmax()
            best = line[choice]
        return best, observations[choice]

    def _update(self, observation: Array, *, undo: bool = False) -> None:
        shared = observation @ self.covariance
        noise = -np.eye(COORDINATES) if undo else np.eye(COORDINATES)
        self.covariance -= shared.T @ np.linalg.solve(shared @ observation.T + noise, shared)

    def _cuts(self, observations: Array) -> Array:
        """By how much each run would cut the variance, as a share of the best cut."""
        flat = observations.reshape(-1, len(self.weight)) @ self.covariance
        shared = flat.reshape(observations.shape)
        innovation = shared @ observations.transpose(0, 2, 1) + np.eye(COORDINATES)
        worth = (flat @ self.weight).reshape(observations.shape) @ shared.transpose(0, 2, 1)
        cuts = np.trace(np.linalg.solve(innovation, worth), axis1=1, axis2=2)
        # Rounding lets ties fall the same way on every machine.
        return np.round(cuts / max(cuts.max(), 1e-300), 6)

    def _observations(self, points: Array) -> Array:
        """H (points, 4, rank): what a run would observe of the map's error, acutst noise of unit variance."""
        inputs = self.inputs(points)
        seen = self._metric(inputs) / self.noise
        scatter = seen @ self.lag.uncertainty.scatter
        root = np.linalg.cholesky(scatter @ scatter.transpose(0, 2, 1) + np.eye(COORDINATES))
        return np.linalg.solve(root, seen) @ self._loadings(inputs)

    def _metric(self, inputs: Array) -> Array:
        """Matrices M (points, 4, 4): |M·shift| is the RMS change of the curve, as a share of its rise."""
        from scipy.special import gammainc

        shifts = _FINITE_DIFFERENCE * np.eye(COORDINATES + 1, COORDINATES, -1)[:, None]
        gain, T, tau, n = (value[..., None] for value in from_coordinates(self.lag.map(inputs) + shifts))
        time = tau[0] + self.horizon * n[0] * T[0] * _TIMES
        curves = gain / gain[0] * gammainc(n, np.maximum(time - tau, 0) / T)
        slopes = (curves[1:] - curves[0]) / (_FINITE_DIFFERENCE * curves[0, :, -1:] * np.sqrt(len(_TIMES)))
        return np.asarray(np.linalg.qr(slopes.transpose(1, 2, 0), mode="r"))

    def _unseen_bends(self, ends: Array) -> list[tuple[int, float, Array]]:
        """Each input and side where the region leaves the trained range, and a root of the variance added."""
        uncertainty, bends = self.lag.uncertainty, []
        for column, side in zip(*np.nonzero(np.abs(ends.T) > 1 + 1e-6), strict=True):
            sign = float(np.sign(ends[side, column]))
            probe = 2 * sign * np.eye(ends.shape[1])[[column]]
            known = np.hstack([uncertainty.loadings(probe)[0], uncertainty.scatter])
            variances, axes = np.linalg.eigh(uncertainty.covariance(probe)[0] - known @ known.T)
            bends.append((int(column), sign, axes * np.sqrt(np.maximum(variances, 0))))
        return list({bend[:2]: bend for bend in bends}.values())

    def _loadings(self, inputs: Array) -> Array:
        outside = [
            np.maximum(sign * inputs[:, column] - 1, 0)[:, None, None] * root
            for column, sign, root in self.bends
        ]
        return np.concatenate([self.lag.uncertainty.loadings(inputs), *outside], axis=-1)


def _usual_run(model: Model, lag: Lag) -> tuple[float, float]:
    """How many mean times a run lasts, and how exactly it fixes its curve, as a share of the rise."""
    seen = [
        (run.sketch.time[-1] / max(run.tau + run.n * run.T, 1e-30), np.ptp(run.sketch.measured))
        for run in model.training.runs
        if run.sketch
    ]
    length, span = np.median(seen, axis=0) if seen else (3.0, np.inf)
    variance = (lag.misfit**2 + _LEAST_MISFIT**2) / _INDEPENDENT_VALUES
    variance += (lag.noise / max(span, 1e-30)) ** 2 / _USUAL_SAMPLES
    return float(np.clip(length, 0.3, 5.0)), float(np.sqrt(variance))
