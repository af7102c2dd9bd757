"""A heater, a body, a hidden mass and a sensor for each temperature. `_equations` states them."""

from genmodel.forms.balance._coefficients import Scales
from genmodel.forms.balance._evidence import Stretch, bin_means, linearised, stretch_of
from genmodel.forms.balance._form import Balance
from genmodel.forms.balance._layout import LANES, Layout
from genmodel.forms.balance._network import Member, Network

__all__ = [
    "LANES",
    "Balance",
    "Layout",
    "Member",
    "Network",
    "Scales",
    "Stretch",
    "bin_means",
    "linearised",
    "stretch_of",
]
