"""A column of time, however it is written, in seconds."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._calendar import DAY, clock_texts, read_stamps, unwrapped
from genmodel.reading.columns._time_columns import (
    EPOCH_SECONDS,
    EPOCHS,
    counts_microdays,
    date_beside,
    moment_parts,
)
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, text_of
from genmodel.reading.table._numbers import read_numbers
from genmodel.reading.table._stamps import parse_stamp
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import seconds_per

_SERIAL_DAYS = ((30_000, 75_000), (720_000, 770_000))  # spreadsheets, MATLAB
_SERIAL_START = datetime.date(1899, 12, 30).toordinal()
_UNIT_STATED = re.compile(r"(?i)\b(?:time|zeit|temps|время|час)(?:[ _]units?\W+| ?[(\[] ?)(\w+)")
_LONGEST = 1e15
_CLOCK_PARTS = {3600.0: 24, 60.0: 60, 1.0: 61}


class Times(NamedTuple):
    """`seconds` is NaN where a row has no time, and `text` marks those that hold something else there.

    `absolute` times count from an origin that means nothing to the run, such as midnight or 1970.
    """

    seconds: Array
    text: Mask
    name: str
    unit: str
    absolute: bool


def read_times(table: Table, column: Column, options: Options) -> Times:
    """Read a column as time, with any date, milliseconds or other parts of it that stand beside it."""
    cells = column.cells
    if cells.dtype.kind in "mM":
        seconds = (cells - np.zeros((), cells.dtype)) / np.timedelta64(1, "s")
        dated = cells.dtype.kind == "M"
        if dated or date_beside(table, column) is None:
            return Times(
                seconds,
                np.zeros(cells.size, bool),
                column.name,
                "date and time" if dated else "duration",
                dated,
            )
    elif column.kind is not Kind.MOMENT and "%" not in (options.time_format or ""):
        return _from_parts(table, column, options) or _from_numbers(table, column, options)
    if moment_parts(column) == "date":
        column = next(
            (c for c in table.columns if moment_parts(c) == "clock" and date_beside(table, c) is column),
            column,
        )
    return _from_stamps(table, column, clock_texts(column, _stamp_texts(column)), options)


def without_gaps(values: Array) -> Array:
    """Return the values that are not NaN."""
    gaps = np.isnan(values)
    return values[~gaps] if gaps.any() else values


def _stamp_texts(column: Column) -> list[str]:
    if column.cells.dtype.kind == "m":
        return _clocks(column.cells / np.timedelta64(1, "s"))
    return column.texts()


def _clocks(seconds: Array) -> list[str]:
    return [
        f"{s // 3600:.0f}:{s % 3600 // 60:02.0f}:{s % 60:09.6f}" if 0 <= s < 1e9 else ""
        for s in seconds.round(6)
    ]


def _date_text(text: str) -> str:
    if re.fullmatch(r"\d{5}(?:[.,]0*)?", text):
        return datetime.date.fromordinal(_SERIAL_START + int(text[:5])).isoformat()
    return re.sub(r"[T ]0?0:00(?::00(?:\.0+)?)?$", "", text)


def _from_stamps(
    table: Table, column: Column, texts: list[str], options: Options, dates: list[str] | None = None
) -> Times:
    # In a tall header, the first column holds the labels of the header's rows.
    name = (
        column.name if column.header.names_time or not column.header.others else f"column {column.index + 1}"
    )
    beside = date_beside(table, column) if dates is None and moment_parts(column) in ("clock", "") else None
    if beside and ("%" not in (options.time_format or "") or re.search("%[djcx]", options.time_format or "")):
        written = beside.texts()
        spelt = {text: _date_text(text) for text in set(written)}
        dates, name = [spelt[text] for text in written], f"{beside.name} + {name}"
    if dates:
        texts = [f"{date} {clock}".strip() if clock else "" for date, clock in zip(dates, texts, strict=True)]
    after = table.columns[column.index + 1] if column.index + 1 < len(table.columns) else None
    if after and after.sample and {text_of(cell).upper() for cell in after.sample[:9]} <= {"AM", "PM"}:
        texts = [f"{text} {half}".strip() for text, half in zip(texts, after.texts(), strict=True)]
    seconds, text = read_stamps(table, column, texts, options)
    fine = seconds_per(after.header.name) if after and after.kind is Kind.NUMBER else None
    if after and fine and fine < 1 and not np.nanmax(np.r_[0, seconds % 1]):
        fractions = read_numbers(table, after, options).values * fine
        if np.nanmax(np.r_[0, fractions]) < 1:
            seconds, name = seconds + np.nan_to_num(fractions), f"{name} + {after.name}"
    return Times(
        seconds, text, name, "date and time" if dates or moment_parts(column) != "clock" else "clock", True
    )


def _from_parts(table: Table, column: Column, options: Options) -> Times | None:
    """Put a clock together from columns named hour, minute and second, and its date likewise."""
    if seconds_per(column.header.name) not in _CLOCK_PARTS:
        return None
    parts = {
        seconds_per(c.header.name): c for c in table.columns if seconds_per(c.header.name) in _CLOCK_PARTS
    }
    if len(parts) < 2 or 60.0 not in parts:
        return None
    values = {size: read_numbers(table, part, options).values for size, part in parts.items() if size}
    if any(
        (values[size] % 1 > 0).any() or (values[size // 60] >= 61).any()
        for size in values
        if size // 60 in values
    ):
        return None  # the same elapsed time in two units
    seconds = np.sum([size * part for size, part in values.items()], axis=0)
    by_name = {
        c.header.name.lower(): c.texts()
        for c in table.columns
        if c.header.name.lower() in ("year", "month", "day")
    }
    dates = None
    if len(by_name) == 3:
        triples = zip(by_name["year"], by_name["month"], by_name["day"], strict=True)
        dates = [f"{'20' * (len(year) == 2)}{year}-{month}-{day}" for year, month, day in triples]
    times = _from_stamps(table, list(parts.values())[-1], _clocks(seconds), options, dates)
    return times._replace(name=" + ".join(part.name for part in parts.values()), unit="clock")


def _from_numbers(table: Table, column: Column, options: Options) -> Times:
    values, text, written_unit = read_numbers(table, column, options)
    known = without_gaps(values)
    unit = options.time_unit or column.header.time_unit or written_unit or _stated_unit(table, column)
    if not options.time_unit and counts_microdays(column):
        values, known, unit = values / 1e6, known / 1e6, "d"
    if unit and not seconds_per(unit):
        raise GenmodelError(
            f"{table.place}: {column.name!r} is in {unit!r}, which is no known unit of time. Set "
            f"{option('time_unit')}, or name another column with {option('time')}."
        )
    if not known.size:
        return Times(values, text, column.name, unit, False)
    if not unit and (packed := _packed_stamps(column, values, known)):
        return _from_stamps(table, column, packed, options)
    if (
        not unit
        and known.min() >= 0
        and known.max() <= 1
        and date_beside(table, column)
        and _steps_in_days(known)
    ):
        return _from_stamps(table, column, _clocks((values * DAY).round(2)), options)
    size = seconds_per(unit) or 1.0
    if not unit:
        unit, size = _unit_by_size(table, column, known)
    first = abs(float(known[0]))
    is_serial = size == DAY and first > _SERIAL_DAYS[0][0]
    with np.errstate(over="ignore"):
        seconds = values * size if size >= 1 else values / round(1 / size)
    if is_serial:
        seconds = seconds.round(3)  # a float of days resolves no better
    seconds[(seconds > _LONGEST) | (seconds < -_LONGEST)] = np.nan
    return Times(seconds, text, column.name, unit, is_serial or first * size > EPOCH_SECONDS[0])


def _stated_unit(table: Table, column: Column) -> str:
    """Return a unit that the header gives in words unknown here, or that the preamble gives for time."""
    unit = column.header.unit
    spelt = [word for word in unit.split() if seconds_per(word)]
    if len(spelt) == 1 and unit.replace(" ", "").isalpha():  # "decimal hours"
        return spelt[0]
    if unit and not re.search(
        r"(?i)utc|gmt|local|unix|epoch|stamp|^ts$|^rel|^abs|h\W?mm|yy|^time|^date|^-$", unit
    ):
        return unit
    stated = {
        match[1] for line in table.preamble for match in _UNIT_STATED.finditer(line) if seconds_per(match[1])
    }
    return stated.pop() if len(stated) == 1 else ""


def _packed_stamps(column: Column, values: Array, known: Array) -> list[str] | None:
    """Recognise 20240131100000 and 100059, 100100: digits that are a date or a clock, not a count."""
    if 1.9e13 < known[0] < 2.1e13 and parse_stamp(f"{known[0]:.0f}"):
        return [text_of(value) for value in values.tolist()]
    said = "hhmmss" in column.header.name.lower()
    if not said and not 10_000 <= max(known[0], known[-1]) < 240_000:
        return None
    if (
        known.min() < 0
        or known.max() >= 240_000
        or (known % 100 >= 60).any()
        or (known // 100 % 100 >= 60).any()
    ):
        return None
    seconds = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    as_clock, as_count = np.diff(unwrapped(seconds[~np.isnan(values)])), np.diff(known)
    evens_out = as_clock.size > 3 and np.ptp(as_clock) < 0.5 * np.ptp(as_count) and np.median(as_count) < 30
    return _clocks(seconds) if said or evens_out else None


def _steps_in_days(known: Array) -> bool:
    """Tell fractions of a day, in which a round number of seconds is a most unround step."""
    steps = np.abs(np.diff(known))
    if not steps.any():
        return False
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    is_round = abs(float(f"{step:.1e}") / step - 1) < 1e-4
    whole_seconds = step * DAY >= 0.9 and abs(step * DAY - round(step * DAY)) < 0.02
    return step < 0.0009 or (step < 0.1 and whole_seconds and not is_round)


def _unit_by_size(table: Table, column: Column, known: Array) -> tuple[str, float]:
    first = float(known[0])
    for unit, size in EPOCHS.items():
        if EPOCH_SECONDS[0] < first * size < EPOCH_SECONDS[1]:
            return unit, size
    if any(low < first < high for low, high in _SERIAL_DAYS) and np.ptp(known) < 3000:
        if vocabulary.DATE.any_of(column.header.words) or _steps_in_days(known):
            return "serial date", DAY
    elif 0 <= first < 2 and known.max() < 2 and np.ptp(known) < 1 and _steps_in_days(known):
        raise GenmodelError(
            f"{table.place}: {column.name!r} spans only {np.ptp(known):g}, as a spreadsheet's fractions of "
            f"a day do. Set {option('time_unit')} to d for those, or to the unit that it has."
        )
    steps = np.diff(known[:1000])
    if (
        steps.size > 5
        and steps.max() >= 200
        and np.median(steps) >= 200
        and not (known % 1).any()
        and np.median(steps) % 60
    ):
        table.remarks.doubts.append(
            f"{column.name!r} states no unit and was read as seconds, though its steps look like "
            f"milliseconds. Set {option('time_unit')} to ms or s."
        )
    return "s assumed", 1.0
