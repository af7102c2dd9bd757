"""The fit that all families share: generalised least squares with shrinkage and run-to-run scatter.

A family supplies features and their prior. The weights then follow in closed form, and the prior's
factors, with any parameters of the features, are those under which the runs are most probable.

With the whitened observations y and design A of `_evidence`, and the prior covariance C of the weights:

    H = AᵀA + C⁻¹,    w = H⁻¹·Aᵀy,    with the posterior covariance H⁻¹
    cost = (|y − A·w|² + wᵀC⁻¹w + log det H + log det C + Σ log det Vᵢ + |θ|²) / 2

The cost is minus the log marginal likelihood, plus the prior of the factors and parameters θ in units of
their standard deviations. L-BFGS minimises it over θ, with exact gradients.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from genmodel._types import Array
from genmodel.maps._evidence import Evidence
from genmodel.maps._prior import Effect, Factors, MapPrior
from genmodel.maps._protocol import COORDINATES

# A few dozen factors are well fixed by this many runs; the weights always use all of them.
MOST_RUNS_TO_TUNE = 300
_MOST_ITERATIONS = 60


@dataclass(frozen=True, eq=False)
class Features:
    """`of(points, parameters)` gives (runs, points, features), the first of them constant.

    Parameters, if any, are in units of their prior's standard deviation about zero, and
    `gradient(points, parameters, by_features)` carries a gradient back to them.
    """

    of: Callable[[Array, Array], Array]
    effects: Sequence[Effect]
    parameters: int = 0
    gradient: Callable[[Array, Array, Array], Array] | None = None


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weights (features, 4), and their covariance over the flattened weights."""

    weights: Array
    covariance: Array = field(repr=False)
    scatter: Array
    factors: Factors
    parameters: Array
    # Minus the logarithm of the runs' probability, with the priors; comparable on the same evidence.
    cost: float


class _WeightsGivenPrior:
    """The weights for one setting of the prior, and the gradients of its cost."""

    def __init__(self, evidence: Evidence, design: Array, covariances: Array) -> None:
        from scipy.linalg import lapack

        runs, rows, size = design.shape
        self.evidence = evidence
        self.whitener = evidence.whitener(covariances[-1])
        self.design = (self.whitener @ design).reshape(-1, size)
        centred = evidence.observed - design[..., :COORDINATES] @ evidence.typical
        observed = (self.whitener @ centred[..., None]).ravel()
        self.precisions = np.linalg.inv(covariances[:-1])
        self.each = np.arange(len(self.precisions))
        hessian = self.design.T @ self.design
        self._blocks(hessian)[self.each, :, self.each] += self.precisions
        root, failed = lapack.dpotrf(hessian, lower=1)
        if failed:
            raise np.linalg.LinAlgError
        weights = lapack.dpotrs(root, self.design.T @ observed, lower=1)[0]
        inverse_root = lapack.dtrtri(root, lower=1)[0]
        self.covariance = inverse_root.T @ inverse_root
        self.residual = (observed - self.design @ weights).reshape(runs, rows)
        self.weights = weights.reshape(-1, COORDINATES)
        self.pull = np.einsum("fab,fb->fa", self.precisions, self.weights)
        self.cost = float(
            (np.sum(self.residual**2) + np.sum(self.pull * self.weights)) / 2
            + np.log(np.diag(root)).sum()
            + np.linalg.slogdet(covariances[:-1])[1].sum() / 2
            - np.log(np.diagonal(self.whitener, axis1=1, axis2=2)).sum()
        )

    def _blocks(self, matrix: Array) -> Array:
        return matrix.reshape(len(self.each), COORDINATES, len(self.each), COORDINATES)

    def gradients(self, *, of_features: bool) -> tuple[Array, Array | None]:
        """With respect to the prior's covariances and, if asked, to the features."""
        runs, rows = self.residual.shape
        own = self._blocks(self.covariance)[self.each, :, self.each]
        outer = self.pull[:, :, None] * self.pull[:, None]
        by_weights = (self.precisions - self.precisions @ own @ self.precisions - outer) / 2
        spread = (self.design @ self.covariance).reshape(runs, rows, -1)
        explained = spread @ self.design.reshape(runs, rows, -1).transpose(0, 2, 1)
        excess = np.eye(rows) - explained - self.residual[:, :, None] * self.residual[:, None]
        level = self.whitener @ self.evidence.sensitivity.sum(axis=2)
        by_scatter = np.tensordot(self.evidence.inflation, level.transpose(0, 2, 1) @ excess @ level, 1) / 2
        by_features = None
        if of_features:
            by_design = spread - self.residual[:, :, None] * self.weights.ravel()
            by_design = (self.whitener.transpose(0, 2, 1) @ by_design).reshape(runs, rows, -1, COORDINATES)
            by_features = (self.evidence.sensitivity @ by_design.transpose(0, 1, 3, 2)).sum(axis=1)
        return np.concatenate([by_weights, by_scatter[None]]), by_features


