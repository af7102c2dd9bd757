"""A first-order Takagi–Sugeno map, tuned as ANFIS is.

Rule r has the centre cᵣ, the sharpness aᵣ and the consequent Bᵣ. For the inputs x:

    μᵣ = exp(−Σₖ (aᵣₖ·(xₖ − cᵣₖ))²/2),    f(x) = Σᵣ μᵣ·[1, x]·Bᵣ / Σᵣ μᵣ

Fuzzy c-means seeds the rules. Least squares then gives the consequents while a gradient search moves the
memberships. Each consequent is shrunk toward the common trend, so a rule departs from it only as far as
the runs demand, and a rule is added only if it makes the runs clearly more probable.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from genmodel._types import Array, Indices
from genmodel.maps._evidence import Evidence
from genmodel.maps._gp import Baseline
from genmodel.maps._prior import Effect, Tag, input_sizes, trend_effects
from genmodel.maps._protocol import COORDINATES, affine
from genmodel.maps._regression import Features, Posterior, regress, thinned

MAX_RULES = 8
# More conditions than this in an IF make a rule unreadable. The others still act in its THEN.
_MOST_PREMISES = 3
_MOST_LOCAL_SLOPES = 4
# In log probability: a further rule must make the runs about 4.5 times as probable.
_COST_OF_A_RULE = 1.5
# Fewer operating points than this cannot fix a rule's constant and slope.
_POINTS_A_RULE = 2.5
# A first membership's width, as a share of the gap to the nearest rule.
_FIRST_WIDTH = 0.8
# Prior standard deviations of a centre about its seed, in half ranges, and of the log width.
_CENTRE_FREEDOM = 0.3
_WIDTH_FREEDOM = 0.4


def firing(inputs: Array, centres: Array, sharpness: Array) -> Array:
    """Normalised strengths (..., rules) of products of Gaussian memberships; they always sum to one."""
    squares = sharpness**2
    exponent = (
        inputs @ (squares * centres).T - (inputs**2 @ squares.T + (squares * centres**2).sum(axis=1)) / 2
    )
    strength = np.exp(exponent - exponent.max(axis=-1, keepdims=True))
    return strength / strength.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class FuzzyMap:
    """Σ firing·([1, x]·consequent).

    A membership is exp(−((x − centre)·sharpness)²/2), so that a sharpness of 0 means "any".
    """

    family: ClassVar[str] = "fuzzy"
    axes: ClassVar[dict[str, tuple[str | int, ...]]] = {
        "centres": ("rules", "inputs"),
        "sharpness": ("rules", "inputs"),
        "consequents": ("rules", "affine", 4),
    }

    centres: Array
    sharpness: Array
    consequents: Array

    def __post_init__(self) -> None:
        if not len(self.centres):
            raise ValueError("there is no rule")

    def __call__(self, inputs: Array) -> Array:
        local = np.tensordot(affine(inputs), self.consequents, (1, 1))
        return np.einsum("nr,nrc->nc", firing(inputs, self.centres, self.sharpness), local)


class _RuleFeatures:
    """Rules as features: the trend, then each rule's strength times its local constant and slopes."""

    def __init__(self, seeds: Array, sharpness: Array, premises: Indices, sloped: Indices) -> None:
        self.seeds, self.sharpness, self.premises, self.sloped = seeds, sharpness, premises, sloped

    def memberships(self, parameters: Array) -> tuple[Array, Array]:
        shifts, widenings = parameters.reshape(2, len(self.seeds), -1)
        centres, sharpness = self.seeds.copy(), np.zeros(self.seeds.shape)
        centres[:, self.premises] += _CENTRE_FREEDOM * shifts
        sharpness[:, self.premises] = self.sharpness * np.exp(_WIDTH_FREEDOM * widenings)
        return centres, sharpness

    def _local(self, points: Array) -> Array:
        return affine((points[..., None, :] - self.seeds)[..., self.sloped])

    def features(self, points: Array, parameters: Array) -> Array:
        weighted = firing(points, *self.memberships(parameters))[..., None] * self._local(points)
        return np.concatenate([affine(points), weighted.reshape(*points.shape[:-1], -1)], axis=-1)

    def gradient(self, points: Array, parameters: Array, by_features: Array) -> Array:
        centres, sharpness = self.memberships(parameters)
        strength, local = firing(points, centres, sharpness), self._local(points)
        by_strength = (by_features[..., 1 + points.shape[-1] :].reshape(local.shape) * local).sum(axis=-1)
        by_exponent = strength * (by_strength - (strength * by_strength).sum(axis=-1, keepdims=True))
        offset = (points[..., None, :] - centres) * sharpness
        by_centres = (by_exponent[..., None] * offset * sharpness).sum(axis=(0, 1)) * _CENTRE_FREEDOM
        by_widths = -(by_exponent[..., None] * offset**2).sum(axis=(0, 1)) * _WIDTH_FREEDOM
        return np.stack([by_centres, by_widths])[..., self.premises].ravel()

    def to_map(self, posterior: Posterior) -> FuzzyMap:
        rules, inputs = self.seeds.shape
        local = posterior.weights[1 + inputs :].reshape(rules, -1, COORDINATES)
        consequents = np.tile(posterior.weights[: 1 + inputs], (rules, 1, 1))
        consequents[:, 0] += local[:, 0] - np.einsum("rd,rdc->rc", self.seeds[:, self.sloped], local[:, 1:])
        consequents[:, 1 + self.sloped] += local[:, 1:]
        return FuzzyMap(*self.memberships(posterior.parameters), consequents)


