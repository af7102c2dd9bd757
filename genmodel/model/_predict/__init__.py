"""K, T, τ and n at given conditions: read from the map of a lag chain, or fitted to any other model."""

from genmodel.model._predict._predict import predict
from genmodel.model._predict._prediction import Prediction
from genmodel.model._predict._step_test import StepTest, step_test

__all__ = ["Prediction", "StepTest", "predict", "step_test"]
