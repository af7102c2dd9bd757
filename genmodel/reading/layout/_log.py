"""From the rows of a log to its table: preamble, header, data and footer told apart."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options, option
from genmodel.reading.formats._labelled import labelled_grid
from genmodel.reading.layout._header_rows import Heading, find_heading, header_cells, roles
from genmodel.reading.layout._ragged import rejoin_decimal_commas, sound_rows
from genmodel.reading.layout._shape import Shape, best_shape, data_range, shape_of
from genmodel.reading.table._cells import VALUES, Kind, kind_of, text_of
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._table import Column, Grid, Remarks, Table, objects, split_columns
from genmodel.reading.table._units import is_unit

_PREAMBLE_KEPT = 300
_MOST_HEADERS_EXAMINED = 1000


def log_table(grids: list[Grid], options: Options) -> Table:
    """Return the table of samples. `grids` is one sheet, or one text under each possible delimiter."""
    labelled = labelled_grid(grids[0]) if grids[0].delimiter and not options.delimiter else None
    found = best_shape(grids, options)
    if labelled and (found is None or len(found[1].signature) < 2 or found[0].delimiter == " "):
        shape = shape_of(labelled, options)
        found = (labelled, shape) if shape else found
    if found is None:
        raise GenmodelError(
            f"{grids[0].place}: has no rows of numbers. Check that the export holds the data"
            + (f", or give the {option('delimiter')}." if grids[0].delimiter else ".")
        )
    grid, shape = found
    remarks = Remarks(notes=[*grids[0].notes])
    span = _largest_table(grid, shape, data_range(grid, options), options, remarks)
    heading = _heading(grid, shape, span, options)
    if heading and len(heading.headers) <= max(shape.values):
        grid, shape, heading = _mend_short_header(grid, shape, heading, span, options, remarks)
    # Whatever stands between the header and the first regular row is accounted for like any other row.
    lowest = data_range(grid, options).start
    start = heading.last + 1 if heading else _first_admitted(grid, shape, span, lowest)
    start = max(start, lowest)
    return _table(grid, shape, heading, range(min(start, span.start), span.stop), remarks)


def build_table(grid: Grid, headers: list[Header], indices: range | list[int]) -> tuple[Table, np.ndarray]:
    """Return the records at `indices` as a table, and each row's number of cells."""
    loaders, counts = split_columns(grid, indices)
    loaders += [partial(objects, [""] * len(indices))] * (len(headers) - len(loaders))
    limits.check_shape(grid.place, len(indices), len(loaders))
    headers = headers + [header("")] * (len(loaders) - len(headers))
    columns = tuple(Column(index, *pair) for index, pair in enumerate(zip(headers, loaders, strict=True)))
    rows = grid.rows[indices.start : indices.stop] if isinstance(indices, range) else grid.rows[indices]
    return Table(grid.place, grid.format, columns, rows, grid.delimiter), counts


def _table(grid: Grid, shape: Shape, heading: Heading | None, span: range, remarks: Remarks) -> Table:
    table, counts = build_table(grid, heading.headers if heading else [], span)
    top = heading.first if heading else span.start
    above = [index for index in range(min(top, limits.PREAMBLE_ROWS)) if grid.cells(index)]
    remarks.skip("above the table", grid.rows[above])
    preamble = tuple(grid.text(index)[:300] for index in above[-_PREAMBLE_KEPT:])
    table = replace(table, preamble=preamble, remarks=remarks)
    repeated = [grid.cells(index) for index in range(heading.first, heading.last + 1)] if heading else []
    table = table.take(sound_rows(table, grid, shape, span, counts, repeated))
    return table if heading else _named_by_neighbours(table)


def _named_by_neighbours(table: Table) -> Table:
    """Let a word that stands before a number on every line name it, as in "Temp 20.5 PWM 60"."""
    columns = list(table.columns)
    for label, column in pairwise(table.columns):
        if label.kind is Kind.TEXT and column.kind is Kind.NUMBER and not label.varies:
            title = header(text_of(label.sample[0]).rstrip(":="))
            if (title.is_temperature or title.power_rank) and not is_unit(title.name):
                columns[column.index] = replace(column, header=title)
    return replace(table, columns=tuple(columns))


