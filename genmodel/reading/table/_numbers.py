"""A column of cells as numbers, with its decimal mark settled from the evidence."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.table._cells import Cell, Kind, Number, kind_of, parse_number, text_of
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import conversion
from genmodel.reading.table._vocabulary import fold

_MOST_COLUMNS_CONSULTED = 30


class Numbers(NamedTuple):
    """`values` is NaN where there is no number; `text` marks the cells that hold something else.

    `values` may be the table's own array, and is never changed in place.
    """

    values: Array
    text: Mask
    unit: str = ""


def read_numbers(
    table: Table, column: Column, options: Options, *, below_thousands: bool = False, convert: bool = True
) -> Numbers:
    """Read a column. With `below_thousands`, 21,125 cannot be twenty-one thousand.

    Cells in W, kW and mW, or in several units of time, `convert` to the unit of the first.
    """
    cells = column.cells
    if cells.dtype.kind in "mM":
        return Numbers(np.full(cells.size, np.nan), np.ones(cells.size, bool))
    if cells.dtype.kind == "f":
        numbers = Numbers(cells, np.zeros(cells.size, bool))
    else:
        numbers = _parsed(table, column, options, below_thousands, convert)
    absent = np.isinf(numbers.values)
    for code in filter(None, map(parse_number, options.missing)):
        absent |= np.isin(numbers.values, code[:2])
    return numbers._replace(values=np.where(absent, np.nan, numbers.values)) if absent.any() else numbers


def _parsed(table: Table, column: Column, options: Options, below_thousands: bool, convert: bool) -> Numbers:
    """Convert the bare numbers in bulk, and each distinct other cell once."""
    mark = _evident_mark(column, below_thousands and not options.decimal, table.delimiter)
    values, odd = _bare_numbers(column.cells, mark)
    cells: list[Cell] = column.cells[odd].tolist()
    parsed = {cell: parse_number(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    numbers = {cell: number for cell, number in parsed.items() if number}
    with_comma = _decimal_mark(table, column, options, numbers, mark, below_thousands) == ","
    unit, factors = _first_unit(table, column, numbers, convert)
    value = {c: (n.with_comma if with_comma else n.with_point) * factors[n.unit] for c, n in numbers.items()}
    values[odd] = [value.get(cell, np.nan) if isinstance(cell, str) else cell for cell in cells]
    codes = set(map(fold, options.missing))
    words = {cell for cell in parsed.keys() - numbers.keys() if kind_of(cell) in (Kind.TEXT, Kind.MOMENT)}
    words -= {word for word in words if fold(word) in codes} if codes else set()
    text = np.zeros(values.size, bool)
    text[odd] = [cell in words for cell in cells]
    return Numbers(values, text, unit)


def _evident_mark(column: Column, below_thousands: bool, delimiter: str) -> str:
    """Return the decimal mark if a sample of the column leaves no doubt about it, else ""."""
    numbers = {cell: parse_number(cell) for cell in column.sample if isinstance(cell, str)}
    used = {mark for mark in ".," for cell, number in numbers.items() if number and mark in cell}
    proven = any(number and number.proves in used for number in numbers.values())
    evident = len(used) == 1 and (proven or below_thousands or (used == {"."} and delimiter == ","))
    return used.pop() if evident else ""


def _bare_numbers(cells: NDArray[Any], mark: str) -> tuple[Array, Mask]:
    """Return the values of the cells that are nothing but digits and `mark`, and a mask of all others."""
    values, digits = np.full(cells.size, np.nan), "0123456789eE+-" + mark
    bare = np.array(
        [isinstance(cell, str) and cell[-1:].isdigit() and not cell.strip(digits) for cell in cells.tolist()],
        bool,
    )
    texts = cells[bare].tolist()
    try:
        values[bare] = list(map(float, "\n".join(texts).replace(",", ".").split() if mark == "," else texts))
    except ValueError:
        bare[:] = False
    return values, ~bare


def _first_unit(
    table: Table, column: Column, numbers: dict[str, Number], convert: bool
) -> tuple[str, dict[str, float]]:
    """Return the unit of the first cell that has one, and the factor to it from each other."""
    first = next((number.unit for number in numbers.values() if number.unit), "")
    factors: dict[str, float] = {}
    for cell, number in numbers.items():
        factor = factors.get(number.unit) or conversion(number.unit, first)
        if factor is None or (factor != 1 and not convert):
            raise GenmodelError(
                f"{table.at(column.cells.tolist().index(cell))}: the unit of {column.name!r} "
                f"changes from {first} to {number.unit}. Give the whole column in one unit."
            )
        factors[number.unit] = factor
    return first, factors


def _decimal_mark(
    table: Table,
    column: Column,
    options: Options,
    numbers: dict[str, Number],
    evident: str,
    below_thousands: bool,
) -> str:
    doubtful = [cell for cell, number in numbers.items() if number.with_point != number.with_comma]
    if not doubtful:
        return "."
    proven = {evident, *(number.proves for number in numbers.values())} - {""}
    if len(proven) == 1:
        return proven.pop()
    used = {"," if "," in cell else "." for cell in doubtful}
    if used == {"."} and table.delimiter == ",":
        return "."
    if options.decimal:
        return options.decimal
    if len(used) == 1 and below_thousands:
        return used.pop()
    elsewhere = proven or marks_proven(table)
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


def marks_proven(table: Table) -> set[str]:
    """Return the decimal marks of those numbers that can be read in one way only."""
    cells = (cell for column in table.columns[:_MOST_COLUMNS_CONSULTED] for cell in column.sample)
    return {n.proves for n in (parse_number(cell) for cell in cells if isinstance(cell, str)) if n} - {""}


def not_a_number(table: Table, column: Column, index: int | np.integer, remedy: str) -> GenmodelError:
    """Return the error for text among numbers."""
    cell = column.cells[index]
    shown = text_of(cell) if isinstance(cell, str | float) else str(cell)
    return GenmodelError(
        f"{table.at(index)}: {shown[:60]!r} in column {column.name!r} is not a number. {remedy}"
    )
