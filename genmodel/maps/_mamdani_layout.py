"""Which terms and rules a Mamdani map gets.

The conditions that interact most, three at most, form a full grid of rules, so that some rule always
fires. Each further condition adds one rule for each of its terms. The count therefore grows by a few
rules a condition, and terms go where the map bends.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from genmodel._types import Array, Indices
from genmodel.maps._conditions import Space
from genmodel.maps._mamdani import MOST_PREMISES, SHOULDER, strengths
from genmodel.maps._protocol import COORDINATES, IMPORTANCE

MOST_TERMS = 7
_RULES = 27
# With many conditions the plainest rules already fill the budget; bends then get this many more.
_SPARE_RULES = 8
_LINE = np.linspace(-1, 1, 33)
_LINES = 12
# The outermost terms peak at least this far outside the trained range, so that the trend goes on there.
_LEAST_MARGIN = 0.3


@dataclass(frozen=True, eq=False)
class RuleLayout:
    """The IF side of a map. Within each block of rules the strengths always sum to one."""

    reads: Array
    corners: Array
    premises: Array
    blocks: Indices

    def strengths(self, points: Array) -> Array:
        """(..., rules) at inputs (..., inputs)."""
        flat = points.reshape(-1, points.shape[-1])
        return strengths(flat, self.reads, self.corners, self.premises).T.reshape(*points.shape[:-1], -1)


class _BendsAlong:
    """How a map changes along one condition, as shares of a curve's rise."""

    def __init__(self, guide: Callable[[Array], Array], space: Space, index: int, bases: Array) -> None:
        self.columns = np.flatnonzero(space.owners == index)
        self.categorical = bool(space.conditions[index].categories)
        steps = 2 * np.eye(len(self.columns)) - 1 if self.categorical else _LINE[:, None]
        points = np.repeat(bases[:, None], len(steps), axis=1)
        points[..., self.columns] = steps
        lines = guide(points.reshape(-1, points.shape[-1])).reshape(len(bases), -1, COORDINATES) * IMPORTANCE
        self.lines = lines - lines.mean(axis=1, keepdims=True)
        self.effect = _size(self.lines)
        self.interaction = _size(self.lines - self.lines.mean(axis=0))
        self.fewest_terms = len(self.columns) if self.categorical else 2

    def peaks(self, count: int) -> Array:
        """From −1 to 1, closer together where the curvature is larger (de Boor's equidistribution)."""
        curvature = np.sqrt((np.diff(self.lines, 2, axis=1) ** 2).sum(axis=2).mean(axis=0))
        density = np.pad(curvature[1:] + curvature[:-1], 1, mode="edge") ** 0.4
        share = np.append(0, np.cumsum(density + 0.1 * density.mean() + 1e-6))
        return np.interp(np.linspace(0, share[-1], count), share, _LINE)

    def miss(self, count: int) -> float:
        """What straight pieces between `count` peaks cannot follow."""
        peaks = self.peaks(count)
        hats = np.column_stack([np.interp(_LINE, peaks, row) for row in np.eye(count)])
        return _size(self.lines - hats @ np.linalg.pinv(hats) @ self.lines)


def _size(changes: Array) -> float:
    return float(np.sqrt((changes**2).sum(axis=-1).mean()))


def margins(space: Space, points: Array) -> Array:
    """For each input, how far the rules go on beyond the trained range: one step between the runs' levels.

    Power gets two steps, because every cooling curve and ramp takes it outside.
    """
    levels = np.array([len(np.unique(np.round(column, 1))) for column in points.T])
    reach = np.array([condition.reach for condition in space.conditions])[space.owners]
    steps = np.maximum(2 / np.maximum(levels - 1, 1), _LEAST_MARGIN)
    return np.minimum(steps * np.where(space.owners == 0, 2, 1), reach)


def lay_out(
    guide: Callable[[Array], Array], space: Space, probes: Array, margin: Array, tolerance: float
) -> RuleLayout:
    """Rules that can follow `guide` to about `tolerance` of a curve's rise, where `probes` lie."""
    surveys = [_BendsAlong(guide, space, index, probes[:_LINES]) for index in range(len(space.conditions))]
    varying = [s for s, condition in zip(surveys, space.conditions, strict=True) if condition.varies]
    used = [survey for survey in varying if survey.effect > tolerance] or surveys[:1]
    grid: list[_BendsAlong] = []
    for survey in sorted(used, key=lambda s: -round(s.interaction + 0.1 * s.effect, 6)):
        if not grid or prod(s.fewest_terms for s in [*grid, survey]) <= _RULES:
            grid = [*grid, survey][:MOST_PREMISES]
    blocks = [[s for s in used if s in grid], *([s] for s in used if s not in grid)]
    counts = _share_out_terms(blocks, tolerance)

    columns: list[int] = []
    corners: list[Array] = []
    rows: dict[_BendsAlong, range] = {}
    for survey in used:
        rows[survey] = range(len(corners), len(corners) + counts[survey])
        columns += np.broadcast_to(survey.columns, counts[survey]).tolist()
        corners += list(_corners(survey, counts[survey], float(margin[survey.columns[0]])))
    rules = [(b, terms) for b, block in enumerate(blocks) for terms in product(*(rows[s] for s in block))]
    return RuleLayout(
        np.eye(len(space.owners))[columns],
        np.array(corners),
        np.array([(*terms, -1, -1)[:MOST_PREMISES] for _, terms in rules], dtype=float),
        np.array([block for block, _ in rules]),
    )


def _share_out_terms(blocks: list[list[_BendsAlong]], tolerance: float) -> dict[_BendsAlong, int]:
    """Add one term at a time, wherever it helps most for the rules that it costs."""

    def rules(counts: dict[_BendsAlong, int]) -> int:
        return sum(prod(counts[survey] for survey in block) for block in blocks)

    counts = {survey: survey.fewest_terms for block in blocks for survey in block}
    budget = max(_RULES, rules(counts) + _SPARE_RULES)
    misses = {s: [s.miss(count) for count in range(2, MOST_TERMS + 1)] for s in counts if not s.categorical}
    while True:
        offers = []
        for survey, miss in misses.items():
            now, more = counts[survey] - 2, {**counts, survey: counts[survey] + 1}
            if more[survey] <= MOST_TERMS and miss[now] > tolerance and rules(more) <= budget:
                # An S-bend gains nothing from one more term and much from two.
                gain = miss[now] ** 2 - min(miss[now + 1 : now + 3]) ** 2
                offers.append((gain / (rules(more) - rules(counts)), more))
        if not offers:
            return counts
        counts = max(offers, key=lambda offer: offer[0])[1]


def _corners(survey: _BendsAlong, count: int, margin: float) -> Array:
    """Triangles that sum to one, with shoulders at the ends; for categories, "this one holds"."""
    if survey.categorical:
        return np.tile([-1.0, 1.0, SHOULDER, 2 * SHOULDER], (count, 1))
    peaks = survey.peaks(count)
    peaks[[0, -1]] = -1 - margin, 1 + margin
    padded = np.concatenate([[-2 * SHOULDER], peaks, [2 * SHOULDER]])
    corners = np.column_stack([padded[:-2], peaks, peaks, padded[2:]])
    corners[0, 1], corners[-1, 2] = -SHOULDER, SHOULDER
    return corners
