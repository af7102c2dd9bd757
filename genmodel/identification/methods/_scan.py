"""The furnace paper's scan: a grid around the tangent's values, widened as needed, then ever finer.

With the measured step response h from 0 to 1 and the model's g, the criteria are Σ |h − g| (modular),
Σ (h − g)² (quadratic) and Σ w·(h − g)² (weighted).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array
from genmodel.identification._survey import Survey
from genmodel.identification._transfer import LagChain, two_link_step
from genmodel.identification.methods._inflection import draw_tangent
from genmodel.identification.methods._method import Method, MethodResult
from genmodel.identification.methods._step import StepResponse, as_step
from genmodel.identification.methods._tangent import checked_delay, from_tangent

ORDERS = range(1, 3)
CRITERIA = ("modular", "quadratic", "weighted")
_COARSE, _FINE = 11, 5
_MOST_SAMPLES = 1000
_MOST_WIDENINGS = 8
_MOST_SCANS = 150
_ACCURACY = 1e-4


def scan(
    found: Survey,
    *,
    order: int = 2,
    delay: bool = True,
    criterion: str = "quadratic",
    weights: Array | None = None,
) -> MethodResult:
    """Minimise criterion 8, 9 or 10 over the lags and the delay. K is the settled gain, as in the paper."""
    step = as_step(found)
    start = from_tangent(step.gain, draw_tangent(step), order, delay)
    time, share, weight = _thinned(step, _weights(step, criterion, weights))
    scale = step.crossing(0.63) or start.lags[0][0]

    # A point holds the logarithms of the lags, then the mean time in units of `scale`. Scanning the mean time
    # instead of the delay lays the valley in which lags and delay trade off along the grid.
    def unpacked(points: Array) -> tuple[Array, Array]:
        lags = np.sort(np.exp(points[:, :order]), axis=1)
        waits = np.maximum(points[:, order] * scale - lags.sum(axis=1), 0) if delay else np.zeros(len(points))
        return lags, waits

    def cost(points: Array) -> Array:
        lags, waits = unpacked(points)
        since = np.maximum(time - waits[:, None], 0)
        model = -np.expm1(-since / lags) if order == 1 else two_link_step(since, lags[:, 1:], lags[:, :1], 1)
        return (np.abs(share - model) if criterion == "modular" else (share - model) ** 2) @ weight

    first = np.log([T for T, _ in start.lags])
    lower, upper = first - np.log(10), first + np.log(10)
    if delay:
        lower, upper = np.append(lower, 0.5), np.append(upper, 1.5)
    point, spacing, widenings = scan_widening(cost, lower, upper)
    for _ in range(3):
        if delay:
            # Below the sum of the lags the mean time has no effect, and a fine grid there sees no delay.
            point[order] = max(point[order], np.exp(point[:order]).sum() / scale)
        point = scan_shrinking(cost, point, spacing)
        if not delay or unpacked(point[None])[1][0] > 0:
            break
    lags, waits = unpacked(point[None])
    transfer = LagChain(step.gain, tuple((T, 1) for T in lags[0, ::-1].tolist()), float(waits[0]))
    value = 100 * float(cost(point[None])[0] / weight.sum())
    return step.result(transfer, {"criterion": criterion, "value": value, "widenings": widenings})


def scan_widening(cost: Callable[[Array], Array], lower: Array, upper: Array) -> tuple[Array, Array, int]:
    """Scan with a constant step, doubling any bound that the best point lies on.

    The unknowns are logarithms or of order 1, so a bound moves by log 2. Returns the point, the steps and
    how often the bounds were widened.
    """
    for widenings in range(_MOST_WIDENINGS + 1):  # noqa: B007
        points = _grid(lower, upper, _COARSE)
        best, spacing = points[cost(points).argmin()], (upper - lower) / (_COARSE - 1)
        low, high = best == lower, best == upper
        if not (low.any() or high.any()):
            break
        lower, upper = lower - np.log(2) * low, upper + np.log(2) * high
    return best, spacing, widenings


def scan_shrinking(cost: Callable[[Array], Array], best: Array, spacing: Array) -> Array:
    """Scan ever finer around the best point. The step is kept while that point is on the edge of the grid."""
    least = float(cost(best[None])[0])
    for _ in range(_MOST_SCANS):
        if spacing.max() < _ACCURACY:
            break
        points = _grid(best - spacing, best + spacing, _FINE)
        costs = cost(points)
        winner, on_edge = costs.argmin(), False
        if costs[winner] < least * (1 - 1e-9):
            on_edge = bool(np.any(np.abs(points[winner] - best) > 0.9 * spacing))
            best, least = points[winner], float(costs[winner])
        spacing = spacing * (1.3 if on_edge else 0.5)
    return best


def _grid(lower: Array, upper: Array, count: int) -> Array:
    axes = np.linspace(lower, upper, count).T
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, lower.size)


def _weights(step: StepResponse, criterion: str, weights: Array | None) -> Array:
    if criterion != "weighted":
        return np.ones(step.time.size)
    if weights is not None:
        return weights[step.rows] + 1e-12 * weights.max()
    # The paper gives no weights. These favour the start of the response, which decides a controller's tuning.
    return 0.05 + np.exp(-step.time / max(step.crossing(0.63), step.time[-1] * 1e-9))


def _thinned(step: StepResponse, weight: Array) -> tuple[Array, Array, Array]:
    """Pool a long record into groups, short ones while the response moves and long ones after it."""
    if step.time.size <= _MOST_SAMPLES:
        return step.time, step.share, weight
    moving = int(np.searchsorted(step.time, 3 * step.crossing(0.8)))
    edges = np.append(np.linspace(0, moving, _MOST_SAMPLES // 2), np.linspace(moving, step.time.size, 100))
    starts = np.unique(edges.astype(int))[:-1]
    total = np.add.reduceat(weight, starts)
    time, share = (np.add.reduceat(values * weight, starts) / total for values in (step.time, step.share))
    return time, share, total


def _checked_weights(value: Any, samples: int) -> Array:
    try:
        weights = np.array(value, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if (
        weights.shape != (samples,)
        or not np.isfinite(weights).all()
        or weights.min() < 0
        or not weights.any()
    ):
        raise GenmodelError(
            f"weights must be {samples} numbers, one a sample, none negative and not all zero."
        )
    return weights / weights.max()


def _checked(options: dict[str, Any], samples: int) -> dict[str, Any]:
    options = dict(checked_delay(options, samples))
    if "weights" in options:
        options["weights"] = _checked_weights(options["weights"], samples)
        if options.setdefault("criterion", "weighted") != "weighted":
            raise GenmodelError("weights belong to the criterion 'weighted'. Choose that, or leave them out.")
    if (criterion := options.get("criterion", "quadratic")) not in CRITERIA:
        raise GenmodelError(
            f"There is no criterion {criterion!r:.60}.{did_you_mean(criterion, CRITERIA)} "
            f"The criteria are {', '.join(CRITERIA)}."
        )
    return options


METHOD = Method(scan, ORDERS, ("delay", "criterion", "weights"), _checked)
