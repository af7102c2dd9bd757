"""The joint fit of one map to all curves: a nonlinear mixed-effects model.

Each curve is linearised about its own most probable coordinates, the map is fitted to those linear
observations, and the two steps alternate (Lindstrom and Bates' scheme). A curve that never settled
fixes K/T but not K, and enters with exactly that knowledge.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from genmodel._tune import t
from genmodel._types import Array
from genmodel.maps import COORDINATES, Baseline, Evidence, Space, fit_baseline, surprises
from genmodel.training._batch import Batch

# Misfit is correlated in time, so that a curve holds only about this many independent values of it.
_INDEPENDENT_VALUES = t("neff", 12)
_LEAST_MISFIT = t("least", 0.001)
_MOST_ROWS = 8
_ROUNDS = t("rounds", 4)
# Before there is a map, runs are only drawn together loosely.
_FIRST_SCATTER = np.diag([2.0, 2.0, 0.4, 1.0]) ** 2
# The scatter follows Student's t with these degrees of freedom, so that one odd run cannot bend the map.
_TAILS = t("tails", 4.0)
_FEWEST_RUNS_TO_DOUBT_ONE = 5


@dataclass(frozen=True, eq=False)
class JointFit:
    evidence: Evidence
    baseline: Baseline
    # For each run: its most probable coordinates (knots, 4), and what they leave unexplained.
    coordinates: Array
    misfits: Array
    surprises: Array


class _Weights:
    """Turns deviations in °C into independent ones of unit variance."""

    def __init__(self, batch: Batch, misfits: Array) -> None:
        # A run that the form happens to follow well is no better guide to the others.
        pool = t("pool", 0.5)
        misfit = (
            np.sqrt((1 - pool) * misfits**2 + pool * np.median(misfits) ** 2 + _LEAST_MISFIT**2) * batch.spans
        )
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


def _linearised(
    batch: Batch, weights: _Weights, coordinates: Array, *, follow_curves: bool
) -> tuple[Array, Array]:
    """The sensitivities and observations of `Evidence`, about `coordinates`."""
    rise, slopes = batch.by_knots(coordinates)
    slopes = weights(slopes.reshape(*rise.shape, -1))
    left, strength, right = np.linalg.svd(slopes, full_matrices=False)
    sensitivity = (strength[..., None] * right)[:, :_MOST_ROWS]
    observed = (sensitivity @ coordinates.reshape(len(rise), -1, 1))[..., 0]
    if follow_curves:
        residual = (left * weights((batch.observed - rise)[..., None])).sum(axis=1)
        # A direction that the run does not feel says nothing, whatever residual lies along it.
        observed += (residual * (strength > 1e-3))[:, :_MOST_ROWS]
    return sensitivity.reshape(*observed.shape, -1, COORDINATES), observed


def fit_jointly(
    batch: Batch, points: Callable[[Space], Array], space: Space, own: Array, *, follow_curves: bool
) -> JointFit:
    """Fit from each run's own coordinates (runs, 4), at the inputs `points(space)` (runs, knots, inputs).

    Without `follow_curves`, `own` is taken as it is, and the curves only say how much it counts.
    """
    coordinates = np.repeat(own[:, None], batch.knot_levels.shape[1], axis=1)
    misfits = batch.misfits(batch.rise(coordinates))
    typical, inflation = np.median(own, axis=0), np.ones(len(batch))
    mapped, scatter = np.broadcast_to(typical, coordinates.shape), _FIRST_SCATTER
    shift, factors = own - typical, {}
    for round_ in range(_ROUNDS):
        if follow_curves:
            weights = _Weights(batch, misfits)
            coordinates = _most_probable(
                batch, weights, mapped, inflation[:, None, None] * scatter, shift, 4 if round_ else 10
            )
            misfits = batch.misfits(batch.rise(coordinates))
        linear = _linearised(batch, _Weights(batch, misfits), coordinates, follow_curves=follow_curves)
        evidence = Evidence(points(space), *linear, inflation, typical)
        baseline = fit_baseline(evidence, space, factors)
        if round_ == 1:
            evidence, baseline = choose_scales(evidence, baseline, points)
            space = baseline.space
        evidence, baseline, surprise = doubt_odd_runs(evidence, baseline)
        mapped = baseline.features(evidence.points) @ baseline.posterior.weights
        shift = (baseline.run_coordinates(evidence) - mapped)[:, 0]
        inflation, scatter, factors = (
            evidence.inflation,
            baseline.posterior.scatter,
            baseline.posterior.factors,
        )
    return JointFit(evidence, baseline, coordinates, misfits, surprise)


def doubt_odd_runs(evidence: Evidence, baseline: Baseline) -> tuple[Evidence, Baseline, Array]:
    """Give more scatter to the runs that the others do not predict, and fit again."""
    if len(evidence) < _FEWEST_RUNS_TO_DOUBT_ONE:
        return evidence, baseline, np.zeros(len(evidence))
    for _ in range(3):
        surprise = surprises(evidence, baseline.features(evidence.points), baseline.posterior)
        inflation = np.maximum((_TAILS + surprise) / (_TAILS + evidence.observed.shape[1]), 1) ** t(
            "tpow", 1.5
        )
        if np.abs(np.log(inflation / evidence.inflation)).max() < 0.3:
            break
        evidence = replace(evidence, inflation=inflation)
        baseline = fit_baseline(evidence, baseline.space, baseline.posterior.factors)
    return evidence, baseline, surprise


def choose_scales(
    evidence: Evidence, baseline: Baseline, points: Callable[[Space], Array]
) -> tuple[Evidence, Baseline]:
    """Read a positive condition on a plainer scale than the logarithm wherever the runs favour that."""
    for index, condition in enumerate(baseline.space.conditions):
        if (
            condition.exponent != 0
            or condition.high < 1.5 * condition.low
            or (index == 0 and not t("powerscale", 0))
        ):
            continue
        best = baseline.posterior.cost - t("logbonus", 0.5)
        for exponent in (0.5, 1.0):
            conditions = list(baseline.space.conditions)
            conditions[index] = replace(condition, exponent=exponent)
            space = Space(tuple(conditions))
            trial_evidence = replace(evidence, points=points(space))
            trial = fit_baseline(trial_evidence, space, baseline.posterior.factors)
            if trial.posterior.cost >= best:
                break
            evidence, baseline, best = trial_evidence, trial, trial.posterior.cost
    return evidence, baseline
