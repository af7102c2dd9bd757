"""From a campaign to a model."""

from genmodel.training._design import space_filling
from genmodel.training._evaluate import EvaluatedRun, Evaluation, evaluate
from genmodel.training._train import MAPS, train

__all__ = ["MAPS", "EvaluatedRun", "Evaluation", "evaluate", "space_filling", "train"]
