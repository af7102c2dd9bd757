"""The lag chain one step at a time: its `State`."""

from genmodel.forms.lag._stepper._lags import MAX_SEGMENTS
from genmodel.forms.lag._stepper._plain import restored
from genmodel.forms.lag._stepper._state import LagState

__all__ = ["MAX_SEGMENTS", "LagState", "restored"]