def regress(evidence: Evidence, features: Features, start: Factors) -> Posterior:
    """Fit weights on `features`, beginning the search for the prior's factors at `start`."""
    from scipy.optimize import minimize

    prior = MapPrior(features.effects)
    count = len(prior.tags)
    sample = thinned(evidence)
    fixed = None if features.parameters else sample.design(features.of(sample.points, np.empty(0)))

    def cost(position: Array) -> tuple[float, Array]:
        variances, parameters = prior.variances(position[:count] * prior.freedom), position[count:]
        design = sample.design(features.of(sample.points, parameters)) if fixed is None else fixed
        try:
            solution = _WeightsGivenPrior(sample, design, prior.covariances(variances))
        except np.linalg.LinAlgError:
            return 1e12, position
        by_covariances, by_features = solution.gradients(of_features=fixed is None)
        gradient = position.copy()
        gradient[:count] += prior.gradient(variances, by_covariances) * prior.freedom
        if features.gradient is not None and by_features is not None:
            gradient[count:] += features.gradient(sample.points, parameters, by_features)
        return solution.cost + float(position @ position) / 2, gradient

    first = np.array([start.get(tag, 0.0) for tag in prior.tags]) / prior.freedom
    first = np.append(first, np.zeros(features.parameters))
    options = {"maxiter": _MOST_ITERATIONS, "gtol": 0.03, "ftol": 0.0, "maxcor": 20}
    found = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=[(-5, 5)] * len(first), options=options)
    factors, parameters = found.x[:count] * prior.freedom, found.x[count:]
    covariances = prior.covariances(prior.variances(factors))
    solution = _WeightsGivenPrior(
        evidence, evidence.design(features.of(evidence.points, parameters)), covariances
    )
    weights = solution.weights.copy()
    weights[0] += evidence.typical
    named = dict(zip(prior.tags, factors.tolist(), strict=True))
    return Posterior(weights, solution.covariance, covariances[-1], named, parameters, float(found.fun))


def thinned(evidence: Evidence) -> Evidence:
    """At most MOST_RUNS_TO_TUNE runs, evenly through the campaign."""
    if len(evidence) <= MOST_RUNS_TO_TUNE:
        return evidence
    return evidence.subset(np.linspace(0, len(evidence) - 1, MOST_RUNS_TO_TUNE).astype(np.intp))


def left_out_distances(evidence: Evidence, features: Array, posterior: Posterior) -> Array:
    """For each run, its squared Mahalanobis distance from what the other runs predict.

    The distance is that of an ordinary run, whatever `inflation` it has at present.
    """
    design = evidence.design(features)
    rows = np.eye(design.shape[1])
    level = evidence.sensitivity.sum(axis=2)
    scatter = level @ posterior.scatter @ level.transpose(0, 2, 1)
    present = rows + evidence.inflation[:, None, None] * scatter
    explained = (design @ posterior.covariance) @ design.transpose(0, 2, 1)
    release = present @ np.linalg.inv(present - explained + 1e-9 * rows)
    residual = release @ (evidence.observed - design @ posterior.weights.ravel())[..., None]
    spread = release @ explained + scatter + rows
    return (residual * np.linalg.solve(spread, residual)).sum(axis=(1, 2))
