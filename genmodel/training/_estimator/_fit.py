"""Fitting a map straight to rows of K, T, τ and n, with no power and no curves."""

from collections.abc import Mapping

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import Parameters, from_coordinates, to_coordinates
from genmodel.maps import FAMILIES, Blend, Evidence, Space, direct_evidence, fit_baseline
from genmodel.training._folds import assign_folds, group_replicates
from genmodel.training._table import settling_time
from genmodel.training.lag._choice import blend_weights
from genmodel.training.lag._joint import choose_scales, downweight_odd_runs
from genmodel.training.lag._validation import fit_families, joined, leave_out

# A table's numbers are taken to be rounded by this much; whatever else they miss counts as scatter.
_ROUNDING = 0.001
# A delay of 0 has no logit, and only says that the delay's share is about this small.
_LEAST_DELAY_SHARE = 0.003
_TIMES = (np.arange(50) + 0.5) / 50


def fit_to_parameters(
    space: Space, values: Mapping[str, Array], parameters: Parameters, map: str, seed: int
) -> tuple[Space, Blend]:
    """The map, and `space` with the scale on which each condition is best read."""
    evidence = _evidence(space.encode(values), parameters)
    baseline = fit_baseline(evidence, space, {})
    evidence, baseline = choose_scales(evidence, baseline, lambda trial: trial.encode(values)[:, None])
    evidence, baseline = downweight_odd_runs(evidence, baseline)
    weights = {"gp" if map == "auto" else map: 1.0}
    if map == "auto" and (groups := group_replicates(evidence.points[:, 0])).max() >= 2:
        folds = assign_folds(groups)
        parts = [leave_out(evidence, baseline, folds == f, list(FAMILIES), seed) for f in np.unique(folds)]
        unsigned = Parameters(np.abs(parameters.K), parameters.T, parameters.tau, parameters.n)
        errors = {
            family: curve_errors(Parameters(*from_coordinates(found[:, 0])), unsigned)
            for family, found in joined(parts, folds).coordinates.items()
        }
        weights = blend_weights(errors, groups, 1 / evidence.inflation)
    maps = fit_families(evidence, baseline, list(weights), seed)
    return baseline.space, Blend(tuple((weight, maps[family]) for family, weight in weights.items()))


def _evidence(inputs: Array, parameters: Parameters) -> Evidence:
    K, T, tau, n = vars(parameters).values()
    coordinates = to_coordinates(K, T, np.maximum(tau, _LEAST_DELAY_SHARE * n * T * tau.any()), n)
    share = np.maximum(tau / parameters.mean_time, _LEAST_DELAY_SHARE)
    slopes = np.column_stack([np.ones((len(K), 3)), share * (1 - share)])
    return direct_evidence(inputs, coordinates, slopes[:, None] * np.eye(4) / _ROUNDING)


def curve_errors(predicted: Parameters, truth: Parameters) -> Array:
    """For each row, the RMS gap between the step responses until `truth` settles, in percent of its gain."""
    from scipy.special import gammainc

    time = _TIMES[:, None] * settling_time(truth)
    one, other = (p.K * gammainc(p.n, np.maximum(time - p.tau, 0) / p.T) for p in (predicted, truth))
    return 100 * np.sqrt(np.mean((one - other) ** 2, axis=0)) / np.abs(truth.K)
