"""The reading options, checked once, and the way messages name them."""

import codecs
import datetime
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.reading.table._cells import parse_number
from genmodel.reading.table._stamps import parse_stamp
from genmodel.reading.table._units import seconds_per, temperature_scale
from genmodel.runs import optional_number

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "spaces": " ", "comma": ",", "semicolon": ";"}
_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# Python files these under text encodings, but no file is written in them.
_NO_FILE_ENCODINGS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}


def option(name: str, flag: str = "") -> str:
    """Name an option for callers in Python and on the command line alike."""
    return f"{name}= ({flag or '--' + name.replace('_', '-')})"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read_curve`, in one spelling each. None leaves the matter to the reader."""

    time: str | None = None
    temperature: str | None = None
    power: str | float | None = None
    power_before: float | None = None
    ambient: float | None = None
    channel: str | None = None
    interval: float | None = None
    temperature_unit: str | None = None
    time_unit: str | None = None
    time_format: str | None = None
    day_first: bool | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    first_row: int | None = None
    last_row: int | None = None
    from_time: float | str | None = None
    to_time: float | str | None = None
    missing: tuple[str, ...] = ()
    skip_bad_rows: bool = False

    def updated(self, given: Mapping[str, Any], place: str = "Reading options") -> "Options":
        """Return these options with the `given` ones, checked, laid over them."""
        checked = {}
        for name, value in given.items():
            if name not in NAMES:
                raise GenmodelError(f"{place}: there is no option {name!r}.{did_you_mean(name, NAMES)}")
            if value is None:
                continue
            convert, expected = _RULES.get(name, (_text, "text"))
            try:
                checked[name] = convert(value)
            except (TypeError, ValueError, LookupError, OverflowError):
                raise GenmodelError(
                    f"{place}: {option(name)} must be {expected}, not {value!r:.60}."
                ) from None
        return replace(self, **checked) if checked else self


NAMES = tuple(field.name for field in fields(Options))


def texts(value: Any) -> tuple[str, ...]:
    """Return one name, or several, as a tuple."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(str(item).strip() for item in (value if several else [value]))


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise TypeError
    return value.strip()


def _number(value: Any) -> float | None:
    return optional_number("", "", value)


def _interval(value: Any) -> float:
    seconds = _number(value)
    if not seconds or not 1e-9 <= seconds <= 1e9:
        raise ValueError
    return seconds


def _power(value: Any) -> str | float | None:
    if isinstance(value, bool):
        return {False: "none"}[value]
    return _text(value) if isinstance(value, str) else _number(value)


def _whole(value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or float(value) != int(float(value)) or not least <= float(value) < 1e12:
        raise ValueError
    return int(float(value))


def _truth(value: Any) -> bool:
    return (
        bool(value) if isinstance(value, bool | np.bool_) else _TRUTH[str(value).lower().removesuffix(".0")]
    )


def _delimiter(value: Any) -> str:
    delimiter = _DELIMITERS.get(str(value).lower(), value)
    if not isinstance(value, str) or len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum():
        raise ValueError
    return delimiter


def _encoding(value: Any) -> str:
    name = codecs.lookup(_text(value)).name
    if name in _NO_FILE_ENCODINGS:
        raise ValueError
    "a".encode(name)
    return name


def _time_unit(value: Any) -> str:
    if not seconds_per(_text(value)):
        raise ValueError
    return _text(value)


def _temperature_unit(value: Any) -> str:
    """Return "°C", "°F" or "K", after "0.1 " or the like for a count of parts of a degree."""
    size, scale = re.fullmatch(r"(?s)(0[.,]0{0,2}1 ?)?(.*)", _text(value)).groups("")  # type: ignore[union-attr]
    if not temperature_scale(scale):
        raise ValueError
    return f"{size.strip().replace(',', '.')} {temperature_scale(scale)}".strip()


def _time_format(value: Any) -> str:
    text = _text(value)
    return text if "%" in text else {"mm:ss": "mm:ss", "hh:mm": "hh:mm"}[text.lower()]


def _moment(value: Any) -> float | str | None:
    """Return seconds, or the text of a clock time, which only the log can place."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    text = str(value) if isinstance(value, datetime.date | datetime.time | np.datetime64) else value
    if not isinstance(text, str):
        return _number(text)
    number = parse_number(text.strip())
    if number:
        return _number((number.with_comma if "," in text else number.with_point) * _seconds_in(number.unit))
    if parse_stamp(text.strip()) is None:
        raise ValueError
    return text.strip()


def _seconds_in(unit: str) -> float:
    seconds = seconds_per(unit or "s")
    if not seconds:
        raise ValueError
    return seconds


_MOMENT = (_moment, "seconds, a duration such as '5 min', or a clock time such as '09:25:00'")
_COLUMN = (_text, "the name of a column, such as 'T2' or 'column 3'")
_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "time": _COLUMN,
    "temperature": _COLUMN,
    "power": (_power, "the name of a column, one finite number, or 'none'"),
    "power_before": (_number, "one finite number"),
    "ambient": (_number, "one finite number"),
    "channel": (lambda value: _text(str(value)), "the name of a sensor"),
    "interval": (_interval, "a positive number of seconds"),
    "temperature_unit": (_temperature_unit, "C, F or K, or such as '0.1 C' for tenths"),
    "time_unit": (_time_unit, "s, ms, us, ns, min, h or d"),
    "time_format": (_time_format, "mm:ss, hh:mm, or a pattern such as %d.%m.%y %H:%M"),
    "day_first": (_truth, "true or false"),
    "sheet": (
        lambda value: _whole(value) if isinstance(value, numbers.Real) else _text(value),
        "the name of a sheet, or its number from 1",
    ),
    "encoding": (_encoding, "a text encoding such as utf-8, utf-16, cp1252 or cp1251"),
    "delimiter": (_delimiter, "one punctuation character, 'tab' or 'space'"),
    "decimal": (lambda value: _MARKS[_text(value).lower()], "'point' or 'comma'"),
    "header_row": (lambda value: _whole(value, 0), "a row number from 1, or 0 for no header"),
    "first_row": (_whole, "a row number from 1"),
    "last_row": (_whole, "a row number from 1"),
    "from_time": _MOMENT,
    "to_time": _MOMENT,
    "missing": (texts, "a code or a list of codes"),
    "skip_bad_rows": (_truth, "true or false"),
}
