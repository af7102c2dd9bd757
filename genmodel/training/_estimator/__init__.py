"""The scikit-learn estimator. `training` does not import it, so that only its users load scikit-learn."""

from genmodel.training._estimator._regressor import ParameterRegressor

__all__ = ["ParameterRegressor"]
