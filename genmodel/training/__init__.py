"""From a campaign to a model."""

from genmodel.training._design import space_filling
from genmodel.training._train import MAPS, train

__all__ = ["MAPS", "space_filling", "train"]
