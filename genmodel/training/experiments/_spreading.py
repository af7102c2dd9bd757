"""Choosing runs by their places alone, for a model that has no lag chain.

A heat balance does not keep how its runs would correct it. In its place stands a Gaussian process over the
scaled conditions x, each from −1 to 1, with a trend and a bend:

    k(x, x′) = 1 + x·x′ + exp(−|x − x′|² / 2)

The runs made so far are its observations. Each next run is the one that cuts its mean variance over the
region most, which needs no measured value (Cohn 1996, "Neural network exploration using optimal experiment
design").
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.maps import Space
from genmodel.model import Model, mixture_of
from genmodel.training.experiments._region import Allowed, coded

_CANDIDATES = 400
_MOST_KNOWN = 500
# A run scatters by about a fifth of what a condition does over half its range.
_SCATTER_VARIANCE = 0.04


def spread_runs(model: Model, region: Mapping[str, Allowed], count: int, seed: int) -> Array:
    """(count, conditions): shares of each condition's allowed values, the most useful run first."""
    space, random = mixture_of(model).space, np.random.default_rng(seed)
    targets = random.uniform(0, 1, (_CANDIDATES, len(region)))
    # Half of the values lie at the ends of their range, where runs usually teach most.
    candidates = np.clip(random.uniform(-0.5, 1.5, targets.shape), 0, 1)
    made = _made(space, [run.conditions for run in model.training.runs])
    x = np.vstack([space.encode(coded(space, region, np.vstack([candidates, targets]))), made])
    squares = np.sum(x**2, axis=1)
    covariance = 1 + x @ x.T + np.exp(x @ x.T - (squares + squares[:, None]) / 2)

    def observe(rows: Any) -> None:
        own = covariance[rows][:, rows] + _SCATTER_VARIANCE * np.eye(len(rows))
        covariance[:] -= covariance[:, rows] @ np.linalg.solve(own, covariance[rows])

    observe(np.arange(2 * _CANDIDATES, len(x)))
    chosen = []
    for _ in range(count):
        shared = covariance[:_CANDIDATES, _CANDIDATES : 2 * _CANDIDATES]
        cuts = np.sum(shared**2, axis=1) / (covariance.diagonal()[:_CANDIDATES] + _SCATTER_VARIANCE)
        # Rounding lets ties fall the same way on every machine.
        chosen.append(int(np.round(cuts / cuts.max(), 6).argmax()))
        observe(chosen[-1:])
    return candidates[chosen]


def _made(space: Space, rows: Sequence[Mapping[str, Any]]) -> Array:
    """The runs that the model was trained on, as the map's inputs."""
    rows = rows[:: len(rows) // _MOST_KNOWN + 1]
    values = {}
    for c in space.conditions:
        own = [row.get(c.name) for row in rows]
        if c.categories:
            values[c.name] = np.array([c.categories.index(v) if v in c.categories else -1 for v in own])
        else:
            values[c.name] = np.array([v if isinstance(v, float) else (c.low + c.high) / 2 for v in own])
    return space.encode(values)
