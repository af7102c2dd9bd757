"""Logs in which several signals share one column, and another says whose each row is.

In the long form, one column of values holds them all, temperatures and power alike: it is split into one
column a signal. Where the columns are named quantities and sensors take turns, one sensor's rows are kept.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Indices
from genmodel.reading._options import Options, option
from genmodel.reading.columns._conditions import spelt_alike
from genmodel.reading.columns._keys import is_identifier, key_columns, value_column
from genmodel.reading.columns._quality import without_flagged
from genmodel.reading.columns._response import only_mover
from genmodel.reading.columns._temperature import temperature_candidates
from genmodel.reading.columns._time_columns import time_ranks
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._records import Path, numbered, short_names, with_signals
from genmodel.reading.table._table import Column, Table, objects
from genmodel.reading.table._vocabulary import fold
from genmodel.runs import listed

_MOST_OFFERED = 12


def by_signal(table: Table, options: Options, named: Collection[str] = ()) -> tuple[Table, Options]:
    """Return a table in which each column is one signal, and the options that fit it.

    Where sensors take turns and the `named` signals are among them, each gets a column of its own.
    """
    if not table.by_signal:
        table = without_flagged(table, options)
        keys = key_columns(table, options)
        value = value_column(table, options, keys)
        if keys and value:
            table, options = _split(table, options, keys, value)
        elif keys and not options.channel and not all(map(table.matches, named)):
            return _split_temperatures(table, options, keys)
        else:
            return _one_sensor(_named_after_its_tag(table, value), options, keys), options
    if options.channel:
        column = table.find(options.channel, "channel")
        options = replace(options, temperature=f"column {column.index + 1}", channel=None)
    return table, options


def sensor_names(table: Table, options: Options) -> list[str]:
    """Return the choices for the option `channel`, where sensors take turns in the rows."""
    keys = [] if table.by_signal else key_columns(table, options)
    return short_names(_paths(keys)[0]) if keys else []


def _paths(keys: list[Column]) -> tuple[list[Path], Indices]:
    return numbered(zip(*(spelt_alike(key.texts()).tolist() for key in keys), strict=True))


def _kept(table: Table, options: Options, columns: Collection[Column]) -> tuple[Table, Options]:
    """Return the table of `columns` and the clocks, numbered anew."""
    clock = table.find(options.time, "time") if options.time else None
    clocks = time_ranks(table, options)
    kept = [column for column in table.columns if column in clocks or column in columns or column is clock]
    if clock:
        options = replace(options, time=f"column {kept.index(clock) + 1}")
    return replace(table, columns=tuple(replace(c, index=index) for index, c in enumerate(kept))), options


def _split(table: Table, options: Options, keys: list[Column], value: Column) -> tuple[Table, Options]:
    units = next((c for c in table.columns if vocabulary.UNIT.any_of(c.header.words) and c not in keys), None)
    stated = objects(units.texts()) if units else np.full(table.rows.size, value.header.unit, object)
    clocks, options = _kept(table, options, ())
    split = with_signals(clocks, *_paths(keys), value.cells, stated)
    wanted = options.temperature
    if wanted and not split.matches(wanted, whole=True) and table.matches(wanted) == [value]:
        options = replace(options, temperature=None)  # it names the column of all values, which is no choice
    return split, options


def _split_temperatures(table: Table, options: Options, keys: list[Column]) -> tuple[Table, Options]:
    sensors, codes = _paths(keys)
    measured = temperature_candidates(table)
    split, options = _kept(table, options, [c for c in table.columns if c not in (*measured, *keys)])
    for column in measured:
        paths = [(*sensor[:-1], f"{sensor[-1]} {column.header.base}") for sensor in sensors]
        split = with_signals(
            split, paths, codes, column.cells, np.full(codes.size, column.header.scale, object)
        )
    return split, options


def _named_after_its_tag(table: Table, value: Column | None) -> Table:
    """Let the values of a historian's only tag answer to that tag's name too."""
    tags = (
        [c for c in table.columns if c.kind is Kind.TEXT and is_identifier(c) and not c.varies]
        if value
        else []
    )
    if value is None or not tags:
        return table
    others = (*value.header.others, *(tag.first_values(1)[0] for tag in tags))
    named = replace(value, header=replace(value.header, others=others))
    return replace(table, columns=tuple(named if column is value else column for column in table.columns))


def _one_sensor(table: Table, options: Options, keys: list[Column]) -> Table:
    """Keep the rows of the chosen sensor, or of the only one that heats; else ask which."""
    if options.channel:
        return _chosen_sensor(table, options, keys)
    if not keys:
        return table
    sensors, codes = _paths(keys)
    names = short_names(sensors)
    probes = table.matches(options.temperature) if options.temperature else temperature_candidates(table)
    own = {}
    for code, name in enumerate(names if probes else ()):
        own[name] = table.take(np.flatnonzero(codes == code)).columns[probes[0].index]
    own = {name: column for name, column in own.items() if column.rough_numbers().size}
    if len(own) == 1:
        return table  # the other rows hold other quantities
    moving = only_mover([column.rough_numbers() for column in own.values()]) if own else None
    if moving is None:
        shown = "".join(f"\n  {name!r}: {own[name].preview}" for name in list(own)[:_MOST_OFFERED])
        raise GenmodelError(
            f"{table.place}: several sensors take turns in the rows, named in {keys[-1].name!r}: "
            f"{listed(map(repr, own or names), _MOST_OFFERED)}. Choose one with {option('channel')}.{shown}"
        )
    name = list(own)[moving]
    table = table.take(codes == names.index(name))
    table.remarks.notes.append(
        f"Only the rows of {keys[-1].name} {name!r} were read, as no other sensor heats. "
        f"Choose another with {option('channel')}."
    )
    return table


def _chosen_sensor(table: Table, options: Options, keys: list[Column]) -> Table:
    wanted = fold(options.channel or "")
    sensors, codes = _paths(keys) if keys else ([], np.empty(0, np.intp))
    labels = {keys[-1].name: np.array(short_names(sensors), object)[codes].tolist()} if keys else {}
    columns = [c for c in table.columns if c.kind is Kind.TEXT or is_identifier(c) or c in keys]
    for title, texts in [*labels.items(), *((column.name, column.texts()) for column in columns)]:
        rows = np.array([fold(text) == wanted for text in texts])
        if rows.any():
            table = table.take(rows)
            table.remarks.notes.append(f"Only the rows of {title} {options.channel!r} were read.")
            return _one_sensor(table, replace(options, channel=None), key_columns(table, options))
    raise GenmodelError(
        f"{table.place}: no row is of the channel {options.channel!r}. Where each sensor has a column "
        f"of its own, use {option('temperature')} instead of {option('channel')}."
    )
