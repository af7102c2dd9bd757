"""From a campaign to a model."""

from genmodel.training._design import space_filling

__all__ = ["space_filling"]
