"""What the runs say about a map, as linear observations with known errors.

For run i with the points xⱼ, the map f, the sensitivities Sᵢⱼ and the run's own scatter sᵢ:

    yᵢ = Σⱼ Sᵢⱼ·(f(xⱼ) + sᵢ) + εᵢ,    sᵢ ~ N(0, inflationᵢ·Σ),    εᵢ ~ N(0, I)

With Lᵢ = Σⱼ Sᵢⱼ, the error of yᵢ has the covariance Vᵢ = inflationᵢ·Lᵢ·Σ·Lᵢᵀ + I. Whitening multiplies by the
inverse of its Cholesky factor.
"""

from dataclasses import dataclass, replace

import numpy as np

from genmodel._types import Array, Indices, Mask
from genmodel.maps._protocol import COORDINATES


@dataclass(frozen=True, eq=False)
class Evidence:
    """The points x, the sensitivities S and the observations y of all runs.

    A run at constant power has one point, and a run whose power varies has several. Its scatter is
    one random shift of the four coordinates, common to its points, with a variance `inflation` times
    that of an ordinary run. Shorter runs are padded with zero sensitivities.
    """

    points: Array  # (runs, points, inputs)
    sensitivity: Array  # (runs, rows, points, 4)
    observed: Array  # (runs, rows)
    inflation: Array  # (runs,)
    # Coordinates near the middle of the campaign, which only centre a vague prior.
    typical: Array

    def __len__(self) -> int:
        return len(self.observed)

    def subset(self, runs: Mask | Indices) -> "Evidence":
        return replace(
            self,
            points=self.points[runs],
            sensitivity=self.sensitivity[runs],
            observed=self.observed[runs],
            inflation=self.inflation[runs],
        )

    def expected(self, coordinates: Array) -> Array:
        """What (runs, rows) would be observed if the points had `coordinates` (runs, points, 4)."""
        return np.einsum("nrjc,njc->nr", self.sensitivity, coordinates)

    def design(self, features: Array) -> Array:
        """The matrix (runs, rows, features·4) that takes weights on `features` (runs, points, features)."""
        runs, rows = self.observed.shape
        return (features.transpose(0, 2, 1)[:, None] @ self.sensitivity).reshape(runs, rows, -1)

    def whitener(self, scatter: Array) -> Array:
        """Matrices (runs, rows, rows) that turn each run's scatter (4, 4) and noise into unit noise."""
        level = self.sensitivity.sum(axis=2)
        spread = self.inflation[:, None, None] * (level @ scatter @ level.transpose(0, 2, 1))
        return np.linalg.inv(np.linalg.cholesky(spread + np.eye(level.shape[1])))

    def whitened(self, scatter: Array) -> "Evidence":
        """The same evidence as a plain least-squares problem: unit noise, and no scatter left."""
        whitener = self.whitener(scatter)
        return replace(
            self,
            sensitivity=np.einsum("nqr,nrjc->nqjc", whitener, self.sensitivity),
            observed=np.einsum("nqr,nr->nq", whitener, self.observed),
            inflation=np.zeros(len(self)),
        )


def direct_evidence(inputs: Array, coordinates: Array, roots: Array) -> Evidence:
    """Evidence from coordinates (runs, 4) that are known to an information of rootsᵀ·roots."""
    roots = np.broadcast_to(roots, (len(inputs), COORDINATES, COORDINATES))
    observed = np.einsum("nrc,nc->nr", roots, coordinates)
    typical = np.median(coordinates, axis=0)
    return Evidence(inputs[:, None], roots[:, :, None], observed, np.ones(len(inputs)), typical)
