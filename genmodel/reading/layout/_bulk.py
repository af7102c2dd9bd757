"""The short cut for a long log with a regular body, whatever stands above and below it.

The general reader lays out the first and the last lines, and those between that do not open as data does.
pandas parses the body in the dialect that it found. At the first irregularity this gives None, and the
general reader takes the whole file.
"""

import io
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel._types import Indices, Mask
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading.formats._decoding import Text
from genmodel.reading.formats._text import DELIMITERS, text_grids
from genmodel.reading.layout._iso_stamps import ISO_STAMP, moments
from genmodel.reading.layout._log import log_table
from genmodel.reading.table._cells import VALUES, Kind, kind_of
from genmodel.reading.table._numbers import marks_proven, read_numbers
from genmodel.reading.table._table import Column, Remarks, Table, filled

_HEAD_LINES, _TAIL_LINES, _MOST_ODD_LINES = 200, 30, 1_000
_OPENS_DATA = np.isin(np.arange(256), list(b'0123456789+-." \t'))
# Below this the general reader is done before pandas is imported.
_FEWEST_LINES = 3_000
_NO_READING = ["", "nan", "NaN", "NAN"]


def bulk_table(place: str, text: Text, options: Options) -> Table | None:
    """Return the table that the general reader would give, or None."""
    if (
        text.content.count("\n") < _FEWEST_LINES
        or options.first_row
        or options.last_row
        or options.time_format
    ):
        return None
    data = text.content.encode(errors="replace")
    starts = _line_starts(place, data)
    top, shown = _shown_lines(np.frombuffer(data, np.uint8)[starts[:-1]])
    if (options.header_row or 0) > top:
        return None
    sample = b"".join(data[starts[line] : starts[line + 1]] for line in shown).decode()
    try:
        ends = log_table(text_grids(place, text._replace(content=sample), options), options)
    except GenmodelError:
        return None
    lead = next((column for column in ends.columns if column.kind in VALUES), None)
    if lead is None or ends.delimiter not in DELIMITERS or ends.remarks.doubts:
        return None
    kinds = list(map(kind_of, lead.cells))
    regular, lines = np.array([kind in VALUES for kind in kinds]), shown[ends.rows - 1]
    first, last = lines[regular][[0, -1]]
    spans_the_body = first < top and last >= shown[-_TAIL_LINES]
    if not spans_the_body or any(kind not in (*VALUES, Kind.TEXT) for kind in kinds):
        return None
    if not _are_events(ends, lead, ~regular & (lines > first) & (lines < last), options):
        return None
    asides = np.setdiff1d(shown[(shown > first) & (shown < last)], lines[regular])
    body = b"".join(data[starts[a + 1] : starts[b]] for a, b in pairwise([first - 1, *asides, last + 1]))
    rows = np.delete(np.arange(first, last + 1), asides - first) + 1
    limits.check_shape(place, rows.size, len(ends.columns))
    columns = _parsed(body, replace(ends, rows=lines + 1).take(regular), lead.index, options, rows)
    if columns is None:
        return None
    remarks = ends.remarks
    remarks.skip("text", ends.rows[~regular])
    remarks.skipped = [s._replace(first_row=int(shown[s.first_row - 1]) + 1) for s in remarks.skipped]
    made = (
        replace(c, load=partial(np.asarray, cells)) for c, cells in zip(ends.columns, columns, strict=True)
    )
    return replace(ends, columns=tuple(made), rows=rows)


def _line_starts(place: str, data: bytes) -> Indices:
    """Return where each line begins, and then where the last one ends."""
    breaks = np.frombuffer(data, np.uint8)[:-1] == ord("\n")
    limits.check(place, int(np.count_nonzero(breaks)), limits.ROWS, "rows")
    return np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(data)]])


def _shown_lines(openings: NDArray[np.uint8]) -> tuple[int, Indices]:
    """Return the length of the head, and the lines for the general reader, from each one's first byte."""
    odd = ~_OPENS_DATA[openings]
    # Where many lines open with a letter, that is how the data does.
    if np.count_nonzero(odd) > _MOST_ODD_LINES:
        odd[:] = False
    top = int(np.flatnonzero(~odd[: _MOST_ODD_LINES + _HEAD_LINES])[_HEAD_LINES - 1]) + 1
    odd[:top] = odd[-_TAIL_LINES:] = True
    return top, np.flatnonzero(odd)


def _are_events(ends: Table, lead: Column, rows: Mask, options: Options) -> bool:
    """Tell whether these rows hold nothing but words in the place of a time, which cost the log nothing."""
    if not rows.any():
        return True
    others = (column for column in ends.columns if column is not lead)
    return (
        lead.header.names_time
        and not options.interval
        and not any(filled(c.cells[rows]).any() for c in others)
    )


def _parsed(
    body: bytes, ends: Table, lead: int, options: Options, rows: Indices
) -> list[NDArray[Any]] | None:
    """Parse the body with as many columns of floats as it allows, and check it against its `ends`."""
    proven, shown = marks_proven(ends), np.searchsorted(rows, ends.rows)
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
                len(columns) == len(ends.columns)
                and columns[0].size == rows.size
                and _all_lead(columns[lead])
            )
            return (
                columns
                if sound and all(_agrees(ends, c, columns[c.index][shown], options) for c in ends.columns)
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
    if cells.dtype.kind == "O":
        return cells.tolist() == column.cells.tolist()
    if cells.dtype.kind == "M":
        return np.array_equal(cells, moments(column.cells.astype("S")))
    general = read_numbers(replace(ends, remarks=Remarks()), column, replace(options, missing=()))
    return np.allclose(cells, general.values, rtol=1e-12, atol=0, equal_nan=True)
