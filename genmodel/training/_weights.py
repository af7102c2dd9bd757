"""How much each form counts, from its runs of what it never saw.

The weights that mix the left-out temperatures best (stacking: Wolpert 1992; Breiman 1996) jump about where
operating points are few. So they are averaged over a Bayesian bootstrap of the points, and drawn toward even
weights as if those had won at a few more points.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from genmodel._types import Array
from genmodel.training._left_out import Trial, stacked

_GRID_STEPS = 20
_DRAWS = 256
T = dict(even=2.0)


def form_weights(trials: Sequence[Trial], trust: Array, names: Sequence[str]) -> dict[str, float]:
    """`trust` is how much each trial counts."""
    grid = np.array(
        [row for row in product(range(_GRID_STEPS + 1), repeat=len(names)) if sum(row) == _GRID_STEPS]
    )
    candidates = grid / _GRID_STEPS
    misses = np.array(
        [stacked([(t.measured - t.temperatures[name]) / t.span for t in trials]) for name in names]
    )
    products = np.einsum("atb,ctb,tb->tac", misses, misses, stacked([trial.shares for trial in trials]))
    errors = np.sqrt(np.einsum("wa,tac,wc->tw", candidates, products, candidates).clip(0))
    points = np.unique([trial.test.point for trial in trials], return_inverse=True)[1]
    counts = np.bincount(points, trust)
    by_point = (
        np.array([np.bincount(points, trust * each) for each in errors.T]).T / np.maximum(counts, 1)[:, None]
    )
    draws = np.random.default_rng(0).exponential(size=(_DRAWS, len(counts)))
    stacking = candidates[(draws @ by_point).argmin(axis=1)].mean(axis=0)
    evidence = np.minimum(counts, 1).sum()
    weights = (evidence * stacking + T["even"] / len(names)) / (evidence + T["even"])
    return dict(zip(names, weights.tolist(), strict=True))
