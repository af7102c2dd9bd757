"""Choosing a time column that runs one way, and doubting it where it looks odd."""

import datetime
from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel._wording import counted
from genmodel.reading._options import Options, option
from genmodel.reading.columns._time import Times, read_times
from genmodel.reading.columns._time_columns import is_stamped, no_time_column
from genmodel.reading.table._table import Column, Remarks, Table
from genmodel.reading.table._units import seconds_per

_HOUR = 3600.0
_MOST_CANDIDATES = 8
_ROWS_COMPARED = 5_000
# Fewer steps than this do not show what a usual one is.
_FEWEST_STEPS = 10


def checked_times(table: Table, column: Column, options: Options, wanted: Mask) -> Times:
    """Read a time column, and make sure that it runs one way over the `wanted` rows."""
    times = _read(table, column, options, wanted)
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
        if table.may_restart:
            times = _over_the_end_of_summer_time(table, _carried_on(table, times), timed)
        times = _without_jitter(table, times, timed)
        steps = np.diff(times.seconds[counts])
        if (steps < 0).any() and not (table.may_restart and _only_repeats(table, times, timed)):
            pair = timed[(steps < 0).argmax() :][:2]
            raise _backwards(table, column, pair, float(steps[steps < 0][0]), times)
    if steps.size and not steps.any():
        raise GenmodelError(
            f"{table.place}: the time in {column.name!r} never advances. Name another column with "
            f"{option('time')}, or give the seconds between rows with {option('interval')}."
        )
    return times


def choose_times(
    table: Table, options: Options, candidates: list[Column], read: Mask, words: Mask
) -> tuple[Times, Column | None]:
    """Return the times of the `read` rows from the first of the `candidates` that works, and that column."""
    if options.interval:
        # A row without a reading still took its turn; a line of words did not.
        turns = np.cumsum(read if table.by_signal else ~words) - 1.0
        unit = f"every {options.interval:g} s"
        return Times(turns * options.interval, np.zeros(read.size, bool), "row", unit, False), None
    errors = []
    for column in candidates[:_MOST_CANDIDATES]:
        trial = replace(table, remarks=Remarks())
        try:
            times = checked_times(trial, column, options, read)
        except GenmodelError as error:
            errors.append(error)
            continue
        if errors and np.isnan(times.seconds[read]).mean() > 0.5:
            continue
        stamps = _better_stamps(table, options, candidates, times, read)
        if stamps:
            return stamps
        table.remarks.notes += trial.remarks.notes
        table.remarks.doubts += trial.remarks.doubts
        return times, column
    raise errors[0] if errors else no_time_column(table)


def _read(table: Table, column: Column, options: Options, wanted: Mask) -> Times:
    if not table.by_signal or wanted.all() or not wanted.any():
        return read_times(table, column, options)
    # Midnight and the order of day and month show only within the rows of one signal.
    own = replace(table.take(wanted), remarks=table.remarks)
    times = read_times(own, own.columns[column.index], options)
    seconds, text = np.full(wanted.size, np.nan), np.zeros(wanted.size, bool)
    seconds[wanted], text[wanted] = times.seconds, times.text
    return times._replace(seconds=seconds, text=text)


def _without_jitter(table: Table, times: Times, timed: Indices) -> Times:
    """Hold the clock where it steps back by less than a sample, as a computer's does when it is corrected."""
    clock = times.seconds[timed]
    steps = np.diff(clock)
    if np.count_nonzero(steps > 0) < max(_FEWEST_STEPS, 2 * int((steps < 0).sum())):
        return times
    held = np.maximum.accumulate(clock)
    slight = (held > clock) & (held - clock < 0.999 * np.median(steps[steps > 0]))
    if not slight.any():
        return times
    seconds = times.seconds.copy()
    seconds[timed[slight]] = held[slight]
    table.remarks.notes.append(
        f"The clock steps back by less than a sample on {counted(int(slight.sum()), 'row')}, from row "
        f"{table.rows[timed[slight.argmax()]]} on. The time before it was kept there."
    )
    return times._replace(seconds=seconds)


def _carried_on(table: Table, times: Times) -> Times:
    """Where a stopwatch starts anew, go on after a pause that is as long as the whole log."""
    timed = np.flatnonzero(~np.isnan(times.seconds))
    clock = times.seconds[timed]
    steps = np.diff(clock)
    if times.absolute or np.count_nonzero(steps > 0) < _FEWEST_STEPS:
        return times
    near = _FEWEST_STEPS * np.median(steps[steps > 0])
    restarts = (steps < -near) & (clock[1:] < max(clock[0], 0) + near)
    seconds = times.seconds.copy()
    seconds[timed[1:]] += np.cumsum(np.where(restarts, steps[steps > 0].sum() - steps, 0))
    if restarts.any():
        row = table.rows[timed[restarts.argmax() + 1]]
        table.remarks.notes.append(f"The clock starts anew in row {row}, so a pause was assumed there.")
    return times._replace(seconds=seconds)


