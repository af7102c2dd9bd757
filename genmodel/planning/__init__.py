"""From the temperature wanted to the inputs: schedules for a goal, and the level that holds a setpoint."""

from genmodel.planning._limits import trained_limits
from genmodel.planning._plan import MAX_SAMPLES, plan
from genmodel.planning._predictor import spelt
from genmodel.planning._result import HeatingPlan
from genmodel.planning._shortfalls import Shortfall, clock_time
from genmodel.planning._steady import SteadyStates

__all__ = [
    "MAX_SAMPLES",
    "HeatingPlan",
    "Shortfall",
    "SteadyStates",
    "clock_time",
    "plan",
    "spelt",
    "trained_limits",
]
