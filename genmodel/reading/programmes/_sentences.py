"""A programme in words: "100 °C/h to 600, hold 30 min; full to 1000; 450 within 2 h"."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.reading.programmes._quantities import (
    CLOCK,
    FULL,
    FULL_RATE,
    NUMBER,
    Degrees,
    SegmentDraft,
    at_place,
    clock_seconds,
    duration_at,
    plain,
    programme_of,
    rate_at,
    temperature_at,
    unit_seconds,
)
from genmodel.runs import Programme

MAX_CHARACTERS = 100_000
_LONGEST_TITLE = 200
_MEANINGS = {
    word: meaning
    for meaning, words in {
        "hold": "hold holding soak dwell stay keep wait for",
        "in": "in over during",
        "within": "within",
        "by": "by after",
        "at": "at @",
        "to": "to until",
        "reach": "reach",
        "": "ramp rate heat cool up down go and of the it a with target temperature temp time end",
    }.items()
    for word in words.split()
}
_EXAMPLE = "Write segments such as '100 °C/h to 600, hold 30 min', 'full to 900' or '450 within 10 min'."
_LABEL = re.compile(r"^(?:[-*•] |(?:seg(?:ment)?|step|stage)\.? ?\d+ ?[:.)]?|\d{1,3}[:.)](?= ))")
_BREAK = re.compile(r";|\bthen\b|\.(?= |$)(?<!min\.)(?<!hr\.)(?<!deg\.)")
_SKIPPED = re.compile(r"[\s,:=|()\"]*")
_FULL = re.compile(rf"(?:{FULL}|{FULL_RATE}(?= to\b|,))(?![^\W\d_])")
_CLOCK = re.compile(rf"({CLOCK})(?: ?([^\W\d_]+))?")
_WORD = re.compile(r"[^\W\d_]+|.")
_TELLING = re.compile(rf"\b(?:to|hold|soak|dwell|in|within|by|reach|for|{FULL})\b|\d ?[^\d,;]{{0,9}}/ ?[hms]")


class _Token(NamedTuple):
    kind: str  # "rate", "full", "duration", "temperature", or the meaning of a word
    value: Any = None


def is_in_words(text: str) -> bool:
    """Tell sentences from a table by most of the lines that hold a number."""
    lines = [plain(line.partition("#")[0][:1000]) for line in text[:MAX_CHARACTERS].splitlines()]
    lines = [line for line in lines if line]
    numbered = [line for line in lines if re.search(r"\d", line)]
    if len(lines) <= 1:
        return not re.fullmatch(rf"(?:{NUMBER}|{CLOCK}) ?[,; ] ?{NUMBER}", "".join(lines))
    return 2 * sum(bool(_TELLING.search(line)) for line in numbered) >= len(numbered) > 0


def programme_in_words(place: str, text: str) -> Programme:
    if len(text) > MAX_CHARACTERS:
        raise GenmodelError(f"{place}: has more than {MAX_CHARACTERS:,} characters. Give it as a table.")
    if not re.search(r"\d", text):
        raise GenmodelError(f"{place}: holds no number, and so no segment. {_EXAMPLE}")
    drafts: list[SegmentDraft] = []
    lines = text.splitlines()
    for row, line in enumerate(lines, 1):
        line = plain(line.partition("#")[0])
        if not drafts and row < len(lines) and _is_title(line):
            continue
        for clause in _BREAK.split(_LABEL.sub("", line)):
            clause = _LABEL.sub("", clause.strip())
            where = f"{place}, " + f"line {row}, " * (len(lines) > 1) + f"{clause.strip()[:60]!r}"
            with at_place(where):
                drafts += _drafts(where, list(_tokens(clause)), is_first=not drafts)
    return programme_of(place, drafts)


def _is_title(line: str) -> bool:
    """Words that cannot be read and hold no quantity, such as "Cone 6 glaze"."""
    if len(line) > _LONGEST_TITLE:
        return False
    numbers = [found.start() for found in re.finditer(r"(?<![\d.,])\d", line)]
    if numbers and (_TELLING.search(line) or any(duration_at(line, at, ".") for at in numbers)):
        return False
    try:
        list(_tokens(_LABEL.sub("", line)))
    except GenmodelError:
        return True
    return not numbers


def _tokens(text: str) -> Iterator[_Token]:
    position = 0
    while (position := _end(_SKIPPED, text, position)) < len(text):
        found: tuple[Any, int] | None
        if full := _FULL.match(text, position):
            kind, found = "full", (None, full.end())
        elif clock := _CLOCK.match(text, position):
            unit = unit_seconds(clock[2])
            kind, found = "duration", (clock_seconds(clock[1], unit), clock.end(2 if unit else 1))
        elif found := rate_at(text, position):
            kind = "full" if re.match(rf"{FULL_RATE}\D", text[position:]) else "rate"
        elif found := duration_at(text, position):
            kind = "duration"
        elif found := temperature_at(text, position):
            kind = "temperature"
        else:
            word = text[position : _end(_WORD, text, position)]
            if word not in _MEANINGS:
                raise GenmodelError(
                    f"cannot read {word[:40]!r}.{did_you_mean(word[:40], _MEANINGS)} {_EXAMPLE}"
                )
            kind, found = _MEANINGS[word], (None, position + len(word))
        position = found[1]
        if kind:
            yield _Token(kind, found[0])


def _end(pattern: re.Pattern[str], text: str, position: int) -> int:
    found = pattern.match(text, position)
    return found.end() if found else position


def _drafts(place: str, tokens: list[_Token], *, is_first: bool) -> list[SegmentDraft]:
    """A quantity whose place in the segment is taken begins the next segment."""
    drafts = [SegmentDraft(place)]
    holding = reaching = False
    for index, (kind, value) in enumerate(tokens):
        draft = drafts[-1]
        before = tokens[index - 1].kind if index else ""
        leads_on = before != "at" and [token.kind for token in tokens[index + 1 : index + 2]] == ["to"]
        if kind in ("hold", "reach"):
            holding, reaching = holding or kind == "hold", reaching or kind == "reach"
        elif kind == "temperature":
            if not value.scale and _lacks_a_unit(value, draft, before, leads_on):
                raise GenmodelError(
                    f"{value.value:g} has no unit, so it could be a rate, a time or a temperature. {_EXAMPLE}"
                )
            if draft.target not in (None, value) or (draft.hold is not None and before != "at"):
                drafts.append(SegmentDraft(place))
            drafts[-1].target = value
        elif kind == "duration" and _is_hold(draft, before, holding, leads_on):
            draft.hold, holding = (draft.hold or 0.0) + value, False
        elif kind in ("rate", "full", "duration"):
            if draft.has_way or draft.hold is not None or (draft.target and leads_on):
                drafts.append(draft := SegmentDraft(place))
            if kind == "duration":
                way = _way(before, leads_on, reaching, is_first=is_first and len(drafts) == 1)
                setattr(draft, way, value)
            else:
                draft.rate, draft.fastest = value, kind == "full"
            reaching = False
    if holding and drafts[-1].hold is None:
        raise GenmodelError("says to hold, but not for how long. Add a time, as in 'hold 30 min'.")
    return [draft for draft in drafts if draft != SegmentDraft(place)]


def _lacks_a_unit(value: Degrees, draft: SegmentDraft, before: str, leads_on: bool) -> bool:
    """A rate or a time without its unit would pass for one more temperature."""
    if before in ("to", "reach"):
        return False
    return leads_on or before in ("in", "within", "by") or draft.target not in (None, value)


def _is_hold(draft: SegmentDraft, before: str, holding: bool, leads_on: bool) -> bool:
    if holding or before in ("in", "within", "by", "at"):
        return holding
    return bool(draft.target and draft.has_way and not leads_on)


def _way(before: str, leads_on: bool, reaching: bool, *, is_first: bool) -> str:
    if before in ("by", "at") and not is_first:
        raise GenmodelError("its time could count from the start or from the last segment. Write 'within'.")
    if before in ("within", "by", "at") or (before == "in" and reaching):
        return "within"
    if before == "in" or leads_on:
        return "duration"
    raise GenmodelError("its time could be a ramp's or a hold's. Write 'in', 'within' or 'hold' before it.")
