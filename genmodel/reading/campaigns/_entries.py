"""What a table says of each run before its curve is read, and the run that comes of both."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading._options import Options, option
from genmodel.reading.columns._conditions import (
    START,
    ConditionColumn,
    is_label,
    named_columns,
    read_condition,
    require_all,
    spelling_of,
)
from genmodel.reading.columns._curve import curve_from_table
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._table import Column, Table, filled
from genmodel.reading.table._units import conversion
from genmodel.reading.table._vocabulary import fold
from genmodel.runs import Run, listed

_FEWEST_UNIQUE_LABELS = 8
_MISMATCH = 3.0


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The user's word on which columns are conditions, and which of those are text.

    `signals` names the inputs and outputs of a campaign that has such.
    """

    conditions: tuple[str, ...] | None
    ignore: tuple[str, ...]
    categories: tuple[str, ...]
    signals: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """`open` returns the run's log and how to read it. `columns` names signals' columns in this log."""

    name: str
    open: Callable[[], tuple[Table, Options]]
    conditions: dict[str, Any]
    columns: dict[str, str] = field(default_factory=dict)


@dataclass
class Entries:
    """All runs of a table, with what is known of the campaign so far."""

    runs: list[Entry] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    files: list[Any] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def run_conditions(
    table: Table, columns: list[Column], options: Options, choice: Choice, entries: Entries
) -> list[dict[str, Any]]:
    """Return each row's conditions, with `power_before` and `ambient` where stated, from a table of runs."""
    as_text = {table.find(name, "categories", "--category") for name in choice.categories}
    chosen = _chosen(table, columns, choice, as_text)
    read: dict[str, ConditionColumn] = {}
    has_power = not choice.signals or "power" in choice.signals
    for name, column in named_columns(table, chosen, choice.signals, has_power=has_power).items():
        read[name] = read_condition(table, name, column, options, as_text=column in as_text or None)
        if name not in ("power", *START, *choice.signals):
            _require(table, name, read[name])
        elif name == "power" and filled(column.cells)[np.isnan(read[name].values)].any():
            require_all(table, name, read[name])
    if "power" in read and "power_before" in read:
        before = read["power_before"]
        read["power_before"] = before._replace(
            values=before.values * (conversion(before.unit, read["power"].unit) or 1)
        )
    entries.units |= {name: c.unit for name, c in read.items() if c.unit and name not in START}
    passed = [column for column in columns if column not in chosen and filled(column.cells).any()]
    if passed:
        entries.notes.append(f"Not conditions: {table.describe(passed)}.")
    if "power" in read and read["power"].column.header.words[:1] != ("power",):
        entries.notes.append(f"{read['power'].column.name!r} is the condition 'power'.")
    values = {name: condition.values.tolist() for name, condition in read.items()}
    return [{n: v[row] for n, v in values.items() if v[row] == v[row]} for row in range(table.rows.size)]


def make_run(entry: Entry, entries: Entries) -> tuple[Run, list[str]]:
    """Read the curve, and bring its logged power to the table's terms."""
    curve, doubts = curve_from_table(*entry.open(), entry.name)
    conditions = {name: value for name, value in entry.conditions.items() if name not in START}
    nominal, logged_unit = conditions.get("power"), curve.record.units.get("power", "")
    if curve.power is None and nominal is None:
        raise GenmodelError(
            "neither the table nor the log gives its power. Add a 'power' column to the table, or name the "
            f"log's column with {option('power')}."
        )
    if curve.power is None or "power" not in curve.record.columns:
        return Run(entry.name, curve, conditions), doubts
    if nominal is None and logged_unit:
        entries.units.setdefault("power", logged_unit)
    factor, note, doubt = _reconciled(curve.power, logged_unit, nominal, entries.units.get("power", ""))
    if nominal is None:
        note = f"{note} The nominal power is the level of the logged trace.".strip()
    if note:
        curve = replace(
            curve, power=curve.power * factor, record=replace(curve.record, notes=(*curve.record.notes, note))
        )
    return Run(entry.name, curve, conditions), [*doubts, doubt] if doubt else doubts


def _reconciled(power: np.ndarray, unit: str, nominal: float | None, wanted: str) -> tuple[float, str, str]:
    """Return the factor for a logged trace, a note on it, and a doubt about it."""
    factor = conversion(unit, wanted)
    peak = float(np.abs(power).max())
    if nominal and peak == 1 and not unit and abs(nominal) > 1 and np.isin(power, (0, 1)).all():
        return nominal, "The log only switches the power on and off, so 'on' is the table's level.", ""
    remedy = f"State both units in the headers, or set {option('power')} to 'none' to use the table's level."
    if factor is None:
        return (
            1.0,
            "",
            f"The logged power is in {unit} and the table's in {wanted}; the log's drives the run. {remedy}",
        )
    note = f"The logged power was converted from {unit} to {wanted}." if factor != 1 else ""
    # The table may state the peak of a switched heater, or its mean.
    if nominal and not np.abs(power).mean() * factor / _MISMATCH <= abs(nominal) <= peak * factor * _MISMATCH:
        return (
            factor,
            note,
            f"The logged power, which drives the run, is far from the table's level. {remedy}",
        )
    return factor, note, ""


def _require(table: Table, name: str, condition: ConditionColumn) -> None:
    try:
        require_all(table, name, condition)
    except GenmodelError as error:
        raise GenmodelError(f"{error} If it is no condition, leave it out with {option('ignore')}.") from None


def _chosen(table: Table, columns: list[Column], choice: Choice, as_text: set[Column]) -> list[Column]:
    ignored = {table.find(name, "ignore") for name in choice.ignore}
    columns = [column for column in columns if column not in ignored]
    if choice.conditions is None and choice.signals:
        # The nominal level of a heater that is logged under another name, and a log of the time before.
        apart = {"history"} | ({"power"} - {*choice.signals})
        columns = [c for c in columns if fold(c.header.base) not in apart]
    if choice.conditions is None:
        return [c for c in columns if c in as_text or not (is_label(c) or _names_each_row(table, c))]
    wanted = {table.find(name, "conditions", "--condition") for name in choice.conditions}
    unusable = [column.name for column in wanted if column not in columns]
    if unusable:
        raise GenmodelError(
            f"{table.place}: {listed(map(repr, unusable))} cannot be a condition of these runs."
        )
    reserved = named_columns(
        table, [c for c in columns if c.header.power_rank > 1 or {"ambient", "before"} & {*c.header.words}]
    )
    wanted |= {column for name, column in reserved.items() if name in ("power", *START)}
    if choice.signals and "power" not in choice.signals and "power" not in map(fold, choice.conditions):
        wanted.discard(reserved.get("power"))  # type: ignore[arg-type]
    return [column for column in columns if column in wanted or spelling_of(column, choice.signals)]


def _names_each_row(table: Table, column: Column) -> bool:
    """Tell a label from a category: nothing can be learnt from a name that no two runs share."""
    is_specimen = vocabulary.SPECIMEN.all_of(column.header.words)
    if column.header.power_rank or (column.kind is not Kind.TEXT and not is_specimen):
        return False
    texts = column.texts()
    if column.kind is not Kind.TEXT:
        return len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]
    return len(set(texts)) == len(texts) >= (3 if is_specimen else _FEWEST_UNIQUE_LABELS)
