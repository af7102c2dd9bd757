"""The table of methods, and checks on the options that users give them."""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.dynamics import MAX_ORDER, MIN_ORDER
from genmodel.identification import (
    _extended_two_point,
    _integration,
    _scan,
    _strejc,
    _tangent,
    _two_links,
    _two_point,
)
from genmodel.identification._step import Reading

DEFAULT = "least-squares"


class PaperMethod(NamedTuple):
    read: Callable[..., Reading]
    orders: range
    options: tuple[str, ...] = ()


PAPER_METHODS = {
    "extended-two-point": PaperMethod(
        _extended_two_point.extended_two_point, _extended_two_point.ORDERS, ("levels", "check_levels")
    ),
    "two-point": PaperMethod(_two_point.two_point, _two_point.ORDERS, ("level",)),
    "strejc": PaperMethod(_strejc.strejc, _strejc.ORDERS),
    "two-links": PaperMethod(_two_links.two_links, _two_links.ORDERS),
    "tangent": PaperMethod(_tangent.tangent, _tangent.ORDERS, ("delay",)),
    "scan": PaperMethod(_scan.scan, _scan.ORDERS, ("delay", "criterion", "weights")),
    "integration": PaperMethod(_integration.integration, _integration.ORDERS),
}
METHODS = (DEFAULT, *PAPER_METHODS)


def checked_options(method: str, given: dict[str, Any], samples: int) -> dict[str, Any]:
    """Return the options that were given, in the form that `method` takes them."""
    if not isinstance(method, str) or method not in METHODS:
        raise GenmodelError(
            f"There is no method {method!r:.60}.{did_you_mean(method, METHODS)} "
            f"The methods are {', '.join(METHODS)}."
        )
    options = {name: value for name, value in given.items() if value is not None}
    order = checked_order(method, options.pop("order", None))
    for name in options:
        takers = [other for other, known in PAPER_METHODS.items() if name in known.options]
        if not takers:
            raise TypeError(f"identify() got an unexpected keyword argument {name!r}")
        if method not in takers:
            raise GenmodelError(
                f"The option {name} belongs to the method {' or '.join(takers)}, not to {method}."
            )
    for name in {"levels", "check_levels"} & options.keys():
        options[name] = _pair(name, options[name])
    if "level" in options and not (_is_number(options["level"]) and 0.5 <= options["level"] < 1):
        raise GenmodelError(
            f"level is a share of the rise, such as 0.8 or 0.9, not {options['level']!r:.60}."
        )
    if not isinstance(options.get("delay", True), bool | np.bool_):
        raise GenmodelError(
            f"delay says whether the model has one: True or False, not {options['delay']!r:.60}."
        )
    if "weights" in options:
        options["weights"] = _weights(options["weights"], samples)
        if options.setdefault("criterion", "weighted") != "weighted":
            raise GenmodelError("weights belong to the criterion 'weighted'. Choose that, or leave them out.")
    if (criterion := options.get("criterion", "quadratic")) not in _scan.CRITERIA:
        raise GenmodelError(
            f"There is no criterion {criterion!r:.60}.{did_you_mean(criterion, _scan.CRITERIA)} "
            f"The criteria are {', '.join(_scan.CRITERIA)}."
        )
    return options if order is None else {**options, "order": order}


def checked_order(method: str, order: Any) -> Any:
    is_whole = isinstance(order, str) and order == "whole"
    if method == DEFAULT:
        if order is None or is_whole or (_is_number(order) and MIN_ORDER <= order <= MAX_ORDER):
            return order
        raise GenmodelError(
            f"order must be 'whole' or a number from {MIN_ORDER:g} to {MAX_ORDER:g}, not {order!r:.60}."
        )
    if order is None or is_whole:
        return None
    orders = PAPER_METHODS[method].orders
    if _is_number(order) and order in orders:
        return int(order)
    raise GenmodelError(
        f"The order of {method} is a whole number from {orders[0]} to {orders[-1]}, not {order!r:.60}."
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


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


def _weights(value: Any, samples: int) -> np.ndarray:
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
