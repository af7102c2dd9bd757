"""A table with one segment a row, as kiln controllers take them: rate, target and hold."""

import re

from genmodel._errors import GenmodelError
from genmodel.reading._options import Options
from genmodel.reading.programmes._quantities import (
    CLOCK,
    FULL,
    FULL_RATE,
    NUMBER,
    PER,
    Degrees,
    SegmentDraft,
    at_place,
    clock_seconds,
    duration_at,
    plain,
    programme_of,
    rate_at,
    scale_in,
    temperature_at,
    unit_seconds,
    value_of,
)
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import parse_number
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._vocabulary import Words, words_of
from genmodel.runs import Programme

TARGET = Words(
    "target* set setpoint* sp sv goal to end final ziel* soll* end* consign* cible objetivo уставк* цель"
)
_HOLD = Words("hold* hld soak* dwell* halte* palier maintien manten* meseta mantenimento выдержк* витримк*")
_RATE = Words(
    "rate *rate ra ramp* slope speed gradient *geschwindigkeit vitesse pente velocidad* скорост* швидк*"
)
_DURATION = Words("duration length dauer *dauer durée duración durata длительн* тривал*")
_DERIVED = Words("total cumulative cum elapsed sum gesamt* from start* initial begin* von")
_NOTHING = re.compile(r"[-–—/.]*|none|no|n/?a|off")
_END = re.compile(r"end|stop|off|ende")


class _Field:
    """A column with the units that its header states."""

    def __init__(self, column: Column, decimal: str | None) -> None:
        self.column, self.decimal, self.texts = column, decimal, [plain(text) for text in column.texts()]
        header = plain(f"{column.header.name} {column.header.unit}")
        self.words = words_of(header)
        per = next((found for found in re.finditer(PER, header) if unit_seconds(found["per"])), None)
        self.per = unit_seconds(per["per"]) if per else None
        self.scale = scale_in(per["scale"]) if per else column.header.scale or _last_scale(self.words)
        clock = re.search(r"\b(h+|hrs?|hours?|m+|min) ?([:.]) ?(?:m+|min|minutes|s+|sec)\b", header)
        self.clock_mark = clock[2] if clock else ""
        units = [clock[1][0]] if clock else [word for word in self.words if word != "d"]
        self.unit = None if per else next(filter(None, map(unit_seconds, reversed(units))), None)

    @property
    def role(self) -> str:
        words, header = self.words, self.column.header
        if _DERIVED.any_of(words) or vocabulary.REMARK.any_of(words) or not any(self.texts):
            return ""
        is_degrees = bool(self.scale or vocabulary.TEMPERATURE.any_of(words)) and not self.unit
        if self.per:
            return "rate"
        if _HOLD.any_of(words) and not is_degrees:
            return "hold"
        if _RATE.any_of(words) and not (is_degrees and TARGET.any_of(words)):
            return "duration" if self.unit or header.names_time else "rate"
        if _DURATION.any_of(words):
            return "duration"
        if header.names_time or self.unit:
            return "time"
        return "target" if is_degrees or header.is_temperature or TARGET.any_of(words) else ""

    def seconds(self, row: int, hourly: bool) -> float | None:
        """Beside rates by the hour, 1:30 is hours and minutes, as kiln controllers show it."""
        text = self.texts[row]
        if self.clock_mark == "." and re.fullmatch(r"\d+(?:[.,]\d\d?)?", text):
            text = f"{value_of(text, self.decimal):.2f}".replace(".", ":")
        if _NOTHING.fullmatch(text):
            return None
        if re.fullmatch(CLOCK, text):
            return clock_seconds(text, self.unit or (3600.0 if hourly else None))
        if re.fullmatch(NUMBER, text):
            value = value_of(text, self.decimal)
            if value and (not self.unit or self.clock_mark == ":"):
                raise GenmodelError(
                    f"{text} in {self.column.name!r} has no unit. Add (min) or (h) to the header."
                )
            return value * (self.unit or 0.0)
        found = duration_at(text, 0, self.decimal)
        if not found or found[1] < len(text):
            raise self.unreadable(row, "a time, such as 30 min")
        return found[0]

    def unreadable(self, row: int, wanted: str) -> GenmodelError:
        return GenmodelError(
            f"cannot read {self.column.texts()[row][:40]!r} in {self.column.name!r}. Give {wanted}."
        )


def _last_scale(words: tuple[str, ...]) -> str:
    return scale_in(words[-1]) if len(words) > 1 else ""


