"""Cross-validation over left-out operating points, judged on simulated curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices, Mask
from genmodel.maps import FAMILIES, Baseline, Blend, Evidence, Map, fit_baseline, uncertainty_of


@dataclass(frozen=True, eq=False)
class LeftOut:
    """What models that never saw a run's operating point say of its knots."""

    coordinates: dict[str, Array]  # family -> (runs, knots, 4)
    covariance: Array  # (runs, knots, 4, 4)


def leave_out(
    evidence: Evidence, guide: Baseline, left_out: Mask, families: Sequence[str], seed: int
) -> LeftOut:
    """Fit every family afresh, shrinkage and memberships included, without the runs `left_out`."""
    kept, points = evidence.subset(~left_out), evidence.points[left_out]
    baseline = fit_baseline(kept, guide.space, guide.posterior.factors)
    maps = fit_families(kept, baseline, families, seed)
    coordinates = {family: Blend(((1.0, found),))(points) for family, found in maps.items()}
    return LeftOut(coordinates, uncertainty_of(baseline).covariance(points))


def fit_families(
    evidence: Evidence, baseline: Baseline, families: Sequence[str], seed: int
) -> dict[str, Map]:
    return {family: FAMILIES[family].fit(evidence, baseline, seed) for family in families}


def joined(parts: Sequence[LeftOut], folds: Indices) -> LeftOut:
    """The folds' results, back in the order of the runs."""
    order = np.argsort(np.argsort(folds, kind="stable"))
    return LeftOut(
        {
            family: np.concatenate([part.coordinates[family] for part in parts])[order]
            for family in parts[0].coordinates
        },
        np.concatenate([part.covariance for part in parts])[order],
    )
