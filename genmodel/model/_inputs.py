"""Checking what a caller gives to `predict`, `simulate` and a twin."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from genmodel._arguments import folded, refuse_dates
from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel._types import Array
from genmodel.maps import POWER, Condition, Space

# No temperature, power or time in any unit comes near this, and squares of it stay finite.
LARGEST_NUMBER = 1e30
ABSOLUTE_ZERO = -273.15


def numbers(name: str, value: Any) -> Array:
    """`value` as finite floats."""
    try:
        given = np.asarray(value)
        if given.dtype.kind in "cmM":
            raise TypeError
        array = given.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise GenmodelError(
            f"{name} is {value!r:.60}, which is not a number or an array of numbers."
        ) from None
    if array.size and not (array.min() >= -LARGEST_NUMBER and array.max() <= LARGEST_NUMBER):
        first = int(np.argmin(np.abs(array.ravel()) <= LARGEST_NUMBER))
        place = f" at position {first}" if array.ndim else ""
        raise GenmodelError(f"{name} is {given.ravel()[first]}{place}. Give finite numbers, below 1e30.")
    return array


def checked_time(time: Any, name: str = "time") -> Array:
    refuse_dates(name, time)
    time = numbers(name, time)
    if time.ndim != 1 or not time.size:
        raise GenmodelError(
            f"{name} has the shape {time.shape}. Give a list of at least one time in seconds."
        )
    backwards = np.flatnonzero(time[1:] < time[:-1])
    if backwards.size:
        k = backwards[0] + 1
        raise GenmodelError(
            f"{name} runs backwards at position {k}, from {time[k - 1]:g} to {time[k]:g}. Sort it."
        )
    return time


def checked_conditions(space: Space, at: Any, inputs: Collection[str] = ()) -> dict[str, Array]:
    """Every condition as an array, categories as their indices. One that never varied may be left out.

    `inputs` names those that messages call inputs.
    """
    names = [condition.name for condition in space.conditions]
    if not hasattr(at, "keys"):
        raise GenmodelError(f"The conditions must be a dict or a DataFrame with {', '.join(names)}.")
    spelt = {folded(name): name for name in names} | {name: name for name in names}
    given = {}
    for written, value in at.items():
        name = spelt.get(written) or spelt.get(folded(written), written)
        if name in given:
            raise GenmodelError(f"The condition {name!r} is given twice. Keep one.")
        given[name] = value
        if name not in names:
            hint = (
                f" Give {name} as a keyword."
                if name in ("power_before", "ambient", "history")
                else did_you_mean(name, names)
            )
            raise GenmodelError(f"Unknown condition {name!r}: the model takes {', '.join(names)}.{hint}")
    values = {}
    for condition in space.conditions:
        if condition.name in given:
            values[condition.name] = condition_values(condition, given[condition.name])
        elif condition.varies or condition is space.power:
            kind = "input" if condition.name in inputs and condition.name != POWER else "condition"
            raise GenmodelError(f"The {kind} {condition.name!r} is missing. Give it ({condition}).")
        else:
            values[condition.name] = np.array(condition.low)
    return values


def condition_values(condition: Condition, value: Any) -> Array:
    if not condition.categories:
        return numbers(f"The condition {condition.name!r}", value)
    given = np.asarray(value, dtype=object).astype(str)
    distinct, where = np.unique(given, return_inverse=True)
    known = {folded(category): code for code, category in enumerate(condition.categories)}
    known |= {category: code for code, category in enumerate(condition.categories)}
    codes = []
    for text in distinct.tolist():
        if text not in known and folded(text) not in known:
            raise GenmodelError(
                f"The condition {condition.name!r} is {text!r}, a category that no run had. Choose from "
                f"{', '.join(condition.categories)}, or train with runs of it."
            )
        codes.append(known[text if text in known else folded(text)])
    return np.array(codes, dtype=float)[where].reshape(given.shape)


def common_shape(values: Mapping[str, Array], remedy: str) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(value.shape for value in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items() if value.ndim)
        raise GenmodelError(f"These shapes do not go together: {shapes}. {remedy}") from None


def position_of(name: Any, names: Sequence[str], kind: str) -> int:
    """Of an input or an output, whatever its letter case and spacing."""
    spelt = {folded(each): index for index, each in enumerate(names)} | {n: i for i, n in enumerate(names)}
    if isinstance(name, str) and (name in spelt or folded(name) in spelt):
        return spelt[name if name in spelt else folded(name)]
    raise GenmodelError(
        f"Unknown {kind} {name!r:.60}: the model has {', '.join(names)}.{did_you_mean(name, names)}"
    )


def issue(messages: tuple[str, ...]) -> None:
    for message in messages:
        warn(message, stacklevel=4)
