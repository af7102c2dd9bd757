"""The joint fit of one map to all curves: a nonlinear mixed-effects model.

Each curve is linearised about its own most probable coordinates, the map is fitted to those linear
observations, and the two steps alternate (Lindstrom and Bates' scheme). A curve that never settled
fixes K/T but not K, and enters with exactly that knowledge.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from genmodel._types import Array
from genmodel.maps import COORDINATES, Baseline, Evidence, Factors, Space, fit_baseline, left_out_distances
from genmodel.training.lag._batch import Batch
from genmodel.training.lag._scales import choose_scales, first_power_exponent, with_exponent

# Misfit is correlated in time, so that a curve holds only about this many independent values of it.
_INDEPENDENT_VALUES = 4
# As a share of the span, so that a noise-free simulation does not count without limit.
_LEAST_MISFIT = 0.001
# A curve fixes no more combinations of its coordinates than this.
_MOST_ROWS = 8
# How far a linearisation is trusted, for each coordinate. Without it, runs that never settle slide along a
# valley, and the error on one measured rig grows by a quarter.
_TRUSTED_STEP = np.array([0.5, 0.5, 0.25, 0.5])
_ROUNDS = 4
# Before there is a map, runs are only drawn together loosely.
_FIRST_SCATTER = np.diag([2.0, 2.0, 0.4, 1.0]) ** 2
# The scatter follows Student's t with these degrees of freedom, so that one odd run cannot bend the map.
_TAILS = 4.0
_FEWEST_RUNS_TO_DOWNWEIGHT = 5
_COST_OF_WARM_STARTS = 3.0


@dataclass(frozen=True, eq=False)
class JointFit:
    evidence: Evidence
    baseline: Baseline
    # For each run: its most probable coordinates (knots, 4), and what they leave unexplained.
    coordinates: Array
    misfits: Array
    # Whether the runs behave as if they had one ambient temperature, and began at different ones.
    began_warm: bool


class _Weights:
    """Turns deviations in °C into independent ones of unit variance."""

    def __init__(self, batch: Batch, misfits: Array) -> None:
        # A run that the form happens to follow well is no better guide to the others.
        misfit = np.sqrt((misfits**2 + np.median(misfits) ** 2) / 2 + _LEAST_MISFIT**2) * batch.spans
        variance = batch.noises**2 + misfit**2 * np.maximum(batch.counts.sum(axis=1) / _INDEPENDENT_VALUES, 1)
        self.scale = np.sqrt(batch.counts / variance[:, None])
        length = np.linalg.norm(self.scale, axis=1)
        self.offset = self.scale / length[:, None]
        self.slack = 1 - 1 / np.hypot(1, batch.offset_errors * length)

    def __call__(self, deviations: Array) -> Array:
        """For (runs, bins, columns). The uncertain starting temperature excuses part of a common offset."""
        scaled = deviations * self.scale[..., None]
        return scaled - (self.slack[:, None] * self.offset)[..., None] * (self.offset[:, None] @ scaled)


def _most_probable(
    batch: Batch, weights: _Weights, mapped: Array, scatter: Array, shift: Array, steps: int
) -> Array:
    """Each run's coordinates: `mapped` plus the shift (runs, 4) that its curve and `scatter` favour."""
    precision = np.linalg.inv(scatter)
    axes = np.broadcast_to(np.eye(COORDINATES)[:, None, None], (COORDINATES, *mapped.shape))
    fractions = np.array([1.0, 0.4, 0.1, 0.0])[:, None, None]
    for _ in range(steps):
        rise, slopes = batch.by_shifts(mapped + shift[:, None], axes)
        slopes, residual = weights(slopes), weights((batch.observed - rise)[..., None])
        across = slopes.transpose(0, 2, 1)
        move = np.linalg.solve(across @ slopes + precision, across @ residual - precision @ shift[..., None])[
            ..., 0
        ]
        trials = shift + fractions * move / np.maximum(np.abs(move).max(axis=1, keepdims=True), 1)
        rises = np.concatenate([batch.rise(mapped + trials[:-1, :, None]), rise[None]])
        costs = (weights(np.moveaxis(batch.observed - rises, 0, -1)) ** 2).sum(axis=1).T
        costs += (trials[..., None, :] @ precision @ trials[..., None])[..., 0, 0]
        shift = trials[costs.argmin(axis=0), np.arange(len(shift))]
        if (costs[-1] - costs.min(axis=0)).max() < 0.01:
            break
    return mapped + shift[:, None]


