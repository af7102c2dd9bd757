"""Finding the names and units of the columns among the rows above the data."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from genmodel.reading.layout._shape import Shape
from genmodel.reading.table._cells import VALUES, Kind, kind_of, text_of
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._table import Grid
from genmodel.reading.table._units import is_unit
from genmodel.reading.table._vocabulary import fold, words_of

_MOST_ROWS_BETWEEN = 8
_MOST_HEADER_ROWS = 12
_COMMENT_MARK = re.compile(r"^(?:#+|%|//|;|!)\s*(?=[^\s)\]])")
_UNIT_LABEL = re.compile(r"(?:y_)?units?(?:_label)?|einheit(?:en)?|unite|unidad|ед\b.*|одиниц\w+")
_PARTS = re.compile(r"^(?:0[.,]0*1|1/10+) ?(?=°|deg)")  # the unit of a register: "0.1 °C"
_NAME_WITH_UNIT = re.compile(r'"[^"]*"|\S*?[(\[][^)\]]*[)\]]\S*|\S+')
_NUMBERED_NAME = re.compile(r"\W*(?:sig|signal|col|column|field)\s*(\d+)\W+(\S.*)", re.IGNORECASE)


class Heading(NamedTuple):
    """The header's records run from index `first` to `last`; `names` is the one with the names."""

    headers: list[Header]
    first: int
    last: int
    names: int


def find_heading(grid: Grid, shape: Shape, data: int, stated: int | None) -> Heading | None:
    """Return the header above the record `data`. `stated` is the index of the names, if given."""
    block = _block_above(grid, shape, data) if stated is None else {}
    if stated is not None:
        below = range(stated + 1, min(data, stated + _MOST_HEADER_ROWS))
        block = {index: header_cells(grid, shape, index) for index in (stated, *below)}
        block = {index: cells for index, cells in block.items() if index == stated or is_units_row(cells)}
    elif block:
        stated = max(block, key=lambda index: (_merit_as_names(block[index]), index))
    numbered = _numbered_names(grid, shape, data) if stated is None or roles(block[stated]) < 2 else None
    if numbered or stated is None:
        return numbered
    # Above the names of a narrow table stand settings such as "Type,K", which only look like a header.
    rows = {
        index: cells
        for index, cells in block.items()
        if index >= stated or (shape.width > 2 and len(cells) > 2) or _is_labelled_units(cells)
    }
    last = max(index for index, cells in rows.items() if index == stated or not _has_values(cells))
    others = [cells for index, cells in sorted(rows.items()) if index != stated and index <= last]
    return Heading(combine(block[stated], others), min(rows), last, stated)


def combine(names: list[str], others: list[list[str]]) -> list[Header]:
    """Make one header for each column from the row of names and the other rows of the header."""
    units = [cells for cells in others if is_units_row(cells)]
    headers = []
    for index in range(max(map(len, [names, *others]))):
        name, *parts = (cells[index] if index < len(cells) else "" for cells in (names, *others))
        stated = [cells[index] for cells in units if index < len(cells) and cells[index].strip("-–() ")]
        unit = next((part for part in stated if not _UNIT_LABEL.fullmatch(fold(part))), "")
        unit = unit or next((header(part).unit for part in parts if is_unit(header(part).unit)), "")
        distinct = [part for part in dict.fromkeys(parts) if part and part != name]
        if not name and distinct:
            name = distinct.pop()
        headers.append(header(name, tuple(distinct), unit))
    pairs = sum(_are_axes(x, y) for x, y in pairwise(headers))
    if pairs < 2 or any(title.names_time for title in headers):  # "Temp X" and "Temp Y" may be two sensors
        return headers
    return [_as_time(x) if _are_axes(x, y) else x for x, y in pairwise(headers)] + headers[-1:]


def _are_axes(x: Header, y: Header) -> bool:
    """Tell a chart's export, which heads each curve's time and values such as "Oven X" and "Oven Y"."""
    is_plain = not x.scale and len(x.words) > 1 and x.words != ("x", "value")
    return is_plain and "x" in x.words and tuple("y" if word == "x" else word for word in x.words) == y.words


def _as_time(x: Header) -> Header:
    return replace(x, base=" ".join("time" if word == "x" else word for word in x.words))


def header_cells(grid: Grid, shape: Shape, index: int) -> list[str]:
    """Split a record as a header, which is often written more freely than the data."""
    cells = list(map(text_of, grid.cells(index)))
    record = grid.records[index]
    if grid.delimiter == " " or (grid.delimiter and len(cells) == 1 < shape.width and record):
        cells = _loose_cells(_COMMENT_MARK.sub("", record.strip()), shape, grid.delimiter) or cells
    elif cells:
        cells[0] = _COMMENT_MARK.sub("", cells[0])
    named = list(filter(None, cells))
    lined_up_with_tabs = grid.delimiter == "\t" and len(cells) > len(named) == shape.width == len(
        shape.values
    )
    return named if lined_up_with_tabs else cells


