"""Runs of named signals: what the user asks for, and how each log answers."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from genmodel._arguments import folded
from genmodel._errors import GenmodelError
from genmodel.reading._options import Options, option, texts
from genmodel.reading.campaigns._entries import Entries, Entry
from genmodel.reading.campaigns._stretches import stretches
from genmodel.reading.columns._conditions import START
from genmodel.reading.columns._signals import LoggedSignals, Wanted, logged_signals
from genmodel.reading.table._units import conversion
from genmodel.runs import Run, check_names, checked_roles

Names = str | Collection[str] | Mapping[str, str]


def signal_columns(place: str, keyword: str, given: Names | None) -> list[tuple[str, str]]:
    """Return (name, column) for one name, several, or a mapping of names to columns."""
    several = given.items() if isinstance(given, Mapping) else None
    listing = [given] if isinstance(given, str) else given
    if not isinstance(listing, Collection | None) or not all(
        isinstance(item, str) and item.strip()
        for item in [*(() if listing is None else listing), *dict(several or ()).values()]
    ):
        raise GenmodelError(f"{place}: {option(keyword)} must list names of columns, not {given!r:.60}.")
    if several is not None:
        return [(name.strip(), column.strip()) for name, column in several]
    return [(name, name) for name in texts(() if listing is None else listing)]


def wanted_signals(
    place: str, inputs: Names | None, outputs: Names | None, ambient: str | None, roles: Any, options: Options
) -> tuple[Wanted, dict[str, str]]:
    """Check what was asked for, and return it with the stated roles. `ambient` names an input."""
    acting: list[tuple[str, str | None]] = [*signal_columns(place, "inputs", inputs)]
    measured: list[tuple[str, str | None]] = [*signal_columns(place, "outputs", outputs)]
    for keyword, several, single in (("inputs", acting, "power"), ("outputs", measured, "temperature")):
        if several and getattr(options, single) is not None:
            raise GenmodelError(f"{place}: give either {option(keyword)} or {option(single)}, not both.")
    acting, measured = acting or [("power", None)], measured or [("temperature", None)]
    spelling = {folded(name): name for name, _ in acting}
    if ambient and folded(ambient) not in spelling:
        acting.append((spelling.setdefault(folded(ambient), ambient), ambient))
    check_names(place, [name for name, _ in acting], [name for name, _ in measured])
    if hasattr(roles, "items"):
        roles = {spelling.get(folded(name), name): role for name, role in roles.items()}
    stated = checked_roles(place, roles, tuple(spelling.values()))
    if ambient and stated.setdefault(spelling[folded(ambient)], "ambient") != "ambient":
        raise GenmodelError(
            f"{place}: {ambient!r} is named as the ambient, and given another role. Keep one."
        )
    in_celsius = [name for name, role in stated.items() if role == "ambient"]
    return Wanted(inputs=dict(acting), outputs=dict(measured), in_celsius=in_celsius), stated


def signal_runs(entry: Entry, entries: Entries, wanted: Wanted) -> tuple[list[Run], list[str]]:
    """Read one log, and return a run for each stretch of it, with the doubts."""
    table, options = entry.open()
    spelling = {folded(name): name for name in (*wanted.inputs, *wanted.outputs)}
    # A column of the table that is named like an input gives its level, where the log has no trace of it.
    levels = {
        spelling[folded(name)]: float(value)
        for name, value in entry.conditions.items()
        if spelling.get(folded(name)) in wanted.inputs and isinstance(value, numbers.Real)
    }
    levels |= {"power": options.power} if isinstance(options.power, float) else {}
    own = replace(
        wanted,
        inputs={name: entry.columns.get(name, column) for name, column in wanted.inputs.items()},
        outputs={name: entry.columns.get(name, column) for name, column in wanted.outputs.items()},
        levels=levels,
    )
    logged = _in_the_campaigns_units(logged_signals(table, options, own), entries.units)
    conditions = {n: v for n, v in entry.conditions.items() if n not in START and folded(n) not in spelling}
    return [
        Run(part.name, part, conditions) for part in stretches(logged, options, entry.name)
    ], logged.doubts


def _in_the_campaigns_units(logged: LoggedSignals, units: dict[str, str]) -> LoggedSignals:
    """Convert each input to the unit that the table or the first log gave it, and enter new ones there."""
    inputs, doubts = dict(logged.inputs), list(logged.doubts)
    for name in inputs:
        unit = logged.unit_of(name)
        factor = conversion(unit, units.setdefault(name, unit)) if unit else 1.0
        if factor is None:
            doubts.append(
                f"{name!r} is in {unit} here and in {units[name]} elsewhere, and was not converted."
            )
        elif factor != 1:
            inputs[name] = inputs[name] * factor
    return replace(logged, inputs=inputs, doubts=doubts)


def refuse_still_outputs(place: str, runs: list[Run]) -> None:
    """Stop at a temperature from which nothing can be learnt."""
    for name in runs[0].signals.outputs:
        readings = [values[~np.isnan(values)] for values in (run.signals.outputs[name] for run in runs)]
        if not any(values.size and np.ptp(values) for values in readings):
            first = np.concatenate(readings)[:1]
            found = f"never moves from {first[0]:g} °C" if first.size else "has no readings"
            raise GenmodelError(
                f"{place}: the output {name!r} {found}. Check its sensor, or leave it out of "
                f"{option('outputs')}."
            )
