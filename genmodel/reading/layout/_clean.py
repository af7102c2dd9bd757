"""The short cut for a clean file: one header line over a full rectangle of values.

It gives the table that the general reader would give, or None at the first irregularity.
"""

import io
import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading.formats._text import DELIMITERS
from genmodel.reading.layout._iso_stamps import ISO_STAMP, moments
from genmodel.reading.layout._ragged import ROWS_COMPARED, is_shortened
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._table import Column, Table

# Below this size numpy parses as fast as pandas, and spares its import.
_SMALL_BYTES = 100_000
_VALUE_CHARACTERS = b"0123456789.+-eE :TZnaN"


def clean_table(place: str, data: bytes, options: Options) -> Table | None:
    """Return the table of a clean CSV of plain numbers, or of ISO time stamps and plain numbers."""
    stated = (options.encoding, options.delimiter, options.header_row, options.first_row, options.last_row)
    end = data.find(b"\n", 0, limits.LINE_CHARACTERS)
    heading = _heading(data[:end]) if end > 0 and stated == (None,) * 5 and options.decimal != "," else None
    if heading is None:
        return None
    headers, delimiter = heading
    line_end = b"\r\n" if data[end - 1 : end] == b"\r" else b"\n"
    skeleton = data.translate(None, _VALUE_CHARACTERS).partition(b"\n")[2]
    skeleton = skeleton.rstrip(b"\r\n") + line_end
    row = delimiter.encode() * (len(headers) - 1) + line_end
    count = len(skeleton) // len(row)
    if count < 2 or skeleton != row * count or not _ends_whole(data, delimiter):
        return None
    limits.check_shape(place, count, len(headers))
    columns = _parse(data, end + 1, delimiter)
    if columns is None or len(columns[0]) != count or np.isnan(columns[0]).any():
        return None
    return Table(
        place,
        f"utf-8 text, {DELIMITERS[delimiter]}",
        tuple(Column(i, headers[i], partial(np.asarray, cells)) for i, cells in enumerate(columns)),
        np.arange(2, count + 2),
        delimiter,
    )


def _heading(first_line: bytes) -> tuple[list[Header], str] | None:
    """Return the headers and the delimiter of a line that plainly names time and temperature."""
    try:
        line = first_line.decode("utf-8-sig").removesuffix("\r")
    except UnicodeError:
        return None
    delimiter = "\t" if "\t" in line else ","
    names = [re.sub(r'^"([^"]*)"$', r"\1", name.strip()) for name in line.split(delimiter)]
    if not 2 <= len(names) <= limits.COLUMNS or line[0] in "#%/!" or {*"".join(names)} & {*'";|\r\0'}:
        return None
    headers = list(map(header, names))
    named = any(h.names_time for h in headers) and any(h.is_temperature for h in headers)
    return (headers, delimiter) if named else None


def _ends_whole(data: bytes, delimiter: str) -> bool:
    if data.endswith(b"\n"):
        return True
    lines = data[-limits.LINE_CHARACTERS :].decode(errors="replace").split("\n")[1:][-ROWS_COMPARED:]
    *before, last = (line.rpartition(delimiter)[2].strip() for line in lines or [""])
    return bool(last) and not is_shortened(last, before)


def _parse(data: bytes, start: int, delimiter: str) -> list[NDArray[Any]] | None:
    first = data[start : data.index(b"\n", start)].rstrip(b"\r").split(delimiter.encode())
    stamps = {index for index, cell in enumerate(first) if b":" in cell}
    if len(data) < _SMALL_BYTES:
        with suppress(ValueError):
            body = io.BytesIO(data[start:])
            return None if stamps else list(np.loadtxt(body, delimiter=delimiter, ndmin=2).T)
    elif all(ISO_STAMP.fullmatch(first[index]) for index in stamps):
        # One byte more than the first stamp has shows up any that is longer.
        types = {i: f"S{len(cell) + 1}" if i in stamps else "float64" for i, cell in enumerate(first)}
        for with_gaps in (False, True):  # looking out for gaps slows pandas down by a quarter
            with suppress(ValueError, OverflowError):
                columns = _parse_large(data, delimiter, types, with_gaps)
                return [moments(cells) if i in stamps else cells for i, cells in enumerate(columns)]
    return None


def _parse_large(data: bytes, delimiter: str, types: Any, with_gaps: bool) -> list[NDArray[Any]]:
    import pandas as pd

    body = io.BytesIO(data)
    body.readline()
    frame = pd.read_csv(
        body,
        sep=delimiter,
        header=None,
        dtype=types,
        na_filter=with_gaps,
        na_values=["", "nan", "NaN"],
        keep_default_na=False,
    )
    return [frame[index].to_numpy().astype(kind, copy=False) for index, kind in types.items()]
