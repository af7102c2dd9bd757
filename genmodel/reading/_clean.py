"""The short cut for a clean file: one header line over a full rectangle of values.

It gives the table that the general reader would give, or None at the first irregularity.
"""

import io
import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel.reading import _limits as limits
from genmodel.reading._cells import Kind, kind_of
from genmodel.reading._headers import header
from genmodel.reading._options import Options
from genmodel.reading._table import Column, Table
from genmodel.reading._text import DELIMITERS

# Below this size numpy parses as fast as pandas, and spares its import.
_SMALL_BYTES = 100_000
_DIGITS = b"0123456789.+-eE "
_STAMP_CHARACTERS = b":TZ"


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
    body = data[end + 1 :]
    skeleton = body.translate(None, _DIGITS + _STAMP_CHARACTERS)
    row = (delimiter * (len(names) - 1) + ("\r\n" if body.endswith(b"\r\n") else "\n")).encode()
    count = len(skeleton) // len(row)
    if count < 2 or skeleton != row * count:
        return None
    limits.check_shape(place, count, len(names))
    columns = _parse(body, delimiter)
    if columns is None:
        return None
    return Table(
        place,
        f"utf-8 text, {DELIMITERS[delimiter]}",
        tuple(Column(i, headers[i], partial(np.asarray, cells)) for i, cells in enumerate(columns)),
        np.arange(2, count + 2),
        delimiter,
    )


def _parse(body: bytes, delimiter: str) -> list[NDArray[Any]] | None:
    first = body[: body.index(b"\n")][: limits.LINE_CHARACTERS].decode().split(delimiter)
    stamped = [index for index, cell in enumerate(first) if ":" in cell]
    try:
        if len(body) < _SMALL_BYTES:
            return None if stamped else list(np.loadtxt(io.BytesIO(body), delimiter=delimiter, ndmin=2).T)
        if any(kind_of(first[index]) is not Kind.MOMENT or first[index][4:5] != "-" for index in stamped):
            return None
        return _parse_large(body, delimiter, len(first), stamped)
    except (ValueError, OverflowError, Warning):
        return None


def _parse_large(body: bytes, delimiter: str, width: int, stamped: list[int]) -> list[NDArray[Any]] | None:
    import pandas as pd

    types = {index: "S40" if index in stamped else "float64" for index in range(width)}
    frame = pd.read_csv(io.BytesIO(body), sep=delimiter, header=None, dtype=types, na_filter=False)  # type: ignore[call-overload]
    columns = [frame[index].to_numpy() for index in range(width)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy only warns of a zone that it drops
        for index in stamped:
            stamps = np.char.rstrip(columns[index].astype("S40"), b"Z")
            if np.char.str_len(stamps).min() < len("2024-01-31T10:00"):
                return None
            columns[index] = stamps.astype("datetime64[us]")
    return columns
