"""Columns as conditions: their names, units, numbers and categories."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel.reading._options import Options, option
from genmodel.reading._writing import unguarded
from genmodel.reading.columns._time_columns import moment_parts
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._numbers import not_a_number, read_numbers
from genmodel.reading.table._table import Column, Table, filled
from genmodel.reading.table._units import conversion, temperature_scale, to_celsius, usual_spelling
from genmodel.reading.table._vocabulary import fold

START = ("power_before", "ambient")


class ConditionColumn(NamedTuple):
    """`values` are floats, NaN where a cell is empty, or objects that are text, "" where it is empty."""

    column: Column
    values: NDArray[Any]
    unit: str

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "O"


def named_columns(
    table: Table, columns: list[Column], spellings: Collection[str] = (), *, has_power: bool = True
) -> dict[str, Column]:
    """Name each column by its header without the unit, spelt as in `spellings` where one matches.

    In a table that `has_power`, a lone header such as "Heater power" is named "power".
    """
    bases = Counter(column.header.base for column in columns)
    named: dict[str, Column] = {}
    for column in columns:
        header = column.header
        # "Flow (air)" and "Flow (gas)" need what stands in their brackets.
        own = header.base if bases[header.base] == 1 else header.name
        name = spelling_of(column, spellings) or _reserved_name(column) or own
        if name in named:
            raise GenmodelError(
                f"{table.place}: the columns {named[name].index + 1} and {column.index + 1} both give "
                f"{name!r}. Rename or remove one."
            )
        named[name] = column
    drives = [
        name for name, column in named.items() if column.header.power_rank == 2 and name not in spellings
    ]
    if "power" not in named and len(drives) == 1 and has_power:
        named = {("power" if name == drives[0] else name): column for name, column in named.items()}
    return named


def spelling_of(column: Column, spellings: Collection[str]) -> str | None:
    """Return the one of `spellings` that the header stands for."""
    for title in (column.header.name, column.header.base):
        alike = [name for name in spellings if _loosely(name) == _loosely(title)]
        if title in spellings or len(alike) == 1:
            return title if title in spellings else alike[0]
    return None


def is_label(column: Column) -> bool:
    """Tell a column that only identifies or annotates its rows."""
    words = column.header.words
    if not column.header.name or column.header.name in ("#", "№") or not filled(column.load()).any():
        return True
    if vocabulary.REMARK.any_of(words) and (column.kind is not Kind.NUMBER or len(words) == 1):
        return True
    return (
        is_run_id(column)
        or vocabulary.FILE.any_of(words)
        or _says_when(column)
        or vocabulary.DATE.all_of(words)
    )


def _says_when(column: Column) -> bool:
    """Tell the moment of a run from a ratio such as 1:10, or a holding time, which are conditions."""
    parts, words = moment_parts(column), column.header.words
    is_time_of_day = all(
        word in vocabulary.PLAIN_TIME or word in ("end", "started", "stop") for word in words
    )
    return parts in ("date", "both") or (parts == "clock" and is_time_of_day)


def is_run_id(column: Column) -> bool:
    """Tell a header such as "Run", "id" or "Test no."."""
    words = column.header.words
    names = all(word in vocabulary.RUN or word in vocabulary.IDENTIFIER for word in words)
    numbers_a_specimen = (
        len(words) == 2 and words[0] in vocabulary.SPECIMEN and words[1] in ("id", "no", "nr", "number")
    )
    return (
        column.header.name in ("#", "№")
        or (bool(words) and names and column.header.name != "NO")
        or numbers_a_specimen
    )


def read_condition(
    table: Table, name: str, column: Column, options: Options, *, as_text: bool | None
) -> ConditionColumn:
    """Read a column as numbers or as categories; with `as_text` None, as whichever most of its cells are."""
    unit = column.header.power_unit if name in ("power", "power_before") else column.header.unit
    if not as_text:
        # A typed table that mixes W and kW more likely has a slip than a formatter behind it.
        values, words, written_unit = read_numbers(table, column, options, convert=False)
        numbers = int((~np.isnan(values)).sum())
        must_be_numbers = as_text is False or name in ("power", *START)
        if must_be_numbers or (numbers and numbers >= words.sum()):
            if words.any():
                remedy = (
                    ""
                    if must_be_numbers
                    else f" If these are names, list the column in {option('categories', '--category')}."
                )
                raise not_a_number(table, column, words.argmax(), "Correct it." + remedy)
            if conversion(written_unit, unit) != 1:
                raise GenmodelError(
                    f"{table.place}: the header {column.name!r} and the cells under it, in {written_unit}, "
                    "disagree on the unit. State one of them only."
                )
            unit = unit or written_unit
            if name == "power":
                unit = usual_spelling(unit)
            if name == "ambient":
                values, unit = to_celsius(values, temperature_scale(unit)), "°C"
            return ConditionColumn(column, values, unit)
    return ConditionColumn(column, spelt_alike(column.texts()), unit)


def require_all(table: Table, name: str, condition: ConditionColumn) -> None:
    """Stop at a row that does not state the condition."""
    empty = ~filled(condition.values)
    if empty.any():
        index = int(empty.argmax())
        written = condition.column.texts()[index]
        found = f"is {written[:40]!r}, not a finite number" if written else "is empty"
        raise GenmodelError(f"{table.at(index)}: {name!r} {found}. Give every row a value there.")


def _reserved_name(column: Column) -> str | None:
    words = column.header.words
    if words[:2] == ("power", "before"):
        return "power_before"
    if "ambient" in words and all(w in ("ambient", "t") or w in vocabulary.TEMPERATURE for w in words):
        return "ambient"
    return "power" if column.header.power_rank == 3 else None


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]+", " ", fold(name))


def _category_key(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).split()).casefold().removesuffix(".")


def spelt_alike(texts: list[str]) -> NDArray[Any]:
    """Spell alike what differs only in letter case or spaces, in the way most rows do."""
    spelling: dict[str, str] = {}
    tidy = {text: unicodedata.normalize("NFC", unguarded(text)).replace("\xa0", " ") for text in set(texts)}
    key = {text: _category_key(clean) for text, clean in tidy.items()}
    for text, _ in sorted(
        Counter(texts).items(), key=lambda item: (-item[1], len(item[0]), item[0].swapcase())
    ):
        spelling.setdefault(key[text], tidy[text])
    return np.array([spelling[key[text]] for text in texts], dtype=object)
