"""A gain schedule: PID settings on a grid of conditions."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._arguments import by_name, checked_number, folded
from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.control._checks import choice
from genmodel.control._controller import Conditions
from genmodel.control._linear import PIDSettings
from genmodel.control._margins import margins
from genmodel.control._operating_point import operating_point
from genmodel.control._tuning import KINDS, METHODS, design
from genmodel.model import Model, position_of

MAX_POINTS = 2000
SETPOINT = "setpoint"


@dataclass(frozen=True, kw_only=True, eq=False)
class GainSchedule:
    """Call it with conditions for their `PIDSettings`, or hand it to a `PID`.

    Between the grid's points the settings are interpolated linearly, and outside it the nearest edge holds.

    Attributes:
        levels: each condition's rising values, or its categories. The first may be "setpoint", in °C.
        units: of the conditions that have one.
        table: (*grid, 5): Kc, Ti, Td, the peak sensitivity, and the worst one over the plausible models.
        input: the name of what the controller sets.
        holding: for a schedule by setpoint, the input that holds each point of the grid.
    """

    method: str
    kind: str
    levels: dict[str, tuple[Any, ...]]
    units: dict[str, str]
    table: Array
    notes: tuple[str, ...] = ()
    input: str = "power"
    holding: Array | None = None

    def __call__(self, at: Conditions) -> PIDSettings:
        given = {folded(name): value for name, value in by_name("at", at).items()}
        values = self.table[..., :3]
        for name, levels in self.levels.items():
            position = _position(name, levels, given.get(folded(name)))
            below = int(position)
            values = values[below] + (position - below) * (values[math.ceil(position)] - values[below])
        return PIDSettings(*map(float, values))

    def columns(self) -> dict[str, list[Any]]:
        """One row for each point of the grid, under headers that state the units."""
        points = zip(*itertools.product(*self.levels.values()), strict=True)
        names = [f"{name} ({self.units[name]})" if name in self.units else name for name in self.levels]
        unit = self.units.get(self.input)
        results = [
            f"Kc ({unit or 'unit'}/°C)",
            "Ti (s)",
            "Td (s)",
            "peak sensitivity",
            "worst peak sensitivity",
        ]
        values = [*self.table.reshape(-1, 5).T]
        if self.holding is not None:
            results.append(f"holding {self.input}" + f" ({unit})" * bool(unit))
            values.append(self.holding.ravel())
        names = [f"{name} condition" if name in results else name for name in names]
        rounded = [[float(f"{value:.5g}") for value in column] for column in values]
        return dict(zip(names + results, [*map(list, points), *rounded], strict=True))

    def to_csv(self) -> str:
        """The table that `genmodel tune` writes, as text."""
        from genmodel.reading import csv_text

        return csv_text(self.columns())


def gain_schedule(
    model: Model,
    levels: Mapping[str, Any],
    *,
    setpoints: Any = None,
    ambient: float | None = None,
    input: str | None = None,
    output: str | None = None,
    method: str = "optimised",
    kind: str = "PID",
    max_sensitivity: float = 1.6,
    interval: float = 0.0,
    robust: bool = False,
    seed: int = 0,
) -> GainSchedule:
    """Tune at every combination of `levels`, which gives each condition one value or a list of them.

    `setpoints` in °C take the place of the power's levels, and the schedule is then indexed by "setpoint".
    `method` is "SIMC", "AMIGO" or "optimised", and `kind` is "PI" or "PID". The rest is as in `tune`.
    """
    method, kind = choice("The method", method, METHODS), choice("The kind", kind, KINDS)
    if not isinstance(model, Model):
        raise GenmodelError(f"A gain schedule needs a trained Model, not a {type(model).__name__}.")
    known = {folded(name): condition for name, condition in model.conditions.items()}
    grid, units = {}, {}
    if setpoints is not None:
        if SETPOINT in known:
            raise GenmodelError(
                "The model has a condition called 'setpoint'. Schedule over the power instead."
            )
        grid[SETPOINT], units[SETPOINT] = _levels(SETPOINT, setpoints, categorical=False), "°C"
    for name, values in by_name("levels", levels).items():
        condition = known.get(folded(name))
        grid[condition.name if condition else name] = _levels(
            name, values, bool(condition and condition.categories)
        )
        if condition and condition.unit:
            units[condition.name] = condition.unit
    shape = tuple(map(len, grid.values()))
    if math.prod(shape) > MAX_POINTS:
        raise GenmodelError(f"The schedule has {math.prod(shape):,} points. Keep it within {MAX_POINTS:,}.")
    pair = {"ambient": ambient, "input": input, "output": output}
    heater = model.inputs[0 if input is None else position_of(input, model.inputs, "input")]
    rows, powers = [], []
    notes: dict[str, str] = {}
    warnings: dict[str, str] = {}
    for values in itertools.product(*grid.values()):
        at = dict(zip(grid, values, strict=True))
        setpoint = None if setpoints is None else at.pop(SETPOINT)
        point = operating_point(model, at, setpoint, pair, interval, seed)
        law = design(point, method, kind, max_sensitivity, robust)
        peaks = [margins(each, law).peak_sensitivity for each in (point.process, *point.plausible)]
        rows.append([law.Kc, law.Ti, law.Td, peaks[0], max(peaks)])
        powers.append(point.conditions[heater])
        # Messages that differ only in a number would be one for each point.
        for said, messages in ((notes, point.notes), (warnings, point.warnings)):
            for message in messages:
                said.setdefault(re.sub(r"[-\d.e+]+", "", message), message)
    for message in warnings.values():
        warn(message)
    table = np.array(rows).reshape(*shape, 5)
    if table[..., 0].min() < 0 < table[..., 0].max():
        raise GenmodelError(
            "The model's gain changes sign within these conditions. Schedule over a narrower range."
        )
    if unit := model.conditions[heater].unit:
        units[heater] = unit
    holding = None if setpoints is None else np.reshape(powers, shape)
    return GainSchedule(
        method=method,
        kind=kind,
        levels=grid,
        units=units,
        table=table,
        notes=tuple(notes.values()),
        input=heater,
        holding=holding,
    )


def _levels(name: str, values: Any, categorical: bool) -> tuple[Any, ...]:
    listed = list(values) if np.ndim(values) else [values]
    if not listed:
        raise GenmodelError(f"{name} has no levels. Give one value or a list of them.")
    if categorical:
        return tuple(dict.fromkeys(map(str, listed)))
    return tuple(sorted({checked_number(name, value) for value in listed}))


def _position(name: str, levels: tuple[Any, ...], value: Any) -> float:
    if value is None:
        if len(levels) > 1:
            raise GenmodelError(f"The schedule depends on {name!r}. Give its present value.")
        return 0.0
    if isinstance(levels[0], str):
        return levels.index(choice(name, value, levels))
    return float(np.interp(checked_number(name, value), levels, np.arange(len(levels))))
