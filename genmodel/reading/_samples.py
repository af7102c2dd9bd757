"""From a table to a curve: which rows count, in which order, and the record of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel.reading._cells import Kind, text_of
from genmodel.reading._curve import Curve
from genmodel.reading._gaps import drop_missing
from genmodel.reading._numbers import not_a_number
from genmodel.reading._options import Options, option
from genmodel.reading._power import choose_power, held_power, read_power
from genmodel.reading._record import Record
from genmodel.reading._table import Column, Remarks, Table, filled
from genmodel.reading._temperature import choose_temperature, one_channel, read_temperature
from genmodel.reading._time import Times, no_time_column, read_times, same_but_for_numbers, time_candidates

_HOUR = 3600.0


class _Rows(NamedTuple):
    number: Indices
    time: Array
    celsius: Array
    power: Array

    def take(self, which: Mask | Indices | slice) -> "_Rows":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        return _Rows(self.number[which], self.time[which], self.celsius[which], self.power[which])


def curve_from_table(table: Table, options: Options, name: str) -> tuple[Curve, list[str]]:
    """Return the curve in `table`, and the doubts that deserve a warning."""
    table = one_channel(table, options)
    remarks = table.remarks
    if table.rows.size < 2:
        raise GenmodelError(
            f"{table.place}: a curve needs at least 2 rows of readings, and this has {table.rows.size}."
        )
    column = choose_temperature(
        table, options, [] if options.interval and not options.time else time_candidates(table, options)
    )
    readings = read_temperature(table, column, options)
    read = ~np.isnan(readings.celsius)
    times, clock = _choose_times(table, options, column, read, readings.text)
    _check_words(table, options, column, readings.text & ~np.isnan(times.seconds), clock)
    columns, units = (
        {"time": times.name, "temperature": table.label(column)},
        {"time": times.unit, "temperature": readings.unit},
    )
    rows = _Rows(table.rows, times.seconds, readings.celsius, np.full(read.size, np.nan))
    drive = choose_power(table, options, column)
    if drive is not None:
        columns["power"] = table.label(drive)
        rows, units["power"] = _with_power(table, options, rows, drive, clock)
    rows = _in_order(
        table, rows.take(~np.isnan(rows.time) & ~(np.isnan(rows.celsius) & np.isnan(rows.power))), times
    )
    if np.count_nonzero(~np.isnan(rows.celsius)) < 2:
        raise GenmodelError(
            f"{table.place}: {column.name!r} holds fewer than 2 readings with a time. Check the sensor, or "
            f"name another column with {option('temperature')}."
        )
    power = held_power(rows.time, rows.power, options.power_before, remarks) if drive else None
    time, celsius, power, kept, notes = drop_missing(rows.time, rows.celsius, power)
    _record_losses(table, rows.take(kept).number, times, readings.codes, readings.text)
    _doubt_the_clock(time, times, remarks)
    record = Record(
        source=table.place,
        format=table.format,
        columns=columns,
        units=units,
        skipped=tuple(sorted(remarks.skipped, key=lambda skipped: skipped.first_row)),
        notes=tuple(dict.fromkeys([*remarks.notes, *notes, *remarks.doubts])),
    )
    curve = Curve(
        (time - time[0]).round(6) if times.absolute else time,
        celsius,
        options.power if isinstance(options.power, float) else power,
        power_before=options.power_before,
        ambient=options.ambient,
        name=name,
        record=record,
    )
    return curve, list(dict.fromkeys(remarks.doubts))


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
    if (steps < 0).any() and not _newest_first(times, steps):
        raise _backwards(table, column, timed[(steps < 0).argmax() :][:2], float(steps[steps < 0][0]), times)
    if steps.size and not steps.any():
        raise GenmodelError(
            f"{table.place}: the time in {column.name!r} never advances. Name another column with "
            f"{option('time')}, or give the seconds between rows with {option('interval')}."
        )
    return times


def _choose_times(
    table: Table, options: Options, near: Column, read: Mask, words: Mask
) -> tuple[Times, Column | None]:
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


def _newest_first(times: Times, steps: Array) -> bool:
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


def _check_words(table: Table, options: Options, column: Column, words: Mask, clock: Column | None) -> None:
    """Stop at text among the numbers, unless it is an event: a phrase, or a word alone in its row."""
    if options.skip_bad_rows or not words.any():
        return
    others = [c for c in table.columns[:20] if c is not column and c is not clock and c.kind is Kind.NUMBER]
    others = [c for c in others if clock is None or c.index > clock.index]
    alone = ~np.any([filled(c.cells) for c in others], axis=0) if others else np.zeros(words.size, bool)
    for index in np.flatnonzero(words):
        text = text_of(column.cells[index]) if column.cells.dtype.kind == "O" else "0"
        is_phrase = " " in text and not any(map(str.isdigit, text))
        is_message = (len(text.split()) > 2 or alone[index]) and text[:1].isalpha()
        if not (is_phrase or is_message) or words.mean() > 0.5:
            raise not_a_number(
                table,
                column,
                index,
                f"Correct it, name it as a code for no reading with {option('missing')}, "
                f"or set {option('skip_bad_rows')}.",
            )


def _with_power(
    table: Table, options: Options, rows: _Rows, drive: Column, clock: Column | None
) -> tuple[_Rows, str]:
    values, words, unit = read_power(table, drive, options)
    _check_words(table, options, drive, words & ~np.isnan(rows.time) & ~np.isnan(rows.celsius), clock)
    own = None if clock is None or options.time else _own_clock(table, options, drive, clock)
    time = checked_times(table, own, options, ~np.isnan(values)).seconds if own else rows.time
    if (np.isnan(values) | np.isnan(time)).all():
        raise GenmodelError(
            f"{table.place}: the power column {drive.name!r} holds no numbers. Set {option('power')} to "
            "another column, to the level, or to 'none'."
        )
    if own is None or np.array_equal(time, rows.time, equal_nan=True):
        return rows._replace(power=values), unit
    table.remarks.notes.append("Power has a time column of its own, and was merged with the temperature.")
    apart = _Rows(rows.number, time, np.full(time.size, np.nan), values)
    return _Rows(*(np.concatenate(pair) for pair in zip(apart, rows, strict=True))), unit  # type: ignore[arg-type]


def _own_clock(table: Table, options: Options, drive: Column, clock: Column) -> Column | None:
    """Return the time column that belongs to the power alone, as in time, temperature, time, power."""
    before = table.columns[drive.index - 1] if drive.index else clock
    is_twin = before is not clock and before.header.names_time and before.kind is clock.kind
    paired = same_but_for_numbers(before, clock) or (before.index - clock.index) % 2 == 0
    return before if is_twin and paired and before in time_candidates(table, options) else None


def _in_order(table: Table, rows: _Rows, times: Times) -> _Rows:
    if not (rows.time[1:] < rows.time[:-1]).any():
        return rows
    if _newest_first(times, np.diff(rows.time)):
        table.remarks.notes.append("The file lists the newest row first, and was read from the bottom up.")
        return rows.take(slice(None, None, -1))
    # The readings are in order, so these are rows of power alone, written a little late or kept apart.
    return rows.take(np.argsort(rows.time, kind="stable"))


def _record_losses(table: Table, kept: Indices, times: Times, codes: Mask, words: Mask) -> None:
    if kept.size == table.rows.size and np.array_equal(kept, table.rows):
        return
    lost = ~np.isin(table.rows, kept)
    untimed = np.isnan(times.seconds)
    for reason, which in {
        "text": times.text | words,
        "no time": untimed,
        "overload or open-sensor code": codes,
        "no reading": lost.copy(),
    }.items():
        table.remarks.skip(reason, table.rows[lost & which])
        lost &= ~which


def _doubt_the_clock(time: Array, times: Times, remarks: Remarks) -> None:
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
