"""K, T, τ and n at given conditions: read from the map of a lag chain, or fitted to any other model."""

from genmodel.model._predict._predict import predict
from genmodel.model._predict._prediction import Prediction

__all__ = ["Prediction", "predict"]
