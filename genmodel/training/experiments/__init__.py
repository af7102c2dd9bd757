"""Which runs to make: a first design from ranges, or those that would teach a model most."""

from genmodel.training.experiments._design import space_filling
from genmodel.training.experiments._suggest import Suggestions, suggest

__all__ = ["Suggestions", "space_filling", "suggest"]