def roles(cells: list[str]) -> int:
    """Count which of time and temperature the cells name."""
    headers = [header(cell) for cell in cells if cell]
    return any(h.names_time for h in headers) + any(h.is_temperature for h in headers)


def is_units_row(cells: list[str]) -> bool:
    """Tell a row of units from a row of names."""
    stated = [cell for cell in cells if cell.strip("-–() ")]
    units = sum(is_unit(_PARTS.sub("", cell)) or (cell[0] in "([" and cell[-1] in ")]") for cell in stated)
    only_dashes = any(cells) and not stated
    return _is_labelled_units(cells) or only_dashes or (units > 0 and 2 * units >= len(stated))


def _is_labelled_units(cells: list[str]) -> bool:
    return len(cells) > 1 and _UNIT_LABEL.fullmatch(fold(cells[0]).rstrip(":")) is not None


def _has_values(cells: list[str]) -> bool:
    return any(kind_of(cell) in VALUES and not _PARTS.match(cell) for cell in cells)


def _merit_as_names(cells: list[str]) -> tuple[bool, bool, int, int]:
    kinds = list(map(kind_of, cells))
    # "Time,101,102" names channels; "Date,2024-01-31" is a setting.
    wordy = Kind.MOMENT not in kinds and (Kind.NUMBER not in kinds or roles(cells) > 0)
    return wordy, not is_units_row(cells), roles(cells), len(set(cells) - {""})


def _block_above(grid: Grid, shape: Shape, data: int) -> dict[int, list[str]]:
    """Return the nearest run of rows that span the columns of the data."""
    block: dict[int, list[str]] = {}
    passed = 0
    for index in range(data - 1, max(-1, data - 200), -1):
        cells = header_cells(grid, shape, index)
        named = any(_merit_as_names(row)[:2] == (True, True) for row in block.values())
        if _spans(cells, shape, grid.delimiter) or (not named and is_units_row(cells) and len(cells) > 1):
            block[index] = cells
        elif _lines_up(cells, shape) and block and index + 1 in block:
            continue
        elif named and any(roles(row) or is_units_row(row) for row in block.values()):
            break
        else:
            passed += bool(cells)
        if passed > _MOST_ROWS_BETWEEN or len(block) >= _MOST_HEADER_ROWS:
            break
    return block


def _lines_up(cells: list[str], shape: Shape) -> bool:
    """Tell a row that belongs to a tall header but is nearly blank, or only rules it off."""
    return len(cells) == 1 and shape.width > 4


def _spans(cells: list[str], shape: Shape, delimiter: str) -> bool:
    if delimiter == " " and len(cells) not in (shape.width, shape.width - 1) and roles(cells) < 2:
        return False
    worded = [index for index, cell in enumerate(cells) if re.search(r"[^\W_]|[%#]", cell)]
    covered = sum(index in shape.values for index in worded)
    enough = len(worded) > 1 or shape.width == 1 or worded > [0]
    if len(cells) == 1 and shape.width == 2 and delimiter == ",":
        return roles(cells) == 1 and len(words_of(header(cells[0]).base)) == 1
    return enough and covered > 0 and (2 * covered >= len(shape.values) or roles(cells) == 2)


def _loose_cells(line: str, shape: Shape, delimiter: str) -> list[str]:
    """Split a header whose names may contain the spaces that separate them, or that has another delimiter."""
    words: list[str] = []
    for word in _NAME_WITH_UNIT.findall(line[:2000]):
        follows_a_name = words and not is_unit(words[-1].strip("()[]")) and words[-1][-1:] not in ")]"
        if follows_a_name and (word[0] in "([°/" or (words[-1][-1:] in ",/" and is_unit(word))):
            words[-1] += " " + word
        else:
            words.append(word.strip('"') or " ")
    dated = re.sub(r"(?i)\b(date|datum|дата)\0(time|zeit|uhrzeit|время|час)\b", r"\1 \2", "\0".join(words))
    numbered = re.sub(r"\0(?=\d+\b)", " ", dated)
    ways = [words, re.split(r"\t+|\s{2,}", line), re.split(r"\s*[;,]\s*", line)]
    ways += [dated.split("\0"), numbered.split("\0")]
    fitting = [way for way in ways if len(way) == shape.width]
    if delimiter != " ":
        # A title has as many words as the table has columns now and then, but not these words.
        return next((way for way in fitting if roles(way) == 2), [])
    return fitting[0] if fitting else words


def _numbered_names(grid: Grid, shape: Shape, data: int) -> Heading | None:
    """Read a preamble that names one column a line: "Sig1 Time (min)", "# Column 2: temperature"."""
    matches = (_NUMBERED_NAME.fullmatch(grid.text(index)[:200]) for index in range(max(0, data - 200), data))
    names = {int(match[1]): match[2] for match in matches if match}
    if sorted(names) != list(range(1, shape.width + 1)):
        return None
    return Heading([header(names[number]) for number in sorted(names)], data, data - 1, data - 1)
