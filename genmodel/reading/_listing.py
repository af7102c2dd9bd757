"""From the rows of a list of runs or conditions, which may be mostly text, to its table."""

from collections import Counter
from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading import _vocabulary as vocabulary
from genmodel.reading._cells import VALUES, Cell, Kind, kind_of, text_of
from genmodel.reading._header_rows import combine, is_units_row
from genmodel.reading._headers import header
from genmodel.reading._layout import build_table
from genmodel.reading._options import Options, option
from genmodel.reading._ragged import comments, summaries
from genmodel.reading._table import Grid, Table, filled, spread

_MOST_ROWS_ABOVE = 100


def list_table(grids: list[Grid], options: Options) -> Table:
    """Return the table under its header. `grids` is one sheet, or one text under each possible delimiter."""
    if options.header_row == 0:
        raise GenmodelError(
            f"{grids[0].place}: this table needs a header, so {option('header_row')} cannot be 0."
        )
    found = [(merit, grid, index) for grid in grids for merit, index in [_names_row(grid, options)]]
    merit, grid, names = max(found, key=lambda candidate: candidate[0])
    if not merit:
        raise GenmodelError(
            f"{grid.place}: no row names the columns. Put a header such as 'power,loading' above the values, "
            f"or point to it with {option('header_row')}."
        )
    if grid.delimiter == " " and merit[0] == 0:
        grid = replace(grid, split=lambda line: [line.strip().strip('"')], format=grid.format.split(",")[0])
    below = [index for index in range(names + 1, len(grid.records)) if grid.cells(index)]
    titles = [text_of(cell) for cell in grid.cells(names)]
    titles[0] = (
        titles[0].lstrip("# ") or titles[0] if not str(grid.records[names]).startswith('"') else titles[0]
    )
    units = [list(map(text_of, grid.cells(index))) for index in below[:1] if _holds_units(grid, below)]
    data = below[len(units) :]
    if not data:
        raise GenmodelError(f"{grid.place}: has a header but no rows. Add one row for each case.")
    table, _ = build_table(grid, combine(titles, units), data)
    table.remarks.skip("above the table", [grid.rows[index] for index in range(names) if grid.cells(index)])
    return _without_asides(table, grid, data, names)


def _names_row(grid: Grid, options: Options) -> tuple[tuple[int, ...], int]:
    """Return how well the best row serves as the header, and its index; no merit where none does."""
    rows = [cells for cells in map(grid.cells, spread(range(len(grid.records)), 60)) if cells]
    if not rows:
        return (), 0
    limits.check_shape(grid.place, 1, max(map(len, rows)) if grid.delimiter != " " else 1)
    usual = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]
    indices = range(min(len(grid.records), _MOST_ROWS_ABOVE))
    if options.header_row:
        indices = range(len(grid.records))[grid.index_of(options.header_row) :][:1]
    best: tuple[tuple[int, ...], int] = ((), 0)
    for index in indices:
        cells = grid.cells(index)
        kinds = list(map(kind_of, cells))
        if Kind.TEXT not in kinds or (any(kind in VALUES for kind in kinds) and not options.header_row):
            if best[0] and best[0][1] and len(cells) > 1:
                break
            continue
        following = [row for row in map(grid.cells, range(index + 1, len(grid.records))[:6]) if row]
        padded = usual == 1 and str(grid.records[index]).endswith(grid.delimiter)
        merit = _merit(grid, cells, following, usual, padded)
        if merit > best[0]:
            best = merit, index
    return best


def _merit(
    grid: Grid, cells: list[Cell], following: list[list[Cell]], usual: int, padded: bool
) -> tuple[int, ...]:
    names = [text_of(cell) for cell in cells if cell != ""]
    if len(names) > limits.COLUMNS:
        return ()
    numbers_follow = [any(kind_of(cell) in VALUES for cell in row) for row in following]
    splits = len(names) > 1 and (not following or any(len(row) > 1 for row in following))
    if grid.delimiter == " ":
        splits = splits and any(numbers_follow) and all(len(row) == len(cells) for row in following)
    elif grid.delimiter and not splits and not (padded and len(names) == 1):
        return ()
    headers = list(map(header, names))
    known = any(h.power_rank == 3 for h in headers) + any(vocabulary.FILE.all_of(h.words) for h in headers)
    if grid.delimiter == " " and not splits:
        known = int(header(" ".join(names)).power_rank == 3)
        return (0, known, 1, 1, int(any(numbers_follow[:1])), 0)
    spans = len(cells) >= usual and not str(cells[0]).endswith(":")
    # "Power, kW;Loading, %" splits at its commas too, but into worse names.
    whole = not any(mark in name for name in names for mark in ";\t" if mark != grid.delimiter)
    return (
        1 + whole * (grid.delimiter != " "),
        known,
        spans,
        not is_units_row(names),
        len(set(names)),
        any(numbers_follow[:1]),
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
