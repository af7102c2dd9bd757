"""What a curve and signals ask alike of the numbers that they are given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError
from genmodel._types import Array


def optional_number(place: str, field: str, value: Any) -> float | None:
    """Return `value` as a finite float, or None for None."""
    if value is None:
        return None
    try:
        number = float(value) if np.ndim(value) == 0 else np.nan
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if not np.isfinite(number):
        raise GenmodelError(f"{place}: {field} must be one finite number, not {value!r:.60}.")
    return number


def float_copy(place: str, field: str, values: ArrayLike) -> Array:
    """Return a new array of floats. Dates and durations in the field "time" become seconds."""
    try:
        given = np.asarray(values)
        if field == "time" and given.dtype.kind in "mM" and given.ndim == 1 and given.size:
            # A plain cast would give nanoseconds or days, whichever the array happens to count.
            return (given - given[0] if given.dtype.kind == "M" else given) / np.timedelta64(1, "s")
        if given.dtype.kind in "cmM":
            raise TypeError(f"its type is {given.dtype}")
        floats = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise GenmodelError(f"{place}: {field} must hold real numbers only ({error!s:.100}).") from None
    if np.ma.isMaskedArray(values):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def check_samples(place: str, field: str, values: Array, count: int, *, may_be_missing: bool = False) -> None:
    """Refuse `values` that are not one row of `count` finite numbers, or NaN where they `may_be_missing`."""
    if values.ndim != 1:
        raise GenmodelError(f"{place}: {field} must be one row of numbers, not of shape {values.shape}.")
    if values.size != count:
        raise GenmodelError(
            f"{place}: time has {count} values and {field} has {values.size}. They must pair up."
        )
    bad = np.isinf(values) if may_be_missing else ~np.isfinite(values)
    if bad.any():
        row = int(bad.argmax())
        raise GenmodelError(f"{place}, row {row + 1}: {field} is {values[row]}. Give a finite number.")
