"""The short cut for a clean file: one header line over a full rectangle of values.

It gives the table that the general reader would give, or None at the first irregularity.
"""

import io
import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel.reading import _limits as limits
from genmodel.reading._headers import header
from genmodel.reading._options import Options
from genmodel.reading._table import Column, Table
from genmodel.reading._text import DELIMITERS

# Below this size numpy parses as fast as pandas, and spares its import.
_SMALL_BYTES = 100_000
_VALUE_CHARACTERS = b"0123456789.+-eE :TZ"
_ISO = re.compile(rb"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?(?:Z|[+-]\d\d:\d\d)?")


def clean_table(place: str, data: bytes, options: Options) -> Table | None:
    """Return the table of a clean CSV of plain numbers, or of ISO time stamps and plain numbers."""
    stated = (options.encoding, options.delimiter, options.header_row, options.first_row, options.last_row)
    end = data.find(b"\n", 0, limits.LINE_CHARACTERS)
    if end < 0 or stated != (None,) * 5 or options.decimal == "," or not data.endswith(b"\n"):
        return None
    try:
        line = data[:end].decode("utf-8-sig").removesuffix("\r")
    except UnicodeError:
        return None
    delimiter = "\t" if "\t" in line else ","
    names = [name.strip() for name in line.split(delimiter)]
    headers = list(map(header, names[: limits.COLUMNS]))
    if not 2 <= len(names) <= limits.COLUMNS or line[:1] in "#%/!" or set(line) & set('";|\r\0'):
        return None
    if not any(h.names_time for h in headers) or not any(h.is_temperature for h in headers):
        return None
    skeleton = data.translate(None, _VALUE_CHARACTERS).partition(b"\n")[2]
    row = (delimiter * (len(names) - 1) + ("\r\n" if data.endswith(b"\r\n") else "\n")).encode()
    count = len(skeleton) // len(row)
    if count < 2 or skeleton != row * count:
        return None
    limits.check_shape(place, count, len(names))
    columns = _parse(data, end + 1, delimiter)
    if columns is None:
        return None
    return Table(
        place,
        f"utf-8 text, {DELIMITERS[delimiter]}",
        tuple(Column(i, headers[i], partial(np.asarray, cells)) for i, cells in enumerate(columns)),
        np.arange(2, count + 2),
        delimiter,
    )


def _parse(data: bytes, start: int, delimiter: str) -> list[NDArray[Any]] | None:
    body = io.BytesIO(data)
    body.seek(start)
    first = data[start : data.index(b"\n", start)].rstrip(b"\r").split(delimiter.encode())
    stamps = {index: cell for index, cell in enumerate(first) if b":" in cell}
    try:
        if len(data) < _SMALL_BYTES:
            return None if stamps else list(np.loadtxt(body, delimiter=delimiter, ndmin=2).T)
        if not all(map(_ISO.fullmatch, stamps.values())):
            return None
        import pandas as pd

        # One byte more than the first stamp has shows up any that is longer.
        types: Any = {i: f"S{len(cell) + 1}" if i in stamps else "float64" for i, cell in enumerate(first)}
        frame = pd.read_csv(body, sep=delimiter, header=None, dtype=types, na_filter=False)
        columns = [frame[index].to_numpy() for index in range(len(first))]
        return [_moments(cells.astype(types[i])) if i in stamps else cells for i, cells in enumerate(columns)]
    except (ValueError, OverflowError):
        return None


def _moments(stamps: NDArray[np.bytes_]) -> NDArray[np.datetime64]:
    """Read ISO stamps of one layout and one zone by position. numpy's own cast crashes on a bad one."""
    match = _ISO.fullmatch(stamps[0])
    if match is None:
        raise ValueError("no ISO stamp")
    characters = np.ascontiguousarray(stamps.view(np.uint8).reshape(stamps.size, -1).T)
    places = [range(*match.span(group)) for group in range(1, 8)]
    fixed = sorted({*range(len(characters))}.difference(*places))

    def field(positions: range, lowest: int, highest: int) -> NDArray[np.int32]:
        value = np.zeros(stamps.size, np.int32)
        for position in positions:
            digits = characters[position] - np.uint8(ord("0"))
            if digits.max() > 9:
                raise ValueError("no digit")
            value = value * 10 + digits
        if value.min() < lowest or value.max() > highest:
            raise ValueError("out of range")
        return value

    bounds = [(1, 9999), (1, 12), (1, 31), (0, 23), (0, 59), (0, 59), (0, 999_999)]
    year, month, day, hour, minute, second, fraction = (
        field(p, *b) for p, b in zip(places, bounds, strict=True)
    )
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    late = day > 28
    if (characters[fixed] != characters[fixed, :1]).any() or (days[late] >= months[late] + 1).any():
        raise ValueError("another layout, or no such day")
    microseconds = ((hour * 60 + minute) * 60 + second).astype(np.int64) * 10**6 + fraction * 10 ** (
        6 - len(places[-1])
    )
    return days + microseconds.astype("timedelta64[us]")
