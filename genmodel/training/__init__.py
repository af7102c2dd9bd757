"""From a campaign to a model."""

from genmodel.training._identify_runs import identify_runs
from genmodel.training._table import train_from_parameters
from genmodel.training._train import check_settings, train, train_identified
from genmodel.training._workers import Progress, Workers, local_workers, on_one_thread, progress_display
from genmodel.training.diagnosis import more_runs_help
from genmodel.training.evaluation import EvaluatedRun, Evaluation, evaluate
from genmodel.training.experiments import Suggestions, space_filling, suggest

__all__ = [
    "EvaluatedRun",
    "Evaluation",
    "Progress",
    "Suggestions",
    "Workers",
    "check_settings",
    "evaluate",
    "identify_runs",
    "local_workers",
    "more_runs_help",
    "on_one_thread",
    "progress_display",
    "space_filling",
    "suggest",
    "train",
    "train_from_parameters",
    "train_identified",
]
