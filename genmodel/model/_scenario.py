"""Checked inputs of one simulation or of a batch, and the doubts that they raise."""

from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.dynamics import working_power
from genmodel.forms import Mixture, Scenarios
from genmodel.forms.lag import anchor_power
from genmodel.model._inputs import checked_conditions, checked_time, common_shape, numbers, outside_range

MAX_SAMPLES = 100_000_000
_ABSOLUTE_ZERO = -273.15
# A ramp passes through low powers, and a switched heater starts with a full pulse. Neither needs a warning.
_TOLERATED_ENERGY_SHARE = 0.05
_TOLERATED_RIPPLE = 0.02
_TOLERATED_HORIZONS = 2.0


def checked_scenarios(
    mixture: Mixture, time: Any, at: Any, initial_temperature: Any, power_before: Any, ambient: Any
) -> tuple[Scenarios, bool]:
    """The scenarios, and whether they were given as a batch."""
    time = checked_time(time)
    conditions = checked_conditions(mixture.space, at)
    for name, values in conditions.items():
        if values.ndim > 2 or (values.ndim and values.shape[-1] not in (1, len(time))) or not values.size:
            raise GenmodelError(
                f"The condition {name!r} has the shape {values.shape}, but time has {len(time)} samples. "
                "Give one value, or one for each sample; for a batch, (scenarios, 1) or (scenarios, samples)."
            )
    given = {
        "initial_temperature": initial_temperature,
        "power_before": 0.0 if power_before is None else power_before,
    }
    start = {name: _start_value(name, value) for name, value in given.items()}
    if ambient is not None:
        start["ambient"] = _start_value("ambient", ambient)
    if all(values.ndim < 2 for values in conditions.values()):
        _refuse_courses({**given, "ambient": ambient}, len(time))
    rows = {
        name: values[..., :1] for name, values in [*conditions.items(), *start.items()] if values.ndim == 2
    }
    count = (*common_shape(rows, "Give each for the same number of scenarios."), 1)[0]
    if count * len(time) > MAX_SAMPLES:
        raise GenmodelError(
            f"{count * len(time):,} samples exceed the limit of {MAX_SAMPLES:,}. Split the call."
        )
    start = {name: np.array(values, ndmin=2) for name, values in start.items()}
    scenarios = Scenarios(
        time - time[0],
        {name: _collapsed(np.atleast_2d(values)) for name, values in conditions.items()},
        start["initial_temperature"],
        start["power_before"],
        start.get("ambient"),
        count,
    )
    return scenarios, bool(rows)


def _start_value(name: str, value: Any) -> Array:
    values = numbers(name, value)
    if values.size == 0 or values.ndim > 2 or values.shape[1:] not in ((), (1,)):
        raise GenmodelError(
            f"{name} has the shape {values.shape}. Give one number, or one for each scenario."
        )
    if name != "power_before" and values.min() < _ABSOLUTE_ZERO:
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


def doubts(mixture: Mixture, scenarios: Scenarios) -> list[str]:
    """Warnings about the start and about all conditions but the power."""
    found = [outside_range(c, scenarios.conditions[c.name]) for c in mixture.space.conditions[1:]]
    found += [rest_doubt(mixture, scenarios.rest_power), _hot_start_doubt(mixture, scenarios)]
    if mixture.horizon and scenarios.time[-1] > _TOLERATED_HORIZONS * mixture.horizon:
        found.append(
            f"The runs ended within {mixture.horizon:.4g} s, before they settled, and this one lasts "
            f"{scenarios.time[-1]:.4g} s. Where it levels off is a guess that the band may not cover: "
            "add one long run."
        )
    return [message for message in found if message]


def _anchor(mixture: Mixture, rest: Array) -> Array:
    return anchor_power(rest, mixture.reference_power, mixture.space.power.low)


def rest_doubt(mixture: Mixture, rest: Array) -> str | None:
    """A warning if the power from which a step counts is one that no run covered."""
    if (_anchor(mixture, rest) != mixture.reference_power).any():
        return (
            f"The runs began at power_before = {mixture.reference_power:g}, and this one counts from "
            f"{rest.min():g}, outside the trained range. The gain is assumed to hold all the way. If the "
            f"object rests at its initial temperature under {mixture.reference_power:g}, give that as "
            "power_before."
        )
    problem = outside_range(mixture.space.power, rest[rest != mixture.reference_power])
    return problem and problem.replace(mixture.inputs[0], "power_before", 1)


def _hot_start_doubt(mixture: Mixture, scenarios: Scenarios) -> str | None:
    if mixture.warmest_rest is None or scenarios.ambient is not None:
        return None
    hot = scenarios.initial_temperature > mixture.warmest_rest
    if not (hot & (scenarios.power_before == mixture.reference_power)).any():
        return None
    return (
        f"The object is taken to rest at {scenarios.initial_temperature.max():g} °C, far above where any run "
        "began, and to heat from there. If it is only still warm, give `ambient`; if a power holds it there, "
        "`power_before`."
    )


def power_doubt(mixture: Mixture, scenarios: Scenarios) -> str | None:
    """A warning if the heater does real work outside the trained range. Resting and cooling do not count."""
    trained, memory = mixture.space.power, mixture.lag.memory if mixture.lag else 0.0
    power = scenarios.conditions[trained.name]
    working = working_power(scenarios.time, power, scenarios.power_before, memory) if memory else power
    effort = np.abs(power - _anchor(mixture, scenarios.rest_power)) * (power != 0)
    effort, working = np.broadcast_arrays(effort, working)
    if power.shape[1] == 1:
        return outside_range(trained, working[effort > 0])
    slack = _TOLERATED_RIPPLE * max(abs(trained.low), abs(trained.high))
    above, below = working > trained.high + slack, working < trained.low - slack
    if not (above.any() or below.any()):
        return None
    held = np.diff(scenarios.time, append=scenarios.time[-1])
    energy = effort @ held
    lasting = (above * (effort > 0)) @ held > 4 * memory
    rows = lasting | (((above | below) * effort) @ held > _TOLERATED_ENERGY_SHARE * energy)
    if not rows.any():
        return None
    row = int(np.argmax(rows))
    side = (above[row] if lasting[row] else above[row] | below[row]) * effort[row] * held
    order = np.argsort(working[row])
    typical = working[row, order[np.cumsum(side[order]).searchsorted(side.sum() / 2)]]
    return outside_range(trained, np.array(float(f"{typical:.4g}")))
