"""A table of times and temperatures: a few typed corners, or a whole log."""

from collections.abc import Collection

import numpy as np

from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.reading._options import Options, option
from genmodel.reading.columns._scales import scale_of
from genmodel.reading.columns._time_columns import time_candidates
from genmodel.reading.columns._timeline import checked_times
from genmodel.reading.programmes._segments import TARGET
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._numbers import not_a_number, read_numbers
from genmodel.reading.table._table import Column, Table, filled
from genmodel.reading.table._units import to_celsius
from genmodel.reading.table._vocabulary import fold
from genmodel.runs import ABSOLUTE_ZERO, Programme


def programme_of_points(table: Table, options: Options, outputs: Collection[str]) -> Programme:
    """An empty cell is no point, so the line goes on to the next one."""
    for doubt in table.remarks.doubts:
        warn(f"{table.place}: {doubt}")
    unnamed = len(table.columns) == 2 and not any(column.header.name for column in table.columns)
    clocks = table.columns[:1] if unnamed else time_candidates(table, options)
    if not clocks:
        raise GenmodelError(
            f"{table.place}: is no programme. Head the columns 'time (min), temperature', or 'rate (°C/h), "
            f"target, hold (min)'. The columns are {table.describe()}."
        )
    columns = _temperature_columns(table, clocks[0], options, outputs)
    stated = np.any([filled(column.cells) for column in columns.values()], axis=0)
    times = checked_times(table, clocks[0], options, stated)
    if (untimed := stated & np.isnan(times.seconds)).any():
        raise GenmodelError(
            f"{table.at(untimed.argmax())}: has no time that can be read. Give each point its time."
        )
    seconds = (times.seconds - np.nanmin(times.seconds)).round(6) if times.absolute else times.seconds
    if np.nanmin(seconds) < 0:
        raise GenmodelError(f"{table.at(np.nanargmin(seconds))}: its time is negative. Count from 0.")
    points = {}
    for name, column in columns.items():
        temperatures = _temperatures(table, column, options)
        known = np.flatnonzero(~np.isnan(temperatures))
        known = known[np.argsort(seconds[known], kind="stable")]
        points[name] = seconds[known], temperatures[known]
    return Programme(points=points)


def _temperature_columns(
    table: Table, clock: Column, options: Options, outputs: Collection[str]
) -> dict[str, Column]:
    if options.temperature:
        column = table.find(options.temperature, "temperature")
        return {column.header.base: column}
    columns = [c for c in table.columns if c.index != clock.index and c.kind is not Kind.EMPTY]
    names = {fold(name): name for name in outputs}
    if named := [(names[fold(c.header.base)], c) for c in columns if fold(c.header.base) in names]:
        if len(dict(named)) < len(named):
            raise GenmodelError(f"{table.place}: two columns have the same name. Keep one of them.")
        return dict(named)
    numeric = [column for column in columns if column.kind is Kind.NUMBER and not column.header.power_rank]
    choices = (
        [column for column in numeric if TARGET.any_of(column.header.words)]
        or [column for column in columns if column.header.is_temperature]
        or numeric
    )
    if len(choices) == 1 or (
        choices and not outputs and len({c.header.base for c in choices}) == len(choices)
    ):
        return {column.header.base or "temperature": column for column in choices}
    raise GenmodelError(
        f"{table.place}: no column is clearly the temperature wanted. "
        f"Head it {next(iter(outputs), 'temperature')!r}, "
        f"or name it with {option('temperature')}. The columns are {table.describe()}."
    )


def _temperatures(table: Table, column: Column, options: Options) -> Array:
    numbers = read_numbers(table, column, options)
    if numbers.text.any():
        raise not_a_number(table, column, numbers.text.argmax(), "Give a temperature, or leave it empty.")
    values = to_celsius(numbers.values, scale_of(table, column, numbers.unit))
    if np.isnan(values).all():
        raise GenmodelError(f"{table.place}: {column.name!r} holds no temperature. Fill it in.")
    if np.nanmin(values) < ABSOLUTE_ZERO:
        raise GenmodelError(
            f"{table.at(np.nanargmin(values))}: {column.name!r} is below absolute zero. Correct it."
        )
    return values
