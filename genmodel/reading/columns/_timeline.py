"""Choosing a time column that runs one way, and doubting it where it looks odd."""

from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._time import Times, read_times
from genmodel.reading.columns._time_columns import no_time_column, time_candidates
from genmodel.reading.table._table import Column, Remarks, Table

_HOUR = 3600.0


def checked_times(table: Table, column: Column, options: Options, wanted: Mask) -> Times:
    """Read a time column, and make sure that it runs one way over the `wanted` rows."""
    times = read_times(table, column, options)
    counts = wanted & ~np.isnan(times.seconds)
    timed = np.flatnonzero(counts)
    bad = np.flatnonzero(wanted & times.text)
    # Above the first time and below the last, words beside a number are a title or a footer.
    inside = bad[(bad > timed[0]) & (bad < timed[-1])] if timed.size > bad.size else bad
    if inside.size and not (options.skip_bad_rows and timed.size):
        raise GenmodelError(
            f"{table.at(inside[0])}: {column.texts()[inside[0]][:60]!r} in column {column.name!r} is no "
            f"time that can be read. Correct it, give the {option('time_format')}, or set "
            f"{option('skip_bad_rows')}."
        )
    steps = np.diff(times.seconds if counts.all() else times.seconds[counts])
    if (steps < 0).any() and not newest_first(times, steps):
        raise _backwards(table, column, timed[(steps < 0).argmax() :][:2], float(steps[steps < 0][0]), times)
    if steps.size and not steps.any():
        raise GenmodelError(
            f"{table.place}: the time in {column.name!r} never advances. Name another column with "
            f"{option('time')}, or give the seconds between rows with {option('interval')}."
        )
    return times


def choose_times(
    table: Table, options: Options, near: Column, read: Mask, words: Mask
) -> tuple[Times, Column | None]:
    """Return the times of the `read` rows from the likeliest column that works, and that column."""
    if options.interval:
        # A row without a reading still took its turn; a line of words did not.
        turns = np.cumsum(~words) - 1.0
        unit = f"every {options.interval:g} s"
        return Times(turns * options.interval, np.zeros(read.size, bool), "row", unit, False), None
    errors = []
    for column in time_candidates(table, options, near)[:8]:
        trial = replace(table, remarks=Remarks())
        try:
            times = checked_times(trial, column, options, read)
        except GenmodelError as error:
            errors.append(error)
            continue
        if errors and np.isnan(times.seconds[read]).mean() > 0.5:
            continue
        table.remarks.notes += trial.remarks.notes
        table.remarks.doubts += trial.remarks.doubts
        return times, column
    raise errors[0] if errors else no_time_column(table)


def newest_first(times: Times, steps: Array) -> bool:
    """Tell a log that is listed from its end. Plain seconds that only fall are more likely a mistake."""
    return times.absolute and times.unit != "clock" and bool((steps <= 0).all())


def _backwards(table: Table, column: Column, pair: Indices, step: float, times: Times) -> GenmodelError:
    before, after = (repr(column.texts()[index][:40]) for index in pair)
    remedy = (
        f"If the file holds several runs, read one with {option('first_row')} or {option('last_row')}; "
        "otherwise correct or sort the rows."
    )
    if times.absolute and -_HOUR <= step < -0.9 * _HOUR:
        remedy = f"If the clocks went back, export it in UTC, or give the {option('interval')} between rows."
    return GenmodelError(f"{table.at(pair[1])}: time runs backwards, from {before} to {after}. {remedy}")


def doubt_the_clock(time: Array, times: Times, remarks: Remarks) -> None:
    """Remark on repeated times, and on a leap that looks like summer time."""
    if time.size < 7:
        return
    if np.count_nonzero(time[1:] == time[:-1]) >= 0.45 * (time.size - 1):
        remarks.doubts.append(
            "Many rows share their time: either the clock is coarser than the sampling, which "
            f"{option('interval')} puts right, or several sensors take turns, of which {option('channel')} "
            "picks one."
        )
    steps = np.diff(time) if times.unit in ("clock", "date and time") else np.zeros(1)
    if steps.max() > _HOUR:
        usual = np.median(steps)
        if usual <= _HOUR / 4 and (np.abs(steps - usual - _HOUR) <= 0.1 * usual).any():
            remarks.doubts.append(
                "The time leaps by exactly one hour. If the clocks went forward there, give the "
                f"{option('interval')} between rows."
            )
