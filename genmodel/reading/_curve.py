"""One measured run: time, temperature and the power that drove it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.reading._gaps import drop_missing
from genmodel.reading._record import Record, Skipped


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Curve:
    """A logged temperature and the power behind it. The arrays are read-only copies of one length.

    Attributes:
        time: seconds, never decreasing; need not start at 0.
        temperature: °C, all finite. A NaN given here is a missing reading: it is dropped and recorded.
        power: in the user's unit, held from each sample to the next, or None where it is unknown.
            A number means a step to that level at the first sample.
        power_before: the level before the first sample, or None where it is not stated.
        ambient: °C that the object would cool to without power, or None where it starts at rest.
        name: what messages call this curve.
        record: what was understood on reading it.
    """

    time: Array
    temperature: Array
    power: Array | None
    power_before: float | None
    ambient: float | None
    name: str
    record: Record

    def __init__(
        self,
        time: ArrayLike,
        temperature: ArrayLike,
        power: ArrayLike | None = None,
        *,
        power_before: float | None = None,
        ambient: float | None = None,
        name: str = "",
        record: Record | None = None,
    ) -> None:
        place = str(name) or "Curve"
        seconds, degrees, drive = _checked_samples(place, time, temperature, power)
        record = record or Record()
        if np.isnan(degrees).any():
            seconds, degrees, drive, kept, notes = drop_missing(seconds, degrees, drive)
            dropped = np.flatnonzero(~kept)
            skipped = (Skipped("no reading", dropped.size, int(dropped[0]) + 1),) if dropped.size else ()
            record = replace(record, skipped=record.skipped + skipped, notes=record.notes + notes)
        self.__setstate__(
            {
                "time": seconds,
                "temperature": degrees,
                "power": drive,
                "power_before": optional_number(place, "power_before", power_before),
                "ambient": optional_number(place, "ambient", ambient),
                "name": str(name),
                "record": replace(record, samples=seconds.size),
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Also runs on unpickling and deep copying, which hand back writable arrays.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return (
            f"Curve({name}{self.time.size} samples, {self.time[0]:g} to {self.time[-1]:g} s, "
            f"{self.temperature.min():g} to {self.temperature.max():g} °C)"
        )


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


def _checked_samples(
    place: str, time: ArrayLike, temperature: ArrayLike, power: ArrayLike | None
) -> tuple[Array, Array, Array | None]:
    seconds, degrees = _floats(place, "time", time), _floats(place, "temperature", temperature)
    drive = None if power is None else _floats(place, "power", power)
    if drive is not None and drive.ndim == 0:
        drive = np.full(seconds.shape, drive)
    for field, values in {"time": seconds, "temperature": degrees, "power": drive}.items():
        if values is None:
            continue
        if values.ndim != 1:
            raise GenmodelError(f"{place}: {field} must be one row of numbers, not of shape {values.shape}.")
        if values.size != seconds.size:
            raise GenmodelError(
                f"{place}: time has {seconds.size} values and {field} has {values.size}. They must pair up."
            )
        bad = np.isinf(values) if field == "temperature" else ~np.isfinite(values)
        if bad.any():
            row = int(bad.argmax())
            raise GenmodelError(f"{place}, row {row + 1}: {field} is {values[row]}. Give a finite number.")
    readings = np.count_nonzero(~np.isnan(degrees))
    if readings < 2:
        raise GenmodelError(
            f"{place}: a curve needs at least 2 temperature readings, and this has {readings}."
        )
    backwards = seconds[1:] < seconds[:-1]
    if backwards.any():
        row = int(backwards.argmax()) + 1
        raise GenmodelError(
            f"{place}, row {row + 1}: time runs backwards, from {seconds[row - 1]:g} to {seconds[row]:g} s. "
            "Sort the samples by time, or split them into runs."
        )
    if seconds[-1] == seconds[0]:
        raise GenmodelError(f"{place}: time never advances from {seconds[0]:g} s. Give each sample's time.")
    return seconds, degrees, drive


def _floats(place: str, field: str, values: ArrayLike) -> Array:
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
