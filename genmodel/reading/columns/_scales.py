"""The scale of a temperature column: from its cells, its header, a column of units or the preamble."""

import re

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.reading._options import option
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, parse_number, text_of
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import is_unit, temperature_scale
from genmodel.reading.table._vocabulary import fold

_SCALE = r"((?:°|º|deg\w* ?|grad\w* ?)?(?:fahrenheit|celsius|kelvin|[CFK]))(?![\w/])"
_SCALE_STATED = re.compile(
    r"(?i)\b(?:(?:temp\w*\.?[ _]?)?(?:units?|scale|\w*einheit|unit[éeà]s?|unidad\w*|eenheid|jednostka)"
    rf"|temp[eé]ratur\w*)\s*[:=,\s]\s*{_SCALE}"
)
_IMPERIAL = re.compile(r"(?i)(\bunits?\W+)imperial\b")
_SCALE_IN_A_SENTENCE = re.compile(
    rf"(?i)(?:temp|температур|values|readings|werte|valeurs|valor)\D{{0,40}}?(?:\b(?:in|en|em|w|в)\s+|[(\[]){_SCALE}"
)
_OTHER_SCALE_MENTIONED = re.compile(
    r"(?i:(?:[°º]|deg\w*\.? ?|grad\w* ?)F\b|℉|fahrenheit|kelvin|[(\[][FK][)\]])"
    r"|(?:[:=]|\bin) ?F(?![\w/:\\.-])"
)
# The parts of a degree that a register counts, each as headers state it.
_TIMES = r"(?:[×*/]|(?:(?<![a-z])|(?<=temp)|(?<=ure)|(?<=tur)|(?<=°[cf])|(?<=deg[cf]))x)"
_PARTS = {
    parts: re.compile(
        rf"(?i)(?:(?<![\d.,])0[.,]|(?<=[(\[])\.){zeros[1:]}1(?!\d)|(?:{_TIMES}|\btimes|\bmal) ?1{zeros}(?!\d)"
        rf"|(?<![\w.,])(?:1e|10\^)-0?{len(zeros)}(?!\d)"
        rf"|(?<![\d.,])1{zeros} ?(?:[×*]|x\b|ths?\b)"
        rf"|(?:(?<![^\W_])|(?<=temp))(?:{words})"
    )
    for parts, zeros, words in (
        (
            1000,
            "000",
            r"milli|thousandth|tausendstel|mill?[iè]è?m|mil[eé]sim|millesim|тысячн|m ?(?:°|deg)|m[CKF]\b",
        ),
        (100, "00", r"centi(?!grad)|hundredth|hundertstel|cent[eé]sim|сотых|сотые|c(?:°|deg)[CF]"),
        (
            10,
            "0",
            r"d[eé]ci(?!mal)|tenth|zehntel|dixi[eè]m|tiende|tiondel|desetin|dziesi[ąę]t|десят[ыиі]"
            r"|d(?:°|deg)[CF]|(?-i:dC\b)",
        ),
    )
}
_SCALE_AFTER_PARTS = re.compile(
    r"(?i:fahrenheit|kelvin|celsius)|(?:(?<![A-Za-z])|(?<=deg)|(?<=\bm))[CFK](?![A-Za-wyz])"
)
_SPELT_OUT = re.compile(r"(?i)[°º℃℉]|deg|grad|fahrenheit|celsius|kelvin")
_NO_DEGREES = re.compile(r"(?i)\braw\b|rankine|r[eé]aumur|° ?R")
# In °F, a room or a cellar; in °C, water near boiling. Few runs start there.
_A_ROOM_IN_FAHRENHEIT = (50.0, 100.0)
_A_ROOM_IN_TENTHS = (120.0, 350.0)
# A word or a factor beside the degree, in a language or a notation that `_PARTS` does not know.
_QUALIFIED_DEGREES = re.compile(r"(?i)[(\[](?!deg|grad)[^()\[\]]{4,} (?:°|deg|grad)|(?:°|temp)C_?10\b")