def has_segments(table: Table) -> bool:
    """A logger's "duration" is elapsed time and begins at 0, and its "rate" stands beside a time."""
    fields = {field.role: field for field in (_Field(column, None) for column in table.columns[:50])}
    if "target" not in fields:
        return bool({"hold", "rate"} <= fields.keys())
    if "hold" in fields or "time" in fields:
        return "hold" in fields
    return "rate" in fields or (
        "duration" in fields and bool(re.search("[1-9]", fields["duration"].texts[0]))
    )


def programme_of_segments(table: Table, options: Options) -> Programme:
    decimal = options.decimal or _decimal_mark(table)
    fields: dict[str, _Field] = {}
    for field in (_Field(column, decimal) for column in table.columns):
        if field.role in fields:
            raise GenmodelError(
                f"{table.place}: both {fields[field.role].column.name!r} and {field.column.name!r} "
                f"could give the {field.role}. Keep one of them."
            )
        if field.role:
            fields[field.role] = field
    if "time" in fields and not {"rate", "duration"} & fields.keys():
        fields["duration"] = fields["time"]
    if "target" not in fields:
        raise GenmodelError(f"{table.place}: no column gives the target. The columns are {table.describe()}.")
    hourly = "rate" in fields and (fields["rate"].per == 3600 or any("/h" in t for t in fields["rate"].texts))
    drafts: list[SegmentDraft] = []
    for row in range(table.rows.size):
        texts = [field.texts[row] for role, field in fields.items() if role != "hold"]
        if any(map(_END.fullmatch, texts)):
            break
        with at_place(table.at(row)):
            draft = _draft(table.at(row), fields, row, hourly)
            if draft.target and not draft.has_way:
                if not draft.target.value and not draft.hold:
                    continue  # A controller's unused segments are all zeros.
                if not drafts or draft.target != drafts[-1].target:
                    raise GenmodelError(
                        "has no rate. Give one in a column 'rate (°C/h)', or FULL for no limit."
                    )
        if draft.target or draft.has_way or draft.hold:
            drafts.append(draft)
    return programme_of(table.place, drafts)


def _decimal_mark(table: Table) -> str | None:
    """A workbook's numbers, and those between commas, have a point. Otherwise some cell may show which."""
    if table.delimiter in ("", ","):
        return "."
    numbers = (parse_number(text) for column in table.columns for text in column.texts())
    proven = {number.proves for number in numbers if number} - {""}
    return proven.pop() if len(proven) == 1 else None


def _draft(place: str, fields: dict[str, _Field], row: int, hourly: bool) -> SegmentDraft:
    draft, target = SegmentDraft(place), fields["target"]
    if not _NOTHING.fullmatch(text := target.texts[row]):
        found = temperature_at(text, 0, target.decimal)
        if not found or found[1] < len(text):
            raise target.unreadable(row, "a temperature")
        draft.target = Degrees(found[0].value, found[0].scale or target.scale)
    if "rate" in fields:
        _read_rate(draft, fields["rate"], row)
    if "duration" in fields and not draft.has_way:
        is_full = re.fullmatch(FULL, fields["duration"].texts[row])
        draft.duration = 0.0 if is_full else fields["duration"].seconds(row, hourly)
        if not draft.target:
            draft.duration, draft.hold = None, draft.duration
    if "hold" in fields:
        draft.hold = (draft.hold or 0.0) + (fields["hold"].seconds(row, hourly) or 0.0)
    return draft


def _read_rate(draft: SegmentDraft, field: _Field, row: int) -> None:
    text = field.texts[row]
    if _NOTHING.fullmatch(text) or _HOLD.all_of(words_of(text)):
        return
    if re.fullmatch(FULL, text):
        draft.fastest = True
    elif (rate := rate_at(text, 0, field.decimal)) and rate[1] == len(text):
        draft.rate = Degrees(rate[0].value, rate[0].scale or field.scale) if rate[0].value else None
        draft.fastest = bool(re.match(rf"{FULL_RATE}\D", text))
    elif (takes := duration_at(text, 0, field.decimal)) and takes[1] == len(text):
        draft.duration = takes[0]
    elif (bare := temperature_at(text, 0, field.decimal)) and bare[1] == len(text):
        value, scale = bare[0]
        draft.fastest = value == FULL_RATE
        if value and not draft.fastest:
            if not field.per:
                raise GenmodelError(
                    f"{text} in {field.column.name!r} could be by the hour or by the minute. Add (°C/h) or "
                    "(°C/min) to the header."
                )
            draft.rate = Degrees(value / field.per, scale or field.scale)
    else:
        raise field.unreadable(row, "a rate such as 100 °C/h, or FULL")
