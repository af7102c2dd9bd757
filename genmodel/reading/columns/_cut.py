"""Cutting a run by time."""

import re

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.reading._options import Options, option
from genmodel.reading.columns._calendar import DAY
from genmodel.reading.columns._clocks import Clocks
from genmodel.reading.table._cells import text_of
from genmodel.reading.table._stamps import Stamp, day_number, parse_stamp
from genmodel.reading.table._table import Table

# Seconds since 1970 are kept as floats, which resolve no finer.
_ROUNDING = 1e-6


def cut_times(table: Table, options: Options, clocks: Clocks, time: Array) -> slice:
    """Return the part of the ordered `time` between the options `from_time` and `to_time`."""
    if options.from_time is None and options.to_time is None:
        return slice(None)
    start = float(time[0]) if clocks.times.absolute else 0.0
    low = -np.inf if options.from_time is None else _moment(table, options, clocks, time, "from_time")
    high = np.inf if options.to_time is None else _moment(table, options, clocks, time, "to_time")
    first, stop = np.searchsorted(time, [low - _ROUNDING, high + _ROUNDING]).tolist()
    if stop - first < 2:
        raise GenmodelError(
            f"{table.place}: fewer than 2 samples lie between {max(low, time[0]) - start:g} and "
            f"{min(high, time[-1]) - start:g} s. The log runs from {time[0] - start:g} to "
            f"{time[-1] - start:g} s. Correct {option('from_time')} or {option('to_time')}."
        )
    table.remarks.notes.append(
        f"Cut to the part from {time[first] - start:g} to {time[stop - 1] - start:g} s of the log."
    )
    return slice(first, stop)


def _moment(table: Table, options: Options, clocks: Clocks, time: Array, name: str) -> float:
    """Return an option on the log's own clock."""
    given, absolute = getattr(options, name), clocks.times.absolute
    if isinstance(given, float):
        return given + absolute * float(time[0])
    stamp = parse_stamp(given)
    assert stamp is not None  # as the option was checked
    clock = stamp.clock + (stamp.fraction or 0.0)
    if not absolute:
        if stamp.date.numbers or stamp.fields < 3:
            raise GenmodelError(
                f"{table.place}: counts elapsed time, in which {given!r} has no sure place. Give "
                f"{option(name)} in seconds, with a unit such as '5 min', or as h:mm:ss."
            )
        return clock
    zoned = re.search(r"(?i)(?:z|utc|gmt|:\d\d ?[+-]\d\d:?\d*)$", given)
    clock -= stamp.zone if zoned else _zone_of_the_log(clocks)
    if stamp.date.numbers and clocks.times.unit != "clock":
        moments = [day * DAY + clock for day in _days(stamp, options)]
    else:
        moments = [(time[0] // DAY + days) * DAY + clock for days in (0, 1, -1)]
    if not moments:
        raise GenmodelError(f"{table.place}: {given!r} is no valid date. Correct {option(name)}.")
    # The first that lies within the log, or else the nearest.
    return float(min(moments, key=lambda moment: max(time[0] - moment, moment - time[-1], 0)))


def _days(stamp: Stamp, options: Options) -> list[int]:
    orders = {None: ("dmy", "mdy"), True: ("dmy",), False: ("mdy",)}[options.day_first]
    return [day for order in orders if (day := day_number(stamp.date, order)) is not None]


def _zone_of_the_log(clocks: Clocks) -> float:
    """Return the offset that was taken off the stamps, as the user reads them with it."""
    column = clocks.column
    first = parse_stamp(text_of(column.sample[0])) if column and column.sample else None
    return first.zone if first else 0.0
