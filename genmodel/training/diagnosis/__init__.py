"""Why a model is not good, and what its logs cannot tell."""

from genmodel.training.diagnosis._diagnose import diagnose, more_runs_help

__all__ = ["diagnose", "more_runs_help"]
