"""From a table to a curve: which rows count, in which order, and the record of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._channels import one_channel
from genmodel.reading.columns._power import choose_power, held_power, read_power
from genmodel.reading.columns._temperature import Readings, choose_temperature, read_temperature
from genmodel.reading.columns._time import Times
from genmodel.reading.columns._time_columns import same_but_for_numbers, time_candidates
from genmodel.reading.columns._timeline import checked_times, choose_times, doubt_the_clock, newest_first
from genmodel.reading.table._cells import Kind, text_of
from genmodel.reading.table._numbers import not_a_number
from genmodel.reading.table._table import Column, Table, filled
from genmodel.runs import Curve, Record, drop_missing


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
    rows, times, readings, record = _read_columns(table, options)
    remarks = table.remarks
    power = (
        held_power(rows.time, rows.power, options.power_before, remarks)
        if "power" in record.columns
        else None
    )
    time, celsius, power, kept, notes = drop_missing(rows.time, rows.celsius, power)
    _record_losses(table, rows.take(kept).number, times, readings.codes, readings.text)
    doubt_the_clock(time, times, remarks)
    record = replace(
        record,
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


def _read_columns(table: Table, options: Options) -> tuple[_Rows, Times, Readings, Record]:
    """Return the rows that have a time and a value, in order, and how their columns were read."""
    if table.rows.size < 2:
        raise GenmodelError(
            f"{table.place}: a curve needs at least 2 rows of readings, and this has {table.rows.size}."
        )
    clocks = [] if options.interval and not options.time else time_candidates(table, options)
    column = choose_temperature(table, options, clocks)
    readings = read_temperature(table, column, options)
    times, clock = choose_times(table, options, column, ~np.isnan(readings.celsius), readings.text)
    _check_words(table, options, column, readings.text & ~np.isnan(times.seconds), clock)
    columns = {"time": times.name, "temperature": table.label(column)}
    units = {"time": times.unit, "temperature": readings.unit}
    rows = _Rows(table.rows, times.seconds, readings.celsius, np.full(table.rows.size, np.nan))
    drive = choose_power(table, options, column)
    if drive is not None:
        columns["power"] = table.label(drive)
        rows, units["power"] = _with_power(table, options, rows, drive, clock)
    rows = rows.take(~np.isnan(rows.time) & ~(np.isnan(rows.celsius) & np.isnan(rows.power)))
    if np.count_nonzero(~np.isnan(rows.celsius)) < 2:
        raise GenmodelError(
            f"{table.place}: {column.name!r} holds fewer than 2 readings with a time. Check the sensor, or "
            f"name another column with {option('temperature')}."
        )
    record = Record(source=table.place, format=table.format, columns=columns, units=units)
    return _in_order(table, rows, times), times, readings, record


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
    if newest_first(times, np.diff(rows.time)):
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
