"""Sheets of xlsx, xls and ods workbooks as rows of cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._table import Grid

ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"

_MOST_PARTS = 20_000
_CHUNK = 1 << 22
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)\d+["'][^<>]*[^/<>]>|\sr=["']([A-Za-z]+)\d+["']>""")
_ROW = re.compile(rb"""\sr=["'][A-Za-z]+(\d{1,18})["'](?:[^<>]*[^/<>])?>""")
_ODS_ELEMENT = re.compile(rb"<(?:\w+:)?(table|table-row|table-cell|covered-table-cell)((?:\s[^<>]*)?)>")
_ODS_REPEAT = re.compile(rb"""repeated\s*=\s*["'](\d{1,18})""")
_SHRINK = "Delete stray cells far from the table, or save the sheet as CSV."


class Workbook:
    """An open workbook whose size has been checked."""

    def __init__(self, place: str, data: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self.place = place
        with library_errors(place, "workbook"):
            self.format = _checked_archive(place, data) if data.startswith(ZIP_MARK) else "xls"
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.sheets: list[str] = list(self._book.sheet_names)

    def grid(self, sheet: str) -> Grid:
        """Return one sheet, with its rows numbered as the spreadsheet shows them."""
        place = f"{self.place}, sheet {sheet!r}" if len(self.sheets) > 1 else self.place
        with library_errors(self.place, "workbook"):
            content = self._book.get_sheet_by_name(sheet)
            top = (content.start or (0, 0))[0]
            limits.check_shape(place, content.height, content.width)
            records = [list(map(cell_of, row)) for row in content.to_python()] if content.height else []
        return Grid(place, f"{self.format}, sheet {sheet!r}", records, np.arange(len(records)) + top + 1)


def cell_of(value: Any) -> Cell:
    """Turn whatever a workbook or a frame holds into text or a float."""
    if isinstance(value, float):
        return float(value) if value == value else ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, np.integer | np.floating) or (isinstance(value, int) and abs(value) < 1e300):
        return float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).replace("\0", "").strip()


@contextmanager
def library_errors(place: str, what: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file, a panic in Rust included, into advice."""
    try:
        yield
    except (GenmodelError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise GenmodelError(
            f"{place}: cannot be read as a {what} ({str(error)[:120] or type(error).__name__}). "
            "It may be damaged or protected by a password: save it again, or export it as CSV."
        ) from None


def _checked_archive(place: str, data: bytes) -> str:
    """Measure the sheets while streaming them: the parser spends memory on every cell up to the last one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        limits.check(place, len(parts), _MOST_PARTS, "parts", _SHRINK)
        limits.check(place, sum(p.file_size for p in parts), limits.UNPACKED_BYTES, "bytes unpacked", _SHRINK)
        names = {part.filename.lower().replace("\\", "/") for part in parts}
        if "content.xml" not in names and "xl/workbook.xml" not in names:
            raise GenmodelError(
                f"{place}: is an archive, but no xlsx or ods workbook. Unpack it, or save it as xlsx."
            )
        for part in parts:
            # zipfile stops at the declared size and checks the sum, so a part that lies about it fails here.
            chunks = _whole_tags(archive, part)
            cells = _ods_cells(chunks) if part.filename == "content.xml" else _xlsx_cells(chunks)
            limits.check(place, cells, limits.SHEET_CELLS, "cells in a sheet's used range", _SHRINK)
    return "ods" if "content.xml" in names else "xlsx"


def _whole_tags(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK):
            head, mark, tail = (rest + chunk).rpartition(b"<")
            rest = (mark + tail)[:_CHUNK]
            yield head
    yield rest


def _xlsx_cells(chunks: Iterator[bytes]) -> int:
    rows = columns = 0
    for chunk in chunks:
        rows = max([rows, *map(int, set(_ROW.findall(chunk)))])
        for letters in {(styled or bare)[:8].upper() for styled, bare in set(_COLUMN.findall(chunk))}:
            columns = max(columns, sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))))
    return rows * columns


def _ods_cells(chunks: Iterator[bytes]) -> int:
    """All sheets of an ods file are loaded at once, so their used ranges add up."""
    total = row = column = used_rows = used_columns = 0
    for chunk in chunks:
        for element, attributes in _ODS_ELEMENT.findall(chunk):
            repeat = _ODS_REPEAT.search(attributes)
            count = int(repeat[1]) if repeat else 1
            if element == b"table":
                total += used_rows * used_columns
                row = used_rows = used_columns = 0
            elif element == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value" in attributes or b"formula" in attributes:
                    used_rows, used_columns = row, max(used_columns, column)
    return total + used_rows * used_columns