class _Linearised:
    """The curves about `coordinates`, as the sensitivities and observations of `Evidence`."""

    def __init__(self, batch: Batch, weights: _Weights, coordinates: Array) -> None:
        self.rise, slopes = batch.by_knots(coordinates)
        runs, bins, knots, _ = slopes.shape
        # A linearisation holds only nearby. These rows keep the map from sliding far along a valley.
        used = np.repeat(np.arange(knots) < batch.knot_counts[:, None], COORDINATES, axis=1)
        anchored = used / np.sqrt(runs * batch.knot_counts)[:, None] / np.tile(_TRUSTED_STEP, knots)
        rows = [weights(slopes.reshape(runs, bins, -1)), anchored[:, None] * np.eye(knots * COORDINATES)]
        left, strength, right = np.linalg.svd(np.concatenate(rows, axis=1), full_matrices=False)
        self.sensitivity = (strength[..., None] * right)[:, :_MOST_ROWS].reshape(runs, -1, knots, COORDINATES)
        self._left = (left[:, :bins] * (strength[:, None] > 1e-9))[..., :_MOST_ROWS]
        self._weights, self._level = weights, np.einsum("nrjc,njc->nr", self.sensitivity, coordinates)

    def observed(self, residual: Array) -> Array:
        """For the curves' deviations (runs, bins) from `rise`."""
        return self._level + (self._left * self._weights(residual[..., None])).sum(axis=1)


def fit_jointly(
    batch: Batch, points: Callable[[Space], Array], space: Space, own: Array, *, follow_curves: bool
) -> JointFit:
    """Fit from each run's own coordinates (runs, 4), at the inputs `points(space)` (runs, knots, inputs).

    Without `follow_curves`, `own` is taken as it is, and the curves only say how much it counts.
    """
    coordinates = np.repeat(own[:, None], batch.knot_levels.shape[1], axis=1)
    misfits = batch.misfits(batch.rise(coordinates))
    typical = np.median(own, axis=0)
    inflation: Array = np.ones(len(batch))
    mapped, scatter = np.broadcast_to(typical, coordinates.shape), _FIRST_SCATTER
    shift = own - typical
    factors: Factors = {}
    for round_ in range(_ROUNDS):
        if follow_curves:
            weights, scatters = _Weights(batch, misfits), inflation[:, None, None] * scatter
            coordinates = _most_probable(batch, weights, mapped, scatters, shift, 2 if round_ else 6)
            misfits = batch.misfits(batch.rise(coordinates))
        weights = _Weights(batch, misfits)
        linear = _Linearised(batch, weights, coordinates)
        residual = batch.observed - linear.rise if follow_curves else np.zeros(batch.observed.shape)
        evidence = Evidence(points(space), linear.sensitivity, linear.observed(residual), inflation, typical)
        baseline = fit_baseline(evidence, space, factors)
        if round_ == 0 and space.power.low > 0 and space.power.varies:
            space = with_exponent(space, 0, first_power_exponent(_elasticity(batch, evidence, baseline)))
        elif round_ == 2:
            evidence, baseline = choose_scales(evidence, baseline, points)
            space = baseline.space
        evidence, baseline = downweight_odd_runs(evidence, baseline)
        mapped = baseline.features(evidence.points) @ baseline.posterior.weights
        shift = (baseline.run_coordinates(evidence) - mapped)[:, 0]
        inflation, scatter, factors = (
            evidence.inflation,
            baseline.posterior.scatter,
            baseline.posterior.factors,
        )
    began_warm = False
    if follow_curves and (warm := batch.with_common_ambient()):
        rival = replace(evidence, observed=linear.observed(batch.observed - warm.rise(coordinates)))
        began_warm = (
            fit_baseline(rival, space, factors).posterior.cost
            < baseline.posterior.cost - _COST_OF_WARM_STARTS
        )
    return JointFit(evidence, baseline, coordinates, misfits, began_warm)


def _elasticity(batch: Batch, evidence: Evidence, baseline: Baseline) -> float:
    """Positive if the map's trend with power makes the runs rise more than in proportion to it."""
    mapped = baseline.map(evidence.points)
    rise, slopes = batch.by_shifts(mapped, np.broadcast_to(baseline.map.trend[1], (1, *mapped.shape)))
    return float(((batch.shares * rise * slopes[..., 0]).sum(axis=1) / batch.spans**2).mean())


def downweight_odd_runs(evidence: Evidence, baseline: Baseline) -> tuple[Evidence, Baseline]:
    """Give more scatter to the runs that the others do not predict, and fit again."""
    if len(evidence) < _FEWEST_RUNS_TO_DOWNWEIGHT:
        return evidence, baseline
    rows = (np.abs(evidence.sensitivity).max(axis=(2, 3)) > 0.1).sum(axis=1).clip(COORDINATES)
    for _ in range(3):
        surprise = left_out_distances(evidence, baseline.features(evidence.points), baseline.posterior)
        inflation = np.maximum((_TAILS + surprise) / (_TAILS + rows), 1) ** 1.5
        if np.abs(np.log(inflation / evidence.inflation)).max() < 0.3:
            break
        evidence = replace(evidence, inflation=inflation)
        baseline = fit_baseline(evidence, baseline.space, baseline.posterior.factors)
    return evidence, baseline
