"""What one cell holds: a number, a moment, a code for no reading, or text."""

import math
import re
import unicodedata
from enum import Enum
from typing import NamedTuple, TypeAlias

from genmodel.reading.table._stamps import parse_stamp
from genmodel.reading.table._units import is_unit, temperature_scale

# Workbooks and frames hold real numbers, which no decimal mark can put in doubt.
Cell: TypeAlias = str | float

_LONGEST_NUMBER = 80
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]{3}(?![0-9])))*)"
    r"(?P<exponent>[eEdD][+-]?[0-9]{1,3})?(?P<minus>-?)(?P<gap> *)(?P<unit>[^\s#0-9.,:+-][^#]*?)?(?: *#.*)?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "º": "°", "˚": "°"})
_NO_READING = re.compile(
    r"[\W_]*(?:n[./]?a\.?n?|nat|null|nil|none|nd|n\.d|inf(?:inity)?|ovf|ovfl|ovr|ovld|udr|o\.?l|or|ur|oor"
    r"|hi|lo|h{3,}|l{3,}|x{2,}|(?:over|under)(?:[ _-]?(?:load|range|flow))?|out of range|burn[ _-]?out"
    r"|s\.?b(?:r|reak)?|(?:tc |sensor |thermocouple )?(?:open|short|break|err(?:or)?|fault|fail(?:ed"
    r"|ure)?)(?: ?(?:tc|circuit))?|e(?:rr?(?:or)?)?[ ._:-]?\d+|no ?(?:data|value|probe|sensor|signal"
    r"|reading)|n\.?c|missing|invalid|bad|disconnected|unavailable|unknown|off|fehler|erreur|обрыв|обрив"
    r"|shut ?down|configure|pt created|scan off|intf shut|comm(?:unication)?s? ?(?:fail(?:ure)?|error|loss)"
    r"|calc (?:failed|off)|(?:i/o )?time ?out|off-?line|arc off-line|no (?:sample|result|good data)|stale"
    r"|not ?connect(?:ed)?|unit down|out of serv(?:ice)?|undefined|uncertain|questionable"
    r"|startup|initiali[sz]ing|maintenance|calibrating|failure|\?\d+"
    r"|bad (?:input|value|quality|data)|(?-i:Bad_?(?:[A-Z][a-z]+){2,5})"
    r"|overflow st|substituted|snapfix|doubtful|access ?denied|inactive input|unreachable|configuring"
    r"|ungültig|gestört|störung|abgeschaltet|abschaltung|ausfall|wartung|konfiguration|défaut|invalide|panne"
    r"|errore|guasto|fallo|falla|falha|erro|storing|fout|błąd|awaria"
    r"|ошибка|помилка|нет данных|н/д|1\.#(?:inf|qnan|ind)\d*)?[\W_]*|#[\w/ ¡]+[!?]|#nv|[<>] ?-?[\d.,]+",
    re.IGNORECASE,
)


# As historians give the reason for a gap: "[-11059] No Good Data For Calculation", "Error 0x80040200".
_CODED_ERROR = re.compile(
    r"\[-?\d+\] ?[^\W\d].*|(?:err(?:or)?|fehler|e)\W{1,3}(?:0x[\da-f]+|\d+)\b.*|0x[8c][\da-f]{7}\b.*",
    re.IGNORECASE,
)


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    MOMENT = "moment"
    NO_READING = "no reading"
    TEXT = "text"


VALUES = (Kind.NUMBER, Kind.MOMENT)


class Number(NamedTuple):
    """A number under either decimal mark. The two differ only for the likes of 1,234 and 1.234."""

    with_point: float
    with_comma: float
    proves: str
    unit: str


def kind_of(cell: Cell) -> Kind:
    """Judge a cell by itself."""
    if not isinstance(cell, str):
        return Kind.NUMBER if math.isfinite(cell) else Kind.NO_READING
    text = cell.strip()
    if not text:
        return Kind.EMPTY
    if parse_number(text):
        return Kind.NUMBER
    if text in ("℃", "℉"):
        return Kind.TEXT
    if (
        len(text) <= 32 and _NO_READING.fullmatch(text.replace("_", " ") if text[:3] != "Bad" else text)
    ) or _CODED_ERROR.match(text):
        return Kind.NO_READING
    return Kind.MOMENT if parse_stamp(text) else Kind.TEXT


def text_of(cell: Cell) -> str:
    """Return a cell as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")


def parse_number(text: str) -> Number | None:
    """Read a number with any decimal mark, groups of thousands and a familiar unit, or return None."""
    if len(text) > _LONGEST_NUMBER:
        return None
    if text.startswith('="'):  # how exports keep a spreadsheet from reformatting a cell
        text = text[2:].removesuffix('"')
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    match = _NUMBER.fullmatch(text)
    if match is None or (match["sign"] and match["minus"]):
        return None
    unit = match["unit"] or ""
    if unit[:1] + unit[-1:] in ("()", "[]") and temperature_scale(unit[1:-1]):
        return parse_number(f"{text[: match.start('gap')]} {unit[1:-1]}")
    # "316L" and "2A" are names, while "20C" and "5 A" are quantities.
    glued_letter = len(unit) == 1 and not match["gap"] and unit not in "%WsCFKhVg°"
    if unit and (glued_letter or not (is_unit(unit) or unit == "°")):
        return None
    point, comma = _value(match["digits"], "."), _value(match["digits"], ",")
    if not (point or comma):
        return None
    sign, exponent = match["sign"] or match["minus"], "e" + (match["exponent"] or "e0")[1:]
    if match["exponent"] and point and comma and point != comma:
        point, comma = (point, "") if "." in point else ("", comma)
    proves = "" if point and comma else "." if point else ","
    with_point, with_comma = (
        float(sign + (point or comma) + exponent),
        float(sign + (comma or point) + exponent),
    )
    return Number(with_point, with_comma, proves, "" if unit == "°" else unit)


def _value(digits: str, mark: str) -> str:
    """Return `digits` as Python writes them, given the decimal mark; "" where they make no sense with it."""
    whole, found, decimals = digits.partition(mark)
    if decimals and not decimals.isdigit():
        return ""
    if whole and not whole.isdigit():
        if not _GROUPED.fullmatch(whole):
            return ""
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{decimals}" if found else whole
