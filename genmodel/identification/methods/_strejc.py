"""Strejc's method (Maksymov et al. 2025, equation 4 and Table 1): equal lags and no delay.

The tangent at the inflection leaves 0 at t_a and takes t_b to reach 1. Their ratio depends on n alone, and
with that n, t_a gives T.
"""

from genmodel.identification._survey import Survey
from genmodel.identification._transfer import LagChain
from genmodel.identification.methods._inflection import draw_tangent
from genmodel.identification.methods._method import Method, MethodResult
from genmodel.identification.methods._step import as_step
from genmodel.identification.methods._tables import strejc_tangent

ORDERS = range(1, 11)
# The order is rounded down, so without this the slightest error in the tangent would lose a whole order.
_READING_ERROR = 0.005
# T from t_a and from t_b may differ by this factor. Rounding the order down alone makes them differ.
_AGREEMENT = 0.75


def strejc(found: Survey, *, order: int | None = None) -> MethodResult:
    step = as_step(found)
    tangent = draw_tangent(step)
    ratio = max(tangent.lag / tangent.rise, 0.0)
    table = {n: strejc_tangent(n) for n in ORDERS}
    n = order or max(n for n, row in table.items() if row.lag / row.rise <= ratio + _READING_ERROR)
    row = table[n]
    T = tangent.lag / row.lag if n > 1 and ratio > 0 else tangent.rise / row.rise
    check = tangent.rise / row.rise
    details = {"t_a": tangent.lag, "t_b": tangent.rise, "t_d": tangent.time, "t_e": tangent.rest}
    transfer = LagChain(step.gain, ((T, n),))
    if _AGREEMENT < T / check < 1 / _AGREEMENT:
        return step.result(transfer, details)
    warning = (
        f"The tangent's lag gives T = {T:.4g} s and its slope {check:.4g} s. "
        "The object probably has a delay, which Strejc's model lacks."
    )
    return step.result(transfer, details, warning)


METHOD = Method(strejc, ORDERS)