def _over_the_end_of_summer_time(table: Table, times: Times, timed: Indices) -> Times:
    """Go on where local stamps repeat an hour in the small hours of a Sunday in autumn, north or south."""
    clock = times.seconds[timed]
    steps = np.diff(clock)
    if times.unit != "date and time" or np.count_nonzero(steps > 0) < _FEWEST_STEPS:
        return times
    pause = min(_FEWEST_STEPS * float(np.median(steps[steps > 0])), _HOUR / 2)
    seconds = times.seconds.copy()
    for turn in np.flatnonzero((steps >= -_HOUR) & (steps <= pause - _HOUR)) + 1:
        moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=clock[turn])
        if moment.isoweekday() == 7 and moment.month in (4, 10, 11) and 1 <= moment.hour <= 3:
            seconds[timed[turn:]] += _HOUR
            table.remarks.notes.append(
                f"Summer time ends in row {table.rows[timed[turn]]}, so an hour was added from there on."
            )
    return times._replace(seconds=seconds)


def _only_repeats(table: Table, times: Times, timed: Indices) -> bool:
    """Tell exports that overlap: each row that steps back is a copy of an earlier one."""
    clock = times.seconds[timed]
    _, firsts, which = np.unique(clock, return_index=True, return_inverse=True)
    behind = clock < np.maximum.accumulate(clock)
    copies, originals = timed[behind], timed[firsts[which[behind]]]
    for cells in (column.load() for column in table.columns):
        if not np.array_equal(cells[copies], cells[originals], equal_nan=cells.dtype.kind != "O"):
            return False
    if (copies == originals).any():
        return False
    table.remarks.notes.append(f"Rows from {table.rows[copies[0]]} on repeat earlier ones, and count once.")
    return True


def _better_stamps(
    table: Table, options: Options, candidates: list[Column], counter: Times, read: Mask
) -> tuple[Times, Column] | None:
    """Check a clock against the time stamps beside it; return those if they are better."""
    for column in [c for c in candidates[:_MOST_CANDIDATES] if c.name != counter.name and is_stamped(c)]:
        trial = replace(table, remarks=Remarks())
        rows = np.flatnonzero(read & ~np.isnan(counter.seconds))[:_ROWS_COMPARED]
        head = trial.take(rows)
        try:
            stamps = checked_times(
                head, head.columns[column.index], options, np.ones(rows.size, bool)
            ).seconds
            timed = ~np.isnan(stamps)
            fault = (
                _fault_of(counter.seconds[rows][timed], stamps[timed], counter.unit)
                if timed.mean() > 0.9
                else ""
            )
            if not fault or (counter.absolute and not _is_finer(stamps, counter.seconds[rows])):
                continue
            times = checked_times(trial, column, options, read)
        except GenmodelError:
            continue
        remarks = table.remarks.notes if fault == _COARSER else table.remarks.doubts
        remarks.append(
            f"{counter.name!r} {fault} {column.name!r}, so the time is taken from {column.name!r}. "
            f"Choose otherwise with {option('time')}."
        )
        table.remarks.notes += trial.remarks.notes
        return times, column
    return None


_COARSER, _OTHER_PACE = "is coarser than", "keeps another pace than"


def _is_finer(stamps: Array, others: Array) -> bool:
    """Of two stamps, either could be right, unless one tells apart far more of the rows."""
    return bool(np.count_nonzero(np.diff(stamps)) > 1.1 * np.count_nonzero(np.diff(others)) + 1)


def _fault_of(counter: Array, stamps: Array, unit: str) -> str:
    counts, ticks = np.diff(counter), np.abs(np.diff(stamps))
    if np.count_nonzero(ticks) < 2:
        return ""
    if np.count_nonzero(counts) < min(0.98 * np.count_nonzero(ticks), np.count_nonzero(ticks) - 1):
        return _COARSER
    if not counts.any():
        return ""
    # One leap of the stamps is summer time or a clock being set, of which the counter rightly knows nothing.
    excess = ticks - counts
    drift = abs(excess.sum() - excess[np.abs(excess).argmax()])
    rounding = max(np.median(ticks[ticks > 0]), np.median(counts[counts > 0]))
    if drift > 2 * rounding + 0.02 * counts.sum():
        return _OTHER_PACE
    # Rounded minutes or hours limp along beside stamps that have their seconds.
    limps = (seconds_per(unit) or 1) > 1 and ticks.all() and (ticks % 60).any()
    return _COARSER if limps and np.quantile(np.abs(excess), 0.75) > 1 else ""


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
