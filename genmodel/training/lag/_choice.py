"""How much each family counts in `auto`."""

import numpy as np

from genmodel._types import Array, Indices
from genmodel.maps import FAMILIES

PRIOR_WEIGHTS = {name: family.prior_weight for name, family in FAMILIES.items()}
_LEAST_WEIGHT = 0.05
# Differences below this share of the error are never taken as real.
_RESOLUTION = 0.02
# Each fold's model has seen much the same runs, so few points agree with each other too well. This over
# their number to the power 1.5 is a further share of the error that is not taken as real.
_FEW_POINTS = 10.0


def blend_weights(errors: dict[str, Array], groups: Indices, trust: Array) -> dict[str, float]:
    """Weights from each family's errors on the left-out runs.

    A family loses weight by how many standard errors it trails the best one, over operating points. With
    few of those the standard error is large, and the weights stay near the prior ones.
    """
    counts = np.bincount(groups, trust)
    by_point = {family: np.bincount(groups, trust * values) / counts for family, values in errors.items()}
    point_weights = np.minimum(counts, 1) / np.minimum(counts, 1).sum()
    best = min(by_point.values(), key=lambda values: float(point_weights @ values))
    weights = {}
    for family, values in by_point.items():
        behind = point_weights @ (values - best)
        variance = point_weights @ (values - best - behind) ** 2 / max(len(counts) - 1, 1)
        variance += (point_weights @ best * (_RESOLUTION + _FEW_POINTS / len(counts) ** 1.5)) ** 2
        weights[family] = PRIOR_WEIGHTS[family] * float(np.exp(-(behind**2) / max(2 * variance, 1e-30)))
    return normalised(weights)


def normalised(weights: dict[str, float]) -> dict[str, float]:
    """Summing to one, without the families that would only make the model larger."""
    kept = {family: w for family, w in weights.items() if w >= _LEAST_WEIGHT * sum(weights.values())}
    return {family: weight / sum(kept.values()) for family, weight in kept.items()}
