"""From the bytes of an MQTT message to a value and its time."""

import re
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any

from pydantic_core import from_json

from genmodel._errors import GenmodelError
from genmodel.model import LARGEST_NUMBER
from genmodel.service import _limits as limits

_STEP = re.compile(r"""\[(\d{1,6})\]|\["([^"]*)"\]|\['([^']*)'\]|(?:^|\.)([^.\[\]]+)""")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# "1,500" is 1.5 to some and 1500 to others, and is not taken.
_WITH_COMMA = re.compile(r"[-+]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+", re.ASCII)
_SWITCHES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
# Unix time in seconds passes this in the year 5138, and in milliseconds passed it in 1973.
_MOST_UNIX_SECONDS = 1e11


class Unusable(Exception):
    """A payload or a value that is skipped. The text says why."""


@cache
def keys_of(path: str, place: str = "A signal") -> tuple[str, ...]:
    """The steps of a path such as `sensors[0].value` or `["t.1"]`. A leading `$.` is allowed."""
    rest = re.sub(r"^\$(?=[.\[])", "", path)
    steps = list(_STEP.finditer(rest))
    if "".join(step[0] for step in steps) != rest:
        raise GenmodelError(f'{place}: {path!r:.80} is no path. Write it like "value" or "sensors[0].value".')
    return tuple(step[step.lastindex or 0] for step in steps)


def text_of(payload: bytes | bytearray) -> str:
    if len(payload) > limits.PAYLOAD_BYTES:
        raise Unusable(f"a payload of {len(payload):,} bytes exceeds the limit of {limits.PAYLOAD_BYTES:,}")
    try:
        # Firmware in C often sends the zero that ends its string.
        return payload.decode("utf-8-sig").strip("\0 \t\r\n")
    except UnicodeDecodeError:
        raise Unusable("the payload is not text in UTF-8") from None


def document_of(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError:
        raise Unusable(f"the payload {text!r:.40} is not JSON, but the signal has a path") from None


def bare_value(text: str) -> str:
    if text.startswith(("{", "[")):
        raise Unusable(f'the payload {text!r:.60} is JSON. Give the signal a path, such as path = "value"')
    return text.removeprefix('"').removesuffix('"')


def at_path(document: Any, path: str) -> Any:
    found = document
    for key in keys_of(path):
        try:
            found = found[int(key)] if isinstance(found, list) else found[key]
        except (LookupError, TypeError, ValueError):
            raise Unusable(f"the payload has nothing at {path!r}") from None
    return found


def scalar(value: object) -> float | str:
    """What may be a number or a category. Anything larger must not wait in a queue."""
    if isinstance(value, str) and len(value) <= limits.TEXT_CHARACTERS:
        return value
    if isinstance(value, int | float) and abs(value) <= LARGEST_NUMBER:
        return float(value)
    raise Unusable(f"{value!r:.40} is no finite number")


def number(value: float | str) -> float:
    if isinstance(value, float):
        return value
    text = value.strip().replace("−", "-")
    if _DECIMAL.fullmatch(text) or _WITH_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if text.lower() in _SWITCHES:
        return _SWITCHES[text.lower()]
    raise Unusable(f"{value!r:.40} is no number")


def unix_time(stamp: object) -> float:
    """From ISO 8601, in this machine's zone if it names none; or from Unix time in s, ms, µs or ns."""
    if isinstance(stamp, str) and not _DECIMAL.fullmatch(stamp):
        with suppress(ValueError, OverflowError, OSError):
            return datetime.fromisoformat(stamp).timestamp()
    elif type(stamp) in (str, int, float):
        seconds = number(scalar(stamp))
        for per_second in (1, 1e3, 1e6, 1e9):
            if abs(seconds / per_second) < _MOST_UNIX_SECONDS:
                return seconds / per_second
    raise Unusable(f"the time {stamp!r:.40} is neither Unix time nor ISO 8601")
