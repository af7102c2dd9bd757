"""From a campaign to a model."""

from genmodel.training._design import space_filling
from genmodel.training._evaluate import EvaluatedRun, Evaluation, evaluate
from genmodel.training._suggest import Suggestions, suggest
from genmodel.training._train import MAPS, train

__all__ = [
    "MAPS",
    "EvaluatedRun",
    "Evaluation",
    "Suggestions",
    "evaluate",
    "space_filling",
    "suggest",
    "train",
]
