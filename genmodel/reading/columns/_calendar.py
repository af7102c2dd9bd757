"""A column of dates and clock times as seconds, with the order of day and month settled from the data."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.table._cells import Kind, kind_of
from genmodel.reading.table._stamps import Date, Stamp, day_number, parse_stamp
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import seconds_per

DAY = 86_400.0
_HOUR = 3_600.0
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?")
_DOTTED_CLOCK = re.compile(r"(\d\d?)[.-](\d\d)[.-](\d\d)(?=(?:[.,]\d+)?$)")
_MINUTES = re.compile(r"(?<=\d):([0-5]\d):([0-5]\d)(?:[.,](\d+))?")
_MANY_STAMPS, _LONGEST_STAMP = 2_000, 64
_UNIX_START = datetime.datetime(1970, 1, 1)


def clock_texts(column: Column, texts: list[str]) -> list[str]:
    """Write 10.30.05 as 10:30:05 where the header says time, and the seconds rather than the days move."""
    head = texts[:50]
    if not column.header.names_time or not any(map(_DOTTED_CLOCK.match, head)) or ":" in "".join(head):
        return texts
    if re.search(r"(?i)dat|дат|fecha", column.header.name):
        return texts
    return [_DOTTED_CLOCK.sub(r"\1:\2:\3", text) if _DOTTED_CLOCK.match(text) else text for text in texts]


def read_stamps(table: Table, column: Column, texts: list[str], options: Options) -> tuple[Array, Mask]:
    """Return seconds since 1970, or since midnight where there is no date; and the cells that are no time."""
    seconds = None
    if options.time_format and "%" in options.time_format:
        seconds = _by_pattern(table, texts, options.time_format)
    elif len(texts) >= _MANY_STAMPS:
        seconds = _hour_by_hour(table, column, texts, options)
    if seconds is None and _ISO.fullmatch(texts[0]) and all(map(_ISO.fullmatch, texts)):
        seconds = _iso(texts)
    if seconds is None:
        seconds = _assembled(table, column, list(map(parse_stamp, texts)), texts, options)
    unread = np.flatnonzero(np.isnan(seconds))
    text = np.zeros(seconds.size, bool)
    text[unread] = [kind_of(texts[index]) not in (Kind.EMPTY, Kind.NO_READING) for index in unread]
    return seconds, text


def unwrapped(seconds: Array) -> Array:
    """Carry a clock on over midnight, over 12:59 to 1:00, and over 59:59 to 00:00."""
    known = np.flatnonzero(~np.isnan(seconds))
    clock = seconds[known]
    steps = np.diff(clock)
    if not (steps < 0).any() or (not (steps > 0).any() and steps.size > 1):
        return seconds
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else _HOUR
    carried = np.zeros(steps.size)
    # The pause over the turn must be an ordinary one: a stopwatch that restarts has not passed midnight.
    for period, lowest, pause in (
        (DAY, 0, min(max(10 * usual, 4 * _HOUR), DAY / 2)),
        (DAY / 2, _HOUR, 3 * usual),
        (_HOUR, 0, 3 * usual),
    ):
        if clock.min() >= lowest and clock.max() < lowest + period + 1:
            turns = (carried == 0) & (steps < -period / 2) & (steps + period <= pause)
            carried[turns] = period
    result = seconds.copy()
    result[known[1:]] += np.cumsum(carried)
    return result


def _hour_by_hour(table: Table, column: Column, texts: list[str], options: Options) -> Array | None:
    """Read minutes and seconds by position, and the rest at both ends of each hour; None if irregular."""
    match = _MINUTES.search(texts[0])
    if match is None:
        return None
    try:
        stamps = np.array(texts, dtype="S")
    except UnicodeError:
        return None
    if stamps.itemsize > _LONGEST_STAMP:
        return None
    if not stamps.view(np.uint8)[stamps.itemsize - 1 :: stamps.itemsize].all():
        stamps = np.char.rjust(stamps, stamps.itemsize)  # days and hours without a leading zero
    characters = np.ascontiguousarray(stamps.view(np.uint8).reshape(stamps.size, -1).T)
    shift = len(characters) - len(texts[0])
    places = [place + shift for group in (1, 2, 3) for place in range(*match.span(group))]
    digits = characters[places] - np.uint8(ord("0"))
    if digits.max() > 9 or digits[[0, 2]].max() > 5:
        return None
    within = np.zeros(stamps.size)
    for weight, digit in zip([600, 60, 10, 1, *0.1 ** np.arange(1, len(places) - 3)], digits, strict=True):
        within += float(weight) * digit
    others = np.delete(characters, places, axis=0)
    starts = np.flatnonzero(np.r_[True, (others[:, 1:] != others[:, :-1]).any(axis=0)])
    ends = np.unique(np.r_[starts, starts[1:] - 1, stamps.size - 1])
    some = [texts[index] for index in ends]
    parsed = list(map(parse_stamp, some))
    if not all(stamp and stamp.fields == 3 and stamp.clock >= 0 for stamp in parsed) or "-" in {
        t[0] for t in some
    }:
        return None
    hours = (_assembled(table, column, parsed, some, options) - within[ends]).round()[
        np.searchsorted(ends, starts)
    ]
    return np.repeat(hours, np.diff(starts, append=stamps.size)) + within.round(9)


def _iso(texts: list[str]) -> Array | None:
    try:
        return np.array(texts, dtype="datetime64[us]").astype(np.int64) / 1e6
    except ValueError:
        return None


def _by_pattern(table: Table, texts: list[str], pattern: str) -> Array:
    def read(text: str) -> float:
        try:
            moment = datetime.datetime.strptime(text, pattern)
            return moment.timestamp() if moment.tzinfo else (moment - _UNIX_START).total_seconds()
        except (ValueError, re.error, OverflowError):
            return np.nan

    seconds = np.array(list(map(read, texts)))
    if np.isnan(seconds).all():
        raise GenmodelError(
            f"{table.at(0)}: {texts[0][:60]!r} does not fit {pattern!r}. Correct {option('time_format')}."
        )
    midnight_1900 = (datetime.datetime(1900, 1, 1) - _UNIX_START).total_seconds()
    return seconds if re.search("%[djcx]", pattern) else unwrapped(seconds - midnight_1900)


def _assembled(
    table: Table, column: Column, parsed: list[Stamp | None], texts: list[str], options: Options
) -> Array:
    known = [index for index, stamp in enumerate(parsed) if stamp]
    stamps = [stamp for stamp in parsed if stamp]
    seconds = np.full(len(parsed), np.nan)
    if not stamps:
        return seconds
    dates = list(dict.fromkeys(stamp.date for stamp in stamps if stamp.date.numbers))
    clock = _clock(table, column, stamps, bool(dates), texts[known[0]], options)
    clock += np.array([DAY * (stamp.date.elapsed_days or 0) for stamp in stamps])
    zones = np.array([stamp.zone for stamp in stamps])
    if len(dates) > 1:
        seconds[known] = _dated(
            table, column, stamps, dates, clock - zones, options, [texts[i] for i in known]
        )
    else:
        # One date throughout says nothing about the time elapsed, and may be only the day of the start.
        days = (day_number(date, order) for date in dates for order in _orders(column, options))
        seconds[known] = unwrapped(clock) - zones + DAY * next(filter(None, days), 0)
    return seconds


def _clock(
    table: Table, column: Column, stamps: list[Stamp], dated: bool, example: str, options: Options
) -> Array:
    clock = np.array([stamp.clock for stamp in stamps], dtype=float)
    short = np.array([stamp.fields == 2 for stamp in stamps])
    if short.any() and _counts_minutes(table, column, stamps, dated, example, options):
        clock[short] /= 60
    return clock + np.array([stamp.fraction or 0.0 for stamp in stamps])


def _counts_minutes(
    table: Table, column: Column, stamps: list[Stamp], dated: bool, example: str, options: Options
) -> bool:
    """Tell whether 10:05 is mm:ss rather than hh:mm."""
    if options.time_format:
        return options.time_format == "mm:ss"
    title = " ".join((column.header.name, *column.header.others)).lower()
    short = [stamp for stamp in stamps if stamp.fields == 2]
    if re.search(r"\b(?:h+|hrs?|hours?|std|ч+|гг)\s?:\s?(?:m+|min|м+|мин|хв)\b(?!:)", title):
        return False
    if re.search(r"(?<![:\w])(?:m+|min|м+|мин|хв)\s?:\s?(?:s+|sec|sek|с+|сек)\b", title):
        return True
    if any(stamp.fraction is not None for stamp in short):
        return True
    if dated or any(stamp.meridian for stamp in short):
        return False
    clock = np.array([stamp.clock for stamp in short])
    long = [stamp.clock for stamp in stamps if stamp.fields == 3]
    if long:  # a stopwatch gains its hours at 1:00:00; a clock merely leaves out ":00"
        return stamps[0].fields == 2 and clock.max() > DAY and clock.max() / 60 <= min(long)
    unit = seconds_per(options.time_unit or column.header.time_unit)
    if unit in (1, 60, _HOUR):
        return unit != _HOUR
    if clock.max() >= DAY + _HOUR:
        return True
    if ((clock[:-1] >= DAY - _HOUR) & (clock[1:] < _HOUR)).any() or re.search(r"clock|uhr|of day", title):
        return False
    raise GenmodelError(
        f"{table.at(0)}: a time such as {example!r} in {column.name!r} could be minutes and seconds, or "
        f"hours and minutes. Set {option('time_format')} to mm:ss or hh:mm."
    )


def _dated(
    table: Table,
    column: Column,
    stamps: list[Stamp],
    dates: list[Date],
    clock: Array,
    options: Options,
    texts: Sequence[str],
) -> Array:
    position = {date: index for index, date in enumerate(dates)}
    which = np.array([position.get(stamp.date, -1) for stamp in stamps])
    # A row without a date belongs to the day above it.
    which = np.maximum(which[np.maximum.accumulate(np.where(which >= 0, np.arange(which.size), 0))], 0)
    leap = any(len(date.numbers) + bool(date.month) == 2 and "29" in date.numbers for date in dates)
    leap = leap and any(
        date.month == 2 or {"2", "02"} & {*date.numbers} for date in dates if "29" in date.numbers
    )
    readings = {}
    for order in _orders(column, options):
        days = np.array([day_number(date, order, leap=leap) for date in dates], dtype=float)
        readings[order] = days[which] * DAY + clock
    fewest = min(np.isnan(seconds).sum() for seconds in readings.values())
    readings = {order: seconds for order, seconds in readings.items() if np.isnan(seconds).sum() == fewest}
    if fewest > 0.2 * which.size:
        example = texts[int(np.isnan(next(iter(readings.values()))).argmax())]
        raise GenmodelError(
            f"{table.place}: {example!r} in {column.name!r} is no valid date in the order of the others. "
            f"Check {option('day_first', '--day-first, --month-first')}, or give the {option('time_format')}."
        )
    order = _settled_order(readings, which)
    if not order:
        later = texts[int(np.argmax(which != which[0]))]
        raise GenmodelError(
            f"{table.place}: from {texts[0]!r} to {later!r} the day could come first, or the month, and the "
            f"time between them depends on it. Set {option('day_first', '--day-first or --month-first')}."
        )
    if len(dates[0].numbers) == 3 and len(dates[0].numbers[0]) < 4:
        first = {"dmy": "day", "mdy": "month", "ymd": "year"}[order]
        table.remarks.notes.append(f"Dates are read with the {first} first.")
    return readings[order]


def _orders(column: Column, options: Options) -> list[str]:
    if options.day_first is not None:
        return ["dmy" if options.day_first else "mdy"]
    title = " ".join((column.header.name, *column.header.others)).lower()
    for order, pattern in {
        "ymd": r"yy\Wmm?\Wd",
        "dmy": r"\b(dd?|tt|jj|дд)\W(mm?|мм)\W",
        "mdy": r"\bmm?\Wdd?\W",
    }.items():
        if re.search(pattern, title):
            return [order]
    return ["dmy", "mdy", "ymd"]


def _settled_order(readings: dict[str, Array], which: Indices) -> str:
    """Return the order under which the log runs on without a leap, any where all agree, or else ""."""
    steps = {order: np.nan_to_num(np.diff(seconds)) for order, seconds in readings.items()}
    one_way = {order: s for order, s in steps.items() if (s >= 0).all() or (s <= 0).all()}
    forward = {order: s for order, s in one_way.items() if (s >= 0).all()}
    new_day = np.diff(which) != 0
    same_day = np.abs(next(iter(steps.values()))[~new_day])
    if same_day.size and same_day.max() > 0:
        usual = max(10 * float(np.median(same_day)), float(same_day.max()), 4 * _HOUR)
        seamless = [order for order, s in steps.items() if np.abs(s[new_day]).max() <= min(usual, DAY)]
        if seamless:
            return seamless[0]
    steps = forward or one_way or steps
    if len(steps) > 1:
        steps.pop("ymd", None)  # two digits for the year come first only where nothing else makes sense
    first, *others = steps
    return first if not one_way or all(np.array_equal(steps[first], steps[order]) for order in others) else ""
