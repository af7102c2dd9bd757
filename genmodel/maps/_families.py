"""The list of families."""

from collections.abc import Callable
from typing import NamedTuple

from genmodel.maps._evidence import Evidence
from genmodel.maps._fuzzy import FuzzyMap, fit_fuzzy
from genmodel.maps._gp import Baseline, GaussianProcessMap, fit_gp
from genmodel.maps._linear import LinearMap, fit_linear
from genmodel.maps._mamdani import MamdaniMap
from genmodel.maps._mamdani_fit import fit_mamdani
from genmodel.maps._neural import NeuralMap, fit_neural
from genmodel.maps._protocol import Map


class Family(NamedTuple):
    kind: type[Map]
    # From the evidence, the Gaussian process fitted to that same evidence, and a seed.
    fit: Callable[[Evidence, Baseline, int], Map]
    summary: str
    # Its share in "auto" before any run is left out. All but Mamdani's map shrink to the plain trend where
    # the runs show no bend, and they extrapolate a bend differently, so their mean is safer than any one.
    prior_weight: float
    computes_with_rules: bool = False


FAMILIES = {
    "linear": Family(LinearMap, fit_linear, "a plain trend, shrunk toward no effect", 0.15),
    "gp": Family(GaussianProcessMap, fit_gp, "a Gaussian process around the trend", 0.3),
    "fuzzy": Family(FuzzyMap, fit_fuzzy, "Takagi–Sugeno rules", 0.14, computes_with_rules=True),
    "mamdani": Family(
        MamdaniMap, fit_mamdani, "Mamdani rules with linguistic terms", 0.06, computes_with_rules=True
    ),
    "neural": Family(NeuralMap, fit_neural, "a small neural network", 0.35),
}
