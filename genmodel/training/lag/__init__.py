"""The fit of the lag chain and its maps."""

from genmodel.training.lag._fit import JOINT_METHOD, ValidatedLag, fit_lag, validated_lag
from genmodel.training.lag._problem import Problem, pose
from genmodel.training.lag._reach import horizon, warmest_rest

__all__ = [
    "JOINT_METHOD",
    "Problem",
    "ValidatedLag",
    "fit_lag",
    "horizon",
    "pose",
    "validated_lag",
    "warmest_rest",
]
