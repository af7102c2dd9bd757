"""One column as readings in order of time."""

from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._clocks import Clocks
from genmodel.reading.columns._events import check_words
from genmodel.reading.columns._power import read_power
from genmodel.reading.columns._temperature import read_temperature
from genmodel.reading.table._table import Column, Table, filled

_FEWEST_TURNS = 20


class Series(NamedTuple):
    """`time` never decreases. A value is NaN where the logger was there to say that it has none."""

    time: Array
    values: Array
    unit: str


def read_series(
    table: Table, options: Options, clocks: Clocks, column: Column, *, in_celsius: bool
) -> Series:
    """Read a column on its clock. The first one that is read sets the origin of time."""
    if in_celsius:
        values, words, codes, unit = read_temperature(table, column, options)
        table.remarks.skip(f"overload or open-sensor code in {column.name!r}", table.rows[codes])
    else:
        values, words, unit = read_power(table, column, options)
    stated = ~np.isnan(values)
    seconds = (
        clocks.seconds(column, stated) if clocks.has_lead else clocks.lead(column, stated, words).seconds
    )
    timed = ~np.isnan(seconds)
    check_words(table, options, column, words & timed, clocks.column)
    if (stated & ~timed).any() and not (stated & timed).any():
        raise GenmodelError(
            f"{table.place}: {column.name!r} has no time. Name its column with {option('time')}."
        )
    table.remarks.skip(f"no time for {column.name!r}", table.rows[stated & ~timed])
    rows = timed & (stated | filled(column.cells) | _skips_its_turn(table, stated))
    time, values = seconds[rows], values[rows]
    if (time[1:] < time[:-1]).any():
        order = np.argsort(time, kind="stable")
        time, values = time[order], values[order]
    return Series(time, values, unit)


def _skips_its_turn(table: Table, stated: Mask) -> Mask:
    """Mark the empty cells of a channel that otherwise reports at a steady pace.

    Those of one that is logged only when it changes mean that nothing has changed.
    """
    rows = np.flatnonzero(stated)
    if table.by_signal or rows.size == stated.size or rows.size < _FEWEST_TURNS:
        return np.zeros(stated.size, bool)
    steps = np.diff(rows)
    pace = np.median(steps)
    if (np.abs(steps - pace) <= 0.25 * pace).mean() < 0.9:
        return np.zeros(stated.size, bool)
    latest = np.maximum.accumulate(np.where(stated, np.arange(stated.size), 0))
    return np.arange(stated.size) - latest >= pace