def _largest_table(grid: Grid, shape: Shape, allowed: range, options: Options, remarks: Remarks) -> range:
    """Return the records from the first typical row to the end of its table, or of a larger one below."""
    start = _first_typical(grid, shape, allowed)
    if options.header_row is not None:
        return range(start, allowed.stop)
    heading = find_heading(grid, shape, _first_admitted(grid, shape, range(start, allowed.stop)), None)
    names = header_cells(grid, shape, heading.names) if heading else []
    bounds, is_log = [start], [roles(names) == 2]
    for index in _wordy_rows(grid, shape, range(start, allowed.stop))[:_MOST_HEADERS_EXAMINED]:
        cells = header_cells(grid, shape, index)
        worded = sum(kind_of(cell) is Kind.TEXT for cell in cells)
        needed = 1 if worded >= max(3, len(shape.values)) or not roles(names) else 2
        is_header = worded >= min(2, shape.width) and not any(kind_of(cell) in VALUES for cell in cells)
        if is_header and cells != names and roles(cells) >= needed:
            bounds.append(index)
            is_log.append(roles(cells) == 2)
            names = cells
    if len(bounds) == 1:
        return range(start, allowed.stop)
    tables = [
        [index for index in range(first, stop) if shape.is_typical(grid.cells(index))] or [first]
        for first, stop in pairwise([*bounds, allowed.stop])
    ]
    chosen = max(range(len(tables)), key=lambda number: len(tables[number]))
    stop = [*bounds, allowed.stop][chosen + 1]
    remarks.skip("another table", grid.rows[stop : allowed.stop])
    if sum(len(rows) > (1 if log else 10) for rows, log in zip(tables, is_log, strict=True)) > 1:
        remarks.doubts.append(
            f"The file holds several tables. Only the longest, from row {grid.rows[tables[chosen][0]]}, "
            f"was read. Choose another with {option('first_row')} and {option('last_row')}."
        )
    return range(tables[chosen][0], stop)


def _wordy_rows(grid: Grid, shape: Shape, span: range) -> list[int]:
    """Return the rows with a word where the data has its first value."""
    if grid.delimiter not in ("", "=") and shape.lead == 0:
        span = [index for index in span if not grid.records[index][:1].isdigit()]  # type: ignore[assignment]
    leads = ((index, grid.split(grid.records[index])[shape.lead : shape.lead + 1]) for index in span)
    return [i for i, lead in leads if lead and isinstance(lead[0], str) and re.match(r"\W*[^\W\d]", lead[0])]


def _first_typical(grid: Grid, shape: Shape, allowed: range) -> int:
    for index in allowed[: limits.PREAMBLE_ROWS]:
        cells = grid.cells(index)
        if shape.is_typical(cells) and not _numbers_the_columns(grid, index, shape):
            return index
    for index in allowed[: limits.PREAMBLE_ROWS]:
        if shape.admits(grid.cells(index)):
            return index
    raise GenmodelError(
        f"{grid.place}: no data starts within the limit of {limits.PREAMBLE_ROWS:,} rows. "
        f"Say where it starts with {option('first_row')}."
    )


def _numbers_the_columns(grid: Grid, index: int, shape: Shape) -> bool:
    """Tell the header "0,1,2" that a frame without names is written with."""
    counting = list(map(text_of, grid.cells(index))) == list(map(str, range(shape.width)))
    if index > 0 or not counting or len(grid.records) < 2 or shape.width < 2:
        return False
    return shape.width > 2 or text_of((grid.cells(1) or [""])[0]) in ("0", "0.0")


def _first_admitted(grid: Grid, shape: Shape, span: range, lowest: int = 0) -> int:
    """Go up from the first typical row over events and rows with gaps."""
    start = span.start
    for index in range(span.start - 1, lowest - 1, -1):
        cells = grid.cells(index)
        if shape.admits(cells) and (len(cells) > 1 or shape.width == 1 or start < span.start):
            if _numbers_the_columns(grid, index, shape):
                break
            start = index
        elif cells:
            break
    return start


def _heading(grid: Grid, shape: Shape, span: range, options: Options) -> Heading | None:
    if options.header_row == 0 or (span.start == 1 and _numbers_the_columns(grid, 0, shape)):
        return None
    stated = grid.index_of(options.header_row) if options.header_row else None
    top = span.start
    if options.first_row and stated is None:
        # The rows left out lie between the chosen data and its header, or above a header of its own.
        wordy = _wordy_rows(grid, shape, range(span.start))[-_MOST_HEADERS_EXAMINED:]
        named = [index for index in wordy if roles(header_cells(grid, shape, index))]
        top = _first_typical(grid, shape, range(named[-1] if named else 0, span.stop))
    data = _first_admitted(grid, shape, range(top, span.stop), 0 if stated is None else stated + 1)
    return find_heading(grid, shape, data, stated)


def _mend_short_header(
    grid: Grid, shape: Shape, heading: Heading, span: range, options: Options, remarks: Remarks
) -> tuple[Grid, Shape, Heading]:
    """Deal with rows that hold more numbers than the header has names."""
    width = len(heading.headers)
    rejoined = rejoin_decimal_commas(grid, span, width, remarks)
    if rejoined:
        return rejoined, shape_of(rejoined, options) or shape, heading
    firsts = [text_of((grid.cells(index) or [""])[0]) for index in span[:5]]
    counts = any(firsts == [str(first + step) for step in range(len(firsts))] for first in (0, 1))
    if shape.width != width + 1 or not counts or options.header_row:
        return grid, shape, heading
    record = grid.records[span.start]
    if grid.delimiter and (record.startswith('"') or grid.records[heading.names].startswith("  ")):
        # R and pandas number the rows in a first column that has no name.
        return grid, shape, heading._replace(headers=[header(""), *heading.headers])
    row = grid.rows[heading.names]
    raise GenmodelError(
        f"{grid.place}, row {row}: the header names {width} columns, but the rows have {shape.width}. If the "
        f"names start at the first column, set {option('header_row')} to {row}. Otherwise set it to 0, and "
        "name the columns by number."
    )
