"""A trained model: predicting, simulating, and its file."""

from genmodel.forms import MAX_INPUTS
from genmodel.model._inputs import LARGEST_NUMBER, checked_conditions, outside_range
from genmodel.model._model import (
    Model,
    core_of,
    dumps,
    load,
    loads,
    mixture_of,
    predict_quietly,
    simulate_quietly,
)
from genmodel.model._predict import Prediction
from genmodel.model._record import FamilyScore, Sketch, TrainedRun, Training
from genmodel.model._results import Simulation
from genmodel.model._twin import MAX_SEGMENTS, MAX_STEP, Arrival, Twin

__all__ = [
    "LARGEST_NUMBER",
    "MAX_INPUTS",
    "MAX_SEGMENTS",
    "MAX_STEP",
    "Arrival",
    "FamilyScore",
    "Model",
    "Prediction",
    "Simulation",
    "Sketch",
    "TrainedRun",
    "Training",
    "Twin",
    "checked_conditions",
    "core_of",
    "dumps",
    "load",
    "loads",
    "mixture_of",
    "outside_range",
    "predict_quietly",
    "simulate_quietly",
]
