"""The temperatures, rates and durations of a programme. Every pattern is for folded text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from genmodel._errors import GenmodelError
from genmodel.reading.table._cells import parse_number
from genmodel.reading.table._units import seconds_per, temperature_scale, to_celsius
from genmodel.reading.table._vocabulary import fold
from genmodel.runs import Programme, Segment

_WORD = r"[^\W\d_]+"
NUMBER = r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?![\d:])(?:[.,]\d+)?|\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d{1,3}(?!\d))?"
_DEGREES = r"(?:°|deg(?:rees?)?\.?|grad|град\w*\.?)"
_LETTERS = r"(?:celsius|centigrade|fahrenheit|kelvins?|[cfkск])(?![^\W\d_])"
SCALE = rf"(?:{_DEGREES}[ _]?(?:{_LETTERS})?|{_LETTERS})"
PER = rf"(?P<scale>{SCALE})?[ _]?(?:/|per[ _]|pro |par |an? (?=hour|minute))\s?(?P<per>{_WORD})\.?"
CLOCK = r"\d+:\d\d(?::\d\d(?:\.\d+)?)?"
# What controllers show or take for a ramp as fast as the kiln can go.
FULL = r"full(?: (?:power|speed|on))?|afap|asap|as fast as possible|fastest|fast|max(?:imum)?\.?|skip|step"
FULL_RATE = 9999

_RATE = re.compile(rf"(?P<number>{NUMBER}) ?{PER}")
_TEMPERATURE = re.compile(rf"(?P<number>{NUMBER}) ?(?P<scale>{SCALE})?")
_PART = re.compile(rf" ?({NUMBER})(?: ?({_WORD})\.?)?")
_MINUTES = ("m", "м")


class Degrees(NamedTuple):
    """A temperature, or a rate a second, as written. `scale` is "" where none is stated."""

    value: float
    scale: str


@dataclass
class SegmentDraft:
    """A segment whose degrees are still in the writer's scale. `place` is what messages call it."""

    place: str
    target: Degrees | None = None
    rate: Degrees | None = None
    duration: float | None = None
    within: float | None = None
    fastest: bool = False
    hold: float | None = None

    @property
    def has_way(self) -> bool:
        return self.fastest or (self.rate, self.duration, self.within) != (None, None, None)


@contextmanager
def at_place(place: str) -> Iterator[None]:
    try:
        yield
    except GenmodelError as error:
        raise GenmodelError(f"{place}: {error}") from None


def plain(text: str) -> str:
    return fold(text.replace("−", "-").replace("→", " to ").replace("->", " to "))


def value_of(text: str, decimal: str | None = None) -> float:
    number = parse_number(text)
    if number is None:
        raise GenmodelError(f"{text[:40]!r} is not a number. Correct it.")
    if number.with_point != number.with_comma and not decimal:
        small, large = sorted(number[:2])
        raise GenmodelError(
            f"{text!r} could be {small:g} or {large:g}. Write it without a mark for thousands."
        )
    return number.with_comma if decimal == "," else number.with_point


def scale_in(text: str | None) -> str:
    return temperature_scale(text or "")


def unit_seconds(word: str | None) -> float | None:
    """In a programme, "m" is no metre."""
    return 60.0 if word in _MINUTES else seconds_per(word or "")


def rate_at(text: str, position: int = 0, decimal: str | None = None) -> tuple[Degrees, int] | None:
    """The rate that begins at `position`, and where it ends."""
    found = _RATE.match(text, position)
    per = unit_seconds(found["per"]) if found else None
    if not found or not per:
        return None
    return Degrees(value_of(found["number"], decimal) / per, scale_in(found["scale"])), found.end()


def temperature_at(text: str, position: int = 0, decimal: str | None = None) -> tuple[Degrees, int] | None:
    found = _TEMPERATURE.match(text, position)
    return found and (Degrees(value_of(found["number"], decimal), scale_in(found["scale"])), found.end())


