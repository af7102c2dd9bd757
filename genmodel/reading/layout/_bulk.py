"""The short cut for a long log with a regular body, whatever stands above and below it.

The general reader lays out the first and the last lines, and pandas parses the body in the dialect that it
found. At the first irregularity this gives None, and the general reader takes the whole file.
"""

import io
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading.formats._decoding import Text
from genmodel.reading.formats._text import DELIMITERS, text_grids
from genmodel.reading.layout._iso_stamps import ISO_STAMP, moments
from genmodel.reading.layout._log import log_table
from genmodel.reading.table._cells import VALUES, Kind, kind_of
from genmodel.reading.table._numbers import marks_proven, read_numbers
from genmodel.reading.table._table import Column, Remarks, Table

_HEAD_LINES, _TAIL_LINES = 200, 30
# Below this the general reader is done before pandas is imported.
_FEWEST_LINES = 3_000
_NO_READING = ["", "nan", "NaN", "NAN"]


def bulk_table(place: str, text: Text, options: Options) -> Table | None:
    """Return the table that the general reader would give, or None."""
    content = text.content
    lines = content.count("\n") + (not content.endswith("\n"))
    if lines < _FEWEST_LINES or options.first_row or options.last_row or options.time_format:
        return None
    limits.check(place, lines - 1, limits.ROWS, "rows")
    head, tail = content[: _line_start(content, _HEAD_LINES)], content[_line_start(content, -_TAIL_LINES) :]
    try:
        ends = log_table(text_grids(place, text._replace(content=head + tail), options), options)
    except GenmodelError:
        return None
    lead = next((column for column in ends.columns if column.kind in VALUES), None)
    if lead is None or ends.delimiter not in DELIMITERS or ends.remarks.doubts:
        return None
    kinds = list(map(kind_of, lead.cells))
    regular = np.array([kind in VALUES for kind in kinds])
    rows, hidden = ends.rows[regular], lines - _HEAD_LINES - _TAIL_LINES
    is_one_block = rows[0] < _HEAD_LINES < rows[-1] and rows[-1] - rows[0] + 1 == rows.size
    if not is_one_block or any(kind not in (*VALUES, Kind.TEXT) for kind in kinds):
        return None
    count = rows.size + hidden
    limits.check_shape(place, count, len(ends.columns))
    below = _HEAD_LINES + _TAIL_LINES - rows[-1]
    body = content[_line_start(content, rows[0] - 1) : _line_start(content, -below) if below else None]
    columns = _parsed(body.encode(errors="replace"), ends.take(regular), lead.index, options, count)
    if columns is None:
        return None
    remarks = ends.remarks
    remarks.skip("text", ends.rows[~regular])
    remarks.skipped = [
        s._replace(first_row=s.first_row + hidden * (s.first_row > _HEAD_LINES)) for s in remarks.skipped
    ]
    made = (
        replace(c, load=partial(np.asarray, cells)) for c, cells in zip(ends.columns, columns, strict=True)
    )
    return replace(ends, columns=tuple(made), rows=np.arange(count) + rows[0])


def _line_start(content: str, line: int) -> int:
    """Return where a line begins, counted from 0, or from the end if negative."""
    position = 0 if line >= 0 else len(content) + (not content.endswith("\n"))
    for _ in range(abs(line)):
        position = (
            content.index("\n", position) + 1 if line > 0 else content.rindex("\n", 0, position - 1) + 1
        )
    return position


def _parsed(body: bytes, ends: Table, lead: int, options: Options, count: int) -> list[NDArray[Any]] | None:
    """Parse the body with as many columns of floats as it allows, and check it against its `ends`."""
    proven = marks_proven(ends)
    mark = proven.pop() if len(proven) == 1 else "." if ends.delimiter == "," else ""
    # Without a proven mark, only whole numbers are safe: 1.500 could be either.
    numeric = {c.index: "float64" if mark else "int64" for c in ends.columns if _is_bare(c)}
    only_the_lead = {index: kind for index, kind in numeric.items() if index == lead}
    attempts = [(numeric, False), (numeric, True), (only_the_lead, False)]
    first = ends.columns[lead].first_values(1)[0].encode(errors="replace")
    if ends.delimiter != " " and ISO_STAMP.fullmatch(first):
        # One byte more than the first stamp has shows up any that is longer.
        attempts.insert(0, (numeric | {lead: f"S{len(first) + 1}"}, False))
    for types, with_gaps in attempts:
        with suppress(ValueError, OverflowError):
            columns = _by_pandas(body, ends, mark or ".", types, with_gaps)
            sound = (
                len(columns) == len(ends.columns) and columns[0].size == count and _all_lead(columns[lead])
            )
            return (
                columns
                if sound and all(_agrees(ends, c, columns[c.index], options) for c in ends.columns)
                else None
            )
    return None


def _is_bare(column: Column) -> bool:
    return column.kind is Kind.NUMBER and all(
        str(cell)[-1:].isdigit() or cell in _NO_READING for cell in column.sample
    )


def _by_pandas(
    body: bytes, ends: Table, mark: str, types: dict[int, str], with_gaps: bool
) -> list[NDArray[Any]]:
    import pandas as pd

    spaced = ends.delimiter == " "
    if spaced and (with_gaps or len(types) < len(ends.columns)):
        raise ValueError("among spaces, a short row does not say which cell it lacks")
    missing: Any = dict.fromkeys(types, _NO_READING)
    kinds: Any = {index: types.get(index, object) for index in range(len(ends.columns))}
    frame = pd.read_csv(
        io.BytesIO(body),
        sep=r"\s+" if spaced else ends.delimiter,
        decimal=mark,
        header=None,
        dtype=kinds,
        skipinitialspace=True,
        na_filter=with_gaps,
        na_values=missing,
        keep_default_na=False,
    )
    return [
        _cells(column, types.get(index, ""), with_gaps) for index, (_, column) in enumerate(frame.items())
    ]


def _cells(column: Any, kind: str, with_gaps: bool) -> NDArray[Any]:
    if kind.startswith("S"):
        return moments(column.to_numpy().astype(kind, copy=False))
    return column.to_numpy(float) if kind else (column.fillna("") if with_gaps else column).to_numpy(object)


def _all_lead(cells: NDArray[Any]) -> bool:
    """Tell whether every row starts as data does, and none as a comment or a repeated header."""
    if cells.dtype.kind != "O":
        return not np.isnan(cells).any()
    texts = cells.tolist()
    return min(texts)[:1].isdigit() and max(texts)[:1].isdigit()


def _agrees(ends: Table, column: Column, cells: NDArray[Any], options: Options) -> bool:
    top = int(np.count_nonzero(ends.rows <= _HEAD_LINES))
    both_ends = np.concatenate([cells[:top], cells[top - ends.rows.size :]])
    if cells.dtype.kind == "O":
        return both_ends.tolist() == column.cells.tolist()
    if cells.dtype.kind == "M":
        return np.array_equal(both_ends, moments(column.cells.astype("S")))
    general = read_numbers(replace(ends, remarks=Remarks()), column, replace(options, missing=()))
    return np.allclose(both_ends, general.values, rtol=1e-12, atol=0, equal_nan=True)
