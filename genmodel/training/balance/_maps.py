"""From the conditions to a balance's coordinates: the joint fit's trend, and then any family of map.

The runs are linearised about their most probable parameters, and reduced to four observations of one output's
coordinates each. That is the same `Evidence` as the lag chain's, so every family fits it unchanged.
"""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices
from genmodel.maps import (
    COORDINATES,
    FAMILIES,
    Baseline,
    Blend,
    Evidence,
    GaussianProcessMap,
    Space,
    fit_baseline,
    input_sizes,
    term_features,
)
from genmodel.training._lesson import Lesson, coded_values
from genmodel.training.balance._fit import BalanceFit, Trend

# A bend's typical size against the slope's, as in the Gaussian process.
_BEND = 0.15
# A linearisation holds only this near. Weak evidence to that effect keeps a map from sliding along a valley.
_TRUSTED_MOVE = 0.3


@dataclass(frozen=True, eq=False)
class Conditions:
    """The maps' inputs (runs, inputs), and the trend's terms and features."""

    space: Space
    points: Array
    terms: Array
    mean_features: Array
    trend: Trend


def conditions_of(lesson: Lesson, space: Space) -> Conditions:
    runs = len(lesson.runs)
    if not space.conditions:
        nothing = Trend(np.zeros((runs, 0)), np.zeros(0), np.zeros(0, np.intp))
        return Conditions(space, np.zeros((runs, 0)), np.zeros((0, 4)), np.zeros(0), nothing)
    points = space.encode(coded_values(space.conditions, [run.conditions for run in lesson.runs]))[:, 0]
    bent = [i for i, owner in enumerate(space.owners) if not space.conditions[owner].categories]
    terms = np.array([(i, 2, i, 0) for i in bent], dtype=float).reshape(-1, 4)
    features, sizes = term_features(points, terms)[:, 1:], input_sizes(space)
    sizes, owners = np.append(sizes, _BEND * sizes[bent]), np.append(space.owners, space.owners[bent])
    return Conditions(
        space, points, terms, features.mean(axis=0), Trend(features - features.mean(axis=0), sizes, owners)
    )


def trend_map(fit: BalanceFit, conditions: Conditions, output: int) -> GaussianProcessMap:
    slopes = fit.slopes[:, output]
    inputs = conditions.points.shape[1]
    return GaussianProcessMap(
        np.vstack([-conditions.mean_features @ slopes, slopes[:inputs]]), conditions.terms, slopes[inputs:]
    )


def evidence_of(fit: BalanceFit, conditions: Conditions, owners: Indices) -> list[Evidence]:
    """For each output."""
    layout, linear, found = fit.scales.layout, fit.linearised(), []
    scatters, inputs = fit.scatters()[:, fit.moved], conditions.points[owners]
    for output in range(layout.outputs):
        moves = layout.moves[fit.moved, output]
        others = np.ones(scatters.shape[2], dtype=bool)
        others[fit.prior.scatter_of_output(output)] = False
        mapped = trend_map(fit, conditions, output)(inputs)
        roots, observed = [], []
        for (slopes, deviations), scatter, z, own in zip(linear, scatters, fit.z, mapped, strict=True):
            # The deviations that there would be at the coordinates 0, with the other scatter summed out.
            columns = np.column_stack([slopes @ moves, deviations + slopes @ (moves @ own + scatter @ z)])
            free = slopes @ scatter[:, others]
            shared = free.T @ columns
            normal = columns.T @ columns - shared.T @ np.linalg.solve(
                free.T @ free + np.eye(len(shared)), shared
            )
            anchor = 1 / (_TRUSTED_MOVE**2 * len(linear))
            root = np.linalg.cholesky(normal[:-1, :-1] + anchor * np.eye(COORDINATES))
            roots.append(root.T)
            observed.append(np.linalg.solve(root, normal[:-1, -1] + anchor * own))
        sensitivity = np.array(roots)[:, :, None]
        found.append(
            Evidence(
                inputs[:, None], sensitivity, np.array(observed), fit.inflation**1.5, np.zeros(COORDINATES)
            )
        )
    return found


def maps_of(
    fit: BalanceFit, conditions: Conditions, owners: Indices, family: str, seed: int
) -> tuple[tuple[Blend, ...], list[Baseline]]:
    """For each output, a map of `family`; and the Gaussian process that guided it."""
    evidences = evidence_of(fit, conditions, owners)
    baselines = [fit_baseline(evidence, conditions.space, {}) for evidence in evidences]
    pairs = zip(evidences, baselines, strict=True)
    return tuple(Blend(((1.0, FAMILIES[family].fit(*pair, seed)),)) for pair in pairs), baselines
