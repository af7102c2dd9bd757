"""The tangent method of the furnace paper, for its models 1 to 3: one or two lags, with or without delay."""

from genmodel.identification._inflection import draw_tangent, two_links_matching
from genmodel.identification._step import Reading, as_step
from genmodel.identification._survey import Survey
from genmodel.identification._tables import Tangent
from genmodel.identification._transfer import LagChain
from genmodel.identification._two_links import with_delay

ORDERS = range(1, 3)


def tangent(found: Survey, *, order: int = 1, delay: bool = True) -> Reading:
    step = as_step(found)
    drawn = draw_tangent(step)
    details = {"t_i": drawn.time, "height": drawn.height, "lag": drawn.lag, "rise": drawn.rise}
    return step.reading(from_tangent(step.gain, drawn, order, delay), details)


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
