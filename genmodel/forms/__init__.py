"""The forms of model behind one protocol, and their mixture."""

from genmodel.forms._band import NORMAL_95TH_PERCENTILE, half_width, misfit_scale, mixed, mixed_variance
from genmodel.forms._codec import (
    MAX_INPUTS,
    Extent,
    Flag,
    Positive,
    Real,
    Stored,
    check_conditions,
    validated,
)
from genmodel.forms._mixture import TEMPERATURE, Mixture
from genmodel.forms._mixture_state import MixtureState
from genmodel.forms._protocol import Form, History, Reading, Scenarios, Start, State
from genmodel.forms._range import PATIENCE, HeaterRecord, Limits, RangeCheck, condition_limits
from genmodel.forms._registry import FORMS, form_named

__all__ = [
    "FORMS",
    "MAX_INPUTS",
    "NORMAL_95TH_PERCENTILE",
    "PATIENCE",
    "TEMPERATURE",
    "Extent",
    "Flag",
    "Form",
    "HeaterRecord",
    "History",
    "Limits",
    "Mixture",
    "MixtureState",
    "Positive",
    "RangeCheck",
    "Reading",
    "Real",
    "Scenarios",
    "Start",
    "State",
    "Stored",
    "check_conditions",
    "condition_limits",
    "form_named",
    "half_width",
    "misfit_scale",
    "mixed",
    "mixed_variance",
    "validated",
]
