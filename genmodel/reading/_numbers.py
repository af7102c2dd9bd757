"""A column of cells as numbers, with its decimal mark settled from the evidence."""

import re
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._cells import Cell, Kind, Number, kind_of, parse_number, text_of
from genmodel.reading._options import Options, option
from genmodel.reading._table import Column, Table
from genmodel.reading._units import conversion
from genmodel.reading._vocabulary import fold

_NOT_PLAIN = re.compile(r"[^0-9eE+\-.,\n]")
_MOST_COLUMNS_CONSULTED = 30


class Numbers(NamedTuple):
    """`values` is NaN where there is no number; `text` marks the cells that hold something else."""

    values: Array
    text: Mask
    unit: str = ""


def read_numbers(table: Table, column: Column, options: Options, *, below_thousands: bool = False) -> Numbers:
    """Read a column. With `below_thousands`, 21,125 cannot be twenty-one thousand."""
    cells = column.cells
    if cells.dtype.kind in "mM":
        return Numbers(np.full(cells.size, np.nan), np.ones(cells.size, bool))
    values = cells.copy() if cells.dtype.kind == "f" else _plain_numbers(column)
    numbers = (
        _any_numbers(table, column, options, below_thousands)
        if values is None
        else Numbers(values, np.zeros(cells.size, bool))
    )
    numbers.values[np.isinf(numbers.values)] = np.nan
    for code in filter(None, map(parse_number, options.missing)):
        numbers.values[np.isin(numbers.values, code[:2])] = np.nan
    return numbers


def _plain_numbers(column: Column) -> Array | None:
    """Convert in bulk where the cells are bare numbers whose one decimal mark is beyond doubt."""
    cells = [cell if cell != "" else "nan" for cell in column.cells.tolist()]
    try:
        joined = "\n".join(cells)
    except TypeError:
        typed = all(cell == "nan" for cell in cells if isinstance(cell, str))
        return np.array(cells, dtype=float) if typed else None
    marks = {mark for mark in ".," if mark in joined}
    if len(marks) > 1 or _NOT_PLAIN.search(joined.replace("nan", "")):
        return None
    if marks and not any(n and n.proves in marks for n in map(parse_number, map(text_of, column.sample))):
        return None
    try:
        values = np.array(joined.replace(",", ".").split("\n"), dtype=float)
    except ValueError:
        return None
    return values if values.size == len(cells) else None


def _any_numbers(table: Table, column: Column, options: Options, below_thousands: bool) -> Numbers:
    cells: list[Cell] = column.cells.tolist()
    parsed = {cell: parse_number(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    numbers = {cell: number for cell, number in parsed.items() if number}
    with_comma = _decimal_mark(table, column, options, numbers, below_thousands) == ","
    value = {cell: number.with_comma if with_comma else number.with_point for cell, number in numbers.items()}
    codes = set(map(fold, options.missing))
    words = {c for c in parsed.keys() - numbers.keys() if kind_of(c) in (Kind.TEXT, Kind.MOMENT)}
    words -= {word for word in words if fold(word) in codes} if codes else set()
    return Numbers(
        np.array([value.get(cell, np.nan) if isinstance(cell, str) else cell for cell in cells], dtype=float),
        np.array([cell in words for cell in cells], dtype=bool),
        _one_unit(table, column, numbers),
    )


def _one_unit(table: Table, column: Column, numbers: dict[str, Number]) -> str:
    first_with = {number.unit: cell for cell, number in reversed(numbers.items()) if number.unit}
    units = sorted(first_with, key=lambda unit: column.cells.tolist().index(first_with[unit]))
    for unit in units[1:]:
        if conversion(unit, units[0]) != 1:
            raise GenmodelError(
                f"{table.at(column.cells.tolist().index(first_with[unit]))}: the unit of {column.name!r} "
                f"changes from {units[0]} to {unit}. Give the whole column in one unit."
            )
    return units[0] if units else ""


def _decimal_mark(
    table: Table, column: Column, options: Options, numbers: dict[str, Number], below_thousands: bool
) -> str:
    doubtful = [cell for cell, number in numbers.items() if number.with_point != number.with_comma]
    if not doubtful:
        return "."
    proven = {number.proves for number in numbers.values()} - {""}
    if len(proven) == 1:
        return proven.pop()
    used = {"," if "," in cell else "." for cell in doubtful}
    if used == {"."} and table.delimiter == ",":
        return "."
    if options.decimal:
        return options.decimal
    if len(used) == 1 and below_thousands:
        return used.pop()
    elsewhere = proven or _marks_proven(table)
    if len(elsewhere) == 1:
        mark = elsewhere.pop()
        if used != {mark}:
            table.remarks.notes.append(f"In {column.name!r}, {doubtful[0]} is read as thousands.")
        return mark
    # Semicolons separate columns where the comma is taken, so there a point may well mark thousands.
    if not proven and used == ({","} if table.delimiter == ";" else {"."}):
        return used.pop()
    number = numbers[doubtful[0]]
    raise GenmodelError(
        f"{table.at(column.cells.tolist().index(doubtful[0]))}: {doubtful[0]!r} in {column.name!r} could be "
        f"{number.with_point:g} or {number.with_comma:g}. Set {option('decimal')} to 'point' or 'comma'."
    )


def _marks_proven(table: Table) -> set[str]:
    cells = (cell for column in table.columns[:_MOST_COLUMNS_CONSULTED] for cell in column.sample)
    return {n.proves for n in (parse_number(cell) for cell in cells if isinstance(cell, str)) if n} - {""}


def not_a_number(table: Table, column: Column, index: int | np.integer, remedy: str) -> GenmodelError:
    """Return the error for text among numbers."""
    cell = column.cells[index]
    shown = text_of(cell) if isinstance(cell, str | float) else str(cell)
    return GenmodelError(
        f"{table.at(index)}: {shown[:60]!r} in column {column.name!r} is not a number. {remedy}"
    )
