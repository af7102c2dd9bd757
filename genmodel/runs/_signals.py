"""One stretch of a log with named inputs and temperatures."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import folded
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.runs._checks import check_samples, float_copy, optional_number
from genmodel.runs._curve import Curve
from genmodel.runs._record import Record, listed

MOST_SIGNALS = 32


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Signals:
    """Inputs and measured temperatures on one clock. The arrays are read-only copies of one length.

    Attributes:
        time: seconds, strictly increasing; need not start at 0.
        inputs: 1 to 32 by name, the main heater first. Each is finite, in the user's unit, and held from
            each sample to the next. A number stands for a constant.
        outputs: 1 to 32 by name, in °C, with NaN where a reading is missing.
        power_before: the first input's level before the first sample, or None where it is not stated.
        ambient: °C of the surroundings, or None where that is not stated as one number.
        name: what messages call these signals.
        record: what was understood on reading them.

    Examples:
        >>> from genmodel import Signals
        >>> Signals([0, 10, 20], {"heater": [0, 50, 50], "fan": 40}, {"wall": [20.0, 20.0, 21.5]})
        Signals(3 samples, 0 to 20 s, heater, fan → wall)
    """

    time: Array
    inputs: dict[str, Array]
    outputs: dict[str, Array]
    power_before: float | None
    ambient: float | None
    name: str
    record: Record

    def __init__(
        self,
        time: ArrayLike,
        inputs: Mapping[str, ArrayLike],
        outputs: Mapping[str, ArrayLike],
        *,
        power_before: float | None = None,
        ambient: float | None = None,
        name: str = "",
        record: Record | None = None,
    ) -> None:
        place = str(name) or "Signals"
        for kind, given in {"inputs": inputs, "outputs": outputs}.items():
            if not hasattr(given, "items"):
                raise GenmodelError(f"{place}: {kind} must map names to arrays, not be {given!r:.60}.")
        check_names(place, [key for key, _ in inputs.items()], [key for key, _ in outputs.items()])
        seconds = _checked_time(place, time)
        levels = {key: _checked(place, key, values, seconds.size, False) for key, values in inputs.items()}
        degrees = {key: _checked(place, key, values, seconds.size, True) for key, values in outputs.items()}
        if not any(map(_is_read, degrees.values())):
            raise GenmodelError(f"{place}: none of {listed(map(repr, degrees))} has 2 readings or more.")
        self.__setstate__(
            {
                "time": seconds,
                "inputs": levels,
                "outputs": degrees,
                "power_before": optional_number(place, "power_before", power_before),
                "ambient": optional_number(place, "ambient", ambient),
                "name": str(name),
                "record": replace(record or Record(), samples=seconds.size),
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Also runs on unpickling and deep copying, which hand back writable arrays.
        for values in (state["time"], *state["inputs"].values(), *state["outputs"].values()):
            values.flags.writeable = False
        self.__dict__.update(state)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return (
            f"Signals({name}{self.time.size} samples, {self.time[0]:g} to {self.time[-1]:g} s, "
            f"{listed(self.inputs)} → {listed(self.outputs)})"
        )


def check_names(place: str, inputs: Collection[object], outputs: Collection[object]) -> None:
    """Refuse too few or too many signals, and two that a model could not tell apart."""
    kind_of: dict[str, str] = {}
    for kind, names in {"input": inputs, "output": outputs}.items():
        if not 1 <= len(names) <= MOST_SIGNALS:
            raise GenmodelError(f"{place}: has {len(names)} {kind}s. Give 1 to {MOST_SIGNALS}.")
        for name in names:
            if not isinstance(name, str) or folded(name) in ("", "time"):
                raise GenmodelError(f"{place}: {name!r:.60} cannot name an {kind}. Give it another name.")
            if kind_of.get(folded(name)) == kind:
                raise GenmodelError(f"{place}: the {kind} {name!r} is named twice. Name it once.")
            if folded(name) in kind_of:
                raise GenmodelError(
                    f"{place}: {name!r} is both an input and an output. An input acts on the object, and an "
                    "output is a temperature that answers. Name it as one of the two."
                )
            kind_of[folded(name)] = kind


def first_pair(signals: Signals) -> Curve:
    """Return the first output that was read at all, against the first input."""
    return Curve(
        signals.time,
        next(filter(_is_read, signals.outputs.values())),
        next(iter(signals.inputs.values())),
        power_before=signals.power_before,
        ambient=signals.ambient,
        name=signals.name,
        record=signals.record,
    )


def as_signals(curve: Curve, power: Array) -> Signals:
    """Return `curve` as "power" and "temperature". Of samples at one time, the last counts."""
    last = np.r_[curve.time[1:] > curve.time[:-1], True]
    return Signals(
        curve.time[last],
        {"power": power[last]},
        {"temperature": curve.temperature[last]},
        power_before=curve.power_before,
        ambient=curve.ambient,
        name=curve.name,
        record=curve.record,
    )


def _is_read(temperature: Array) -> bool:
    return bool(np.count_nonzero(~np.isnan(temperature)) >= 2)


def _checked_time(place: str, time: ArrayLike) -> Array:
    seconds = float_copy(place, "time", time)
    check_samples(place, "time", seconds, seconds.size)
    stalls = seconds[1:] <= seconds[:-1]
    if stalls.any():
        row = int(stalls.argmax()) + 1
        raise GenmodelError(
            f"{place}, row {row + 1}: time goes from {seconds[row - 1]:g} to {seconds[row]:g} s. "
            "Give each sample a later time than the one before."
        )
    return seconds


def _checked(place: str, name: str, given: ArrayLike, count: int, is_output: bool) -> Array:
    field = f"the {'output' if is_output else 'input'} {name!r}"
    values = float_copy(place, field, given)
    if values.ndim == 0 and not is_output:
        values = np.full(count, values)
    check_samples(place, field, values, count, may_be_missing=is_output)
    return values
