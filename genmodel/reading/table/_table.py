"""What every kind of file becomes: rows of cells first, then named columns."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array, Indices, Mask
from genmodel.reading import _limits as limits
from genmodel.reading._options import option
from genmodel.reading.table._cells import Cell, Kind, kind_of, parse_number, text_of
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._vocabulary import fold, words_of
from genmodel.runs import Skipped, listed

_Item = TypeVar("_Item")
_SAMPLED_CELLS = 60
_MOST_DESCRIBED = 12
_FIRST_VALUES = 3
_CELLS_IN_A_RANGE = 2_000
_CELLS_KEPT_UNPACKED = 4_000_000
_CELLS_IN_A_CHUNK = 20_000


def spread(items: Sequence[_Item], count: int) -> list[_Item]:
    """Return about `count` items from first to last, in pairs so that alternating rows both show."""
    if len(items) <= count:
        return list(items)
    starts = np.linspace(0, len(items) - 2, count // 2).astype(int).tolist()
    return [items[start + step] for start in starts for step in (0, 1)]


@dataclass
class Remarks:
    """Collects what reading leaves out and assumes. Doubts are notes that also deserve a warning."""

    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def skip(self, reason: str, rows: Sequence[int] | Indices) -> None:
        if len(rows):
            self.skipped.append(Skipped(reason, len(rows), int(rows[0])))

    def copy(self) -> "Remarks":
        return Remarks([*self.skipped], [*self.notes], [*self.doubts])


@dataclass(frozen=True)
class Grid:
    """Rows whose meaning is not known yet. `split` turns a record into cells, and `rows` numbers them."""

    place: str
    format: str
    records: Sequence[Any]
    rows: Indices
    split: Callable[[Any], list[Cell]] = list
    delimiter: str = ""
    last_line_ended: bool = True
    notes: tuple[str, ...] = ()

    def cells(self, index: int) -> list[Cell]:
        """Return one row, stripped, without the empty cells at its end."""
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in self.split(self.records[index])]
        while cells and cells[-1] == "":
            cells.pop()
        return cells

    def text(self, index: int) -> str:
        return " ".join(filter(None, map(text_of, self.cells(index))))

    def index_of(self, row: int) -> int:
        """Return the index of the first record at or below `row`."""
        return int(np.searchsorted(self.rows, row))


@dataclass(frozen=True, eq=False)
class Column:
    """`load` gives the cells: float64, datetime64, timedelta64, or objects that are text or floats."""

    index: int
    header: Header
    load: Callable[[], NDArray[Any]]

    @cached_property
    def cells(self) -> NDArray[Any]:
        return self.load()

    @cached_property
    def sample(self) -> list[Cell]:
        """Some of the cells that are not empty. Looking at them does not keep the column in memory."""
        cells = self.load()
        if cells.dtype.kind in "mM":
            return []
        return spread(cells[filled(cells)], _SAMPLED_CELLS)  # type: ignore[arg-type]

    @cached_property
    def kind(self) -> Kind:
        """What most of the cells hold."""
        cells = self.load()
        if cells.dtype.kind in "mM":
            return Kind.MOMENT
        if cells.dtype.kind == "f":
            return Kind.NUMBER if np.isfinite(cells).any() else Kind.EMPTY
        kinds = Counter(map(kind_of, self.sample))
        if kinds.pop(Kind.NO_READING, 0) and not kinds:
            kinds = Counter(map(kind_of, spread(list(dict.fromkeys(cells.tolist())), _SAMPLED_CELLS)))
            kinds = Counter({kind: kinds[kind] for kind in (Kind.NUMBER, Kind.MOMENT) if kinds[kind]})
        return max(Kind, key=lambda kind: kinds[kind])

    @cached_property
    def varies(self) -> bool:
        cells = self.load()
        cells = cells[filled(cells)]
        return bool((cells != cells[:1]).any())

    def rough_numbers(self, most: int = _CELLS_IN_A_RANGE) -> Array:
        """Return up to `most` numbers from first to last, enough to judge the column. Never an error."""
        cells = self.load()
        if cells.dtype.kind in "mM":
            return np.empty(0)
        cells = cells[filled(cells)]
        if cells.size > most:
            cells = cells[np.linspace(0, cells.size - 1, most).astype(int)]
        values = rough_values(cells)
        return values[np.isfinite(values)]

    @cached_property
    def first_number(self) -> float:
        """The first number, roughly read; NaN where there is none."""
        head = rough_values(self.load()[:10])
        return float(
            next(iter(head[np.isfinite(head)] if np.isfinite(head).any() else self.rough_numbers()), np.nan)
        )

    def first_values(self, count: int = _FIRST_VALUES) -> list[str]:
        cells = self.load()
        cells = cells[np.flatnonzero(filled(cells))[:count]]
        return [text[:40] for text in replace(self, load=lambda: cells).texts()]

    @cached_property
    def preview(self) -> str:
        """Such as "20.1 to 84.3, starting 20.1, 20.2, 20.4"."""
        values = self.rough_numbers() if self.kind is Kind.NUMBER else np.empty(0)
        if values.size and not self.varies:
            return f"{values[0]:.10g} throughout"
        span = f"{values.min():.10g} to {values.max():.10g}, " if values.size else ""
        first = self.first_values()
        return f"{span}starting {('; ' if ',' in ''.join(first) else ', ').join(first)}" if first else ""

    @property
    def name(self) -> str:
        return self.header.name or f"column {self.index + 1}"

    def texts(self) -> list[str]:
        if self.cells.dtype.kind in "mM":
            return self.cells.astype(str).tolist()
        cells = self.cells.tolist()
        try:
            return list(map(str.strip, cells))
        except TypeError:  # not all are text
            return list(map(text_of, cells))


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length. `rows` holds their row numbers in the file, and `preamble` the text above.

    In a table `by_signal`, a row is one signal's record: only the rows of one column are in order of time.
    One that `may_restart` is a log of operation, whose stopwatch starts anew after a shutdown.
    """

    place: str
    format: str
    columns: tuple[Column, ...]
    rows: Indices
    delimiter: str = ""
    preamble: tuple[str, ...] = ()
    remarks: Remarks = field(default_factory=Remarks)
    by_signal: bool = False
    may_restart: bool = False

    def take(self, which: Mask | Indices) -> "Table":
        """Return a table of some of the rows."""
        columns = tuple(Column(c.index, c.header, partial(_taken, c, which)) for c in self.columns)
        return replace(self, columns=columns, rows=self.rows[which], remarks=self.remarks.copy())

    def without(self, columns: Collection[Column | None]) -> "Table":
        """Return the table with these columns blank, so that no choice falls on them."""
        blank = partial(np.full, self.rows.size, np.nan)
        kept = (Column(c.index, header(""), blank) if c in columns else c for c in self.columns)
        return replace(self, columns=tuple(kept))

    def at(self, index: int | np.integer) -> str:
        """Name the place of one row, for a message."""
        return f"{self.place}, row {self.rows[index]}"

    def label(self, column: Column) -> str:
        """Name a column so that an option would find it again."""
        if sum(other.name == column.name for other in self.columns) == 1:
            return column.name
        return f"column {column.index + 1}"

    def describe(self, columns: Sequence[Column] | None = None) -> str:
        """List columns for a message."""
        columns = self.columns if columns is None else columns
        shown = columns[:_MOST_DESCRIBED]
        return listed(
            [self._described(column) for column in shown] + [""] * len(columns[len(shown) :]), len(shown)
        )

    def find(self, wanted: str, keyword: str, flag: str = "") -> Column:
        """Find a column by its full header, by a part that no other shares, or by its number."""
        matches = self.matches(wanted)
        if keyword in ("temperature", "power", "inputs", "outputs"):  # of "Oven Time" and "Oven Value"
            matches = [column for column in matches if not column.header.names_time] or matches
        if len(matches) > 1:
            raise GenmodelError(
                f"{self.place}: {wanted!r} fits several columns: {self.describe(matches)}. "
                f"Name one of them with {option(keyword, flag)}.{self.previews(matches)}"
            )
        if not matches:
            raise GenmodelError(
                f"{self.place}: there is no column {wanted!r}, which {option(keyword, flag)} asks for."
                f"{did_you_mean(wanted, [c.name for c in self.columns])} The columns are {self.describe()}."
            )
        return matches[0]

    def matches(self, wanted: str, *, whole: bool = False) -> list[Column]:
        """Return the columns that fit `wanted` best; with `whole`, none that it is only a part of."""
        folded, words = fold(wanted), " ".join(words_of(wanted))
        tests: list[Callable[[Column], bool]] = [
            lambda c: c.header.name == wanted,
            lambda c: c.header.base == wanted,
            lambda c: fold(c.header.name) == folded,
            lambda c: folded.replace(" ", "") == f"column{c.index + 1}",
            lambda c: folded in map(fold, (c.header.base, *c.header.others)),
            lambda c: bool(words) and any(f" {words} " in f" {' '.join(words_of(t))} " for t in _titles(c)),
            lambda c: any(folded in fold(title) for title in _titles(c)),
        ]
        found = (
            [column for column in self.columns if test(column)] for test in tests[: -2 if whole else None]
        )
        return next(filter(None, found), [])

    def previews(self, columns: Sequence[Column] | None = None) -> str:
        """Return a line for each column that a question offers, with its range and its first values."""
        shown = [c for c in (self.columns if columns is None else columns)[:_MOST_DESCRIBED] if c.preview]
        return "".join(f"\n  {self.label(column)!r}: {column.preview}" for column in shown)

    def _described(self, column: Column) -> str:
        label = self.label(column)
        return repr(label) + ("" if label == column.name else f" ({_titles(column)[0]})")


