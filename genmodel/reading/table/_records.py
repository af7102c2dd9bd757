"""Records of (time, signal, value, unit) as a table with one column a signal."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from genmodel._types import Indices
from genmodel.reading import _limits as limits
from genmodel.reading.table._cells import text_of
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._table import Column, Table, filled, objects

_Key = TypeVar("_Key", bound=Hashable)
# The parts of a signal's name, the most telling last: ("oven", "temperature").
Path = tuple[str, ...]


def numbered(keys: Iterable[_Key]) -> tuple[list[_Key], Indices]:
    """Return the distinct keys in the order of their first use, and for each item its place among them."""
    places: dict[_Key, int] = {}
    codes = np.array([places.setdefault(key, len(places)) for key in keys], np.intp)
    return list(places), codes


def short_names(paths: Sequence[Path]) -> list[str]:
    """Name each signal by the last part of its path and, where that is shared, by what sets it apart."""
    uses = Counter(path[-1:] for path in paths)
    everywhere = Counter((path[-1:], part) for path in paths for part in set(path[:-1]))
    return [
        " ".join([*(part for part in path[:-1] if everywhere[path[-1:], part] < uses[path[-1:]]), *path[-1:]])
        for path in paths
    ]


def signal_header(name: str, path: Path, unit: str = "") -> Header:
    """Return the header of a signal that also answers to the other parts of its `path`."""
    others = tuple(part for part in dict.fromkeys(path) if part and part != name)
    return replace(header(name, others, unit), device=" ".join(path[:-1]) or name)


def with_signals(
    table: Table,
    paths: Sequence[Path],
    codes: Indices,
    cells: NDArray[Any],
    units: NDArray[Any] | None = None,
) -> Table:
    """Add a column for each of `paths` to a table of the records' times. Each row stays one record.

    Args:
        codes: each record's place in `paths`.
        cells, units: each record's value, and the unit that it states or "".
    """
    limits.check(table.place, len(paths), limits.COLUMNS, "signals", "Export fewer of them.")
    limits.check(table.place, len(paths) * codes.size, limits.RECORD_CELLS, "records times signals")
    columns = list(table.columns)
    for code, (name, path) in enumerate(zip(short_names(paths), paths, strict=True)):
        rows = np.flatnonzero(codes == code)
        own = cells[rows]
        stated = [] if units is None else list(filter(None, dict.fromkeys(units[rows].tolist())))
        if units is not None and len(stated) > 1:
            pairs = zip(own.tolist(), units[rows].tolist(), filled(own).tolist(), strict=True)
            own = objects([f"{text_of(cell)} {unit}".strip() if given else "" for cell, unit, given in pairs])
        title = signal_header(name, path, stated[0] if stated else "")
        columns.append(Column(len(columns), title, partial(_scattered, own, rows, codes.size)))
    return replace(table, columns=tuple(columns), by_signal=True)


def _scattered(cells: NDArray[Any], rows: Indices, size: int) -> NDArray[Any]:
    whole = np.full(size, "" if cells.dtype.kind == "O" else np.nan, cells.dtype)
    whole[rows] = cells
    return whole
