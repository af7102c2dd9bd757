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
from genmodel.model._history import ending_now
from genmodel.model._inputs import LARGEST_NUMBER, checked_conditions, position_of
from genmodel.model._model import (
    Model,
    dumps,
    load,
    loads,
    mixture_of,
    predict_quietly,
    simulate_quietly,
)
from genmodel.model._origin import is_from_logs, is_from_table, telling_conditions
from genmodel.model._predict import Prediction, StepTest, step_test
from genmodel.model._record import FamilyScore, Sketch, TrainedRun, Training
from genmodel.model._results import Simulation, simulation_of
from genmodel.model._scenario import ROOM_TEMPERATURE, checked_scenarios
from genmodel.model._twin import MAX_SEGMENTS, MAX_STEP, Arrival, Fault, Twin, forecaster_of
from genmodel.model._warnings import outside_range, simulation_warnings, temperature_warnings

__all__ = [
    "GOOD_ERROR",
    "LARGEST_NUMBER",
    "MAX_INPUTS",
    "MAX_SEGMENTS",
    "MAX_STEP",
    "ROOM_TEMPERATURE",
    "ROUGH_ERROR",
    "Arrival",
    "FamilyScore",
    "Fault",
    "Grade",
    "Model",
    "Prediction",
    "Simulation",
    "Sketch",
    "StepTest",
    "TrainedRun",
    "Training",
    "Twin",
    "beats_naive_guess",
    "checked_conditions",
    "checked_scenarios",
    "dumps",
    "ending_now",
    "forecaster_of",
    "grade_of_error",
    "is_from_logs",
    "is_from_table",
    "load",
    "loads",
    "many_suspects",
    "mixture_of",
    "outside_range",
    "position_of",
    "predict_quietly",
    "simulate_quietly",
    "simulation_of",
    "simulation_warnings",
    "step_test",
    "telling_conditions",
    "temperature_warnings",
    "unusable_warning",
]
