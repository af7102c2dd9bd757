"""The transfer function K·exp(−τs)/(Ts+1)^n, its shape coordinates and its responses."""

from genmodel.dynamics._basis import FAST_RATES, ORDER_STEPS, basis_size, order_weights, weight_table
from genmodel.dynamics._nearest import coordinate_changes, nearest_chain
from genmodel.dynamics._parameters import Parameters
from genmodel.dynamics._recursion import FORGOTTEN
from genmodel.dynamics._response import respond
from genmodel.dynamics._schedule import (
    IDLE_WEIGHT,
    NO_WEIGHT,
    OFF_SHARE,
    ON_FLOOR,
    SUBSTEPS,
    Averages,
    continued,
    map_power,
    readout_weight,
    scheduled_response,
    smoothed,
    substeps,
    working_power,
)
from genmodel.dynamics._shape import (
    MAX_COORDINATE,
    MAX_DELAY_SHARE,
    MAX_ORDER,
    MIN_ORDER,
    from_coordinates,
    from_shape,
    to_coordinates,
    to_shape,
)

__all__ = [
    "FAST_RATES",
    "FORGOTTEN",
    "IDLE_WEIGHT",
    "MAX_COORDINATE",
    "MAX_DELAY_SHARE",
    "MAX_ORDER",
    "MIN_ORDER",
    "NO_WEIGHT",
    "OFF_SHARE",
    "ON_FLOOR",
    "ORDER_STEPS",
    "SUBSTEPS",
    "Averages",
    "Parameters",
    "basis_size",
    "continued",
    "coordinate_changes",
    "from_coordinates",
    "from_shape",
    "map_power",
    "nearest_chain",
    "order_weights",
    "readout_weight",
    "respond",
    "scheduled_response",
    "smoothed",
    "substeps",
    "to_coordinates",
    "to_shape",
    "weight_table",
    "working_power",
]