def duration_at(text: str, position: int = 0, decimal: str | None = None) -> tuple[float, int] | None:
    """Seconds for the likes of "90 min", "1 h 30 min" and "1h30", and where they end."""
    total, last_unit = 0.0, None
    while part := _PART.match(text, position):
        unit = unit_seconds(part[2])
        if (
            unit is None
            and last_unit
            and last_unit >= 60
            and not part[2]
            and re.fullmatch(r"[0-5]\d", part[0])
        ):
            unit = last_unit / 60
        if unit is None or unit >= (last_unit or 1e9):
            break
        total, last_unit, position = total + unit * value_of(part[1], decimal), unit, part.end()
    return None if last_unit is None else (total, position)


def clock_seconds(text: str, first_unit: float | None) -> float:
    """Seconds for h:mm:ss, or for two parts of which the first counts `first_unit` seconds."""
    parts = [float(part) for part in text.split(":")]
    if max(parts[1:]) >= 60:
        raise GenmodelError(f"{text!r} has 60 or more after a colon. Correct it.")
    if len(parts) == 2 and first_unit is None and any(parts):
        raise GenmodelError(
            f"{text!r} could be hours and minutes, or minutes and seconds. Give its unit, as in '1 h 30 min'."
        )
    size = 3600.0 if len(parts) == 3 else first_unit or 0.0
    return sum(part * size / 60**index for index, part in enumerate(parts))


def parse_duration(text: str) -> float:
    """Seconds for "600", "10 min", "1h30" or "1:30:00"."""
    folded = plain(text)
    if re.fullmatch(CLOCK, folded):
        return clock_seconds(folded, None)
    found = duration_at(f"{folded} s" if re.fullmatch(NUMBER, folded) else folded, 0, "." * ("," not in text))
    if not found or found[1] < len(folded):
        raise GenmodelError(f"{text[:40]!r} is no duration. Write it as in 600, 10min or 1h30.")
    return found[0]


def parse_temperature(text: str) -> float:
    """°C for "450", "450 °C" or "842F"."""
    folded = plain(text)
    found = temperature_at(folded)
    if not found or found[1] < len(folded):
        raise GenmodelError(f"{text[:40]!r} is no temperature. Write it as in 450 or 842F.")
    return float(to_celsius(*found[0]))  # type: ignore[arg-type]


def programme_of(place: str, drafts: list[SegmentDraft]) -> Programme:
    """Degrees without a scale take the one that the others state, and °C where none does."""
    usual = _only_scale(draft.target for draft in drafts)
    if usual == "":
        # A rate in K/min is usual beside temperatures in °C.
        usual = _only_scale(draft.rate for draft in drafts if draft.rate and draft.rate.scale != "K")
    segments: list[Segment] = []
    reached: float | None = None
    for draft in drafts:
        with at_place(draft.place):
            if usual is None and any(each and not each.scale for each in (draft.target, draft.rate)):
                raise GenmodelError("states no scale, and the programme uses several. Add °C or °F.")
            segment = _segment(draft, usual or "")
            if segments and not draft.has_way and segment.target in (None, reached):
                last = segments.pop()
                segment = Segment(
                    last.target,
                    rate=last.rate,
                    duration=last.duration,
                    within=last.within,
                    hold=last.hold + segment.hold,
                )
        segments.append(segment)
        reached = segment.target
    if not segments:
        raise GenmodelError(f"{place}: has no segment. Write one, such as '100 °C/h to 600, hold 30 min'.")
    with at_place(place):
        return Programme(segments)


def _only_scale(stated: Iterable[Degrees | None]) -> str | None:
    scales = {each.scale for each in stated if each and each.scale}
    return None if len(scales) > 1 else "".join(scales)


def _segment(draft: SegmentDraft, usual: str) -> Segment:
    target = rate = None
    if draft.target:
        target = float(to_celsius(draft.target.value, draft.target.scale or usual))  # type: ignore[arg-type]
    elif draft.has_way:
        raise GenmodelError("has no target. Give the temperature at which the ramp ends.")
    if draft.rate and not draft.fastest:
        rate = abs(draft.rate.value) / (1.8 if (draft.rate.scale or usual) == "°F" else 1)
    return Segment(
        target, rate=rate, duration=draft.duration or None, within=draft.within, hold=draft.hold or 0.0
    )