def fit_fuzzy(evidence: Evidence, baseline: Baseline, seed: int) -> FuzzyMap:
    trend, start = trend_effects(baseline.space), baseline.posterior.factors
    points = thinned(evidence).points[:, 0]
    plain = regress(evidence, Features(lambda points, _: affine(points), trend), start)
    best = FuzzyMap(points.mean(axis=0)[None], np.zeros((1, points.shape[1])), plain.weights[None])
    bends = baseline.bends() * (np.ptp(points, axis=0) > 0)
    ranked = np.argsort(-np.round(bends, 9), kind="stable")
    ranked = ranked[bends[ranked] > 0]
    if not len(ranked):
        return best
    premises = ranked[bends[ranked] > 0.15 * bends.max()][:_MOST_PREMISES]
    sloped, scale = ranked[:_MOST_LOCAL_SLOPES], np.sqrt(bends[premises] / bends.max())
    distinct = len(np.unique(np.round(points[:, premises], 6), axis=0))
    operating_points = len(np.unique(np.round(points, 1), axis=0))
    lowest, misses = plain.cost, 0
    for count in (2, 3, 4, 6, MAX_RULES):
        if count > min(distinct, operating_points / _POINTS_A_RULE) or misses == 2:
            break
        rules = _RuleFeatures(*_seed_rules(points, premises, scale, count, seed), premises, sloped)
        effects = [*trend, *_local_effects(baseline, sloped) * count]
        features = Features(rules.features, effects, 2 * count * len(premises), rules.gradient)
        posterior = regress(evidence, features, start)
        cost, misses = posterior.cost + _COST_OF_A_RULE * (count - 1), misses + 1
        if cost < lowest:
            best, lowest, misses = rules.to_map(posterior), cost, 0
    return best


def _seed_rules(points: Array, premises: Indices, scale: Array, count: int, seed: int) -> tuple[Array, Array]:
    """Centres (rules, inputs) and sharpness (premises,), from c-means on the conditions that bend."""
    from skfuzzy.cluster import cmeans

    # Its own seed argument would reseed numpy's global generator.
    first = np.random.default_rng(seed).dirichlet(np.ones(count), len(points)).T
    _, membership, *_ = cmeans((points[:, premises] * scale).T, count, 2.0, 1e-4, 100, init=first)
    centres = membership**2 @ points / (membership**2).sum(axis=1, keepdims=True)
    placed = centres[:, premises] * scale
    gaps = np.linalg.norm(placed[:, None] - placed, axis=-1) + np.diag(np.full(count, np.inf))
    return centres, scale / (_FIRST_WIDTH * max(float(gaps.min(axis=1).mean()), 0.2))


def _local_effects(baseline: Baseline, sloped: Indices) -> list[Effect]:
    sizes, owners = input_sizes(baseline.space), baseline.space.owners.tolist()
    effects: list[Effect] = []
    for index in [sloped[0], *sloped]:
        tags: dict[Tag, float] = {("trend",): 1, ("bend",): 1, ("condition", owners[index]): 0.75}
        if effects:
            tags |= {("bend condition", owners[index]): 1, ("slopes",): 1}
        size = (0.3 if effects else 0.15) * sizes[index]
        effects.append(Effect(size, tags, {("direction",): 1, ("bend direction",): 1}))
    return effects
