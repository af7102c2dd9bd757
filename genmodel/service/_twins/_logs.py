"""The task that turns a log into observations for a twin of a given model."""

import inspect
import json
import math
import statistics
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._wording import listed
from genmodel.model import Model, loads
from genmodel.reading import conversion, read_campaign, read_curve, read_profile
from genmodel.service import _limits as limits
from genmodel.service._jobs._tasks import Tell, collected_warnings, fit_to_send
from genmodel.service._twins._entries import POWER, Names

_OF_A_CURVE = inspect.signature(read_curve).parameters.keys()
_OF_A_PROFILE = (
    "time",
    "time_unit",
    "time_format",
    "day_first",
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "header_row",
)


class _Columns(NamedTuple):
    """A log in the model's names and units. `start` holds further fields for creating a twin."""

    time: Array
    readings: dict[str, Array]
    conditions: dict[str, Any]
    start: dict[str, float | None]
    summary: str


def observations_in_log(tell: Tell, file: str, model_file: str, reading: dict[str, Any]) -> bytes:
    model = loads(model_file)
    names = Names(model)
    with collected_warnings() as warnings:
        plain = names.ordinary and reading.keys() <= _OF_A_CURVE
        log = (_one_power_and_temperature if plain else _named_signals)(file, model, reading)
    if log.time.size > limits.LOG_ROWS:
        raise GenmodelError(
            f"{file}: has {log.time.size:,} rows, above the limit of {limits.LOG_ROWS:,}. "
            "Split it, or read a part with first_row and last_row."
        )
    observations = _observations(log, names)
    first = {
        name: float(values[np.isfinite(values)][0])
        for name, values in log.readings.items()
        if np.isfinite(values).any()
    }
    unread = dict.fromkeys(names.outputs, statistics.fmean(first.values()))
    start = {
        "at": observations[0].get("at", {}),
        "initial_temperature": first[names.outputs[0]] if names.ordinary else unread | first,
        **{name: value for name, value in log.start.items() if value is not None},
    }
    lacking = [name for name in model.conditions if name not in log.conditions]
    answer = {"observations": observations, "start": start, "summary": fit_to_send(log.summary)}
    return json.dumps({**answer, "lacking": lacking, "warnings": warnings}).encode()


def _observations(log: _Columns, names: Names) -> list[dict[str, Any]]:
    """Of rows with one time, the last. Each repeats all conditions, so that a replay can begin anywhere."""
    observations = []
    for row in np.flatnonzero(np.diff(log.time, append=math.inf) > 0):
        readings = {
            name: float(values[row]) for name, values in log.readings.items() if math.isfinite(values[row])
        }
        observations.append(
            {
                "time": float(log.time[row]),
                "measured": readings.get(names.outputs[0]) if names.ordinary else readings,
                "at": {name: values.item(row) for name, values in log.conditions.items()},
            }
        )
    return observations


def _in_unit_of(model: Model, name: str, unit: str, file: str) -> float:
    wanted = model.conditions[name].unit
    factor = conversion(unit, wanted)
    if factor is None:
        raise GenmodelError(
            f"{file}: gives {name} in {unit}, but the model takes it in {wanted}. Convert it."
        )
    return factor


def _one_power_and_temperature(file: str, model: Model, reading: dict[str, Any]) -> _Columns:
    curve = read_curve(file, **reading)
    factor = _in_unit_of(model, POWER, curve.record.units.get(POWER, ""), file)
    conditions = {} if curve.power is None else {POWER: factor * curve.power}
    conditions |= _logged_conditions(file, model, reading, curve.time, without=[POWER])
    before = None if curve.power_before is None else factor * curve.power_before
    start = {"power_before": before, "ambient": curve.ambient}
    return _Columns(curve.time, {"temperature": curve.temperature}, conditions, start, str(curve.record))


def _named_signals(file: str, model: Model, reading: dict[str, Any]) -> _Columns:
    """Columns are found by the model's names, unless `reading` gives its own `inputs` or `outputs`."""
    names, options = Names(model), {"inputs": model.inputs, "outputs": model.outputs, **reading}
    campaign = read_campaign(file, confine_to=Path(), **options)
    parts = [run.signals for run in campaign.runs]
    time = np.concatenate([part.time for part in parts])
    if (np.diff(time) <= 0).any():
        raise GenmodelError(f"{file}: holds several runs, whose times begin anew. Replay one at a time.")
    readings, conditions = {}, {}
    for name in campaign.outputs:
        readings[_known(names.output(name), name, model.outputs)] = np.concatenate(
            [p.outputs[name] for p in parts]
        )
    for name in campaign.inputs:
        known = _known(names.condition(name), name, model.conditions)
        factor = _in_unit_of(model, known, campaign.units.get(name, ""), file)
        conditions[known] = factor * np.concatenate([part.inputs[name] for part in parts])
    conditions |= _logged_conditions(file, model, reading, time, without=conditions)
    return _Columns(time, readings, conditions, {"ambient": parts[0].ambient}, str(campaign))


def _known(found: str | None, name: str, choices: Collection[str]) -> str:
    if found is None:
        raise GenmodelError(
            f"The model has no signal {name!r}, only {listed(list(choices), 32)}. Use those names."
        )
    return found


def _logged_conditions(
    file: str, model: Model, reading: dict[str, Any], time: Array, *, without: Collection[str]
) -> dict[str, Any]:
    """Columns that are headed like the model's other conditions, at the times of the curve."""
    others = [condition for name, condition in model.conditions.items() if name not in without]
    # Many a logger's file is no tidy table of this kind. The caller says which conditions were not found.
    with collected_warnings(), suppress(GenmodelError):
        if others:
            changes, columns = read_profile(
                file,
                names=[c.name for c in others],
                categories=[c.name for c in others if c.categories],
                units={c.name: c.unit for c in others if c.unit},
                **{key: value for key, value in reading.items() if key in _OF_A_PROFILE},
            )
            rows = np.maximum(np.searchsorted(changes, time, side="right") - 1, 0)
            return {c.name: columns[c.name][rows] for c in others if c.name in columns}
    return {}
