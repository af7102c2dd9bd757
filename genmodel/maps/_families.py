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


FAMILIES = {
    "linear": Family(LinearMap, fit_linear),
    "gp": Family(GaussianProcessMap, fit_gp),
    "fuzzy": Family(FuzzyMap, fit_fuzzy),
    "mamdani": Family(MamdaniMap, fit_mamdani),
    "neural": Family(NeuralMap, fit_neural),
}
