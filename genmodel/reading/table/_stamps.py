"""One date or clock time, taken apart. Which number is the day is decided over the whole column."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from genmodel.reading.table._vocabulary import MONTHS, Words, fold

_LONGEST = 64
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,6}):(\d\d?)(?::(\d\d?))?(?:[.,](\d+)|:(\d{3,}))?(?![\d:])\s*(?:([ap])\.?\s?m\b\.?)?"
    r"\s*(?:(?:UTC|GMT)?\s?([+-])(\d\d?):?(\d\d)?(?![\d/.-]))?",
    re.IGNORECASE | re.ASCII,
)
# Clocks without colons, as file systems and some locales have them: 2024-01-31_10-00-00, 20240131T100000.
_CLOCK_AFTER_DATE = re.compile(r"(?<=\d\d)[\sT_-](\d\d?)[.h_-](\d\d)[.m_-](\d\d)s?(?=(?:[.,]\d+)?Z?$)")
_PACKED = re.compile(r"^(\d{8})[\sT_-]?(\d\d)(\d\d)(\d\d)(?=(?:[.,]\d+)?Z?$)")
_SPELT_DURATION = re.compile(r"(?:(\d+) ?h ?)?(\d+) ?m(?:in)?(?: ?(\d+)([.,]\d+)? ?s)?")
_NUMERIC_DATE = re.compile(r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}\.?")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|[^\s,./_'()\[\]-]")
_FILLER = Words(
    "t at of de st nd rd th г р uhr mon monday tue tues tuesday wed wednesday thu thur thurs thursday "
    "fri friday sat saturday sun sunday"
)
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "jst": 9, "ist": 5.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}


class Date(NamedTuple):
    """The numbers of a date as written, the month where it is a word, or a count of elapsed days."""

    numbers: tuple[str, ...] = ()
    month: int = 0
    elapsed_days: int | None = None
    zone: float = 0.0


class Stamp(NamedTuple):
    """`clock` is in seconds, with two fields read as hh:mm; `fields` is 0 where there is no clock."""

    date: Date
    clock: float = 0.0
    fields: int = 0
    fraction: float | None = None
    zone: float = 0.0
    meridian: bool = False


def parse_stamp(text: str) -> Stamp | None:
    """Take a date, a clock time or both apart, or return None where `text` is none of these."""
    if len(text) > _LONGEST:
        return None
    if ":" not in text:
        text = _with_colons(text)
    match = _CLOCK.search(text)
    if match is None:
        date = _date(text)
        whole = date and len(date.numbers) >= 2 and (date.month or _NUMERIC_DATE.search(text))
        return Stamp(date) if date and whole else None
    hours, minutes, seconds, decimals, after_colon, meridian, sign, zone_hours, zone_minutes = match.groups()
    rest = text[: match.start()] + " " + text[match.end() :]
    date, hour = _date(rest), int(hours)
    if date is None or int(minutes) > 59 or int(seconds or 0) > 60 or (meridian and hour > 12):
        return None
    if meridian:
        hour = hour % 12 + (12 if meridian in "pP" else 0)
    clock = hour * 3600 + int(minutes) * 60 + int(seconds or 0)
    digits = decimals or after_colon
    fraction = float("." + digits) if digits else None
    if rest == "- ":
        clock, fraction = -clock, fraction and -fraction
    zone = int(sign + "1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) if sign else date.zone
    return Stamp(date, clock, 3 if seconds else 2, fraction, zone, bool(meridian))


def day_number(date: Date, order: str, *, leap: bool = False) -> int | None:
    """Return days since 1970, reading what is in doubt in `order` ("dmy", "mdy", "ymd"); None if invalid."""
    numbers = date.numbers
    if date.month:
        order = "ymd" if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[-1]) < 4) else "dmy"
        parts = dict(zip(order.replace("m", "") if len(numbers) == 2 else "d", numbers, strict=False))
    elif len(numbers) == 2:
        parts = dict(zip(order.replace("y", ""), numbers, strict=True))
    else:
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    year = parts.get("y", "2000" if leap else "2001")
    try:
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        day = datetime.date(century + int(year), date.month or int(parts["m"]), int(parts["d"]))
    except (ValueError, KeyError):
        return None
    return day.toordinal() - _UNIX_DAY


def _with_colons(text: str) -> str:
    spelt = _SPELT_DURATION.fullmatch(text)
    if spelt and (spelt[1] or spelt[3]):
        hours, minutes = divmod(int(spelt[1] or 0) * 60 + int(spelt[2]), 60)
        return f"{hours}:{minutes}:{spelt[3] or 0}{spelt[4] or ''}"
    if len(text) < 14:
        return text
    return _CLOCK_AFTER_DATE.sub(r" \1:\2:\3", _PACKED.sub(r"\1 \2:\3:\4", text))


@lru_cache(maxsize=4096)
def _date(text: str) -> Date | None:
    numbers: list[str] = []
    month, zone, counts_days = 0, 0.0, False
    for token in _TOKEN.findall(fold(text)):
        if token.isascii() and token.isdigit():
            numbers += [token[:4], token[4:6], token[6:]] if len(token) == 8 else [token]
        elif token in ("d", "day", "days"):
            counts_days = True
        elif token in _ZONE_HOURS:
            zone = _ZONE_HOURS[token] * 3600
        elif token not in _FILLER:
            month = _month(token)
            if not month:
                return None
    if (
        any(len(number) > 4 for number in numbers)
        or len(numbers) + bool(month) > 3
        or (month and not numbers)
    ):
        return None
    if len(numbers) == 1 and not month:
        # "2 days 03:00:00", or "2.03:00:00" as .NET writes it.
        days = int(numbers[0]) * (-1 if text.startswith("-") else 1)
        return Date(elapsed_days=days) if counts_days or text.endswith(". ") else None
    return Date(tuple(numbers), month, None, zone)


def _month(word: str) -> int:
    months = [n for n, names in enumerate(MONTHS, 1) if any(name.startswith(word) for name in names)]
    return months[0] if len(months) == 1 and len(word) >= 3 else 0
