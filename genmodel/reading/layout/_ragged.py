"""Rows that are not what they seem: comments, totals, split numbers, and a last line cut off."""

import re
from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Indices, Mask
from genmodel.reading._options import option
from genmodel.reading.layout._shape import Shape
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Cell, Kind, kind_of, text_of
from genmodel.reading.table._table import Grid, Remarks, Table, filled, spread
from genmodel.reading.table._vocabulary import words_of

TOO_FEW, TOO_MANY = "too few cells to tell which is missing", "more cells than columns"

_COMMENT = re.compile(r"#(?![\w/]+[!?]$|N/A$|NV$|#+$)|//|%|;|\*\*")
_WHOLE = re.compile(r"\s*[+-]?\d+")
_DECIMAL = re.compile(r"[+-]?(\d*)(?:([.,])(\d*))?([eE][+-]?\d*)?")
_STRAY_SHARE = 0.2
_FOOTER_ROWS = 12
ROWS_COMPARED = 30


def sound_rows(
    table: Table, grid: Grid, shape: Shape, span: range, counts: Indices, header_rows: list[list[Cell]]
) -> Mask:
    """Mark the rows of a log that can be taken at face value, and record the others."""
    sound = np.ones(len(span), bool)

    def leave_out(reason: str, which: Mask | list[int]) -> None:
        indices = np.arange(len(span))[which]
        indices = indices[sound[indices]]
        table.remarks.skip(reason, table.rows[indices])
        sound[indices] = False

    odd = _without_a_leading_digit(table, shape)
    rows = {index: grid.cells(span[index]) for index in odd}
    # pandas writes a missing value in a lone column as "", and that row still takes its turn.
    sound[[i for i, cells in rows.items() if not cells and grid.records[span[i]] != '""']] = False
    leave_out("repeated header", [index for index, cells in rows.items() if cells in header_rows])
    leave_out("comment", comments(table))
    leave_out("summary", summaries(grid, span))
    if not grid.last_line_ended and _is_cut_off(grid, span):
        leave_out("cut off", [-1])
    if grid.delimiter == " ":
        numeric = np.ones(len(span), bool)
        numeric[odd] = False
        leave_out(TOO_FEW, numeric & (counts <= max(index for index in shape.values if index < shape.width)))
    if grid.delimiter:
        leave_out(TOO_MANY, _overfull(table, shape))
    return sound


def comments(table: Table) -> list[int]:
    """Return the rows that are commented out, unless the mark is simply how the first column is written."""
    firsts = table.columns[0].load().tolist()
    marked = [i for i, cell in enumerate(firsts) if isinstance(cell, str) and cell[:1] in "#/%;*" and cell]
    marked = [index for index in marked if _COMMENT.match(firsts[index])]
    numbered = [index for index in marked if re.fullmatch(r"#\w+", firsts[index])]
    return sorted({*marked} - {*numbered}) if 2 * len(numbered) > len(firsts) else marked


def summaries(grid: Grid, span: range | list[int]) -> list[int]:
    """Return the rows at the end that are labelled as totals or statistics."""
    found = []
    for index in range(len(span) - 1, max(0, len(span) - _FOOTER_ROWS - 1), -1):
        cells = grid.cells(span[index])
        kinds = list(map(kind_of, cells))
        label = next((i for i, kind in enumerate(kinds) if kind is Kind.TEXT), None)
        words = words_of(text_of(cells[label])) if label is not None else ()
        if label is not None and vocabulary.SUMMARY.all_of(tuple(word for word in words if word != "grand")):
            # "max" under "min" and "medium" is a setting of the stirrer, and its row is as full as theirs.
            above = grid.cells(span[0])
            is_category = label < len(above) and kind_of(above[label]) is Kind.TEXT
            if not is_category or words[-1] not in ("min", "max", "minimum", "maximum", "average", "mean"):
                found.append(index)
        elif Kind.NUMBER in kinds and kinds[0] is not Kind.TEXT:
            break
    return found[::-1]


