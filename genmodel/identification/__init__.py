"""From one curve to its transfer function."""

from genmodel.identification._fit import Fit
from genmodel.identification._identify import METHODS, identify, identify_quietly

__all__ = ["METHODS", "Fit", "identify", "identify_quietly"]
