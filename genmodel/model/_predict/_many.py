"""Parameters at more points than can be fitted one by one.

Within each combination of categories, some points that are spread over all are fitted. The gain and the shape
coordinates at the others come from a least-squares polynomial in the map's inputs. A tenth as many further
points are fitted to check it, and the worst difference of their step responses is added to every deviation.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics import Parameters, from_shape, to_shape
from genmodel.maps import Space, to_input

# Ten fitted points for each term keep the polynomial smooth between them.
_POINTS_PER_TERM = 10
_MOST_TERMS = 126
_HIGHEST_DEGREE = 10
_MOST_CANDIDATES = 8192
_POINTS_AT_ONCE = 8192


def spread_over(points: Array, count: int) -> Indices:
    """Up to `count` distinct rows, each the furthest from those before it (farthest-point sampling)."""
    extremes = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
    drawn = np.random.default_rng(0).choice(len(points), min(len(points), _MOST_CANDIDATES), replace=False)
    candidates = np.unique(np.concatenate([extremes, drawn]))
    scaled = (points[candidates] / np.maximum(np.ptp(points[candidates], axis=0), 1e-300)).T.copy()
    chosen: list[int] = []
    distances = np.full(len(candidates), np.inf)
    while len(chosen) < count and distances.max() > 0:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, ((scaled - scaled[:, chosen[-1], None]) ** 2).sum(axis=0))
    return candidates[chosen]


def interpolated(
    fit: Callable[[Array], Array], points: Array, space: Space, time: Array, budget: int
) -> Array:
    """What `fit` would give for `points`, from about `budget` of them at most.

    A point is a row of the conditions, and then the stepped input's level before.
    """
    categorical = [index for index, c in enumerate(space.conditions) if c.categories]
    groups = np.zeros(len(points), dtype=np.intp)
    for index in categorical:
        combined = groups * len(space.conditions[index].categories) + points[:, index].astype(np.intp)
        groups = np.unique(combined, return_inverse=True)[1]
    found, count = np.empty((5, len(points))), groups.max() + 1
    most = int(np.clip(budget // count, 4 * _POINTS_PER_TERM, _MOST_TERMS * _POINTS_PER_TERM))
    for group in range(count):
        rows = np.flatnonzero(groups == group)
        found[:, rows] = (
            fit(points[rows]) if len(rows) <= most else _group(fit, points[rows], space, time, most)
        )
    return found


def _group(fit: Callable[[Array], Array], points: Array, space: Space, time: Array, most: int) -> Array:
    bent = [to_input(c, points[:, i]) for i, c in enumerate(space.conditions) if not c.categories]
    varying = [column for column in (*bent, points[:, -1]) if np.ptp(column) > 0]
    if not varying:
        return fit(points[:1]).repeat(len(points), axis=1)
    inputs = np.array([2 * (column - column.min()) / np.ptp(column) - 1 for column in varying])
    degrees = [
        d for d in range(2, _HIGHEST_DEGREE + 1) if comb(len(inputs) + d, d) * _POINTS_PER_TERM <= most
    ]
    degree = max(degrees, default=1)
    wanted = max(comb(len(inputs) + degree, degree) * _POINTS_PER_TERM, most // 4)
    chosen = spread_over(inputs.T, wanted + wanted // 10)
    if len(chosen) < wanted:
        distinct, where = np.unique(points, axis=0, return_inverse=True)
        if len(distinct) <= 2 * most:
            return fit(distinct)[:, where.ravel()]
    known = fit(points[chosen])
    values = to_shape(1.0, *known[1:4])
    sign = np.sign(known[0, 0]) if (known[0] * known[0, 0] > 0).all() else 0.0
    values[:, 0] = np.log(sign * known[0]) if sign else known[0]
    values = np.column_stack([values, known[4]])
    weights = np.linalg.lstsq(_terms(inputs[:, chosen[:wanted]], degree).T, values[:wanted], rcond=1e-8)[0]
    found = np.empty((5, len(points)))
    for first in range(0, len(points), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        shape = _terms(inputs[:, part], degree).T @ weights
        shape[:, 1:] = shape[:, 1:].clip(values[:, 1:].min(axis=0), values[:, 1:].max(axis=0))
        gain, shape[:, 0] = sign * np.exp(shape[:, 0]) if sign else shape[:, 0].copy(), 0.0
        found[:, part] = gain, *from_shape(shape[:, :4])[1:], shape[:, 4]
    exact, near = (Parameters(*each[:4]).step_response(time) for each in (known, found[:, chosen]))
    sizes = np.maximum(np.abs(exact).max(axis=1), 1e-3 * np.abs(exact).max() + 1e-300)
    errors = np.sqrt(np.average((near - exact) ** 2, axis=1, weights=np.gradient(time))) / sizes
    found[4] += 100 * errors.max()
    return found


def _terms(inputs: Array, degree: int) -> Array:
    """All monomials up to `degree` of (variables, points), as (terms, points)."""
    powers = [p for d in range(degree + 1) for p in combinations_with_replacement(range(len(inputs)), d)]
    row_of = {power: row for row, power in enumerate(powers)}
    terms = np.ones((len(powers), inputs.shape[1]))
    for row, power in enumerate(powers[1:], 1):
        np.multiply(terms[row_of[power[:-1]]], inputs[power[-1]], out=terms[row])
    return terms
