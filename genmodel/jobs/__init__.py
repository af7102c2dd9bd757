"""Training without a person present: job files, their cache, their gate, and clusters."""

from genmodel.jobs._result import Result
from genmodel.jobs._run import run_job

__all__ = ["Result", "run_job"]
