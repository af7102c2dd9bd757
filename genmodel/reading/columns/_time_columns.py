"""Which columns hold time, and which of them is the likeliest."""

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading._options import Options, option
from genmodel.reading.columns._calendar import clock_texts
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, text_of
from genmodel.reading.table._numbers import read_numbers
from genmodel.reading.table._stamps import parse_stamp
from genmodel.reading.table._table import Column, Table, filled, objects, rough_values
from genmodel.reading.table._units import is_unit, seconds_per

EPOCHS = {"Unix s": 1.0, "Unix ms": 1e-3, "Unix µs": 1e-6, "Unix ns": 1e-9}
EPOCH_SECONDS = (9e8, 4.2e9)  # 1998 to 2103
_LONGEST_EPOCH_STEP = 1e8  # three years
_MERELY_RISES = 6  # the last rank


def time_candidates(table: Table, options: Options, near: Column | None = None) -> list[Column]:
    """Return the columns that may hold the time, the likeliest first."""
    if options.time:
        return [table.find(options.time, "time")]
    ranked = {column: rank for column, rank in time_ranks(table, options).items() if column is not near}
    # Where the run's own time is faulty, the time of a loop or of an alarm is no substitute.
    worst = max(2, min(ranked.values(), default=0))
    right = near.index if near else len(table.columns)

    def order(column: Column) -> tuple[int, bool, int]:
        # Where every channel has a time of its own, it stands just before the channel.
        twins = sum(same_but_for_numbers(column, other) for other in ranked) > 1
        return ranked[column], column.index > right, abs(right - column.index) if twins else column.index

    return sorted((column for column in list(ranked)[:200] if ranked[column] <= worst), key=order)


def time_ranks(table: Table, options: Options) -> dict[Column, int]:
    """Return every column that may hold a time, each with a rank from 0 for the likeliest."""
    ranks = {column: _rank(table, column, options) for column in table.columns if not column.header.device}
    found = {column: rank for column, rank in ranks.items() if rank is not None}
    if len(found) == len(table.columns) == 2:  # one of them is the temperature, even if it only rises
        return {column: rank for column, rank in found.items() if rank != _MERELY_RISES}
    return found


def same_but_for_numbers(one: Column, other: Column) -> bool:
    """Tell whether two headers differ only in a channel's number."""
    return [w for w in one.header.words if not w.isdigit()] == [
        w for w in other.header.words if not w.isdigit()
    ]


def no_time_column(table: Table) -> GenmodelError:
    """Return the error for a table in which nothing looks like time."""
    return GenmodelError(
        f"{table.place}: no column is clearly the time. Name it with {option('time')}, or give the seconds "
        f"between rows with {option('interval')}. The columns are {table.describe()}.{table.previews()}"
    )


def _rank(table: Table, column: Column, options: Options) -> int | None:
    header = column.header
    if not header.names_time and _is_epoch(column):
        return 3
    if header.is_temperature and header.base != "T" and column.kind is not Kind.MOMENT:
        return None
    if column.kind is Kind.MOMENT:
        return 4 if moment_parts(column) == "date" else 1
    if column.kind is not Kind.NUMBER and not (header.names_time and column.kind is Kind.TEXT):
        return None
    if column.kind is Kind.TEXT:
        return 1 if options.time_format else 5
    if counts_microdays(column):
        return 3
    if header.names_time and vocabulary.PLAIN_TIME.all_of(tuple(w for w in header.words if not w.isdigit())):
        if vocabulary.DATE.all_of(header.words):
            return 3
        return 0 if header.time_unit and not seconds_per(header.base) else 2
    if header.names_time or header.time_unit:
        return 3
    if header.words in (("x", "value"), ("x",), ("t",)):
        return 3 if header.base != "T" or sum(c.header.is_temperature for c in table.columns) > 1 else None
    rises = column.index == 0 and not header.name and _only_rises(table, column, options)
    return _MERELY_RISES if rises else None


def is_stamped(column: Column) -> bool:
    """Tell a column of clock times or epochs from one that counts elapsed time."""
    return moment_parts(column) in ("clock", "both") or _is_epoch(column) or counts_microdays(column)


def _is_epoch(column: Column) -> bool:
    """Tell a count since 1970 by its size, whatever the column is called."""
    if column.kind is not Kind.NUMBER or (is_unit(column.header.unit) and not column.header.time_unit):
        return False
    first = column.first_number
    size = next((size for size in EPOCHS.values() if EPOCH_SECONDS[0] < first * size < EPOCH_SECONDS[1]), 0)
    values = rough_values(objects(column.sample)) * size if size else np.zeros(1)
    steps = np.diff(values[np.isfinite(values)])
    # Records of several signals may come block by block, each starting anew.
    one_way = max((steps >= 0).mean(), (steps <= 0).mean()) > 0.8 if steps.any() else False
    return bool(one_way and np.abs(steps).max() < _LONGEST_EPOCH_STEP)


def counts_microdays(column: Column) -> bool:
    """Tell the `Time_ms` of WinCC panels, which is a spreadsheet's serial date times a million."""
    return column.header.words == ("time", "ms") and 3e10 < column.first_number < 7.5e10


def _only_rises(table: Table, column: Column, options: Options) -> bool:
    """Tell whether a first column without a name can pass for time."""
    values = read_numbers(table, column, Options(decimal=options.decimal or ".")).values
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    if len(table.columns) < 2 or not steps.size:
        return False
    # A clock that jitters stays within two samples of a straight line, as no long heating curve does.
    astray = np.abs(values - np.linspace(values[0], values[-1], values.size)).max()
    if (steps <= 0).mean() > 0.05 and not (
        steps.size >= 50 and steps.min() < 0 and astray < 2.5 * steps.mean()
    ):
        return False
    # Under a header that names the other columns, whole steps of one only count the rows.
    return not ((steps == 1).all() and any(other.header.name for other in table.columns))


def moment_parts(column: Column) -> str:
    """Return "date", "clock" or "both" for a column of moments, and "" for any other."""
    if column.kind is not Kind.MOMENT:
        return ""
    cells = column.load()
    if cells.dtype.kind == "m":
        return "clock"
    if cells.dtype.kind == "M":
        cells = cells[:: max(1, cells.size // 997)]
        return "date" if (cells == cells.astype("datetime64[D]"))[filled(cells)].all() else "both"
    stamps = [s for s in map(parse_stamp, clock_texts(column, list(map(text_of, column.sample)))) if s]
    if not any(stamp.date.numbers for stamp in stamps):
        return "clock"
    return "both" if any(stamp.clock or stamp.fraction for stamp in stamps) else "date"


def date_beside(table: Table, column: Column) -> Column | None:
    """Return the column that gives the dates to a column of clock times."""
    for other in sorted(table.columns, key=lambda c: abs(c.index - column.index))[1:5]:
        named = vocabulary.DATE.all_of(other.header.words) and other.kind is Kind.NUMBER
        if named or moment_parts(other) == "date":
            between = table.columns[min(other.index, column.index) + 1 : max(other.index, column.index)]
            return None if any(moment_parts(c) == "clock" for c in between) else other
    return None
