"""Fitting the THEN side of Mamdani rules to the runs.

The centroid is close to a weighted mean of what the rules conclude. So the conclusions follow from least
squares, repeated a few times with the true centroid's remaining error. Between and beyond the runs they
are drawn toward the Gaussian process.

With the conclusions v, the whitened evidence (y, S), the process g at the probes z, and their precision Λ:

    minimise  |y − S·f(x; v)|² + Σ (g(z) − f(z; v))ᵀ·Λ·(g(z) − f(z; v))

Each round is a Gauss–Newton step that takes the rules' strengths for ∂f/∂v.
"""

import numpy as np

from genmodel._types import Array
from genmodel.maps._conditions import Space
from genmodel.maps._evidence import Evidence
from genmodel.maps._gp import Baseline
from genmodel.maps._mamdani import OUTPUT_TERMS, PLACES, MamdaniMap
from genmodel.maps._mamdani_layout import RuleLayout, lay_out, margins
from genmodel.maps._protocol import COORDINATES, IMPORTANCE, Blend

_PROBES = 600
_OUTSIDE_SHARE = 0.2
_ROUNDS = 5
# The probes together count as this many runs, so they steer a small campaign and yield to a large one.
_PROBES_WORTH = 30.0
# Keeps spread and delay from absorbing what the rules miss in gain and time, which would make them erratic.
_STEADINESS = np.array([0.3, 0.3, 0.3, 0.1])
# Straight pieces miss a smooth map by about this share of a rise, however exact the runs are.
_ROUGHNESS = 0.003
# A term is added only for a bend above this share of a rise, plus a share of the runs' scatter.
_LEAST_BEND = 0.001
_SCATTER_SHARE = 0.15


def fit_mamdani(evidence: Evidence, baseline: Baseline, seed: int) -> MamdaniMap:
    space, scatter = baseline.space, baseline.posterior.scatter
    margin = margins(space, evidence.points[:, 0])
    probes = _probes(space, margin, np.random.default_rng(seed))
    tolerance = _LEAST_BEND + _SCATTER_SHARE * float(np.sqrt(np.diag(scatter) @ IMPORTANCE**2))
    layout = lay_out(baseline.map, space, probes, margin, tolerance)

    runs = evidence.whitened(scatter + np.diag((_ROUGHNESS / IMPORTANCE) ** 2))
    design = runs.design(layout.strengths(runs.points)).reshape(runs.observed.size, -1)
    fired, guide = layout.strengths(probes), baseline.map(probes)
    level = runs.sensitivity.sum(axis=2).reshape(-1, COORDINATES)
    # A probe knows what an average run knows, and a little of the directions that no run fixes.
    precision = level.T @ level + np.sum(level[:, 0] ** 2) * np.diag(_STEADINESS**2)
    precision *= _PROBES_WORTH / (len(runs) * len(probes))
    hessian = design.T @ design + np.kron(fired.T @ fired, precision)
    # Every block can carry the constant; the ridge only settles which.
    inverse = np.linalg.inv(hessian + 1e-8 * np.diag(np.diag(hessian) + 1e-6))

    values = np.outer(layout.blocks == 0, guide.mean(axis=0))
    for _ in range(_ROUNDS):
        found = Blend(((1.0, _concluding(layout, values)),))
        pull = design.T @ (runs.observed - runs.expected(found(runs.points))).ravel()
        pull += (fired.T @ (guide - found(probes)) @ precision).ravel()
        values = values + (inverse @ pull).reshape(-1, COORDINATES)
    return _concluding(layout, values)


def _probes(space: Space, margin: Array, random: np.random.Generator) -> Array:
    """Inputs spread over the trained range, and the last few over its margin as well."""
    probes = np.zeros((_PROBES, len(space.owners)))
    outside = np.arange(_PROBES) >= (1 - _OUTSIDE_SHARE) * _PROBES
    for index, condition in enumerate(space.conditions):
        columns, unit = np.flatnonzero(space.owners == index), random.permutation(_PROBES) / _PROBES
        if condition.categories:
            probes[:, columns] = 2 * np.eye(len(columns))[(unit * len(columns)).astype(np.intp)] - 1
        elif condition.varies or condition is space.power:
            probes[:, columns[0]] = (2 * unit - 1) * (1 + outside * margin[columns[0]])
    return probes


def _concluding(layout: RuleLayout, values: Array) -> MamdaniMap:
    """The map whose rules add `values` (rules, 4) to the coordinates, as nearly as a centroid does.

    The output terms span all that the blocks can add up to. A block's weight is its share of that span,
    and each of its rules names the two terms on either side of its place within the block.
    """
    members = [values[layout.blocks == block] for block in range(layout.blocks.max() + 1)]
    lows = np.array([own.min(axis=0) for own in members]) - 1e-6
    spans = np.array([own.max(axis=0) for own in members]) + 1e-6 - lows
    places = ((values - lows[layout.blocks]) / spans[layout.blocks] - 0.5) * (OUTPUT_TERMS - 1)
    shares = np.maximum(1 - np.abs(places[..., None] - PLACES), 0)
    total = spans.sum(axis=0)
    return MamdaniMap(
        layout.reads,
        layout.corners,
        layout.premises,
        shares * (spans / total)[layout.blocks, :, None],
        lows.sum(axis=0) + total / 2,
        total / (OUTPUT_TERMS - 1),
    )
