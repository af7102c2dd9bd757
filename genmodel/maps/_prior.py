"""What is believed about a map before the runs are seen.

Every weight, and the run-to-run scatter, is a sum of independent effects along a few physical
directions. The size of each effect is a typical value times factors that the runs may change. Factors
are shared through *tags*: all effects of one condition share a tag, so that an irrelevant condition
shrinks as a whole, and so do all effects along one direction.

With the directions dₗ, and the logarithms θ of the factors, an effect has the covariance

    C = Σₗ σₗ²·dₗ·dₗᵀ,    log σₗ = log(size·alongₗ) + Σ exponent·θ over its tags,    θ ~ N(0, freedom²)
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.maps._conditions import Space, centre_and_half_range

Tag = tuple[Hashable, ...]
Factors = Mapping[Tag, float]

# In log gain, log mean time, log spread and logit delay share.
DIRECTIONS = np.array(
    [
        [1.0, 0.0, 0.0, 0.0],  # more of the power arrives
        [0.0, 1.0, 0.0, 0.0],  # more heat capacity
        [1.0, 1.0, 0.0, -0.5],  # smaller losses: the early rise stays as it is
        [0.0, 0.0, 1.0, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ]
)
_EFFECT_SIZES = np.array([1.0, 1.0, 1.0, 0.3, 1.0])
_SCATTER_SIZES = np.array([0.03, 0.03, 0.03, 0.02, 0.1])
_LEVEL_SIZES = np.array([3.0, 3.0, 3.0, 1.0, 2.0])
# How far the logarithm of each kind of factor may stray from zero, as a standard deviation.
_FREEDOM = {
    "direction": 0.7,
    "condition": 0.7,
    "condition direction": 1.2,
    "trend": 0.5,
    "bend": 1.0,
    "bend direction": 0.7,
    "bend condition": 0.7,
    "roughness": 0.7,
    "interaction": 0.7,
    "slopes": 0.7,
    "scatter": 1.5,
    "scatter direction": 0.7,
}
# Typical effects: of a positive condition as a ratio of logarithms, of any other number over half its
# range, and of a category.
_ELASTICITY = 0.3
_PLAIN_SIZE = 0.15
_CATEGORY_SIZE = 0.04


@dataclass(frozen=True)
class Effect:
    """The prior of one feature's weights: a typical size, and the exponents of the factors on it."""

    size: float
    tags: Mapping[Tag, float]
    # Tags that become one factor for each direction.
    directed: Mapping[Tag, float]
    along: tuple[float, ...] = tuple(_EFFECT_SIZES)


_LEVEL = Effect(1.0, {}, {}, tuple(_LEVEL_SIZES))
_SCATTER = Effect(1.0, {("scatter",): 1}, {("scatter direction",): 1}, tuple(_SCATTER_SIZES))


def input_sizes(space: Space) -> Array:
    """For each input, the typical change of a coordinate over half its range."""
    sizes = []
    for condition in space.conditions:
        if condition.categories:
            sizes.append(_CATEGORY_SIZE)
        elif condition.low > 0:
            # In proportion to the relative range, so that a condition that barely varies barely counts.
            half_range = np.log(condition.high / condition.low) / 2 or centre_and_half_range(condition)[1]
            sizes.append(_ELASTICITY * float(np.clip(half_range, 0.1, 1.0)))
        else:
            sizes.append(_PLAIN_SIZE)
    return np.array(sizes)[space.owners]


def trend_effects(space: Space) -> list[Effect]:
    """The prior of a constant and one slope for each input."""
    slopes = [
        Effect(
            size,
            {("trend",): 1, ("condition", owner): 1},
            {("direction",): 1, ("condition direction", owner): 1},
        )
        for size, owner in zip(input_sizes(space), space.owners.tolist(), strict=True)
    ]
    return [_LEVEL, *slopes]


class MapPrior:
    """The covariances (effects + 1, 4, 4) of the weights, and last of the scatter, given the factors."""

    def __init__(self, effects: Sequence[Effect]) -> None:
        effects = [*effects, _SCATTER]
        entries: list[tuple[int, int, Tag, float]] = []
        for row, effect in enumerate(effects):
            for direction in range(len(DIRECTIONS)):
                entries += [(row, direction, tag, power) for tag, power in effect.tags.items()]
                entries += [(row, direction, (*tag, direction), p) for tag, p in effect.directed.items()]
        self.tags = list(dict.fromkeys(entry[2] for entry in entries))
        self.freedom = np.array([_FREEDOM[str(tag[0])] for tag in self.tags])
        column = {tag: index for index, tag in enumerate(self.tags)}
        self._exponents = np.zeros((len(effects), len(DIRECTIONS), len(self.tags)))
        for row, direction, tag, power in entries:
            self._exponents[row, direction, column[tag]] += power
        self._log_sizes = np.log([effect.size * np.array(effect.along) for effect in effects])

    def variances(self, factors: Array) -> Array:
        """Along each direction, (effects + 1, directions), for the logarithms of the factors."""
        return np.exp(2 * np.clip(self._log_sizes + self._exponents @ factors, -11.0, 3.0))

    def covariances(self, variances: Array) -> Array:
        return (DIRECTIONS.T * variances[:, None]) @ DIRECTIONS

    def gradient(self, variances: Array, by_covariances: Array) -> Array:
        """Turn a gradient with respect to the covariances into one with respect to the factors."""
        by_variances = np.einsum("la,fab,lb->fl", DIRECTIONS, by_covariances, DIRECTIONS)
        return np.tensordot(2 * variances * by_variances, self._exponents, 2)