def rows_state_a_scale(table: Table, column: Column) -> bool:
    """Tell a column that is marked as temperature on its rows rather than in its header."""
    header = column.header
    if header.names_time or header.power_rank or is_unit(header.unit):
        return False
    numbers = (parse_number(cell) for cell in column.sample[:3] if isinstance(cell, str))
    if any(n and temperature_scale(n.unit) for n in numbers):
        return True
    if _unit_beside(table, column) is not None:
        # In "Temperature, Humidity, Unit", the unit is not that of its neighbour.
        bare = [
            c
            for c in table.columns
            if c.header.is_temperature and not c.header.scale and c.kind is Kind.NUMBER
        ]
        return not header.name or all(_unit_beside(table, other) for other in bare)
    is_the_value = (
        vocabulary.VALUE.all_of(header.words)
        and sum(c.header.words == header.words for c in table.columns) == 1
    )
    return is_the_value and any(map(_holds_scales, table.columns))


def parts_of_a_degree(table: Table, column: Column, values: Array) -> int:
    """Return 10 for a column of whole tenths of a degree, and so on, and else 1."""
    said = _parts_said(table, column)
    # "0.1 °C" over 20.5 is the sensor's resolution, or else something that nobody should guess.
    suspect = not said and _A_ROOM_IN_TENTHS[0] <= column.first_number <= _A_ROOM_IN_TENTHS[1]
    suspect = suspect and _QUALIFIED_DEGREES.search(column.header.name) is not None
    is_whole = (len(said) == 1 or suspect) and not (values[np.isfinite(values)] % 1).any()
    if is_whole and suspect:
        table.remarks.doubts.append(
            f"{column.name!r} was read in whole degrees, from {column.first_number:g} on. If it counts "
            f"tenths, set {option('temperature_unit')} to '0.1 C'."
        )
    return said[0] if is_whole and said else 1


def _parts_said(table: Table, column: Column) -> list[int]:
    header = column.header
    titles = [" ".join([header.name, header.unit, *(text for text in header.others if len(text) < 16)])]
    titles += [line for line in table.preamble if re.search(r"(?i)temp.*(?:tenths|zehntel|millideg)", line)]
    return [parts for parts, pattern in _PARTS.items() if any(map(pattern.search, titles))]


def scale_of(table: Table, column: Column, written_unit: str, *, counts_parts: bool = False) -> str:
    """Return "°C", "°F" or "K", or "" where the file does not hint at any.

    A header that speaks of tenths or the like is refused, unless the caller `counts_parts` itself.
    """
    header, remedy = column.header, f"Set {option('temperature_unit')} to C, F or K"
    unit = written_unit or header.unit
    in_parts = bool(_parts_said(table, column))
    if (
        (in_parts and not counts_parts)
        or _NO_DEGREES.search(re.sub(r"(?i)\braw\b", "", header.name) if in_parts else header.name)
        or (is_unit(unit) and not temperature_scale(unit))
    ):
        raise GenmodelError(
            f"{table.place}: {column.name!r} is not in plain degrees. Export it in degrees, or name another "
            f"column with {option('temperature')}. {remedy} if it is, or to such as '0.1 C' if it counts "
            "tenths."
        )
    spelt = _SCALE_AFTER_PARTS.findall(f"{header.name} {header.unit}".replace("_", " ")) if in_parts else []
    scale = temperature_scale(written_unit) or header.scale or temperature_scale("".join(spelt[-1:]))
    units = _unit_beside(table, column) or (None if scale else _unit_elsewhere(table, column))
    in_rows = (
        list(dict.fromkeys(filter(None, map(_scale_of_cell, dict.fromkeys(units.texts()))))) if units else []
    )
    if len(in_rows) > 1:
        raise GenmodelError(
            f"{table.place}: the unit of {column.name!r} changes from {in_rows[0]} to {in_rows[1]}. "
            f"Read one part with {option('first_row')} or {option('last_row')}."
        )
    return scale or "".join(in_rows) or _scale_above(table, column, remedy)


