"""A run table as cells that people can edit. Any other than a plain one is trained on as it is."""

import csv
import inspect
import re
import unicodedata
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from genmodel.reading import read_curve, unguarded

CURVE_OPTIONS = frozenset(inspect.signature(read_curve).parameters) - {"source"}
_ROLES = ("time", "temperature", "power")
_OPTION_OF = {f"{name}_column" if name in _ROLES else name: name for name in CURVE_OPTIONS}
_MOST_BYTES = 2**20
# A field holds one line, and a signed number with a unit would be written back as text.
_WOULD_CHANGE = re.compile(r".*\n|[-+][\d.,]+(?![\d.,]|[eE][-+]?\d+$).")


class Row(NamedTuple):
    options: dict[str, Any]
    cells: dict[str, Any]


def editable_rows(table: str, files: list[str]) -> dict[str, Row] | None:
    """By file, if the table is delimited UTF-8 whose column `file` names another in each row.

    A file that the upload lacks stands under the name that the table gives it.
    """
    lines = _lines(Path(table))
    headers = ["file" if cell.lower() == "file" else cell for cell in lines[0]] if lines else []
    if "file" not in headers or len({*headers} - {""}) < len(headers) or any(map(_may_be_an_option, headers)):
        return None
    rows: dict[str, Row] = {}
    for line in lines[1:]:
        if len(line) != len(headers) or any(map(_WOULD_CHANGE.match, line)):
            return None
        cells = dict(zip(headers, line, strict=True))
        written = cells.pop("file").replace("\\", "/")
        file = _uploaded(PurePosixPath(table).parent / written, files)
        if not written or file in rows:
            return None
        options = {_OPTION_OF[key]: cells.pop(key) for key in headers if key in _OPTION_OF}
        rows[file] = Row({name: value for name, value in options.items() if value}, cells)
    return rows if rows.keys() & {*files} else None


def _lines(path: Path) -> list[list[str]]:
    try:
        lines = (
            path.read_text("utf-8-sig").splitlines(keepends=True)
            if path.stat().st_size <= _MOST_BYTES
            else []
        )
        delimiter = max(",;\t", key="".join(lines[:1]).count)
        return [
            [unguarded(cell.strip()) for cell in line]
            for line in csv.reader(lines, delimiter=delimiter)
            if any(line)
        ]
    except (UnicodeError, csv.Error):
        return []


def _may_be_an_option(header: str) -> bool:
    """Such as "From time (min)" or "heater_column", whose meaning the reader alone knows."""
    words = "_".join(re.findall(r"[a-z]+", re.split(r"[(\[]", header)[0].lower()))
    is_one = words in _OPTION_OF or words in ("time", "temperature") or words.endswith("_column")
    return is_one and header not in _OPTION_OF


def _uploaded(path: PurePosixPath, files: list[str]) -> str:
    """Files that are dropped one by one lose their folders, and Windows tells no cases apart."""
    found = [file for file in files if file == str(path)]
    found = found or [file for file in files if _folded(file.rpartition("/")[2]) == _folded(path.name)]
    return found[0] if len(found) == 1 else str(path)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
