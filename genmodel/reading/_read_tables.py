"""Reading the tables that commands take: cases to predict, and schedules to simulate."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError, warn
from genmodel._types import Array, Indices
from genmodel.reading._options import Options, option, texts
from genmodel.reading.columns._conditions import (
    START,
    is_label,
    named_columns,
    read_condition,
    require_all,
    spelling_of,
)
from genmodel.reading.columns._power import held
from genmodel.reading.columns._time_columns import time_candidates
from genmodel.reading.columns._timeline import checked_times
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.layout._listing import list_table
from genmodel.reading.layout._log import log_table
from genmodel.reading.layout._ragged import TOO_FEW, TOO_MANY
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._headers import header
from genmodel.reading.table._table import Column, Grid, Table, filled
from genmodel.reading.table._units import conversion, temperature_scale, to_celsius

_DURATION = re.compile(
    r"\b(?:dura[tcz]|duree|hold|dwell|soak|length|длительн|продолжительн|тривал)|dauer|\bhalte"
)


class ConditionTable(dict[str, NDArray[Any]]):
    """Arrays by name. `units` holds the units that are known, and `rows` each row's number in the file."""

    units: dict[str, str]
    rows: Indices


def read_conditions(
    source: Source,
    *,
    names: Collection[str] = (),
    categories: Collection[str] = (),
    units: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> ConditionTable:
    """Read a table with one case a row into arrays of floats or text, one for each column.

    Names lose their units. Columns of notes, ids, files and dates are left out. Only `power_before` and
    `ambient` may have empty cells, which become NaN. The other keywords are those of `read_curve`.

    Args:
        names: the conditions expected. Headers that differ from one only in case or unit are spelt like it.
        categories: those that are text, even where they look like numbers.
        units: the unit in which each is wanted. W and kW convert, as do units of time; other conflicts stop.
    """
    given = {
        "sheet": sheet,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "header_row": header_row,
    }
    options = Options().updated(given, "read_conditions")
    table = Document(source).table(list_table, options, _has_power)
    return _columns(
        table, list(table.columns), options, texts(names), texts(categories), units or {}, hold=False
    )


def read_profile(
    source: Source,
    *,
    names: Collection[str] = (),
    categories: Collection[str] = (),
    units: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> tuple[Array, ConditionTable]:
    """Read a schedule: its times in s, and an array as long for each other column.

    An empty cell keeps the value above it. Two columns without a header are time and power. The keywords
    are those of `read_conditions` and `read_curve`.
    """
    given = {
        "sheet": sheet,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "header_row": header_row,
    }
    given |= {"time": time, "time_unit": time_unit, "time_format": time_format, "day_first": day_first}
    options = Options().updated(given, "read_profile")
    table = Document(source).table(schedule_table, options, _has_power)
    if len(table.columns) == 2 and not any(column.header.name for column in table.columns):
        pairs = zip(table.columns, ("time", "power"), strict=True)
        table = replace(table, columns=tuple(replace(column, header=header(name)) for column, name in pairs))
    for doubt in table.remarks.doubts:
        warn(f"{table.place}: {doubt}")
    clocks = time_candidates(table, options)
    if not clocks:
        raise GenmodelError(
            f"{table.place}: no column is clearly the time. Head it 'time', or name it with "
            f"{option('time')}. The columns are {table.describe()}."
        )
    if not options.time:
        _refuse_durations(table, clocks[0])
    others = [column for column in table.columns if column is not clocks[0] and not is_label(column)]
    stated = (
        np.any([filled(column.cells) for column in others], axis=0)
        if others
        else np.ones(table.rows.size, bool)
    )
    times = checked_times(table, clocks[0], options, stated)
    untimed = stated & np.isnan(times.seconds)
    if untimed.any() or np.isnan(times.seconds).all():
        raise GenmodelError(
            f"{table.at(untimed.argmax())}: has no time that can be read. Give each step its time."
        )
    order = np.flatnonzero(~np.isnan(times.seconds))
    order = order[np.argsort(times.seconds[order], kind="stable")]
    seconds, table = times.seconds[order], table.take(order)
    columns = [column for column in table.columns if column.index != clocks[0].index]
    values = _columns(table, columns, options, texts(names), texts(categories), units or {}, hold=True)
    return (seconds - seconds[0]).round(6) if times.absolute else seconds, values


def _refuse_durations(table: Table, clock: Column) -> None:
    """A recipe says how long each step lasts. A logger's "duration" is elapsed time, and begins at 0."""
    first = next(filter(None, clock.texts()), "")
    if _DURATION.search(" ".join(clock.header.words)) and re.search("[1-9]", first):
        raise GenmodelError(
            f"{table.place}: {clock.name!r} seems to give how long each step lasts, but a profile needs the "
            f"time at which each begins, from 0 on. If it is that time, name it with {option('time')}."
        )


def schedule_table(grids: list[Grid], options: Options) -> Table:
    """A schedule is typed, not logged: its last line is whole, and no step may go missing."""
    table = log_table([replace(grid, last_line_ended=True) for grid in grids], options)
    for reason, _, row in table.remarks.skipped:
        if reason in (TOO_FEW, TOO_MANY):
            raise GenmodelError(f"{table.place}, row {row}: has {reason}. Give it one cell for each column.")
    return table


def _has_power(table: Table) -> bool:
    return any(column.header.power_rank > 1 for column in table.columns)


def _columns(
    table: Table,
    columns: list[Column],
    options: Options,
    names: tuple[str, ...],
    categories: tuple[str, ...],
    units: Mapping[str, str],
    *,
    hold: bool,
) -> ConditionTable:
    spellings = dict.fromkeys([*names, *categories, *units])
    columns = [column for column in columns if spelling_of(column, spellings) or not is_label(column)]
    if not columns:
        raise GenmodelError(
            f"{table.place}: has no column of conditions. The columns are {table.describe()}."
        )
    arrays = ConditionTable()
    arrays.units, arrays.rows = {}, table.rows
    for name, column in named_columns(table, columns, spellings).items():
        as_text = True if name in categories else False if name in names and categories else None
        condition = read_condition(table, name, column, options, as_text=as_text)
        if hold and (
            column.kind is Kind.TEXT or not (filled(column.cells) & ~filled(condition.values)).any()
        ):
            above = held(np.where(filled(condition.values), np.arange(table.rows.size), np.nan))
            condition = condition._replace(values=condition.values[np.nan_to_num(above).astype(int)])
        if name not in START and (not names or name in spellings or filled(condition.values).all()):
            require_all(table, name, condition)
        wanted = units.get("power" if name == "power_before" else name, "")
        # Any other condition in degrees might be a difference, which converts otherwise.
        scale = temperature_scale(condition.unit)
        if name == "initial_temperature" and wanted == "°C" and scale and not condition.is_text:
            condition = condition._replace(values=to_celsius(condition.values, scale), unit=wanted)
        factor = 1.0 if condition.is_text else conversion(condition.unit, wanted)
        if factor is None:
            raise GenmodelError(
                f"{table.place}: {column.name!r} is in {condition.unit}, but {name!r} is needed in {wanted}. "
                "Convert the column, and its header."
            )
        arrays[name] = condition.values.astype(str) if condition.is_text else condition.values * factor
        if wanted or condition.unit:
            arrays.units[name] = wanted or condition.unit
    return arrays
