"""The papers' objects as virtual rigs, and simulated campaigns from them."""

from genmodel.plants._campaigns import generate_campaign, write_campaign
from genmodel.plants._column import Column, ColumnA
from genmodel.plants._furnace import Furnace
from genmodel.plants._heat_exchanger import HeatExchanger, MotorHeatExchanger
from genmodel.plants._mixture import Component
from genmodel.plants._plant import Condition, Linearisation, Plant
from genmodel.plants._reactor import Reactor
from genmodel.plants._superheater import Superheater

__all__ = [
    "Column",
    "ColumnA",
    "Component",
    "Condition",
    "Furnace",
    "HeatExchanger",
    "Linearisation",
    "MotorHeatExchanger",
    "Plant",
    "Reactor",
    "Superheater",
    "generate_campaign",
    "write_campaign",
]
