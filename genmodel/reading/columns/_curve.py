"""From a table to a curve: which rows count, in which order, and the record of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._channels import by_signal
from genmodel.reading.columns._clocks import Clocks
from genmodel.reading.columns._cut import cut_times
from genmodel.reading.columns._events import check_words
from genmodel.reading.columns._lead_in import lead_in
from genmodel.reading.columns._power import choose_power, held_power, read_power
from genmodel.reading.columns._temperature import Readings, choose_temperature, read_temperature
from genmodel.reading.columns._time import Times
from genmodel.reading.columns._timeline import doubt_the_clock, newest_first
from genmodel.reading.columns._unused import note_unused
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
    table, options = by_signal(table, options)
    clocks = Clocks(table, options)
    rows, column, readings, record = _read_columns(table, options, clocks)
    times, remarks = clocks.times, table.remarks
    power = (
        held_power(rows.time, rows.power, options.power_before, remarks)
        if "power" in record.columns
        else None
    )
    time, celsius, power, kept, notes = drop_missing(rows.time, rows.celsius, power)
    _record_losses(table, rows.take(kept).number, times, readings, column)
    part = cut_times(table, options, clocks, time)
    time, celsius, power = time[part], celsius[part], None if power is None else power[part]
    doubt_the_clock(time, times, remarks)
    time = (time - time[0]).round(6) if times.absolute else time
    if options.from_time is None and not options.power_before and (found := lead_in(time, celsius, power)):
        remarks.doubts.append(str(found))
    record = replace(
        record,
        skipped=tuple(sorted(remarks.skipped, key=lambda skipped: skipped.first_row)),
        notes=tuple(dict.fromkeys([*remarks.notes, *notes, *remarks.doubts])),
    )
    curve = Curve(
        time,
        celsius,
        options.power if isinstance(options.power, float) else power,
        power_before=options.power_before,
        ambient=options.ambient,
        name=name,
        record=record,
    )
    return curve, list(dict.fromkeys(remarks.doubts))


def _read_columns(table: Table, options: Options, clocks: Clocks) -> tuple[_Rows, Column, Readings, Record]:
    """Return the rows that have a time and a value, in order, and how their columns were read."""
    if table.rows.size < 2:
        raise GenmodelError(
            f"{table.place}: a curve needs at least 2 rows of readings, and this has {table.rows.size}."
        )
    column = choose_temperature(table, options, clocks.columns)
    readings = read_temperature(table, column, options)
    times = clocks.lead(column, ~np.isnan(readings.celsius), readings.text)
    check_words(table, options, column, readings.text & ~np.isnan(times.seconds), clocks.column)
    columns = {"time": times.name, "temperature": table.label(column)}
    units = {"time": times.unit, "temperature": readings.unit}
    rows = _Rows(table.rows, times.seconds, readings.celsius, np.full(table.rows.size, np.nan))
    drive = choose_power(table, options, column)
    if drive is not None:
        columns["power"] = table.label(drive)
        rows, units["power"] = _with_power(table, options, rows, drive, clocks)
    rows = rows.take(~np.isnan(rows.time) & ~(np.isnan(rows.celsius) & np.isnan(rows.power)))
    if np.count_nonzero(~np.isnan(rows.celsius)) < 2:
        raise GenmodelError(
            f"{table.place}: {column.name!r} holds fewer than 2 readings with a time. Check the sensor, or "
            f"name another column with {option('temperature')}."
        )
    record = Record(source=table.place, format=table.format, columns=columns, units=units)
    note_unused(table, clocks, (column, drive))
    return _in_order(table, rows, times), column, readings, record


def _with_power(
    table: Table, options: Options, rows: _Rows, drive: Column, clocks: Clocks
) -> tuple[_Rows, str]:
    values, words, unit = read_power(table, drive, options)
    time = clocks.seconds(drive, ~np.isnan(values))
    counted = ~np.isnan(rows.celsius) if time is rows.time else True
    check_words(table, options, drive, words & ~np.isnan(time) & counted, clocks.column)
    if (np.isnan(values) | np.isnan(time)).all():
        raise GenmodelError(
            f"{table.place}: the power column {drive.name!r} holds no numbers. Set {option('power')} to "
            "another column, to the level, or to 'none'."
        )
    if time is rows.time:
        return rows._replace(power=values), unit
    apart = _Rows(rows.number, time, np.full(time.size, np.nan), values)
    return _Rows(*(np.concatenate(pair) for pair in zip(apart, rows, strict=True))), unit  # type: ignore[arg-type]


def _in_order(table: Table, rows: _Rows, times: Times) -> _Rows:
    if (rows.time[1:] < rows.time[:-1]).any():
        if newest_first(times, np.diff(rows.time[~np.isnan(rows.celsius)])):
            table.remarks.notes.append(
                "The file lists the newest row first, and was read from the bottom up."
            )
            rows = rows.take(slice(None, None, -1))
        # The readings are in order, so these are rows of power alone, written a little late or kept apart.
        rows = rows.take(np.argsort(rows.time, kind="stable"))
    return _joined(rows) if np.isnan(rows.power).any() and np.isnan(rows.celsius).any() else rows


def _joined(rows: _Rows) -> _Rows:
    """Move a power that stands in a row of its own to the reading of the same moment."""
    alone, bare = np.flatnonzero(np.isnan(rows.celsius)), np.flatnonzero(np.isnan(rows.power))
    partners = bare[np.minimum(np.searchsorted(rows.time[bare], rows.time[alone]), bare.size - 1)]
    meet = rows.time[partners] == rows.time[alone]
    power, kept = rows.power.copy(), np.ones(rows.time.size, bool)
    power[partners[meet]], kept[alone[meet]] = power[alone[meet]], False
    return rows._replace(power=power).take(kept)


def _record_losses(table: Table, kept: Indices, times: Times, readings: Readings, column: Column) -> None:
    if kept.size == table.rows.size and np.array_equal(kept, table.rows):
        return
    lost = ~np.isin(table.rows, kept)
    untimed = np.isnan(times.seconds)
    if table.by_signal:
        lost &= filled(column.cells)  # the other rows are of other signals
    for reason, which in {
        "text": times.text | readings.text,
        "no time": untimed,
        "overload or open-sensor code": readings.codes,
        "no reading": lost.copy(),
    }.items():
        table.remarks.skip(reason, table.rows[lost & which])
        lost &= ~which
