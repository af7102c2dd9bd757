"""One measured run: time, temperature and the power that drove it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.runs._checks import check_samples, float_copy, optional_number
from genmodel.runs._gaps import drop_missing
from genmodel.runs._record import Record, Skipped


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


def _checked_samples(
    place: str, time: ArrayLike, temperature: ArrayLike, power: ArrayLike | None
) -> tuple[Array, Array, Array | None]:
    seconds, degrees = float_copy(place, "time", time), float_copy(place, "temperature", temperature)
    drive = None if power is None else float_copy(place, "power", power)
    if drive is not None and drive.ndim == 0:
        drive = np.full(seconds.shape, drive)
    for field, values in {"time": seconds, "temperature": degrees, "power": drive}.items():
        if values is not None:
            check_samples(place, field, values, seconds.size, may_be_missing=field == "temperature")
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
