"""How well a model simulates measured runs."""

from genmodel.training.evaluation._evaluate import evaluate
from genmodel.training.evaluation._result import EvaluatedRun, Evaluation

__all__ = ["EvaluatedRun", "Evaluation", "evaluate"]
