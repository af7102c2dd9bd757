"""Rows that a historian itself marks as no readings."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._types import Mask
from genmodel._wording import counted
from genmodel.reading._options import Options
from genmodel.reading.columns._time_columns import time_ranks
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, kind_of, text_of
from genmodel.reading.table._records import numbered
from genmodel.reading.table._table import Column, Table, filled, rough_values
from genmodel.reading.table._vocabulary import fold

_BAD = re.compile(
    r"bad|invalid|not ?valid|schlecht|ungultig|mauvais|mal[oa]\b|cattiv|ruim|slecht|zl[ay]\b|плох|недост"
)
_GOOD = re.compile(r"good|gut\b|bon(?:ne)?\b|buen[oa]|buon[oa]|bo[am]\b|goed|dobr|хорош|valid|gultig")
# OPC DA codes: below 64 is bad, and from 192 to 255 good. In OPC UA, a set top bit is bad.
_DA_UNCERTAIN, _DA_GOOD, _DA_END, _UA_BAD = 64, 192, 256, 2**31


def without_flagged(table: Table, options: Options) -> Table:
    """Return the table with each value that is flagged as bad turned into a missing reading."""
    table = _without_markers(table)
    flags = [column for column in table.columns if _is_a_flag(column)]
    if not flags:
        return table
    clocks = time_ranks(table, options)
    values = [c for c in table.columns if c not in flags and c not in clocks and _is_flaggable(c)]
    columns, notes = list(table.columns), []
    for flag in flags:
        governed = _governed(flag, flags, values)
        bad = _bad_rows(flag, governed)
        for column in governed if bad.any() else ():
            # A flag for the whole row spares a power that was plainly still known.
            if (
                len(governed) == 1
                or not column.header.power_rank
                or not rough_values(column.cells[bad]).any()
            ):
                columns[column.index] = replace(column, load=partial(_blanked, columns[column.index], bad))
        if bad.any() and governed:
            notes.append(
                f"{flag.name!r} flags {counted(int(bad.sum()), 'row')} as bad, which are no readings."
            )
    table.remarks.notes += notes
    return replace(table, columns=tuple(columns))


def _without_markers(table: Table) -> Table:
    """Leave out the rows in which WinCC notes that its runtime stopped, such as `$RT_OFF$`."""
    names = next((column for column in table.columns[:5] if column.kind is Kind.TEXT), None)
    if names is None or not any(str(cell).startswith("$RT_") for cell in set(names.cells.tolist())):
        return table
    markers = np.array([str(cell).startswith("$RT_") for cell in names.cells.tolist()])
    table.remarks.skip("a note of the panel", table.rows[markers])
    return table.take(~markers)


def _is_a_flag(column: Column) -> bool:
    words = column.header.words
    if column.header.device or column.kind is Kind.MOMENT:
        return False
    if vocabulary.QUALITY.any_of(words) or (
        vocabulary.STATUS.any_of(words) and not vocabulary.VALUE.all_of(words)
    ):
        return "air" not in words and "link" not in words and "signal" not in words
    return column.kind is Kind.TEXT and any(_GOOD.match(fold(text_of(cell))) for cell in column.sample[:9])


def _is_flaggable(column: Column) -> bool:
    words = column.header.words
    names_the_row = (bool(words) and vocabulary.IDENTIFIER.any_of(words[-1:])) or vocabulary.COUNTER.all_of(
        words
    )
    return vocabulary.VALUE.all_of(words) or (column.kind is Kind.NUMBER and not names_the_row)


def _governed(flag: Column, flags: list[Column], values: list[Column]) -> list[Column]:
    """Return the columns that a flag is named after; else all, or of several flags the column beside it."""
    own = {
        word for word in flag.header.words if word not in vocabulary.QUALITY and word not in vocabulary.STATUS
    }
    named = [column for column in values if own and own <= {*column.header.words}]
    twins = [
        other
        for other in flags
        if vocabulary.QUALITY.any_of(other.header.words) == vocabulary.QUALITY.any_of(flag.header.words)
    ]
    if named or len(twins) == 1 or len(values) == 1:
        return named or values
    side = 1 if twins[0].index < values[0].index else -1
    beside = [column for column in values if side * (column.index - flag.index) > 0]
    return sorted(beside, key=lambda column: abs(column.index - flag.index))[:1]


def _bad_rows(flag: Column, governed: list[Column]) -> Mask:
    says_quality = vocabulary.QUALITY.any_of(flag.header.words)
    texts, codes = numbered(map(fold, flag.texts()))
    numbers = np.array([_code(text) for text in texts])
    usual = numbers[np.bincount(codes).argmax()] if codes.size else np.nan
    if ((numbers >= _DA_GOOD) & (numbers < _DA_END)).any() and (says_quality or usual == _DA_GOOD):
        bad = (numbers < _DA_UNCERTAIN) | (numbers >= _DA_END)
    elif says_quality and any(word.startswith(("valid", "gultig")) for word in flag.header.words):
        bad = numbers == 0
    elif says_quality:
        # Other codes differ from maker to maker, but the value beside a bad one is a stand-in.
        bad = np.array(
            [
                number != usual and _stands_in(governed, codes == code)
                for code, number in enumerate(numbers[:32])
            ]
            + [False] * (numbers.size - 32)
        )
        bad &= ~np.isnan(numbers)
    else:
        bad = np.zeros(numbers.size, bool)
    bad |= (numbers >= _UA_BAD) & (numbers < 2 * _UA_BAD) & (says_quality or usual == 0)
    bad |= [bool(_BAD.match(text)) or (says_quality and _is_a_fault(text)) for text in texts]
    return bad[codes]


def _code(text: str) -> float:
    if text in vocabulary.STATES:
        return vocabulary.STATES[text]
    number = re.fullmatch(r"-?\d{1,10}|0x[\da-f]{1,8}", text)
    return int(text, 16 if "x" in text else 10) % (2 * _UA_BAD) if number else np.nan


def _is_a_fault(text: str) -> bool:
    doubtful = text.startswith(("uncertain", "questionable"))
    return any(map(str.isalpha, text)) and not doubtful and kind_of(text) is Kind.NO_READING


def _stands_in(governed: list[Column], rows: Mask) -> bool:
    return any(not rough_values(c.cells[rows]).any() and not c.header.power_rank for c in governed)


def _blanked(column: Column, rows: Mask) -> NDArray[Any]:
    cells = column.load().copy()
    cells[rows & filled(cells)] = "bad" if cells.dtype.kind == "O" else np.inf
    return cells
