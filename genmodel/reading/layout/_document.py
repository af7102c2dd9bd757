"""Opening a source and judging by its content what it is."""

import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options, option
from genmodel.reading.formats import FORMATS
from genmodel.reading.formats._archives import unpacked
from genmodel.reading.formats._decoding import Text, decode
from genmodel.reading.formats._file import File
from genmodel.reading.formats._frames import frame_table
from genmodel.reading.formats._text import text_grids
from genmodel.reading.formats._workbooks import OLD_EXCEL_MARK, ZIP_MARK, Workbook
from genmodel.reading.layout._bulk import bulk_table
from genmodel.reading.layout._clean import clean_table
from genmodel.reading.layout._log import log_table
from genmodel.reading.table._table import Grid, Table
from genmodel.reading.table._vocabulary import fold
from genmodel.runs import listed

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], IO[bytes], IO[str], "pd.DataFrame"]
Layout: TypeAlias = Callable[[list[Grid], Options], Table]

_BINARY_MARKS = (b"PAR1", b"MATLAB 5.0", b"MATLAB 7.3")
_LONG_TEXT = 50_000


class Document:
    """A file or frame, loaded once, from which tables can be taken. `place` is what messages call it."""

    def __init__(self, source: Source, place: str = "") -> None:
        self.path = Path(source) if isinstance(source, str | os.PathLike) else None
        self.workbook: Workbook | None = None
        self._frame: Any = None
        self._data = b""
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
            self.place, self._frame = place or "DataFrame", pandas.DataFrame(source)
            return
        name = getattr(source, "name", "The file")
        self.place = place or str(self.path or name)
        data = _read_path(self.place, self.path) if self.path else _read_stream(self.place, source)
        self._data = unpacked(self.place, data)
        if self._data.startswith((ZIP_MARK, OLD_EXCEL_MARK)):
            self.workbook = Workbook(self.place, self._data)

    def table(
        self, layout: Layout, options: Options, suits: Callable[[Table], bool] = lambda _: True
    ) -> Table:
        """Return the table. Of several sheets, take the only one that `suits`, or ask."""
        if self.workbook:
            return _sheet_table(self.workbook, layout, options, suits)
        if self._frame is not None:
            return _within_rows(frame_table(self.place, self._frame), options)
        clean = clean_table(self.place, self._data, options) if layout is log_table else None
        if clean:
            return clean
        file = File(self.place, self._data, options)
        content = next(filter(None, (read(file) for read in FORMATS)), None)
        if isinstance(content, Table):
            return _within_rows(content, options)
        bulk = bulk_table(self.place, file.text, options) if layout is log_table and not content else None
        return bulk or layout(content or text_grids(self.place, file.text, options), options)

    def head(self, rows: int) -> "Document | None":
        """Return the first lines of a text that has far more, and None for any other source."""
        if self.workbook or len(self._data) < _LONG_TEXT or self._data.startswith(_BINARY_MARKS):
            return None
        lines = self._data[:_LONG_TEXT].split(b"\n")[:-1]
        return Document(io.BytesIO(b"\n".join(lines[:rows]) + b"\n"), self.place)

    def text(self, options: Options) -> str | None:
        """Return the content of a text file, and None for any other source."""
        if self.workbook or self._frame is not None or self._data.startswith(_BINARY_MARKS):
            return None
        return decode(self.place, self._data, options.encoding)[0]

    def sheet_named(self, wanted: str | int | None) -> str | None:
        """Return the sheet that has this name in any letter case, if there is one."""
        return _sheet_named(self.workbook.sheets, wanted) if self.workbook else None


def _read_path(place: str, path: Path) -> bytes:
    try:
        if path.is_dir():
            raise GenmodelError(f"{place}: is a folder. Name a file in it.")
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            limits.check(place, size, limits.FILE_BYTES, "bytes")
            return stream.read(size) if size else _read_stream(place, stream)
    except FileNotFoundError:
        raise GenmodelError(f"{place[:300]}: there is no such file.{similar_file(path)}") from None
    except GenmodelError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise GenmodelError(
            f"{place[:300]}: cannot be opened ({reason}). Check the path and its rights."
        ) from None


def similar_file(path: Path) -> str:
    """Return " Did you mean 'x'?" for a neighbour of a missing file, or ""."""
    try:
        return did_you_mean(path.name, sorted(entry.name for entry in path.parent.iterdir())[:2000])
    except OSError:
        return ""


def _read_stream(place: str, stream: Any) -> bytes:
    if not hasattr(stream, "read"):
        raise GenmodelError(
            f"Cannot read a {type(stream).__name__}. Give a path, an open file or a DataFrame."
        )
    chunks, size = [], 0
    try:
        while chunk := stream.read(1 << 22):
            chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
            size += len(chunks[-1])
            limits.check(place, size, limits.FILE_BYTES, "bytes")
    except UnicodeError:
        raise GenmodelError(
            f"{place}: is not in the encoding that it was opened with. Open it as binary."
        ) from None
    return b"".join(chunks)


def _within_rows(table: Table, options: Options) -> Table:
    if options.first_row is None and options.last_row is None:
        return table
    return table.take((table.rows >= (options.first_row or 0)) & (table.rows <= (options.last_row or np.inf)))


def _sheet_named(sheets: list[str], wanted: str | int | None) -> str | None:
    if wanted in sheets:
        return str(wanted)
    return next((name for name in sheets if isinstance(wanted, str) and fold(name) == fold(wanted)), None)


def _as_text(sheet: Grid, options: Options) -> list[Grid] | None:
    """Read a sheet as text where a spreadsheet has opened a CSV without splitting it: one line a cell."""
    cells = [record[0] for record in sheet.records if len(record) == 1 and isinstance(record[0], str)]
    if len(cells) < len(sheet.records) or not any(mark in cells[-1] for mark in ";,\t"):
        return None
    text = "\n" * (sheet.rows[0] - 1) + "\n".join(cells) + "\n"
    return text_grids(sheet.place, Text(text, "utf-8", ()), options)


def _sheet_table(
    workbook: Workbook, layout: Layout, options: Options, suits: Callable[[Table], bool]
) -> Table:
    sheets = workbook.sheets
    if options.sheet is not None:
        by_number = {str(number): name for number, name in enumerate(sheets, 1)}
        sheet = _sheet_named(sheets, options.sheet) or by_number.get(str(options.sheet))
        if sheet is None:
            raise GenmodelError(
                f"{workbook.place}: there is no sheet "
                f"{options.sheet!r}.{did_you_mean(options.sheet, sheets)} Set {option('sheet')} to one of "
                f"{listed(map(repr, sheets), 12)}."
            )
        sheets = [sheet]
    tables, errors = {}, []
    for sheet in sheets:
        grid = workbook.grid(sheet)
        try:
            if grid.records:
                tables[sheet] = layout(_as_text(grid, options) or [grid], options)
        except GenmodelError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else GenmodelError(f"{workbook.place}: is empty. Export it again.")
    suitable = [sheet for sheet, table in tables.items() if len(tables) == 1 or suits(table)] or list(tables)
    if len(suitable) > 1:
        raise GenmodelError(
            f"{workbook.place}: several sheets hold data: {listed(map(repr, suitable), 12)}. "
            f"Choose one with {option('sheet')}."
        )
    return tables[suitable[0]]