def filled(cells: NDArray[Any]) -> Mask:
    """Mark the cells that are not empty."""
    return cells != "" if cells.dtype.kind == "O" else ~np.isnan(cells)


def rough_values(cells: NDArray[Any]) -> Array:
    """Return a float for each cell, NaN where it holds none. In doubt, a comma or a point marks decimals."""
    if cells.dtype.kind != "O":
        return cells if cells.dtype.kind == "f" else np.full(cells.size, np.nan)

    def value(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        number = parse_number(cell)
        return np.nan if number is None else number.with_comma if "," in cell else number.with_point

    values = {cell: value(cell) for cell in set(cells.tolist())}
    return np.array([values.get(cell, np.nan) for cell in cells.tolist()], float)


def objects(cells: Sequence[Cell]) -> NDArray[Any]:
    """Return cells as a one-dimensional array of objects."""
    return np.fromiter(cells, dtype=object, count=len(cells))


def split_columns(
    grid: Grid, indices: Sequence[int] | range
) -> tuple[list[Callable[[], NDArray[Any]]], Indices]:
    """Split the records once. Return a loader for each column, and each row's number of cells.

    Text is kept joined in chunks, so a wide file costs about its own size, not an object for each cell.
    """
    chunks: list[tuple[int, list[Any]]] = []
    counts: list[int] = []
    width = 1
    while len(counts) < len(indices):
        size = max(1, _CELLS_IN_A_CHUNK // width) if chunks else 10
        rows = [grid.split(grid.records[i]) for i in indices[len(counts) : len(counts) + size]]
        counts += map(len, rows)
        width = max(width, *counts[-len(rows) :])
        limits.check_shape(grid.place, len(indices), width)
        columns = zip_longest(*rows, fillvalue="")
        chunks.append((len(rows), ["\0".join(c) if grid.delimiter else c for c in columns]))  # type: ignore[arg-type]
    loaders: list[Callable[[], NDArray[Any]]] = [partial(_unpacked, chunks, index) for index in range(width)]
    if len(counts) * width <= _CELLS_KEPT_UNPACKED:
        loaders = list(map(cache, loaders))
    return loaders, np.array(counts, dtype=np.intp)


def _unpacked(chunks: list[tuple[int, list[Any]]], index: int) -> NDArray[Any]:
    cells: list[Cell] = []
    for size, columns in chunks:
        if index >= len(columns):
            cells += [""] * size
        elif isinstance(columns[index], str):
            cells += map(str.strip, columns[index].split("\0"))
        else:
            cells += columns[index]
    return objects(cells)


def _taken(column: Column, which: Mask | Indices) -> NDArray[Any]:
    # A long table is taken apart run by run, by indices: its columns are unpacked once for all of them.
    return (column.load() if which.dtype.kind == "b" else column.cells)[which]


def _titles(column: Column) -> tuple[str, str]:
    name, others = column.header.name, column.header.others
    return " ".join((name, *others)), " ".join((*others, name))