def _scale_above(table: Table, column: Column, remedy: str) -> str:
    above = [_IMPERIAL.sub(r"\1°F", line) for line in (*table.preamble, *column.header.others)]
    for pattern in (_SCALE_STATED, _SCALE_IN_A_SENTENCE):
        stated = {temperature_scale(match[1]) for line in above for match in pattern.finditer(line)}
        # In a sentence, a K may well be the thermocouple's.
        if len(stated) == 1 and (pattern is _SCALE_STATED or stated != {"K"}):
            return stated.pop()
    hints = [line for line in [*above, column.header.name] if _OTHER_SCALE_MENTIONED.search(line)]
    hints += [line for line in above if re.search(r"(?i)temp.*\bin K\b", line)]
    hints += [
        line
        for line in above
        if re.search(r"(?<![\w/-])F(?![\w/:\\-])", line) and _starts_as_fahrenheit(column)
    ]
    hints += [other.name for other in table.columns if other.header.scale in ("°F", "K")]
    hints += [
        f"{c.name}: F"
        for c in table.columns
        if _holds_scales(c) and text_of(c.sample[0]) == "F" and not c.varies
    ]
    if hints:
        raise GenmodelError(
            f"{table.place}: {column.name!r} states no unit, and the file mentions {hints[0][:80]!r}. "
            f"{remedy}."
        )
    return ""


def _starts_as_fahrenheit(column: Column) -> bool:
    return _A_ROOM_IN_FAHRENHEIT[0] <= column.first_number <= _A_ROOM_IN_FAHRENHEIT[1]


def _holds_scales(column: Column) -> bool:
    if column.kind is not Kind.TEXT or {"type", "typ"} & {*column.header.words}:
        return False
    return all(_scale_of_cell(text_of(cell)) for cell in column.sample[:3])


def _is_called_unit(column: Column) -> bool:
    return (
        vocabulary.UNIT.any_of(column.header.words) or re.search("unit|scale", fold(column.name)) is not None
    )


def _unit_beside(table: Table, column: Column) -> Column | None:
    """Return the neighbour that spells out the unit on every row: the next one, or a "Unit" before."""
    for index in (column.index + 1, column.index - 1):
        other = table.columns[index] if 0 <= index < len(table.columns) else None
        if other is None or not _holds_scales(other):
            continue
        is_free = index > column.index or index == 0 or table.columns[index - 1].kind is not Kind.NUMBER
        if is_free and (not other.header.name or _is_called_unit(other)):
            return other
    return None


def _unit_elsewhere(table: Table, column: Column) -> Column | None:
    """Return the column of scales that stands apart from the temperature, under any name."""

    def is_sure(units: Column) -> bool:
        cell = text_of(units.sample[0])
        return (
            _is_called_unit(units)
            or _SPELT_OUT.search(cell) is not None
            or (cell == "F" and _starts_as_fahrenheit(column) and not units.varies)
        )

    found = [other for other in table.columns if _holds_scales(other) and is_sure(other)]
    shared = {other: len({*other.header.words} & {*column.header.words}) for other in found}
    return min(
        found, key=lambda c: (-shared[c], c.index < column.index, abs(c.index - column.index)), default=None
    )


def _scale_of_cell(text: str) -> str:
    bare = re.sub(r"(?i)^(?:T\d|[KJTERSNB])?[ _-]?(?:type[ _-]?)?temp\w*\.? ?", "", text)
    bare = {"imperial": "F", "metric": "C"}.get(bare.lower(), bare)
    # A mangled degree sign may be an "o", but no status is in kelvin.
    return "" if bare.lower() == "ok" else temperature_scale(bare.strip("()[]"))
