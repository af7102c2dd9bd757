"""From a campaign to a model."""

from genmodel.training._design import space_filling
from genmodel.training._evaluate import evaluate
from genmodel.training._evaluation import EvaluatedRun, Evaluation
from genmodel.training._suggest import Suggestions, suggest
from genmodel.training._table import train_from_parameters
from genmodel.training._train import MAPS, check_settings, train

__all__ = [
    "MAPS",
    "EvaluatedRun",
    "Evaluation",
    "Suggestions",
    "check_settings",
    "evaluate",
    "space_filling",
    "suggest",
    "train",
    "train_from_parameters",
]
