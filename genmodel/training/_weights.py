"""How much each form counts, from its runs of what it never saw.

The weights that mix the left-out temperatures best (stacking: Wolpert 1992; Breiman 1996) jump about where
operating points are few. So they are averaged over a Bayesian bootstrap of the points, and drawn toward prior
weights as if those had won at a few more points:

    w = (points·stacked + prior points·prior) / (points + prior points)

A form whose mean error e is several times the best one's keeps none of its prior weight:

    prior ∝ first guess·exp(−(ln(e/least e) / chance)²/2)
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from genmodel._types import Array
from genmodel.training._left_out import Trial, stacked
from genmodel.training._logged import Logged

_GRID_STEPS = 20
_DRAWS = 256
_PRIOR_POINTS = 3.0
# How far ln(e/least e) strays by chance. On measured and simulated rigs alike, 0.35 to 0.7 do as well.
_CHANCE = 0.5
# Every form stays in the model, so that its rules can be read.
_LEAST_WEIGHT = 0.01
# The lag chain's prior weight where the power switches or follows a controller, and on plain steps. Each of
# its operating points has a curve of its own, which extrapolates better from three or four levels.
_LAG_WHERE_POWER_VARIES, _LAG_ON_STEPS = 0.4, 0.67
# In a plain step, the power keeps within this share of its usual level for nine tenths of the samples.
_STEADY = 0.15


def prior_weights(runs: Sequence[Logged], names: Sequence[str]) -> dict[str, float]:
    def is_step(run: Logged) -> bool:
        usual = np.median(run.inputs[0])
        return bool(np.quantile(np.abs(run.inputs[0] - usual), 0.9) < _STEADY * abs(usual - run.power_before))

    lag = float(np.mean([_LAG_ON_STEPS if is_step(run) else _LAG_WHERE_POWER_VARIES for run in runs]))
    odds = {name: lag / (1 - lag) if name == "lag" else 1.0 for name in names}
    return {name: each / sum(odds.values()) for name, each in odds.items()}


def form_weights(trials: Sequence[Trial], trust: Array, prior: Mapping[str, float]) -> dict[str, float]:
    """`trust` is how much each trial counts."""
    rows = product(range(_GRID_STEPS + 1), repeat=len(prior))
    candidates = np.array([row for row in rows if sum(row) == _GRID_STEPS]) / _GRID_STEPS
    misses = np.array(
        [stacked([(t.measured - t.temperatures[name]) / t.span for t in trials]) for name in prior]
    )
    products = np.einsum("atb,ctb,tb->tac", misses, misses, stacked([trial.shares for trial in trials]))
    errors = np.sqrt(np.einsum("wa,tac,wc->wt", candidates, products, candidates).clip(0))
    points = np.unique([trial.test.point for trial in trials], return_inverse=True)[1]
    counts = np.bincount(points, trust)
    by_point = np.array([np.bincount(points, trust * each) for each in errors]) / np.maximum(counts, 1)
    draws = np.random.default_rng(0).exponential(size=(len(counts), _DRAWS))
    best = candidates[(by_point @ draws).argmin(axis=0)].mean(axis=0)
    evidence = np.minimum(counts, 1).sum()
    alone = np.sqrt(np.einsum("taa->at", products)) @ trust + 1e-30
    guess = np.array([*prior.values()]) * np.exp(-((np.log(alone / alone.min()) / _CHANCE) ** 2) / 2)
    weights = (evidence * best + _PRIOR_POINTS * guess / guess.sum()) / (evidence + _PRIOR_POINTS)
    weights = np.maximum(weights, _LEAST_WEIGHT)
    weights /= weights.sum()
    return dict(zip(prior, weights.tolist(), strict=True))
