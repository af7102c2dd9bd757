"""The lag chain K·exp(−τs)/(Ts+1)^n, with parameters that follow the conditions."""

from genmodel.forms.lag._c import parameters_code
from genmodel.forms.lag._form import Lag, anchor_power
from genmodel.forms.lag._stepper import MAX_SEGMENTS, LagState

__all__ = ["MAX_SEGMENTS", "Lag", "LagState", "anchor_power", "parameters_code"]
