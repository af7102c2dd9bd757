"""The two-point method (Maksymov et al. 2025, Table 2): each order's own inflection, and 80 % or 90 %.

The order n has its inflection (n − 1)·T after the delay, and reaches the level x·T after it. From the
measured times t₁ and t₂ of the same heights, T = (t₂ − t₁)/(x − n + 1) and τ = t₁ − (n − 1)·T.
"""

from typing import Any

from genmodel._errors import GenmodelError
from genmodel.identification._survey import Survey
from genmodel.identification._transfer import LagChain
from genmodel.identification.methods._method import Method, MethodResult, is_number
from genmodel.identification.methods._step import StepResponse, as_step
from genmodel.identification.methods._tables import strejc_tangent, two_point_factor

ORDERS = range(2, 6)


def two_point(found: Survey, *, order: int | None = None, level: float = 0.9) -> MethodResult:
    step = as_step(found)
    best, by_order = step.closest(_candidate(step, n, level) for n in ([order] if order else ORDERS))
    return step.result(best, {"level": level, "isd_by_order": by_order})


def _candidate(step: StepResponse, n: int, level: float) -> LagChain:
    inflection, late = step.crossings(strejc_tangent(n).height, level)
    factor = two_point_factor(n, level)
    # The table can give a negative delay. Without one, only the later point can be met.
    tau = max(inflection - (n - 1) * factor * (late - inflection), 0.0)
    return LagChain(step.gain, (((late - tau) / (1 / factor + n - 1), n),), tau)


def _checked(options: dict[str, Any], samples: int) -> dict[str, Any]:
    if "level" in options and not (is_number(options["level"]) and 0.5 <= options["level"] < 1):
        raise GenmodelError(
            f"level is a share of the rise, such as 0.8 or 0.9, not {options['level']!r:.60}."
        )
    return options


METHOD = Method(two_point, ORDERS, ("level",), _checked)
