"""Virtual rigs, and simulated campaigns and logs from them."""

from genmodel.plants._campaigns import generate_campaign, write_campaign
from genmodel.plants._column import Column, ColumnA
from genmodel.plants._furnace import Furnace
from genmodel.plants._heat_exchanger import HeatExchanger, MotorHeatExchanger
from genmodel.plants._logs import generate_log, write_log
from genmodel.plants._oven import Oven
from genmodel.plants._plant import Condition, Linearisation, Plant
from genmodel.plants._reactor import Reactor
from genmodel.plants._solution import Component
from genmodel.plants._superheater import Superheater

# By the names that `genmodel generate` takes.
PLANTS: dict[str, Plant] = {
    "reactor": Reactor(),
    "exothermic-reactor": Reactor(reaction_heat=1500),
    "furnace": Furnace(),
    "superheater": Superheater(),
    "heat-exchanger": HeatExchanger(),
    "column": Column(),
    "column-a": ColumnA(),
    "oven": Oven(),
}

__all__ = [
    "PLANTS",
    "Column",
    "ColumnA",
    "Component",
    "Condition",
    "Furnace",
    "HeatExchanger",
    "Linearisation",
    "MotorHeatExchanger",
    "Oven",
    "Plant",
    "Reactor",
    "Superheater",
    "generate_campaign",
    "generate_log",
    "write_campaign",
    "write_log",
]
