"""How far the coordinates of a new run may lie from the map.

With the Gaussian process's features φ, the root R of its posterior, and the scatter's covariance Σ:

    Cov(x) = φ(x)·R·Rᵀ·φ(x)ᵀ + Σ + Σₖ (driftₖ·max(|xₖ| − 1, 0))²·DᵀD

where the rows of D are the first three physical directions of `_prior`.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.maps._conditions import Space
from genmodel.maps._gp import Baseline, check_terms, term_features
from genmodel.maps._prior import DIRECTIONS, input_sizes
from genmodel.maps._protocol import BLOCK, COORDINATES, IMPORTANCE

_MOST_TERMS = 24
# Outside the trained range the map may bend in ways that no run has shown: by this share of a typical
# effect, for each half range.
_UNSEEN_BEND = 0.15


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The Gaussian process's posterior, which serves every family, and the run-to-run scatter.

    Covariances are held as roots R with covariance R·Rᵀ, so that any stored numbers give a valid one.
    """

    axes: ClassVar[dict[str, tuple[str | int, ...]]] = {
        "terms": ("terms", 4),
        "root": ("features", 4, "rank"),
        "scatter": (4, 4),
        "drift": ("inputs",),
    }

    terms: Array
    root: Array
    scatter: Array
    # The standard deviation gained along each physical direction for each half range outside.
    drift: Array

    def __post_init__(self) -> None:
        check_terms(self.terms, len(self.drift))
        if len(self.root) != 1 + len(self.drift) + len(self.terms):
            raise ValueError("the root does not match the terms")

    def loadings(self, inputs: Array) -> Array:
        """(points, 4, rank): the map's error is this times one vector of standard normal numbers."""
        return np.tensordot(term_features(inputs, self.terms), self.root, 1)

    def covariance(self, inputs: Array) -> Array:
        """(..., 4, 4) for a new run at inputs (..., inputs)."""
        points = inputs.reshape(-1, inputs.shape[-1])
        covariance = np.empty((len(points), COORDINATES, COORDINATES))
        for start in range(0, len(points), BLOCK):
            loadings = self.loadings(points[start : start + BLOCK])
            covariance[start : start + BLOCK] = loadings @ loadings.transpose(0, 2, 1)
        outside = ((np.maximum(np.abs(points) - 1, 0) * self.drift) ** 2).sum(axis=1)
        covariance += self.scatter @ self.scatter.T + 1e-12 * np.eye(COORDINATES)
        covariance += outside[:, None, None] * (DIRECTIONS[:3].T @ DIRECTIONS[:3])
        return covariance.reshape(*inputs.shape[:-1], COORDINATES, COORDINATES)

    def scaled(self, factor: float) -> "Uncertainty":
        return Uncertainty(self.terms, self.root * factor, self.scatter * factor, self.drift * factor)

    def with_unknown_trends(self, distances: Array, space: Space) -> "Uncertainty":
        """Add an effect of the typical size along each of `distances`, which are linear in [1, inputs]."""
        slopes = distances[:, 1:] ** 2
        sizes = np.sqrt(slopes @ input_sizes(space) ** 2 / slopes.sum(axis=1))
        added = np.zeros((len(self.root), COORDINATES, len(distances), 3))
        added[: distances.shape[1]] = np.einsum("uf,u,dc->fcud", distances, sizes, DIRECTIONS[:3])
        columns = added.reshape(len(self.root), COORDINATES, -1)
        return replace(self, root=np.concatenate([self.root, columns], axis=-1))


def uncertainty_of(baseline: Baseline) -> Uncertainty:
    """Keep the terms and the directions of the posterior that matter, which keeps the file small."""
    trend, covariance = len(baseline.map.trend), baseline.posterior.covariance
    unknown = np.diag(covariance).reshape(-1, COORDINATES)[trend:] @ IMPORTANCE**2
    terms = np.sort(np.argsort(-unknown, kind="stable")[:_MOST_TERMS])
    features = np.append(np.arange(trend), trend + terms)
    kept = (features[:, None] * COORDINATES + np.arange(COORDINATES)).ravel()
    covariance = covariance[np.ix_(kept, kept)]
    root = np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)))
    return Uncertainty(
        baseline.map.terms[terms],
        root.reshape(len(features), COORDINATES, -1),
        np.linalg.cholesky(baseline.posterior.scatter),
        _UNSEEN_BEND * input_sizes(baseline.space),
    )
