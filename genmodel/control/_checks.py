"""Checks that all controllers share."""

from typing import Any

import numpy as np

from genmodel._arguments import checked_number, floats
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array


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
    if not 0 < checked_number(name, value) <= 1:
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
