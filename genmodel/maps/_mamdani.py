"""Mamdani inference, with the centroid in closed form.

AND is the product, the rules that name an output term add up, each term is cut at that level, and the
result is the centroid of the union of the cut terms.

With the trapezoids μ of the input terms, and the weight wᵣₖ with which rule r names output term k:

    sᵣ = Π μ(x) over its premises,    hₖ = min(Σᵣ wᵣₖ·sᵣ, 1),    f(x) = middle + spacing·M/A

Term k stands at the place pₖ. Cut at hₖ it has the area hₖ·(1 + o − o·hₖ), where o = `OVERLAP`. Two
neighbours share o·m·(1 − m), with m = min(hₖ, hₖ₊₁, ½), midway between them. A is the areas less what is
shared, and M their moment about the middle.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.maps._protocol import COORDINATES

OUTPUT_TERMS = 5
# Output terms are trapezoids one spacing apart, and neighbours overlap by this share of a spacing.
OVERLAP = 0.15
MOST_PREMISES = 3
# The outermost terms of an input stay at 1 as far as this, which no input reaches.
SHOULDER = 1e6
PLACES = np.arange(OUTPUT_TERMS) - (OUTPUT_TERMS - 1) / 2


def trapezoids(values: Array, corners: Array) -> Array:
    """Degrees (terms, points) for `corners` (terms, 4), as `skfuzzy.trapmf` gives them."""
    a, b, c, d = corners.T[..., None]
    return np.clip(np.minimum((values - a) / (b - a), (d - values) / (d - c)), 0, 1)


def strengths(inputs: Array, reads: Array, corners: Array, premises: Array) -> Array:
    """How strongly each rule fires, (rules, points)."""
    # The last row serves the premise −1, which always holds.
    degrees = np.vstack([trapezoids(reads @ inputs.T, corners), np.ones(len(inputs))])
    first, second, third = premises.astype(np.intp).T
    return degrees[first] * degrees[second] * degrees[third]


def centroid(cuts: Array) -> Array:
    """Of the union of the output terms cut at `cuts` (..., terms, points), in spacings from the middle.

    Only neighbours overlap, so the union is the cut trapezoids less the cut triangles that they share.
    """
    cuts = np.minimum(cuts, 1)
    areas = cuts * (1 + OVERLAP - OVERLAP * cuts)
    lower = np.minimum(np.minimum(cuts[..., 1:, :], cuts[..., :-1, :]), 0.5)
    shared = OVERLAP * lower * (1 - lower)
    moment = PLACES @ areas - (PLACES[1:] - 0.5) @ shared
    return moment / np.maximum(areas.sum(axis=-2) - shared.sum(axis=-2), 1e-300)


@dataclass(frozen=True, eq=False)
class MamdaniMap:
    """Rules "IF x is A AND y is B THEN each coordinate is C", where C may be split between two terms."""

    family: ClassVar[str] = "mamdani"
    axes: ClassVar[dict[str, tuple[str | int, ...]]] = {
        "reads": ("terms", "inputs"),
        "corners": ("terms", 4),
        "premises": ("rules", MOST_PREMISES),
        "conclusions": ("rules", COORDINATES, OUTPUT_TERMS),
        "middle": (COORDINATES,),
        "spacing": (COORDINATES,),
    }

    # For each input term: a 1 at the input that it reads, and the four corners of its trapezoid.
    reads: Array
    corners: Array
    # For each rule, the terms that must hold, padded with −1.
    premises: Array
    # For each rule and coordinate, the weight with which it names each output term.
    conclusions: Array
    # Output term k of a coordinate is centred on middle + PLACES[k]·spacing.
    middle: Array
    spacing: Array

    def __post_init__(self) -> None:
        if not len(self.premises) or not len(self.corners):
            raise ValueError("there is no rule")
        if not _whole(self.reads, 0, 1) or (self.reads.sum(axis=1) != 1).any():
            raise ValueError("each term must read exactly one input")
        rise, top, fall = np.diff(self.corners, axis=1).T
        if min(rise.min(), fall.min()) < 1e-9 or top.min() < 0:
            raise ValueError("the corners of a term are out of order")
        if not _whole(self.premises, -1, len(self.corners) - 1) or self.premises[:, 0].min() < 0:
            raise ValueError("a rule names a term that does not exist")
        if self.conclusions.min() < 0 or self.conclusions.max() > 1 or not self.conclusions.any(axis=2).all():
            raise ValueError("each rule must conclude every output, with weights from 0 to 1")
        if self.spacing.min() <= 0:
            raise ValueError("the spacing of the output terms must be positive")

    def __call__(self, inputs: Array) -> Array:
        fired = strengths(inputs, self.reads, self.corners, self.premises)
        cuts = self.conclusions.reshape(len(fired), -1).T @ fired
        return self.middle + self.spacing * centroid(cuts.reshape(COORDINATES, OUTPUT_TERMS, -1)).T


def _whole(values: Array, lowest: float, highest: float) -> bool:
    return bool(((values == np.round(values)) & (values >= lowest) & (values <= highest)).all())
