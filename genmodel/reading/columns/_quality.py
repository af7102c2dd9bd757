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
    r"bad|invalid|not ?valid|schlecht|ungultig|gestort|mauvais|mal[oa]\b|cattiv|ruim|slecht|z[lł][aye]\b"
    r"|dalig|darlig|spatn|плох|недост|поган"
)
_GOOD = re.compile(r"good|gut\b|bon(?:ne)?\b|buen[oa]|buon[oa]|bo[am]\b|goed|dobr|хорош|valid|gultig")
_DOUBTFUL = ("uncertain", "questionable", "unsicher", "incertain", "incierto")
_MAY_FLAG = vocabulary.Words("q is isgood isbad isvalid good bad ok questionable")
_MOST_CODES = 32
# OPC DA codes: below 64 is bad, and from 192 to 255 good. In OPC UA, a set top bit is bad.
_DA_UNCERTAIN, _DA_GOOD, _DA_END, _UA_BAD = 64, 192, 256, 2**31


def without_flagged(table: Table, options: Options) -> Table:
    """Return the table with each value that is flagged as bad turned into a missing reading."""
    table = _without_markers(table)
    flags = [column for column in table.columns if _is_a_flag(column)]
    if not flags or not table.rows.size:
        return table
    clocks = time_ranks(table, options)
    values = [c for c in table.columns if c not in flags and c not in clocks and _is_flaggable(c)]
    columns, notes = list(table.columns), []
    spent: list[Column] = []  # which could otherwise pass for a sensor or a switch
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
            spent += [flag] * _is_vague(flag)
            notes.append(
                f"{flag.name!r} flags {counted(int(bad.sum()), 'row')} as bad, which are no readings."
            )
    table.remarks.notes += notes
    return replace(table, columns=tuple(columns)).without(spent)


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
    if column.kind is Kind.TEXT:
        return _MAY_FLAG.all_of(words) or any(_GOOD.match(fold(text_of(cell))) for cell in column.sample[:9])
    return _holds_opc_codes(column)


def _holds_opc_codes(column: Column) -> bool:
    title = column.header
    if title.unit or title.names_time or title.is_temperature or title.power_rank or not title.name:
        return False
    codes = column.rough_numbers(200)
    # The two lowest bits only tell of limits, and are hardly ever set.
    return codes.size > 0 and np.median(codes) == _DA_GOOD and not (codes % 4).any() and codes.max() < _DA_END


def _is_vague(flag: Column) -> bool:
    """Tell a flag that may mean something else, so that only a stand-in beside it makes a row bad."""
    words = flag.header.words
    is_named = vocabulary.QUALITY.any_of(words) or vocabulary.STATUS.any_of(words)
    return _MAY_FLAG.all_of(words) or (not is_named and flag.kind is Kind.NUMBER)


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
    side_by_side = not any(twins[0].index < column.index < twins[-1].index for column in values)
    if named or len(values) == 1 or (side_by_side and len(twins) != len(values)):
        return named or values
    side = 1 if twins[0].index < values[0].index else -1
    beside = [column for column in values if side * (column.index - flag.index) > 0]
    return sorted(beside, key=lambda column: abs(column.index - flag.index))[:1]


def _bad_rows(flag: Column, governed: list[Column]) -> Mask:
    says_quality = vocabulary.QUALITY.any_of(flag.header.words)
    texts, codes = numbered(map(fold, flag.texts()))
    numbers = np.array([_code(text) for text in texts])
    commonest = int(np.bincount(codes).argmax())
    usual, is_vague = numbers[commonest], _is_vague(flag)
    has_opc_codes = ((numbers >= _DA_GOOD) & (numbers < _DA_END)).any()
    if has_opc_codes and (says_quality or usual == _DA_GOOD) and not is_vague:
        bad = (numbers < _DA_UNCERTAIN) | (numbers >= _DA_END)
    elif says_quality and any(word.startswith(("valid", "gultig")) for word in flag.header.words):
        bad = numbers == 0
    else:
        # Other codes differ from maker to maker, but the value beside a bad one is a stand-in.
        bad = np.zeros(numbers.size, bool)
        for code, text in enumerate(texts if len(texts) <= _MOST_CODES else ()):
            is_odd = code != commonest and not _GOOD.match(text) and not text.startswith(_DOUBTFUL)
            may_be_bad = says_quality or is_vague or (_is_a_fault(text) and text not in vocabulary.STATES)
            bad[code] = is_odd and may_be_bad and any(_stands_in(c, codes == code) for c in governed)
    bad |= (numbers >= _UA_BAD) & (numbers < 2 * _UA_BAD) & (says_quality or usual == 0)
    bad |= [bool(_BAD.match(text)) or (says_quality and _is_a_fault(text)) for text in texts]
    return bad[codes]


def _code(text: str) -> float:
    if text in vocabulary.STATES:
        return vocabulary.STATES[text]
    number = re.fullmatch(r"(-?\d{1,10}|0x[\da-f]{1,8})(?:[.,]0+| ?[(:-]\D+)?", text)
    return int(number[1], 16 if "x" in number[1] else 10) % (2 * _UA_BAD) if number else np.nan


def _is_a_fault(text: str) -> bool:
    return any(map(str.isalpha, text)) and not text.startswith(_DOUBTFUL) and kind_of(text) is Kind.NO_READING


def _stands_in(column: Column, rows: Mask) -> bool:
    """Tell values that are all 0, or that freeze on these rows while they seldom repeat on the others."""
    if column.header.power_rank:
        return False
    repeats = column.cells[1:] == column.cells[:-1]
    is_stuck = repeats[rows[1:]].all() or (column.cells[rows] == column.cells[rows][0]).all()
    freezes = rows[1:].sum() >= 3 and is_stuck and 2 * repeats[~rows[1:]].sum() < (~rows).sum()
    is_zero = (
        not rough_values(column.cells[rows]).any() and np.median(column.rough_numbers().tolist() or 0) != 0
    )
    return bool(freezes or is_zero)


def _blanked(column: Column, rows: Mask) -> NDArray[Any]:
    cells = column.load().copy()
    cells[rows & filled(cells)] = "bad" if cells.dtype.kind == "O" else np.inf
    return cells
