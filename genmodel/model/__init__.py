"""A trained model: predicting, simulating, and its file."""

from genmodel.forms import MAX_INPUTS
from genmodel.model._grade import (
    GOOD_ERROR,
    ROUGH_ERROR,
    Grade,
    beats_naive_guess,
    grade_of_error,
    many_suspects,
    unusable_warning,
)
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
    "GOOD_ERROR",
    "LARGEST_NUMBER",
    "MAX_INPUTS",
    "MAX_SEGMENTS",
    "MAX_STEP",
    "ROUGH_ERROR",
    "Arrival",
    "FamilyScore",
    "Grade",
    "Model",
    "Prediction",
    "Simulation",
    "Sketch",
    "TrainedRun",
    "Training",
    "Twin",
    "beats_naive_guess",
    "checked_conditions",
    "core_of",
    "dumps",
    "grade_of_error",
    "load",
    "loads",
    "many_suspects",
    "mixture_of",
    "outside_range",
    "predict_quietly",
    "simulate_quietly",
    "unusable_warning",
]
