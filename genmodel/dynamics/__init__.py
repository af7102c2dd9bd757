"""The transfer function K·exp(−τs)/(Ts+1)^n, its shape coordinates and its responses."""

from genmodel.dynamics._basis import FAST_RATES, ORDER_STEPS, basis_size, order_weights, weight_table
from genmodel.dynamics._lag import lag
from genmodel.dynamics._parameters import Parameters
from genmodel.dynamics._response import respond
from genmodel.dynamics._shape import MAX_ORDER, MIN_ORDER, from_shape, to_shape

__all__ = [
    "FAST_RATES",
    "MAX_ORDER",
    "MIN_ORDER",
    "ORDER_STEPS",
    "Parameters",
    "basis_size",
    "from_shape",
    "lag",
    "order_weights",
    "respond",
    "to_shape",
    "weight_table",
]
