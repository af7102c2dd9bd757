"""The scale of a temperature column: from its cells, its header, a neighbour or the preamble."""

import re

from genmodel._errors import GenmodelError
from genmodel.reading._options import option
from genmodel.reading.table._cells import Kind, parse_number, text_of
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import is_unit, temperature_scale
from genmodel.reading.table._vocabulary import fold

_SCALE_STATED = re.compile(
    r"(?i)\b(?:(?:temp\w*\.?[ _]?)?(?:units?|scale|einheit)|temperatur\w*)\s*[:=,\s]\s*"
    r"((?:°|deg\w* ?)?[CFK]|fahrenheit|celsius|kelvin)(?![\w/])"
)
_OTHER_SCALE_MENTIONED = re.compile(r"(?i)(?:°|deg\w* ?)F\b|℉|fahrenheit|kelvin|[(\[][FK][)\]]")
_SCALED = re.compile(
    r"(?i)\b0[.,]0*1 ?(?:°|deg|[CFK]\b)|[x×*/] ?10+\b|\b10+ ?[x×*]|milli|centi(?!grade)|\bm°?[CK]\b|\braw\b"
    r"|rankine|r[eé]aumur|° ?R"
)


def _unit_column(table: Table, column: Column) -> Column | None:
    """Return the neighbour that spells out the unit on every row: the next one, or a "Unit" before."""
    for index in (column.index + 1, column.index - 1):
        other = table.columns[index] if 0 <= index < len(table.columns) else None
        if other is None or other.kind is not Kind.TEXT or {"type", "typ"} & {*other.header.words}:
            continue
        is_free = index > column.index or index == 0 or table.columns[index - 1].kind is not Kind.NUMBER
        called_unit = not other.header.name or re.search(
            r"unit|einheit|scale|единиц|одиниц", fold(other.name)
        )
        if is_free and called_unit and all(_scale_of_cell(text_of(cell)) for cell in other.sample[:3]):
            return other
    return None


def _scale_of_cell(text: str) -> str:
    return temperature_scale(re.sub(r"(?i)^(?:T\d|[KJTERSNB])?[ _-]?(?:type[ _-]?)?temp\w*\.? ?", "", text))


def rows_state_a_scale(table: Table, column: Column) -> bool:
    """Tell a column that is marked as temperature on its rows rather than in its header."""
    if column.header.names_time or column.header.power_rank or is_unit(column.header.unit):
        return False
    numbers = (parse_number(cell) for cell in column.sample[:3] if isinstance(cell, str))
    return any(n and temperature_scale(n.unit) for n in numbers) or _unit_column(table, column) is not None


def scale_of(table: Table, column: Column, written_unit: str) -> str:
    """Return "°C", "°F" or "K", or "" where the file does not hint at any."""
    header, remedy = column.header, f"Set {option('temperature_unit')} to C, F or K"
    unit = written_unit or header.unit
    if _SCALED.search(header.name) or (is_unit(unit) and not temperature_scale(unit)):
        raise GenmodelError(
            f"{table.place}: {column.name!r} is not in plain degrees. Export it in degrees, or name another "
            f"column with {option('temperature')}. {remedy} if it is."
        )
    beside = _unit_column(table, column)
    in_rows = (
        list(dict.fromkeys(filter(None, map(_scale_of_cell, dict.fromkeys(beside.texts())))))
        if beside
        else []
    )
    if len(in_rows) > 1:
        raise GenmodelError(
            f"{table.place}: the unit of {column.name!r} changes from {in_rows[0]} to {in_rows[1]}. "
            f"Read one part with {option('first_row')} or {option('last_row')}."
        )
    scale = temperature_scale(written_unit) or header.scale or "".join(in_rows)
    if scale:
        return scale
    above = [*table.preamble, *header.others]
    stated = {temperature_scale(match[1]) for line in above for match in _SCALE_STATED.finditer(line)}
    if len(stated) == 1:
        return stated.pop()
    hints = [line for line in [*above, header.name] if _OTHER_SCALE_MENTIONED.search(line)]
    hints += [other.name for other in table.columns if other.header.scale in ("°F", "K")]
    if hints:
        raise GenmodelError(
            f"{table.place}: {column.name!r} states no unit, and the file mentions {hints[0][:80]!r}. "
            f"{remedy}."
        )
    return ""
