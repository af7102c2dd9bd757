"""Text to rows of cells, under each delimiter that it might have."""

import csv
import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Indices
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading.formats._decoding import Text
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._table import Grid, spread

# In the order of preference: a comma may also be a decimal mark, and a space may be anything.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|workbook)", re.IGNORECASE)
_OPENS_A_CELL = re.compile(r'(?:^|[,;\t|] ?)"(?![,;\t|]|$)(?:[^"]|"")*+$')
_CLOSES_A_CELL = re.compile(r'(?:[^"]|"")*+"(?:[,;\t|]|$)')
_WHOLE_LINE_QUOTED = re.compile(r'"(?=.*[,;\t])(?:[^"]|"")*+"')
_MOST_LINES_IN_A_CELL = 50
# A serial monitor puts "12:00:01.234 -> " before whatever the board prints.
_MONITOR_STAMP = re.compile(r"(\d\d:\d\d:\d\d(?:[.:]\d+)?) ?-?> ")
_CLOCK = r"\d+:\d\d[\d:.,]*(?: ?[AaPp][Mm]\b)?(?:Z| ?[+-]\d\d:?\d\d\b)?"
_SPACED_CELL = re.compile(
    rf'"([^"]*)"|((?:(?:\d{{1,4}}[-/.]\w{{1,3}}[-/.]\d{{1,4}} +)?{_CLOCK}|[-+]?[\d.,]+ ?°[CF])(?!\S)|\S+)'
)


def text_grids(place: str, decoded: Text, options: Options) -> list[Grid]:
    """Return the file under every delimiter that is possible, the most trustworthy first."""
    text, encoding, notes = decoded
    if _MARKUP.match(text):
        raise GenmodelError(f"{place}: is HTML or XML. Open it in a spreadsheet and save it as xlsx or CSV.")
    if not text.strip():
        raise GenmodelError(f"{place}: is empty. Export it again.")
    limits.check(place, text.count("\n") - 1, limits.ROWS, "rows")
    lines = text.removesuffix("\n").split("\n")
    limits.check(
        place, max(map(len, lines)), limits.LINE_CHARACTERS, "characters in a line", "Is it a table?"
    )
    records, rows = _join_quoted(lines) if '"' in text else (lines, np.arange(1, len(lines) + 1))
    if _is_wrapped(records):
        records = [record[1:-1].replace('""', '"') if record[:1] == '"' else record for record in records]
    declared = _DECLARED.fullmatch(records[0])
    if declared:
        records[0] = ""
    if "```" in text:
        records = ["" if record.startswith("```") else record for record in records]
    stated = options.delimiter or (declared and declared[1] in DELIMITERS and declared[1])
    delimiters = [stated] if stated else [d for d in DELIMITERS if d in text or d == " "]
    stamped = bool(_MONITOR_STAMP.match(records[len(records) // 2]))
    return [
        Grid(
            place,
            f"{encoding} text, {DELIMITERS.get(delimiter, repr(delimiter))}",
            records,
            rows,
            _splitter(delimiter, stamped),
            delimiter,
            text.endswith("\n"),
            notes,
        )
        for delimiter in delimiters
    ]


def _is_wrapped(records: list[str]) -> bool:
    """Tell a CSV that a spreadsheet has opened without splitting and saved again: each line is one cell."""
    lines = [line for line in spread(records, 20) if line]
    return all(map(_WHOLE_LINE_QUOTED.fullmatch, lines)) and any(map(str.isalpha, "".join(lines[:1])))


def _splitter(delimiter: str, stamped: bool) -> Callable[[str], list[Cell]]:
    split = _split_at_spaces if delimiter == " " else partial(_split, delimiter)

    def split_after_stamp(line: str) -> list[Cell]:
        stamp = _MONITOR_STAMP.match(line)
        return [stamp[1], *split(line[stamp.end() :])] if stamp else ["", *split(line)]

    return split_after_stamp if stamped else split


def _split(delimiter: str, line: str) -> list[Cell]:
    if '"' not in line:
        return line.split(delimiter)  # type: ignore[return-value]
    try:
        return next(csv.reader((line,), delimiter=delimiter, skipinitialspace=True))  # type: ignore[arg-type]
    except csv.Error:
        return line.split(delimiter)  # type: ignore[return-value]


def _split_at_spaces(line: str) -> list[Cell]:
    if '"' not in line and ":" not in line and "°" not in line:
        return line.split()  # type: ignore[return-value]
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _join_quoted(lines: list[str]) -> tuple[list[str], Indices]:
    """Join the lines of a quoted cell. A stray quote must not swallow the rows below, so it has to close."""
    unbalanced = [index for index, line in enumerate(lines) if line.count('"') % 2]
    starts = np.ones(len(lines), bool)
    for first, last in pairwise(unbalanced):
        near = starts[first] and last - first < _MOST_LINES_IN_A_CELL
        if near and _OPENS_A_CELL.search(lines[first]) and _CLOSES_A_CELL.match(lines[last]):
            lines[first] = "\n".join(lines[first : last + 1])
            starts[first + 1 : last + 1] = False
    kept = np.flatnonzero(starts)
    return (lines if starts.all() else [lines[index] for index in kept]), kept + 1
