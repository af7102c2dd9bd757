"""From one curve to its transfer function, by least squares or by the papers' methods."""

from genmodel.identification._extended_two_point import Section
from genmodel.identification._fit import Fit
from genmodel.identification._identify import (
    compare_methods,
    identify,
    identify_quietly,
    identify_sections,
)
from genmodel.identification._options import METHODS
from genmodel.identification._transfer import LagChain

__all__ = [
    "METHODS",
    "Fit",
    "LagChain",
    "Section",
    "compare_methods",
    "identify",
    "identify_quietly",
    "identify_sections",
]
