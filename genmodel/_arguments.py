"""Checks on arguments that several packages take alike."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array


def require(name: str, value: object, kind: type, wanted: str) -> None:
    """Refuse a `value` that is no `kind`. `wanted` continues "Give …"."""
    if not isinstance(value, kind):
        given = f"the class {value.__name__}" if isinstance(value, type) else f"a {type(value).__name__}"
        raise GenmodelError(f"{name} is {given}. Give {wanted}.")


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise GenmodelError(f"The seed is {seed!r:.40}. Give a whole number of 0 or more.")
    return int(seed)


def by_name(name: str, values: Any) -> dict[str, Any]:
    """A new dict from None, or from anything that maps names to values, as a Series or a DataFrame does."""
    if values is not None and not hasattr(values, "items"):
        raise GenmodelError(f"{name} is {values!r:.40}. Give a dict of conditions and their values.")
    return {} if values is None else dict(values.items())


def refuse_dates(name: str, value: Any) -> None:
    """numpy would turn dates and durations into counts of their own unit, which is seldom the second."""
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise GenmodelError(f"{name} holds dates or durations. Give it in seconds, as plain numbers.")


def floats(name: str, value: Any) -> Array:
    """`value` as an array, which may share its memory and need not be finite."""
    refuse_dates(name, value)
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "cmM":
            return given.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise GenmodelError(f"{name} is {value!r:.40}. Give a number, or an array of numbers.")


def checked_number(name: str, value: Any, *, above: float | None = None, least: float | None = None) -> float:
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


def folded(name: object) -> str:
    """A name or a category as a model matches it: whatever its letter case and spacing."""
    return " ".join(str(name).split()).casefold()
