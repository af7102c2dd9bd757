"""A Gaussian process around the trend, in a finite basis so that its cost is linear in the runs.

The process is a sum of a smooth curve in each condition and smooth surfaces in pairs of them. Its basis
is Legendre polynomials over the trained range, which level off outside it, and its kernel is set by
how fast their weights shrink with the degree.

    f(x) = [1, x]·B + Σ wₜ·Pₐ(xᵢ)·P_b(xⱼ)    over the terms t = (i, a, j, b)

The prior standard deviation of wₜ falls as ((a + b)/2)^−smoothness. Beyond |x| = 1, by the distance d,
Pₐ is its value at the end times 1 + c·tanh(d·a(a + 1)/(2c)), with c = `OVERSHOOT`, which keeps its slope.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.maps._conditions import Space
from genmodel.maps._evidence import Evidence
from genmodel.maps._prior import Effect, Factors, Tag, input_sizes, trend_effects
from genmodel.maps._protocol import IMPORTANCE, affine
from genmodel.maps._regression import Features, Posterior, regress

MAX_DEGREE = 12
# How much further a polynomial, which is ±1 at the ends of the range, goes outside it.
# Saved models do not hold this number, so another one needs a new version of their format.
OVERSHOOT = 0.8
_MOST_TERMS = 48
# Typical sizes of a bend and of an interaction, as shares of a typical slope. The runs rescale both.
_BEND = 0.15
_INTERACTION = 0.2
_SMOOTHNESS = 2.0


def polynomials(inputs: Array, degree: int) -> Array:
    """Shape (..., inputs, degree + 1): Legendre polynomials, continued smoothly beyond ±1."""
    inside = np.clip(inputs, -1, 1)
    values = np.polynomial.legendre.legvander(inside, degree)
    outside = np.nonzero(inside != inputs)
    if outside[0].size:
        degrees = np.arange(degree + 1)
        distance = np.abs(inputs - inside)[outside][:, None]
        values[outside] *= 1 + OVERSHOOT * np.tanh(distance * degrees * (degrees + 1) / (2 * OVERSHOOT))
    return values


def term_features(inputs: Array, terms: Array) -> Array:
    """The trend's features, then one product of two polynomials for each term."""
    first, first_degree, second, second_degree = terms.astype(np.intp).reshape(-1, 4).T
    values = polynomials(inputs, int(max(first_degree.max(initial=1), second_degree.max(initial=1))))
    return np.concatenate(
        [affine(inputs), values[..., first, first_degree] * values[..., second, second_degree]], -1
    )


@dataclass(frozen=True, eq=False)
class GaussianProcessMap:
    """[1, x]·trend + Σ weights·P(x[i], a)·P(x[j], b), over `terms` (i, a, j, b)."""

    family: ClassVar[str] = "gp"
    axes: ClassVar[dict[str, tuple[str | int, ...]]] = {
        "trend": ("affine", 4),
        "terms": ("terms", 4),
        "weights": ("terms", 4),
    }

    trend: Array
    terms: Array
    weights: Array

    def __post_init__(self) -> None:
        check_terms(self.terms, len(self.trend) - 1)

    def __call__(self, inputs: Array) -> Array:
        return term_features(inputs, self.terms) @ np.concatenate([self.trend, self.weights])


def check_terms(terms: Array, inputs: int) -> None:
    limits = np.array([inputs - 1, MAX_DEGREE] * 2)
    if not ((terms == np.round(terms)) & (terms >= 0) & (terms <= limits)).all():
        raise ValueError("a term names an input or a degree that does not exist")


