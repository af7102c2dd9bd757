"""From a model to a controller: tuning, PID, a relay, predictive control, and the closed loop."""

from genmodel.control._column_loop import ColumnRun, control_column
from genmodel.control._compare import Comparison, compare_controllers
from genmodel.control._controller import Controller
from genmodel.control._linear import PIDSettings, Process
from genmodel.control._loop import LoopRun, closed_loop
from genmodel.control._margins import Margins, StepResponses, margins, step_responses
from genmodel.control._moves import Plan
from genmodel.control._multivariable import LinearPredictiveController
from genmodel.control._pid import PID
from genmodel.control._predictive import PredictiveController
from genmodel.control._predictive_settings import PredictiveSettings
from genmodel.control._relay import ThreePositionRelay
from genmodel.control._schedule import GainSchedule, gain_schedule
from genmodel.control._tuning import TunedLoop, Tuning, tune

__all__ = [
    "PID",
    "ColumnRun",
    "Comparison",
    "Controller",
    "GainSchedule",
    "LinearPredictiveController",
    "LoopRun",
    "Margins",
    "PIDSettings",
    "Plan",
    "PredictiveController",
    "PredictiveSettings",
    "Process",
    "StepResponses",
    "ThreePositionRelay",
    "TunedLoop",
    "Tuning",
    "closed_loop",
    "compare_controllers",
    "control_column",
    "gain_schedule",
    "margins",
    "step_responses",
    "tune",
]