def rejoin_decimal_commas(grid: Grid, span: range, width: int, remarks: Remarks) -> Grid | None:
    """Mend numbers that commas have split, as in "10:00,21,5" under two names; None where none are split."""
    if grid.delimiter != ",":
        return None
    sample = [list(map(text_of, grid.cells(index))) for index in spread(span, 40)]
    rows = [cells for cells in sample if len(cells) > width]
    if len(rows) <= _STRAY_SHARE * len(sample):
        return None
    if any("." in cell and kind_of(cell) is Kind.NUMBER for cells in rows for cell in cells):
        return None
    spaced = [grid.records[index].count(", ") == width - 1 > 0 for index in span[:5]]
    if not all(spaced) and not all(_WHOLE.fullmatch(cells[-1]) or len(cells) > width + 1 for cells in rows):
        return None
    if not all(spaced) and any(_rejoined(cells, width) is None for cells in rows[:-1] or rows):
        raise GenmodelError(
            f"{grid.place}, row {grid.rows[span.start]}: has more cells than the header has names, so commas "
            "seem to mark decimals as well as columns. Export it with semicolons or decimal points. If these "
            f"are whole numbers in unnamed columns, set {option('header_row')} to 0."
        )
    remarks.notes.append("Commas mark decimals as well as columns.")

    def split(record: str) -> list[Cell]:
        cells = list(map(text_of, grid.split(record)))
        return [*(record.split(", ") if all(spaced) else _rejoined(cells, width) or cells)]

    return replace(grid, split=split)


def _rejoined(cells: list[str], width: int) -> list[str] | None:
    """Join pairs of whole numbers so that `width` cells remain, if that can be done in one way only."""
    if len(cells) <= width:
        return cells
    joined: list[str] = []
    run: list[str] = []
    for cell in [*cells, ""]:
        if _WHOLE.fullmatch(cell):
            run.append(cell)
            continue
        if len(run) % 2 and len(run) > 1:
            return None
        joined += [*(run if len(run) == 1 else map(",".join, zip(run[::2], run[1::2], strict=True))), cell]
        run = []
    return joined[:-1] if len(joined) == width + 1 else None


def _without_a_leading_digit(table: Table, shape: Shape) -> list[int]:
    leads = table.columns[min(shape.lead, len(table.columns) - 1)].load().tolist()
    return [index for index, cell in enumerate(leads) if isinstance(cell, str) and not cell[-1:].isdigit()]


def _overfull(table: Table, shape: Shape) -> Mask:
    """Mark rows with a number beyond the last column, as when two lines run together or a comma strays."""
    overfull = np.zeros(table.rows.size, bool)
    width = max(shape.width, *(column.index + 1 for column in table.columns if column.header.name), 1)
    for column in table.columns[width : width + 1]:
        cells = column.load()
        beyond = np.flatnonzero(filled(cells))
        overfull[beyond] = [kind_of(cell) is Kind.NUMBER for cell in cells[beyond]]
    if overfull[:2].all() and overfull[: overfull.sum()].all():  # a shorter list beside the first rows
        return np.zeros_like(overfull)
    return overfull if overfull.sum() <= max(1, _STRAY_SHARE * overfull.size) else np.zeros_like(overfull)


def _is_cut_off(grid: Grid, span: range) -> bool:
    """Judge a last line without a line end by the rows before it."""
    if span.stop != len(grid.records) or len(span) < 3:
        return False
    *before, last = (grid.split(grid.records[index]) for index in span[-ROWS_COMPARED:])
    if len(last) < min(map(len, before[-5:])):
        return True
    while last and last[-1] == "" and grid.delimiter == "=":
        last.pop()
    column = len(last) - 1
    cells = [text_of(row[column]) for row in before if 0 <= column < len(row)]
    final = text_of(last[-1]) if last else ""
    if final and cells and kind_of(cells[-1]) is Kind.MOMENT:
        return len(final) < min(map(len, cells))
    return bool(final and cells) and is_shortened(final, cells)


def is_shortened(text: str, before: list[str]) -> bool:
    """Tell a number that has lost its last digits, by those above it in its column."""
    number = _DECIMAL.fullmatch(text)
    others = [match for match in map(_DECIMAL.fullmatch, filter(None, before)) if match]
    if number is None or len(others) < 2:
        return False
    if all(other[4] for other in others):
        return len(number[4] or "") < min(len(other[4]) for other in others)
    if (not number[1] and not number[3]) or (
        number[2] and not number[3] and all(other[3] for other in others)
    ):
        return True
    decimals = {len(other[3] or "") for other in others}
    fixed = len(decimals) == 1 and (
        len(others) >= 25 or any(re.search(r"[.,]\d+0$", cell) for cell in before)
    )
    if fixed and len(number[3] or "") < min(decimals):
        return True
    previous = others[-1][1]
    return not number[2] and len(number[1]) < len(previous) and previous.startswith(number[1])
