"""The two-point method (Maksymov et al. 2025, Table 2): each order's own inflection, and 80 % or 90 %."""

from genmodel.identification._step import Reading, Step, as_step
from genmodel.identification._survey import Survey
from genmodel.identification._tables import strejc_tangent, two_point_factor
from genmodel.identification._transfer import LagChain

ORDERS = range(2, 6)


def two_point(found: Survey, *, order: int | None = None, level: float = 0.9) -> Reading:
    step = as_step(found)
    best, by_order = step.closest(_candidate(step, n, level) for n in ([order] if order else ORDERS))
    return step.reading(best, {"level": level, "isd_by_order": by_order})


def _candidate(step: Step, n: int, level: float) -> LagChain:
    inflection, late = step.crossings(strejc_tangent(n).height, level)
    factor = two_point_factor(n, level)
    # The table can give a negative delay. Without one, only the later point can be met.
    tau = max(inflection - (n - 1) * factor * (late - inflection), 0.0)
    return LagChain(step.gain, (((late - tau) / (1 / factor + n - 1), n),), tau)
