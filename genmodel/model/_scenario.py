"""What a caller gives to `simulate`, checked and laid out as scenarios."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from genmodel._arguments import floats
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.forms import History, Mixture, Scenarios
from genmodel.model._history import checked_history, last_readings
from genmodel.model._inputs import (
    ABSOLUTE_ZERO,
    checked_conditions,
    checked_time,
    common_shape,
    numbers,
    position_of,
)

MAX_SAMPLES = 100_000_000


class _Unstated(float):
    """A default that a history overrules, as it does not overrule the same number from the caller."""


ROOM_TEMPERATURE = _Unstated(20.0)


def checked_scenarios(
    mixture: Mixture,
    time: Any,
    at: Any,
    initial_temperature: Any,
    power_before: Any,
    ambient: Any,
    history: Any = None,
) -> tuple[Scenarios, bool]:
    """The scenarios, and whether they were given as a batch.

    A `time` of None is one moment, at the end of the history if there is one: the start of a twin.
    """
    clock = np.zeros(1) if time is None else checked_time(time)
    conditions = checked_conditions(mixture.space, at, mixture.inputs)
    _check_shapes(conditions, len(clock))
    past = checked_history(mixture, history, conditions, None if time is None else clock[0])
    initial = _initial_temperatures(mixture.outputs, initial_temperature, past)
    given = {**dict(initial), "power_before": 0.0 if power_before is None else power_before}
    if ambient is not None:
        given["ambient"] = ambient
    start = {name: _start_value(name, value) for name, value in given.items()}
    if all(values.ndim < 2 for values in conditions.values()):
        _refuse_courses(given, len(clock))
    rows = {
        name: values[..., :1] for name, values in [*conditions.items(), *start.items()] if values.ndim == 2
    }
    count = (*common_shape(rows, "Give each for the same number of scenarios."), 1)[0]
    samples = count * (len(clock) + (0 if past is None else len(past.time))) * len(mixture.outputs)
    if samples > MAX_SAMPLES:
        raise GenmodelError(f"{samples:,} samples exceed the limit of {MAX_SAMPLES:,}. Split the call.")
    start = {name: np.array(values, ndmin=2) for name, values in start.items()}
    scenarios = Scenarios(
        clock - clock[0],
        {name: _collapsed(np.atleast_2d(values)) for name, values in conditions.items()},
        np.hstack(np.broadcast_arrays(*(start[name] for name, _ in initial))),
        start["power_before"],
        start.get("ambient"),
        count,
        past,
    )
    return scenarios, bool(rows)


def _initial_temperatures(
    outputs: tuple[str, ...], given: Any, history: History | None
) -> list[tuple[str, Any]]:
    """For each output, what messages call its initial temperature, and the unchecked value."""
    # A Series of numbers by row is a batch, and one by name is a row of a log.
    by_name = isinstance(given, Mapping) or (
        hasattr(given, "items") and any(isinstance(k, str) for k, _ in given.items())
    )
    if not by_name and history is None:
        return [("initial_temperature", given)] * len(outputs)
    stated: dict[int, Any] = {}
    for name, value in (
        given.items() if by_name else [] if given is ROOM_TEMPERATURE else [(outputs[0], given)]
    ):
        index = position_of(name, outputs, "output")
        if index in stated:
            raise GenmodelError(f"initial_temperature has {outputs[index]!r} twice. Keep one.")
        stated[index] = value
    last = np.full(len(outputs), np.nan) if history is None else last_readings(history)
    found = []
    for index, output in enumerate(outputs):
        label, value = f"initial_temperature of {output!r}", stated.get(index)
        if value is None or np.isnan(floats(label, value)).all():
            value = last[index]
            if np.isnan(value):
                raise GenmodelError(
                    f"initial_temperature has no number for {output!r}. Give one for each of "
                    f"{', '.join(outputs)}, or a history that ends with a reading of it."
                )
        found.append((label, value))
    return found


def _check_shapes(conditions: dict[str, Array], samples: int) -> None:
    for name, values in conditions.items():
        if values.ndim > 2 or (values.ndim and values.shape[-1] not in (1, samples)) or not values.size:
            raise GenmodelError(
                f"The condition {name!r} has the shape {values.shape}, but time has {samples} samples. "
                "Give one value, or one for each sample; for a batch, (scenarios, 1) or (scenarios, samples)."
            )


def _start_value(name: str, value: Any) -> Array:
    values = numbers(name, value)
    if values.size == 0 or values.ndim > 2 or values.shape[1:] not in ((), (1,)):
        raise GenmodelError(
            f"{name} has the shape {values.shape}. Give one number, or one for each scenario."
        )
    if name != "power_before" and values.min() < ABSOLUTE_ZERO:
        raise GenmodelError(f"{name} is {values.min():g}, below absolute zero. Give it in °C.")
    return values.reshape(-1, 1) if values.ndim else values


def _refuse_courses(start: dict[str, Any], samples: int) -> None:
    """A start value as long as `time` was meant as a course in time, and would silently give a batch."""
    for name, value in start.items():
        if samples > 1 and np.shape(value) == (samples,):
            raise GenmodelError(
                f"{name} has a value for each sample, but cannot vary in time. Give one number; or for a "
                f"batch of {samples} scenarios, the shape ({samples}, 1)."
            )


def _collapsed(values: Array) -> Array:
    """A copy, because the band is computed later and the caller may have reused the array by then."""
    return np.array(values[:, :1] if (values == values[:, :1]).all() else values)
