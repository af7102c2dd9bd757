"""What a column's header says: its name, its unit, and the quantity that it stands for."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from genmodel.reading._writing import unguarded
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._units import is_unit, seconds_per, temperature_scale, watts_per
from genmodel.reading.table._vocabulary import words_of

_LONGEST = 300
_BRACKETS = re.compile(r"\((?:in )?([^()]*)\)|\[(?:in )?([^\[\]]*)\]|\{([^{}]*)\}")
# As East Asian keyboards type them.
_WIDE_SIGNS = str.maketrans("（）［］【】％／", "()[][]%/")
_DEGREES = re.compile(r"(?:[°º˚]\s?[CFKСcf]|[℃℉])(?![\w/])")
_A_STATED_TEMPERATURE = re.compile(r"\b\d+\s?[°º˚℃℉]")  # "Density (at 20 °C)"
_AFTER_SEPARATOR = re.compile(r"\s*(?:,|/| in | en )\s*")
_SHORT_TEMPERATURE = re.compile(r"[TТ](?:[\s_.-]?\d+|_\w+|[a-z]{1,3}\d*|[A-Z]\d*)?|[tт]\d+")
_PARTS_OF_A_DEGREE = re.compile(
    r"(?i)(?:milli|centi|deci|tenths of an?|zehntel)[ -]?(?:deg|grad\b|celsius|kelvin)"
)
_SHORT_DRIVE = re.compile(r"Q\d|[BC]?@\d?")  # of TCLab and of Marlin


@dataclass(frozen=True)
class Header:
    """`name` is the cell as written and `base` the same without its unit; `others` come from other rows.

    `device` is set for a signal that the file lists under a name of its own, which is never a clock. A
    temperature and a power of one device belong together.
    """

    name: str
    base: str
    unit: str
    others: tuple[str, ...] = ()
    device: str = ""

    @cached_property
    def words(self) -> tuple[str, ...]:
        return words_of(self.base)

    @cached_property
    def scale(self) -> str:
        """The temperature scale that the header states, or ""."""
        if self.unit == "с" or self.names_time:  # Cyrillic, for seconds
            return ""
        stated = temperature_scale(self.unit or {"tC": "C", "tF": "F"}.get(self.base, ""))  # of Shelly
        if stated or not self._names_temperature:
            return stated
        # A bare letter is a unit only after a name for temperature: "Temp_F" is °F, "Probe F" is a probe.
        if "type" in self.words:
            return ""
        spelt = (re.sub(r"^temp(?:erature)?(?=[cfk]$)", "", word) for word in reversed(self.words))
        return next(filter(None, map(temperature_scale, spelt)), "")

    @cached_property
    def time_unit(self) -> str:
        """The unit of time that the header states, or ""."""
        if seconds_per(self.unit):
            return self.unit
        if self.unit == "c" and not self.base.isascii():  # a Latin letter typed for the Cyrillic one
            return "s"
        if self.unit or not self.names_time:
            return ""
        # "час" alone is the Ukrainian for time, not the Russian for hour.
        return next((word for word in reversed(self.words) if seconds_per(word) and word != "час"), "")

    @cached_property
    def names_time(self) -> bool:
        if temperature_scale(self.unit) and self.unit not in ("с", "c"):
            return False
        if self.words[:1] == ("t",) and vocabulary.PLAIN_TIME.all_of(self.words):
            return self.base.startswith("t") or bool(seconds_per(self.unit))
        if self.base.startswith("t_") and vocabulary.POWER.all_of(self.words[1:]):
            return True
        only_a_unit = len(self.words) == 1 and bool(seconds_per(self.words[0])) and self.words[0] != "d"
        return only_a_unit or vocabulary.TIME.any_of(self.words) or vocabulary.DATE.all_of(self.words)

    @cached_property
    def _names_temperature(self) -> bool:
        short = _SHORT_TEMPERATURE.fullmatch(self.base) and self.base not in ("Tag", "Type", "Test", "Tick")
        short = short and not vocabulary.POWER.any_of(self.words)
        spelt_scale = any(word.startswith("deg") and temperature_scale(word) for word in self.words)
        scaled_t = len(self.words) == 2 and self.words[0] in ("t", "deg") and temperature_scale(self.words[1])
        in_parts = _PARTS_OF_A_DEGREE.search(self.name)
        return bool(short or spelt_scale or scaled_t or in_parts) or vocabulary.TEMPERATURE.any_of(self.words)

    @cached_property
    def is_temperature(self) -> bool:
        if self.scale:
            return True
        return self._names_temperature and not self.names_time and not is_unit(self.unit)

    @cached_property
    def power_unit(self) -> str:
        """The unit of a power column, which may also be the last word of its name."""
        last = re.split(r"[\s_]", self.base)[-1]
        return self.unit or (last if last != self.base and (watts_per(last) or last == "%") else "")

    @cached_property
    def power_rank(self) -> int:
        """3 for power by that name alone, 2 for a name that mentions it, 1 for a likely drive, else 0."""
        other = self.is_temperature or self.names_time or self.time_unit or self.unit.lower() in ("dbm", "db")
        if other or vocabulary.NOT_DRIVE.any_of(self.words):
            return 0
        if self.words[:1] == ("power",) and self.words[-1] in vocabulary.OF_THE_SUPPLY and not self.unit:
            return 0
        if vocabulary.POWER.any_of(self.words):
            return 3 if all(word in vocabulary.POWER or watts_per(word) for word in self.words) else 2
        if (watts_per(self.power_unit) or 0) >= 1:
            return 2 if self.words[:1] in (("p",), ("р",), ("q",)) else 1
        return int(vocabulary.HEATER.any_of(self.words) or _SHORT_DRIVE.fullmatch(self.base) is not None)


@lru_cache(maxsize=4096)
def header(name: str, others: tuple[str, ...] = (), unit: str = "") -> Header:
    """Read a header cell. `unit` comes from a row of units, and serves where the name states none."""
    name = unicodedata.normalize("NFC", unguarded(name.strip()))[:_LONGEST]
    base, own = _split_unit(" ".join(name.translate(_WIDE_SIGNS).split()))
    unit = unit.translate(_WIDE_SIGNS).strip("()[]{} ")
    if is_unit(name) and not own and (len(name) > 1 or name in "CFK") and temperature_scale(name):
        own = name
    if unit and not is_unit(own):
        own = unit
    return Header(name, base or name, own, others)


def _split_unit(name: str) -> tuple[str, str]:
    brackets = [(match, match[match.lastindex or 0].strip()) for match in _BRACKETS.finditer(name)]
    for match, inside in reversed(brackets):
        if is_unit(inside):
            return _without(name, match), inside
    degrees = _DEGREES.search(name)
    if degrees and not any(
        m.start() < degrees.start() < m.end() and _A_STATED_TEMPERATURE.search(s) for m, s in brackets
    ):
        return _without(_BRACKETS.sub("", name[: degrees.start()]) + name[degrees.start() :], None), degrees[
            0
        ]
    bare = _BRACKETS.sub("", name).strip()
    for separator in _AFTER_SEPARATOR.finditer(bare):
        base, unit = bare[: separator.start()], bare[separator.end() :]
        in_a_quotient = "/" in separator[0] and is_unit(re.split(r"[\s_]", base)[-1])
        if base and is_unit(unit) and not in_a_quotient:
            return base, unit
    if brackets and brackets[-1][0].end() == len(name):
        return _without(name, brackets[-1][0]), brackets[-1][1]
    return name, ""


def _without(name: str, match: re.Match[str] | None) -> str:
    rest = name[: match.start()] + name[match.end() :] if match else _DEGREES.sub("", name)
    return " ".join(re.sub(r"\(\s*\)|\[\s*\]| in $", "", _BRACKETS.sub("", rest)).split()).strip(" ,/_(")
