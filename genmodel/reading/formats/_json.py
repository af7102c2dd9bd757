"""JSON: one object a line, an array of objects, or one array a signal, at any depth.

Artisan writes its roast logs as a Python literal, which is parsed and never executed.
"""

import ast
import json
import re
import warnings
from dataclasses import replace
from typing import Any

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.formats._arrays import lengths_kept
from genmodel.reading.formats._file import LEADING_TIME, File
from genmodel.reading.formats._json_shapes import arrays_in, leaves, rows_in
from genmodel.reading.formats._workbooks import cell_of
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._records import Path, short_names, signal_header
from genmodel.reading.table._table import Table
from genmodel.reading.table._vocabulary import words_of

_OPENING = re.compile(r"""\s*(?:\{\s*["']|\[\s*[\[{])""")
_OBJECT_LINE = re.compile(r"""^([^{}"]{0,200})(\{\s*["'].*\}),?\s*$""")
_ASIDE = re.compile(r"(?m)^(?:```|//|#).*")  # a comment, or the fence that a chat puts around it
_ARTISAN_NO_READING = -1


def read(file: File) -> Table | None:
    by_line = "{" in file.glimpse and file.shows(_OBJECT_LINE, 0.3)
    opening = _ASIDE.sub("", file.glimpse[:2000]).lstrip()
    first = file.glimpse.lstrip().partition("\n")[0]
    if _OPENING.match(opening) and not (by_line and isinstance(_parsed(first), dict)):
        limits.check(
            file.place, len(file.data), limits.JSON_BYTES, "bytes of JSON", "Write one object a line."
        )
        document = _parsed(_ASIDE.sub("", file.text.content))
        if document is not None:
            return _document_table(file, document)
        if not by_line and file.glimpse.count("\n{") < 2:
            raise GenmodelError(
                f"{file.place}: begins like JSON, but is cut off, damaged or nested too deeply. Export it "
                "again."
            )
    return _lines_table(file) if by_line else None


def _parsed(text: str) -> Any:
    """Return what `text` holds, or None where it is neither JSON nor a literal."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        if len(text) > limits.LITERAL_BYTES:
            return None
    try:
        with warnings.catch_warnings(action="ignore"):  # of odd escapes in its texts
            return ast.literal_eval(re.sub(r"(?<=[\[ ,])-?(?:nan|inf)(?=[,\]}])", "None", text.strip()))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _lines_table(file: File) -> Table | None:
    rows, records, damaged = [], [], []
    for row, text in enumerate(file.lines(), 1):
        line = _OBJECT_LINE.match(text[: limits.LINE_CHARACTERS])
        record = _parsed(line[2]) if line else None
        if line and isinstance(record, dict):
            rows.append(row)
            records.append(dict(leaves(record)) | _before_the_object(line[1]))
        elif text.strip(" []"):
            damaged.append(row)
    if len(rows) < 2:
        return None
    table = _rows_table(file, "JSON lines", rows, records, {})
    table.remarks.skip("no whole object", damaged)
    return table


def _before_the_object(prefix: str) -> dict[Path, str]:
    """Return the time and the topic that a console or an MQTT client writes before each message."""
    lead = LEADING_TIME.match(prefix)
    topic = prefix[lead.end() if lead else 0 :].strip(" \t=:->[],;")
    return ({("time received",): lead[1]} if lead else {}) | ({("topic",): topic} if topic else {})


def _document_table(file: File, document: Any) -> Table:
    settings = {path: value for path, value in leaves(document) if isinstance(value, str)}
    records = max(rows_in(document), key=len, default=[])
    arrays = dict(arrays_in(document))
    if len(records) >= max([2, *map(len, arrays.values())]) or not arrays:
        rows = [dict(leaves(record)) for record in records]
        table = _rows_table(file, "JSON", list(range(1, len(rows) + 1)), rows, settings)
    else:
        if ("timex",) in arrays or settings.get(("mode",)) == "F":
            settings = {("unit",): settings.get(("mode",), "C")}
            for path in arrays.keys() & {("temp1",), ("temp2",)}:
                arrays[path] = [None if value == _ARTISAN_NO_READING else value for value in arrays[path]]
        table = _arrays_table(file, arrays, settings)
    outside = {path: value for path, value in settings.items() if not path[0].isdigit()}
    return replace(table, preamble=tuple(f"{' '.join(path)}: {text[:200]}" for path, text in outside.items()))


def _rows_table(
    file: File, kind: str, rows: list[int], records: list[dict[Path, Any]], settings: dict[Path, str]
) -> Table:
    paths = list(dict.fromkeys(path for record in records for path in record))
    limits.check_shape(file.place, len(rows), len(paths))
    cells = ([_cell(record.get(path)) for record in records] for path in paths)
    return file.table(kind, rows if paths else [], zip(_headers(paths, settings), cells, strict=True))


def _arrays_table(file: File, arrays: dict[Path, list[Any]], settings: dict[Path, str]) -> Table:
    headers = _headers(list(arrays), settings)
    lengths = lengths_kept(
        [(title, len(cells)) for title, cells in zip(headers, arrays.values(), strict=True)]
    )
    kept = {path: cells for path, cells in arrays.items() if len(cells) in lengths}
    longest = max(lengths)
    limits.check_shape(file.place, longest, len(kept))
    columns = ([*map(_cell, cells), *[""] * (longest - len(cells))] for cells in kept.values())
    rows = list(range(1, longest + 1))
    return file.table("JSON arrays", rows, zip(_headers(list(kept), settings), columns, strict=True))


def _cell(value: Any) -> Cell:
    return cell_of(value) if not isinstance(value, int) or abs(value) < 2**53 else str(value)[:80]


def _headers(paths: list[Path], settings: dict[Path, str]) -> list[Header]:
    """Name each column by its key, with those above it where needed, and find its unit among the settings."""
    paths, headers = [_telling(path) for path in paths], []
    for name, path in zip(short_names(paths), paths, strict=True):
        unit = next((text for key, text in settings.items() if _is_unit_of(key, path)), "")
        title = header(name, path[:-1], unit)
        headers.append(title if len(path) < 2 or title.names_time else signal_header(name, path, unit))
    return headers


def _telling(path: Path) -> Path:
    """Drop a last key such as "value", which says less than the one above it."""
    return path[:-1] if len(path) > 1 and vocabulary.VALUE.all_of(words_of(path[-1])) else path or ("",)


def _is_unit_of(key: Path, path: Path) -> bool:
    """Tell {"temperature": {"unit": …}} and {"units": {"temperature": …}}."""
    if len(key) < 2:
        return False
    pairs = (key[-2:], key[-2:][::-1])
    return any(name == path[-1] and vocabulary.UNIT.any_of(words_of(label)) for name, label in pairs)
