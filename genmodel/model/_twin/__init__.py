"""The live twin: the model stepped in time, corrected by measurements."""

from genmodel.forms.lag import MAX_SEGMENTS
from genmodel.model._twin._faults import Fault
from genmodel.model._twin._forecast import Arrival
from genmodel.model._twin._twin import MAX_STEP, Twin, forecaster_of

__all__ = ["MAX_SEGMENTS", "MAX_STEP", "Arrival", "Fault", "Twin", "forecaster_of"]
