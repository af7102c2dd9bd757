"""Finding the logged power, and holding it over the rows that do not state it."""

import numpy as np

from genmodel._types import Array
from genmodel.reading._options import Options, option
from genmodel.reading.table._cells import Kind, text_of
from genmodel.reading.table._numbers import Numbers, read_numbers
from genmodel.reading.table._table import Column, Remarks, Table, filled

_OVERLOAD = 9e36
_SWITCH = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0, "ein": 1.0, "aus": 0.0, "вкл": 1.0, "выкл": 0.0}
_SWITCH |= {"вимк": 0.0, "увімк": 1.0}


def choose_power(table: Table, options: Options, temperature: Column | None) -> Column | None:
    """Return the column that drove the run, or None where none does or the options give a level."""
    if options.power is not None:
        return stated_power_column(table, options)
    named = [
        column
        for column in table.columns
        if column.header.power_rank and column is not temperature and _holds_power(column)
    ]
    best = max((column.header.power_rank for column in named), default=0)
    named = [column for column in named if column.header.power_rank == best]
    numbers = [word for word in temperature.header.words if word.isdigit()] if temperature else []
    paired = [
        column for column in named if numbers and [w for w in column.header.words if w.isdigit()] == numbers
    ]
    if len(named) > 1 and len(paired) == 1:
        table.remarks.notes.append(f"{paired[0].name!r} was taken as the power because its number matches.")
        return paired[0]
    if len(named) > 1:
        table.remarks.doubts.append(
            f"Several columns could be the power, so none was read: {table.describe(named)}. "
            f"Choose one with {option('power')}.{table.previews(named)}"
        )
    return named[0] if len(named) == 1 else None


def stated_power_column(table: Table, options: Options) -> Column | None:
    """Return the column that the option `power` names, if it names one."""
    wanted = options.power
    return table.find(wanted, "power") if isinstance(wanted, str) and wanted.lower() != "none" else None


def read_power(table: Table, column: Column, options: Options) -> Numbers:
    """Read the power, with "on" and "off" as 1 and 0; NaN where a row does not state it."""
    values, text, unit = read_numbers(table, column, options)
    if column.cells.dtype.kind == "O":
        unread = np.flatnonzero(np.isnan(values) & filled(column.cells))
        states = np.array([_SWITCH.get(text_of(cell).lower(), np.nan) for cell in column.cells[unread]])
        if (np.abs(values) > 1).any():
            states[states == 1] = np.nan  # among real levels, "on" does not say which
        values, text = values.copy(), text.copy()
        values[unread], text[unread[~np.isnan(states)]] = states, False
    overload = (values >= _OVERLOAD) | (values <= -_OVERLOAD) | (values == -9999)
    values = np.where(overload, np.nan, values) if overload.any() else values
    return Numbers(values, text, unit or column.header.power_unit)


def held(values: Array) -> Array:
    """Carry each value on over the NaNs after it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.size)))]


def held_power(time: Array, power: Array, before: float | None, remarks: Remarks) -> Array:
    """Return the power on every row. It must be stated on at least one."""
    if not np.isnan(power).any():
        return power
    stated = np.flatnonzero(~np.isnan(power))
    remarks.notes.append("Power is held over the rows that do not state it.")
    power = held(power)
    pace = np.diff(time[stated])
    sampled = (pace.size >= 2 and (power[stated[1:]] == power[stated[:-1]]).any()) or pace.size >= 8
    if sampled and time[stated[0]] - time[0] <= 1.5 * np.median(pace):
        power[: stated[0]] = power[stated[0]]  # a slower channel that has not had its first turn yet
    elif stated[0]:
        power[: stated[0]] = before or 0.0
        remarks.notes.append(f"Power is taken as {before or 0:g} before its first entry.")
    return power


def _holds_power(column: Column) -> bool:
    if column.kind is Kind.NUMBER:
        return True
    words = {text_of(cell).lower() for cell in column.sample}
    # A column that is called power and holds words is an error to report, not a column to pass over.
    return bool(words) and (
        words <= _SWITCH.keys() or (column.header.power_rank == 3 and column.kind is Kind.TEXT)
    )


def is_switch(column: Column) -> bool:
    """Tell a column of states such as "on" and "off"."""
    return column.kind is not Kind.NUMBER and _holds_power(column) and column.header.power_rank < 3