@dataclass(frozen=True, eq=False)
class Baseline:
    """The Gaussian process with its posterior. It guides the other families and gives the uncertainty."""

    space: Space
    map: GaussianProcessMap
    posterior: Posterior

    def features(self, inputs: Array) -> Array:
        return term_features(inputs, self.map.terms)

    def run_coordinates(self, evidence: Evidence) -> Array:
        """The most probable coordinates (runs, points, 4) of each run: the map's, plus its own scatter."""
        mapped = self.features(evidence.points) @ self.posterior.weights
        whitener = evidence.whitener(self.posterior.scatter)
        residual = whitener @ (evidence.observed - evidence.expected(mapped))[..., None]
        pull = ((whitener @ evidence.sensitivity.sum(axis=2)) * residual).sum(axis=1)
        return mapped + (evidence.inflation[:, None] * pull @ self.posterior.scatter)[:, None]

    def bends(self) -> Array:
        """For each input, how far the map may depart from its trend through that input."""
        trend = len(self.map.trend)
        unknown = np.diag(self.posterior.covariance).reshape(-1, 4)[trend:]
        squares = (self.map.weights**2 + 0.1 * unknown) @ IMPORTANCE**2
        first, _, second, _ = self.map.terms.astype(np.intp).T
        return np.sqrt(np.bincount(np.append(first, second), np.tile(squares, 2), trend - 1))


def fit_baseline(evidence: Evidence, space: Space, start: Factors) -> Baseline:
    terms, effects = _choose_terms(evidence, space, start)
    trend = trend_effects(space)
    features = Features(lambda points, _: term_features(points, terms), [*trend, *effects])
    posterior = regress(evidence, features, start)
    found = GaussianProcessMap(posterior.weights[: len(trend)], terms, posterior.weights[len(trend) :])
    return Baseline(space, found, posterior)


def fit_gp(evidence: Evidence, baseline: Baseline, seed: int) -> GaussianProcessMap:
    return baseline.map


def _choose_terms(evidence: Evidence, space: Space, start: Factors) -> tuple[Array, list[Effect]]:
    """The terms that the runs could tell apart and that are expected to matter most."""
    points = evidence.points.reshape(-1, len(space.owners))
    levels = [len(np.unique(np.round(column, 2))) for column in points.T]
    sizes, owners = input_sizes(space), space.owners.tolist()
    top = [
        1 if space.conditions[owner].categories or (count == 2 and space.conditions[owner].low <= 0)
        else int(np.clip(count, 2, min(MAX_DEGREE, 3 + len(evidence) // 6)))
        for owner, count in zip(owners, levels, strict=True)
    ]  # fmt: skip
    candidates = [(i, degree, i, 0) for i in range(len(owners)) for degree in range(2, top[i] + 1)]
    highest = 3 + len(evidence) // 40
    for i, j in combinations(range(len(owners)), 2):
        if owners[i] != owners[j] and levels[i] > 1 and levels[j] > 1:
            degrees = ((a, b) for a in range(1, top[i] + 1) for b in range(1, top[j] + 1))
            candidates += [(i, a, j, b) for a, b in degrees if a + b <= highest]
    effects = [_effect(term, sizes, owners) for term in candidates]
    expected = [np.log(e.size) + sum(p * start.get(tag, 0.0) for tag, p in e.tags.items()) for e in effects]
    # However many pairs there are, each condition keeps its own first bend.
    expected = [size + 100 * (term[1::2] == (2, 0)) for size, term in zip(expected, candidates, strict=True)]
    kept = sorted(np.argsort(np.round(expected, 6), kind="stable")[::-1][:_MOST_TERMS])
    return np.array(candidates, dtype=float).reshape(-1, 4)[kept], [effects[index] for index in kept]


def _effect(term: tuple[int, int, int, int], sizes: Array, owners: list[int]) -> Effect:
    i, a, j, b = term
    members = [i, j] if b else [i]
    roughness = float(np.log((a + b) / 2))
    tags: dict[Tag, float] = {("trend",): 1, ("bend",): 1, ("roughness",): roughness}
    directed: dict[Tag, float] = {("direction",): 1, ("bend direction",): 1}
    for member in members:
        share = 0.75 if b else 1
        tags["condition", owners[member]] = share
        tags["bend condition", owners[member]] = 1 / len(members)
        directed["condition direction", owners[member]] = 1 / len(members)
    if b:
        tags[("interaction",)] = 1
    size = (_INTERACTION if b else _BEND) * float(np.sqrt(sizes[i] * sizes[j]))
    return Effect(size * float(np.exp(-_SMOOTHNESS * roughness)), tags, directed)
