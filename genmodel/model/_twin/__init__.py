"""The live twin: the model stepped in time, corrected by measurements."""

from genmodel.model._twin._forecast import Arrival
from genmodel.model._twin._lags import MAX_SEGMENTS
from genmodel.model._twin._twin import MAX_STEP, Twin

__all__ = ["MAX_SEGMENTS", "MAX_STEP", "Arrival", "Twin"]
