"""An ensemble of small tanh networks beside the trend.

    f(x) = [1, x]·B + tanh([1, x]·H)·W,    with the hidden layers of all members side by side in H

scikit-learn trains the networks on the coordinates that the joint fit gives each run. Their hidden units
then become features of that same fit, so that the output layer knows what each curve does and does not fix.
"""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.maps._evidence import Evidence
from genmodel.maps._gp import Baseline
from genmodel.maps._prior import Effect, input_sizes, trend_effects
from genmodel.maps._protocol import IMPORTANCE, affine
from genmodel.maps._regression import Features, regress, thinned

_MEMBERS = 8
_HIDDEN = 6
_WEIGHT_DECAY = 0.003
_PROBES = 512


@dataclass(frozen=True, eq=False)
class NeuralMap:
    """[1, x]·trend + tanh([1, x]·hidden)·output."""

    family: ClassVar[str] = "neural"
    axes: ClassVar[dict[str, tuple[str | int, ...]]] = {
        "trend": ("affine", 4),
        "hidden": ("affine", "units"),
        "output": ("units", 4),
    }

    trend: Array
    hidden: Array
    output: Array

    def __call__(self, inputs: Array) -> Array:
        extended = affine(inputs)
        return extended @ self.trend + np.tanh(extended @ self.hidden) @ self.output


def fit_neural(evidence: Evidence, baseline: Baseline, seed: int) -> NeuralMap:
    random = np.random.default_rng(seed)
    hidden = _train_hidden_layers(thinned(evidence), baseline, random)
    # The trend keeps the straight part of each unit, so that shrinking the units leaves the trend.
    probes = affine(random.uniform(-1, 1, (_PROBES, len(hidden) - 1)))
    units = np.tanh(probes @ hidden)
    straight = np.linalg.lstsq(probes, units, rcond=None)[0]
    scale = max(float(np.sqrt(np.mean(np.sum((units - probes @ straight) ** 2, axis=1)))), 1e-3)

    def features(points: Array, _: Array) -> Array:
        extended = affine(points)
        return np.concatenate([extended, (np.tanh(extended @ hidden) - extended @ straight) / scale], axis=-1)

    size = 0.1 * float(input_sizes(baseline.space).max())
    unit = Effect(
        size, {("trend",): 1, ("bend",): 1, ("slopes",): 1}, {("direction",): 1, ("bend direction",): 1}
    )
    effects = [*trend_effects(baseline.space), *[unit] * hidden.shape[1]]
    weights = regress(evidence, Features(features, effects), baseline.posterior.factors).weights
    output = weights[len(hidden) :] / scale
    return NeuralMap(weights[: len(hidden)] - straight @ output, hidden, output)


def _train_hidden_layers(evidence: Evidence, baseline: Baseline, random: np.random.Generator) -> Array:
    """The first layers of all members side by side, (1 + inputs, units)."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    used = np.abs(evidence.sensitivity).sum(axis=(1, 3)) > 0
    points = evidence.points[used]
    targets = baseline.run_coordinates(evidence)[used] * IMPORTANCE
    targets = targets - targets.mean(axis=0)
    targets /= max(float(targets.std(axis=0).max()), 1e-3)
    # An input that the runs show to be irrelevant would only give the networks noise to fit.
    relevance = np.linalg.norm(baseline.map.trend[1:] * IMPORTANCE, axis=1) + 3 * baseline.bends()
    relevance = np.sqrt(relevance / max(relevance.max(), 1e-12)) * (np.ptp(points, axis=0) > 0)
    layers = []
    for _ in range(_MEMBERS):
        network = MLPRegressor(
            hidden_layer_sizes=(_HIDDEN + len(evidence) // 60,),
            activation="tanh",
            solver="lbfgs",
            alpha=_WEIGHT_DECAY,
            max_iter=100,
            random_state=int(random.integers(2**31)),
        )
        with warnings.catch_warnings():
            # Stopping early is part of the regularisation.
            warnings.simplefilter("ignore", ConvergenceWarning)
            network.fit(np.round(points * relevance, 4), np.round(targets, 3))
        layers.append(np.vstack([network.intercepts_[0], network.coefs_[0] * relevance[:, None]]))
    return np.hstack(layers)
