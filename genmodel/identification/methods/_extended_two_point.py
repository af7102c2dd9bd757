"""The extended two-point method (Maksymov et al. 2025, equations 6 to 9), whole or section by section.

The order n reaches two levels at x₁·T and x₂·T after its delay. From the measured times t₁ and t₂,

    τ = (t₁ − r·t₂) / (1 − r),   r = x₁/x₂          T = (t₂ − τ) / x₂
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.identification._survey import Survey
from genmodel.identification._transfer import LagChain
from genmodel.identification.methods._method import Method, MethodResult
from genmodel.identification.methods._step import StepResponse, as_step
from genmodel.identification.methods._tables import extended_factors

ORDERS = range(1, 12)
_PAIRS = ((0.3, 0.9), (0.25, 0.75))
# As a share of the rise: how far the two pairs' models may differ without a warning.
_DISAGREEMENT = 0.03


@dataclass(frozen=True)
class Section:
    """The parameters that one stretch of a step response suggests.

    Attributes:
        levels: where the stretch begins and ends, as shares of the rise.
        temperatures: the same in °C.
        times: the same in seconds since the step.
        T, tau: seconds. τ only shifts the stretch in time, and is negative where the object has slowed down.
        n: the order, the same in all sections.
    """

    levels: tuple[float, float]
    temperatures: tuple[float, float]
    times: tuple[float, float]
    T: float
    tau: float
    n: int


def extended_two_point(
    found: Survey,
    *,
    order: int | None = None,
    levels: tuple[float, float] = _PAIRS[0],
    check_levels: tuple[float, float] | None = None,
) -> MethodResult:
    """Pass each order's response through two points, keep the closest, and check it with a second pair."""
    step = as_step(found)
    check_levels = check_levels or next(pair for pair in reversed(_PAIRS) if pair != levels)
    best, by_order = _best(step, levels, order)
    check, _ = _best(step, check_levels, order)
    time = np.linspace(0, 2 * step.crossing(0.9), 200)
    difference = float(np.abs(best.unit_step(time) - check.unit_step(time)).max())
    ((T, n),) = check.lags
    details = {
        "levels": levels,
        "times": step.crossings(*levels),
        "isd_by_order": by_order,
        "check": {"levels": check_levels, "T": T, "tau": check.delay, "n": n, "difference": difference},
    }
    if difference <= _DISAGREEMENT:
        return step.result(best, details)
    warning = (
        f"The cross-check at {check_levels[0]:.0%} and {check_levels[1]:.0%} gives {check}, which differs by "
        f"up to {difference:.0%} of the rise. The curve is too noisy, or not of this form."
    )
    return step.result(best, details, warning)


def sections(step: StepResponse, count: int, order: int | None) -> tuple[Section, ...]:
    """Split the rise from 5 % to 95 % into equal sections, and pass the response through the ends of each."""
    n = order or int(_best(step, _PAIRS[0], None)[0].lags[0][1])
    found = []
    for low, high in pairwise(np.linspace(0.05, 0.95, count + 1).tolist()):
        times = step.crossings(low, high)
        rise = step.final - step.initial
        temperatures = (step.initial + low * rise, step.initial + high * rise)
        found.append(Section((low, high), temperatures, times, *_through(n, (low, high), times, -np.inf), n))
    return tuple(found)


def _best(
    step: StepResponse, levels: tuple[float, float], order: int | None
) -> tuple[LagChain, dict[int, float]]:
    times = step.crossings(*levels)
    fitted = {n: _through(n, levels, times, 0.0) for n in ([order] if order else ORDERS)}
    return step.closest(LagChain(step.gain, ((T, n),), tau) for n, (T, tau) in fitted.items())


def _through(
    n: int, levels: tuple[float, float], times: tuple[float, float], earliest: float
) -> tuple[float, float]:
    """Return T and τ ≥ `earliest` by equations 9 and 8."""
    ratio, factor = extended_factors(n, *levels)
    tau = max((times[0] - ratio * times[1]) / (1 - ratio), earliest)
    return factor * (times[1] - tau), tau


def _pair(name: str, value: Any) -> tuple[float, float]:
    try:
        first, second = sorted(float(level) for level in value)
    except (TypeError, ValueError):
        first = second = np.nan
    if not 0 < first < second < 1:
        raise GenmodelError(
            f"{name} must be two different shares of the rise between 0 and 1, "
            f"such as 0.3 and 0.9, not {value!r:.60}."
        )
    return first, second


def _checked(options: dict[str, Any], samples: int) -> dict[str, Any]:
    return {name: _pair(name, value) for name, value in options.items()}


METHOD = Method(extended_two_point, ORDERS, ("levels", "check_levels"), _checked)
