"""Two different links, K·exp(−τs)/((T₁s + 1)(T₂s + 1)^n) (Maksymov et al. 2025, equations 1 to 3).

Equations 2 and 3 say that the model has the curve's height and slope at its inflection, for n = 1, with
x = T₂/T₁. They have no solution once the inflection is later than T₀/e, as on the paper's own curves.
So the same two conditions are solved here for each n, and the delay aligns the inflections.
"""

from genmodel.identification._survey import Survey
from genmodel.identification._transfer import LagChain
from genmodel.identification.methods._inflection import draw_tangent, two_links_matching
from genmodel.identification.methods._method import Method, MethodResult
from genmodel.identification.methods._step import as_step
from genmodel.identification.methods._tables import Tangent

ORDERS = range(1, 11)


def two_links(found: Survey, *, order: int | None = None) -> MethodResult:
    step = as_step(found)
    tangent = draw_tangent(step)
    best, by_order = step.closest(with_delay(step.gain, tangent, n) for n in ([order] if order else ORDERS))
    details = {"t_i": tangent.time, "height": tangent.height, "T_0": tangent.rise, "isd_by_order": by_order}
    return step.result(best, details)


def with_delay(gain: float, tangent: Tangent, n: int) -> LagChain:
    """Return the two links of order `n` whose tangent is closest to the one drawn."""
    ratio, own = two_links_matching(n, tangent.height, by="height")
    single = tangent.rise / own.rise
    return LagChain(gain, ((single, 1), (ratio * single, n)), max(tangent.time - single * own.time, 0.0))


METHOD = Method(two_links, ORDERS)
