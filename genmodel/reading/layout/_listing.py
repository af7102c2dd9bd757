"""From the rows of a list of runs or conditions, which may be mostly text, to its table."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options, option
from genmodel.reading.layout._header_rows import combine, is_units_row
from genmodel.reading.layout._log import build_table
from genmodel.reading.layout._ragged import comments, summaries
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import VALUES, Kind, kind_of, text_of
from genmodel.reading.table._headers import header
from genmodel.reading.table._table import Grid, Table, filled, spread

_MOST_ROWS_ABOVE = 100
_ONE_COLUMN, _DOUBTFUL, _CLEAN = range(3)


class _Merit(NamedTuple):
    """How well a row serves as the header, the weightiest reason first."""

    split: int
    known_names: int
    spans_the_rows: bool
    more_than_units: bool
    distinct_names: int
    values_follow: bool


def list_table(grids: list[Grid], options: Options) -> Table:
    """Return the table under its header. `grids` is one sheet, or one text under each possible delimiter."""
    if options.header_row == 0:
        raise GenmodelError(
            f"{grids[0].place}: this table needs a header, so {option('header_row')} cannot be 0."
        )
    found = [(*best, grid) for grid in grids if (best := _names_row(grid, options))]
    if not found:
        raise GenmodelError(
            f"{grids[0].place}: no row names the columns. Put a header such as 'power,loading' above the "
            f"values, or point to it with {option('header_row')}."
        )
    merit, names, grid = max(found, key=lambda candidate: candidate[0])
    if merit.split == _ONE_COLUMN:
        grid = replace(grid, split=lambda line: [line.strip().strip('"')], format=grid.format.split(",")[0])
    below = [index for index in range(names + 1, len(grid.records)) if grid.cells(index)]
    titles = [text_of(cell) for cell in grid.cells(names)]
    if not _is_quoted(grid, names):
        titles[0] = titles[0].lstrip("# ") or titles[0]
    units = [list(map(text_of, grid.cells(index))) for index in below[:1] if _holds_units(grid, below)]
    data = below[len(units) :]
    if not data:
        raise GenmodelError(f"{grid.place}: has a header but no rows. Add one row for each case.")
    table, _ = build_table(grid, combine(titles, units), data)
    table.remarks.skip("above the table", [grid.rows[index] for index in range(names) if grid.cells(index)])
    return _without_asides(table, grid, data, names)


def _names_row(grid: Grid, options: Options) -> tuple[_Merit, int] | None:
    """Return how well the best row serves as the header, and its index; None where none does."""
    widths = [len(cells) for cells in map(grid.cells, spread(range(len(grid.records)), 60)) if cells]
    if not widths or (grid.delimiter == " " and max(widths) > limits.COLUMNS):
        return None
    limits.check_shape(grid.place, 1, max(widths))
    usual = Counter(widths[len(widths) // 2 :]).most_common(1)[0][0]
    indices = range(min(len(grid.records), _MOST_ROWS_ABOVE))
    if options.header_row:
        indices = range(len(grid.records))[grid.index_of(options.header_row) :][:1]
    best = None
    for index in indices:
        kinds = list(map(kind_of, grid.cells(index)))
        if Kind.TEXT in kinds and (options.header_row or not any(kind in VALUES for kind in kinds)):
            merit = _merit(grid, index, usual)
            if merit and (best is None or merit > best[0]):
                best = merit, index
        elif best and best[0].known_names and len(kinds) > 1:
            break
    return best


def _merit(grid: Grid, index: int, usual_width: int) -> _Merit | None:
    cells = grid.cells(index)
    names = [text_of(cell) for cell in cells if cell != ""]
    following = [row for row in map(grid.cells, range(index + 1, len(grid.records))[:6]) if row]
    have_values = [any(kind_of(cell) in VALUES for cell in row) for row in following]
    splits = len(names) > 1 and (not following or any(len(row) > 1 for row in following))
    padded = len(names) == usual_width == 1 and str(grid.records[index]).endswith(grid.delimiter)
    if grid.delimiter == " ":
        if not (splits and any(have_values) and all(len(row) == len(cells) for row in following)):
            is_power = header(" ".join(names)).power_rank == 3
            return _Merit(_ONE_COLUMN, int(is_power), True, True, 1, any(have_values[:1]))
    elif grid.delimiter and not splits and not padded:
        return None
    headers = list(map(header, names))
    # "Power, kW;Loading, %" splits at its commas too, but into worse names.
    leaves_marks = any(mark in name for name in names for mark in ";\t" if mark != grid.delimiter)
    return _Merit(
        split=_DOUBTFUL if leaves_marks or grid.delimiter == " " else _CLEAN,
        known_names=any(h.power_rank == 3 for h in headers)
        + any(vocabulary.FILE.all_of(h.words) for h in headers),
        spans_the_rows=len(cells) >= usual_width and not names[0].endswith(":"),
        more_than_units=not is_units_row(names),
        distinct_names=len(set(names)),
        values_follow=any(have_values[:1]),
    )


def _holds_units(grid: Grid, below: list[int]) -> bool:
    if len(below) < 2:
        return False
    first, second = (list(map(text_of, grid.cells(index))) for index in below[:2])
    over_numbers = [unit for unit, cell in zip(first, second, strict=False) if kind_of(cell) in VALUES]
    if not over_numbers or any(kind_of(cell) in VALUES for cell in first):
        return False
    return is_units_row(over_numbers) or is_units_row([cell for cell in first if cell])


def _without_asides(table: Table, grid: Grid, data: list[int], names: int) -> Table:
    """Leave out comments, totals, and notes below the table; refuse rows that overflow it."""
    kept = np.ones(len(data), bool)
    counts = np.sum([filled(column.load()) for column in table.columns], axis=0)
    firsts, titles = table.columns[0].texts(), grid.cells(names)
    last_full = np.flatnonzero(counts > 1)[-1:]
    footer = [i for i in range(last_full[0] + 1, len(data)) if " " in firsts[i]] if last_full.size else []
    asides = {
        "comment": [i for i in comments(table) if firsts[i][0] == "#" and not _is_quoted(grid, data[i])],
        "summary": summaries(grid, data),
        "repeated header": [
            i for i, t in enumerate(firsts) if t == titles[0] and grid.cells(data[i]) == titles
        ],
        "below the table": [index for index in footer if "." not in firsts[index][-5:-1]],
    }
    for reason, indices in asides.items():
        indices = [index for index in indices if kept[index]]
        table.remarks.skip(reason, table.rows[indices])
        kept[indices] = False
    if not kept.any():
        raise GenmodelError(f"{table.place}: has a header but no rows. Add one row for each case.")
    table = table.take(kept)
    last_is_remark = vocabulary.REMARK.any_of(table.columns[len(titles) - 1].header.words)
    for column in table.columns[len(titles) :] if grid.delimiter and not last_is_remark else ():
        beyond = np.flatnonzero(filled(column.cells))
        if beyond.size:
            raise GenmodelError(
                f"{table.at(beyond[0])}: has more cells than the header has names. Name every column, and "
                "put quotes around a number with a decimal comma or a text with a delimiter in it."
            )
    return table


def _is_quoted(grid: Grid, index: int) -> bool:
    return bool(grid.delimiter) and grid.records[index].startswith('"')
