"""The fit of the heat balance and its maps."""

from genmodel.training.balance._members import fit_balance
from genmodel.training.balance._setting import spaces_of

__all__ = ["fit_balance", "spaces_of"]
