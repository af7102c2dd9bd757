"""The papers' objects as virtual rigs, and simulated campaigns from them."""

from genmodel.plants._campaigns import generate_campaign, write_campaign
from genmodel.plants._plant import Condition, Plant
from genmodel.plants._reactor import Reactor

__all__ = ["Condition", "Plant", "Reactor", "generate_campaign", "write_campaign"]
