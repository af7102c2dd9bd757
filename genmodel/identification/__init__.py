"""From one curve to its transfer function, by least squares or by the papers' methods."""

from genmodel._methods import METHODS
from genmodel.identification._fit import Fit
from genmodel.identification._identify import (
    compare_methods,
    identify,
    identify_quietly,
    identify_sections,
)
from genmodel.identification._screening import screened
from genmodel.identification._transfer import LagChain
from genmodel.identification.methods import Section

__all__ = [
    "METHODS",
    "Fit",
    "LagChain",
    "Section",
    "compare_methods",
    "identify",
    "identify_quietly",
    "identify_sections",
    "screened",
]
