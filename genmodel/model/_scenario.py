"""Checked inputs of one simulation or of a batch, and the doubts that they raise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices
from genmodel.dynamics import substeps
from genmodel.maps import POWER
from genmodel.model._core import Core
from genmodel.model._inputs import checked_conditions, checked_time, common_shape, numbers, outside_range

MAX_SAMPLES = 100_000_000
_ABSOLUTE_ZERO = -273.15
# A ramp passes through low powers, and a switched heater starts with a full pulse. Neither needs a warning.
_TOLERATED_ENERGY_SHARE = 0.05
_TOLERATED_RIPPLE = 0.02
_TOLERATED_HORIZONS = 2.0


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Every array but `time` is (scenarios, samples), with 1 for an axis along which it is constant."""

    time: Array
    conditions: dict[str, Array]
    initial_temperature: Array
    power_before: Array
    ambient: Array | None
    count: int
    batched: bool
    # Where the caller's samples lie in `time`, if long steps were cut.
    outputs: Indices | None = None

    @property
    def rest_power(self) -> Array:
        """The power to which the resting temperature belongs."""
        return self.power_before if self.ambient is None else np.zeros((1, 1))

    def part(self, rows: slice) -> "Scenarios":
        def cut(values: Array) -> Array:
            return values if len(values) == 1 else values[rows]

        return replace(
            self,
            conditions={name: cut(values) for name, values in self.conditions.items()},
            initial_temperature=cut(self.initial_temperature),
            power_before=cut(self.power_before),
            ambient=None if self.ambient is None else cut(self.ambient),
            count=len(range(self.count)[rows]),
        )


def checked_scenarios(
    core: Core, time: Any, at: Any, initial_temperature: Any, power_before: Any, ambient: Any
) -> Scenarios:
    time = checked_time(time)
    conditions = checked_conditions(core.space, at)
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
        batched=bool(rows),
    )
    return _with_substeps(scenarios, core.memory)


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


def _with_substeps(scenarios: Scenarios, memory: float) -> Scenarios:
    changed = np.zeros(len(scenarios.time), dtype=bool)
    for values in scenarios.conditions.values():
        if values.shape[1] > 1:
            changed[1:] |= (values[:, 1:] != values[:, :-1]).any(axis=0)
    finer = substeps(scenarios.time, changed, memory) if changed.any() else None
    if finer is None:
        return scenarios
    time, held, outputs = finer
    conditions = {name: v if v.shape[1] == 1 else v[:, held] for name, v in scenarios.conditions.items()}
    return replace(scenarios, time=time, conditions=conditions, outputs=outputs)


def doubts(core: Core, scenarios: Scenarios) -> list[str]:
    """Warnings about the start and about all conditions but the power."""
    found = [outside_range(c, scenarios.conditions[c.name]) for c in core.space.conditions[1:]]
    found += [rest_doubt(core, scenarios.rest_power), _hot_start_doubt(core, scenarios)]
    if core.horizon and scenarios.time[-1] > _TOLERATED_HORIZONS * core.horizon:
        found.append(
            f"The runs ended within {core.horizon:.4g} s, before they settled, and this one lasts "
            f"{scenarios.time[-1]:.4g} s. Where it levels off is a guess that the band may not cover: "
            "add one long run."
        )
    return [message for message in found if message]


def rest_doubt(core: Core, rest: Array) -> str | None:
    """A warning if the power from which a step counts is one that no run covered."""
    if (core.anchor(rest) != core.reference_power).any():
        return (
            f"The runs began at power_before = {core.reference_power:g}, and this one counts from "
            f"{rest.min():g}, outside the trained range. The gain is assumed to hold all the way. If the "
            f"object rests at its initial temperature under {core.reference_power:g}, give that as "
            "power_before."
        )
    problem = outside_range(core.space.power, rest[rest != core.reference_power])
    return problem and problem.replace(POWER, "power_before", 1)


def _hot_start_doubt(core: Core, scenarios: Scenarios) -> str | None:
    if core.warmest_rest is None or scenarios.ambient is not None:
        return None
    hot = scenarios.initial_temperature > core.warmest_rest
    if not (hot & (scenarios.power_before == core.reference_power)).any():
        return None
    return (
        f"The object is taken to rest at {scenarios.initial_temperature.max():g} °C, far above where any run "
        "began, and to heat from there. If it is only still warm, give `ambient`; if a power holds it there, "
        "`power_before`."
    )


def power_doubt(core: Core, scenarios: Scenarios, working: Array) -> str | None:
    """A warning if the heater does real work outside the trained range. Resting and cooling do not count."""
    power, trained = scenarios.conditions[POWER], core.space.power
    effort = np.abs(power - core.anchor(scenarios.rest_power)) * (power != 0)
    effort, working = np.broadcast_arrays(effort, working)
    if power.shape[1] == 1:
        return outside_range(trained, working[effort > 0])
    slack = _TOLERATED_RIPPLE * max(abs(trained.low), abs(trained.high))
    above, below = working > trained.high + slack, working < trained.low - slack
    if not (above.any() or below.any()):
        return None
    held = np.diff(scenarios.time, append=scenarios.time[-1])
    energy = effort @ held
    lasting = (above * (effort > 0)) @ held > 4 * core.memory
    rows = lasting | (((above | below) * effort) @ held > _TOLERATED_ENERGY_SHARE * energy)
    if not rows.any():
        return None
    row = int(np.argmax(rows))
    side = (above[row] if lasting[row] else above[row] | below[row]) * effort[row] * held
    order = np.argsort(working[row])
    typical = working[row, order[np.cumsum(side[order]).searchsorted(side.sum() / 2)]]
    return outside_range(trained, np.array(float(f"{typical:.4g}")))
