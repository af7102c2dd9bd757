"""Checks that all controllers share."""

import math
from typing import Any

import numpy as np

from genmodel._arguments import floats, refuse_dates
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array


def number(name: str, value: Any, *, above: float | None = None, least: float | None = None) -> float:
    """Return `value` as a finite float that is greater than `above` and no less than `least`."""
    refuse_dates(name, value)
    try:
        result = float(value)
    except (TypeError, ValueError):
        raise GenmodelError(f"{name} is {value!r:.40}. Give a number.") from None
    if not math.isfinite(result):
        raise GenmodelError(f"{name} is {result}. Give a finite number.")
    if above is not None and result <= above:
        raise GenmodelError(f"{name} is {result:g}. Give a number above {above:g}.")
    if least is not None and result < least:
        raise GenmodelError(f"{name} is {result:g}. Give {least:g} or more.")
    return result


def interval_of(name: str, limits: Any) -> tuple[float, float]:
    """Return (low, high), where None at either end, or for both, means no limit."""
    try:
        low, high = (None, None) if limits is None else limits
        low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise GenmodelError(f"{name} is {limits!r:.40}. Give (low, high), with None for no limit.") from None
    if not low <= high or low == math.inf or high == -math.inf:
        raise GenmodelError(f"{name} are crossed: from {low:g} to {high:g}. Give the lower limit first.")
    return low, high


def choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    """Return the one of `choices` that `value` names, in any letter case."""
    for option in choices:
        if str(value).casefold() == option.casefold():
            return option
    raise GenmodelError(
        f"{name} is {value!r}.{did_you_mean(value, choices)} Choose from {', '.join(choices)}."
    )


def share(name: str, value: Any) -> float:
    """Return a number above 0, up to 1."""
    if not 0 < number(name, value) <= 1:
        raise GenmodelError(f"{name} is {value}. Give a share above 0, up to 1.")
    return float(value)


def finite_array(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Return a copy of `value` as finite floats, spread over `shape` where that is given."""
    values = floats(name, value).copy()
    if not np.isfinite(values).all():
        raise GenmodelError(f"{name} must hold finite numbers only.")
    try:
        return values if shape is None else np.broadcast_to(values, shape).copy()
    except ValueError:
        raise GenmodelError(
            f"{name} has the shape {values.shape}. Give one value, or the shape {shape}."
        ) from None
