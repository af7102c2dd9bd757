"""The values that everything else takes: what was logged, its runs, and a campaign of them."""

from genmodel.runs._campaign import ROLES, Campaign, checked_roles
from genmodel.runs._checks import optional_number
from genmodel.runs._curve import Curve
from genmodel.runs._gaps import drop_missing
from genmodel.runs._programme import ABSOLUTE_ZERO, Programme, Segment
from genmodel.runs._record import Record, Skipped, listed
from genmodel.runs._run import Run
from genmodel.runs._signals import MOST_SIGNALS, Signals, check_names

__all__ = [
    "ABSOLUTE_ZERO",
    "MOST_SIGNALS",
    "ROLES",
    "Campaign",
    "Curve",
    "Programme",
    "Record",
    "Run",
    "Segment",
    "Signals",
    "Skipped",
    "check_names",
    "checked_roles",
    "drop_missing",
    "listed",
    "optional_number",
]
