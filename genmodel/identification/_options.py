"""Checks on the method and the options that users give."""

from typing import Any

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._methods import DEFAULT_METHOD, METHODS
from genmodel.dynamics import MAX_ORDER, MIN_ORDER
from genmodel.identification.methods import BY_NAME, is_number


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
        methods = [other for other, known in BY_NAME.items() if name in known.options]
        if not methods:
            raise TypeError(f"identify() got an unexpected keyword argument {name!r}")
        if method not in methods:
            raise GenmodelError(
                f"The option {name} belongs to the method {' or '.join(methods)}, not to {method}."
            )
    if options:
        options = BY_NAME[method].checked(options, samples)
    return options if order is None else {**options, "order": order}


def checked_order(method: str, order: Any) -> Any:
    is_whole = isinstance(order, str) and order == "whole"
    if method == DEFAULT_METHOD:
        if order is None or is_whole or (is_number(order) and MIN_ORDER <= order <= MAX_ORDER):
            return order
        raise GenmodelError(
            f"order must be 'whole' or a number from {MIN_ORDER:g} to {MAX_ORDER:g}, not {order!r:.60}."
        )
    if order is None or is_whole:
        return None
    orders = BY_NAME[method].orders
    if is_number(order) and order in orders:
        return int(order)
    raise GenmodelError(
        f"The order of {method} is a whole number from {orders[0]} to {orders[-1]}, not {order!r:.60}."
    )
