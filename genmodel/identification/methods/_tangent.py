"""The tangent method of the furnace paper, for its models 1 to 3: one or two lags, with or without delay.

The tangent at the inflection leaves 0 after `lag`, and takes `rise` to reach 1. One lag gets τ = lag and
T = rise, or T = lag + rise without a delay. Two lags get the ratio whose own tangent matches the drawn one.
"""

from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.identification._survey import Survey
from genmodel.identification._transfer import LagChain
from genmodel.identification.methods._inflection import draw_tangent, two_links_matching
from genmodel.identification.methods._method import Method, MethodResult
from genmodel.identification.methods._step import as_step
from genmodel.identification.methods._tables import Tangent
from genmodel.identification.methods._two_links import with_delay

ORDERS = range(1, 3)


def tangent(found: Survey, *, order: int = 1, delay: bool = True) -> MethodResult:
    step = as_step(found)
    drawn = draw_tangent(step)
    details = {"t_i": drawn.time, "height": drawn.height, "lag": drawn.lag, "rise": drawn.rise}
    return step.result(from_tangent(step.gain, drawn, order, delay), details)


def from_tangent(gain: float, drawn: Tangent, order: int, delay: bool) -> LagChain:
    """Return the model whose own tangent is closest to the one drawn."""
    if order == 1:
        lag = max(drawn.lag, 0.0)
        return LagChain(gain, ((drawn.rise, 1),), lag) if delay else LagChain(gain, ((lag + drawn.rise, 1),))
    if delay:
        return with_delay(gain, drawn, 1)
    ratio, own = two_links_matching(1, drawn.lag / drawn.rise, by="ratio")
    slow = drawn.rise / own.rise
    return LagChain(gain, ((slow, 1), (ratio * slow, 1)))


def checked_delay(options: dict[str, Any], samples: int) -> dict[str, Any]:
    if not isinstance(options.get("delay", True), bool | np.bool_):
        raise GenmodelError(
            f"delay says whether the model has one: True or False, not {options['delay']!r:.60}."
        )
    return options


METHOD = Method(tangent, ORDERS, ("delay",), checked_delay)
