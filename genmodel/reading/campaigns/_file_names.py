"""The conditions that the names of a set of logs tell, as in `oil_17kW_load90_run2.csv`."""

import re
from collections import Counter
from collections.abc import Sequence

from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._units import usual_spelling, watts_per
from genmodel.reading.table._vocabulary import fold

_ENDINGS = re.compile(r"(?:\.[A-Za-z][A-Za-z0-9]{0,7})+$")
_DATE = re.compile(
    r"(?<!\d)(?:20\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.](?:[01]\d|[A-Za-z]{3})[-_.]20\d\d)"
    r"(?:[-_ T]?\d\d(?:[-_.h]?\d\d){1,2})?(?!\d)"
)
# "2p5" is how people write 2.5 in a file's name.
_TOKEN = re.compile(r"(?P<number>(?:(?<==)-)?\d+(?:[.,p]\d+)?)|(?P<word>[^\W\d_]+|%)")
_FIELD = re.compile(r"[^\s_/-]+")
_SERIAL_NUMBER = re.compile(
    r"(?<![^\W_])[A-OR-Za-or-z]0\d{2,}(?![^\W_]|[.,]\d)"
)  # S001, but not P040 or Q020
# What a number is, where only its unit says so.
_QUANTITIES = {
    **dict.fromkeys(("g", "kg"), "mass"),
    **dict.fromkeys(("ml", "l"), "volume"),
    **dict.fromkeys(("mm", "cm"), "size"),
    **dict.fromkeys(("bar", "mbar", "kpa"), "pressure"),
    **dict.fromkeys(("%", "pct", "percent"), "percent"),
    **{
        "v": "voltage",
        "a": "current",
        "rpm": "speed",
        "hz": "frequency",
        "deg": "angle",
        "c": "set temperature",
    },
}
_COUNTS = vocabulary.Words(
    "log logs data curve rec record take try rep file day part v ver simulated measurement messung"
)


def conditions_in(names: Sequence[str]) -> dict[str, list[float | str | None]]:
    """Return a column for each condition that most `names` state and that differs between them.

    A header is such as "load" or "mass (kg)". The power's is "power (kW)", and it need not differ.
    """
    stems = [_SERIAL_NUMBER.sub(" ", _DATE.sub(" ", _ENDINGS.sub("", name))) for name in names]
    found = list(map(_stated, stems))
    numbers = [stated for stated, _ in found]
    columns: dict[str, list[float | str | None]] = {}
    for key in dict.fromkeys(key for stated in numbers for key in stated):
        pairs = [stated.get(key) for stated in numbers]
        units = Counter(pair[1] for pair in pairs if pair)
        unit = units.most_common(1)[0][0]
        values = [pair and _in_unit(*pair, unit) for pair in pairs]
        known = [value for value in values if value is not None]
        if key == "power" or (
            2 * len(known) > len(names) and len(set(known)) > 1 and not _counts(known, unit)
        ):
            columns[f"{key} ({unit})" if unit else key] = [*values]
    return columns | _unlabelled(stems, [spare for _, spare in found])


def _stated(stem: str) -> tuple[dict[str, tuple[float, str]], set[str]]:
    """Return each number with its unit by the word before it, and the words and numbers that are left."""
    tokens = list(_TOKEN.finditer(stem))
    numbers, used = {}, set()
    for index, token in enumerate(tokens):
        if not token["number"]:
            continue
        after = tokens[index + 1] if index + 1 < len(tokens) else token
        unit = after["word"] or "" if stem[token.end() : after.start()] in ("", " ") else ""
        unit = unit if watts_per(unit) or unit.lower() in _QUANTITIES else ""
        before = tokens[index - 1] if index and index - 1 not in used else token
        # "oil_17kW" is a fluid and a power, but "load_90" and "fan50pct" are one thing each.
        is_label = before["word"] and (
            not unit or stem[before.end() : token.start()] in ("", "=") or unit.lower() in ("%", "pct")
        )
        label = before["word"] if is_label else ""
        used |= {index - bool(label), index, index + bool(unit)} if label or unit else set()
        if key := _key(label, unit):
            spelt = "%" if _QUANTITIES.get(unit.lower()) == "percent" else usual_spelling(unit)
            numbers[key] = float(re.sub("[,p]", ".", token["number"])), spelt
    return numbers, {token[0] for index, token in enumerate(tokens) if index not in used}


def _key(label: str, unit: str) -> str:
    word = fold(label)
    is_other = word in vocabulary.NOT_DRIVE or word in vocabulary.MACHINE
    if (watts_per(unit) and not is_other) or word in vocabulary.POWER or word in vocabulary.HEATER:
        return "power"
    numbers_the_file = word in vocabulary.RUN or word in vocabulary.IDENTIFIER or word in _COUNTS
    return label.lower() if label and not numbers_the_file else _QUANTITIES.get(unit.lower(), "")


def _in_unit(value: float, unit: str, wanted: str) -> float | None:
    ours, theirs = watts_per(unit), watts_per(wanted)
    return value * ours / theirs if ours and theirs else value if fold(unit) in (fold(wanted), "") else None


def _counts(values: list[float], unit: str) -> bool:
    """Tell "oven1", "oven2", "oven3", which only number the files."""
    distinct = len(set(values)) == len(values)
    return (
        not unit
        and distinct
        and not any(v % 1 for v in values)
        and max(values) - min(values) < 2 * len(values)
    )


def _unlabelled(stems: list[str], spare: Sequence[set[str]]) -> dict[str, list[float | str | None]]:
    """Return a column for each place at which the names have one of a few words, or of a few bare numbers.

    `spare` holds the words and numbers of each name that no label or unit accounts for.
    """
    kinds: list[list[float | str | None]] = []
    numbers: list[list[float | str | None]] = []
    for place in zip(*map(_FIELD.findall, stems), strict=False):
        folded = list(map(fold, place))
        if not 1 < len(set(folded)) <= len(place) / 2:
            continue
        free = [field for field, own in zip(place, spare, strict=True) if field in own]
        if len(free) == len(place) and all(map(str.isdecimal, free)):
            values = list(map(float, free))
            # 1, 2 and 3 number the repeats.
            numbers += [[*values]] * (max(values) > len(set(values)))
        elif any(map(str.isalpha, free)) and min(map(len, place)) > 1:  # so "al2o3" beside "water"
            kinds.append([*folded])
    return {"kind" + f" {count}" * (count > 1): column for count, column in enumerate(kinds, 1)} | {
        f"number {count}": column for count, column in enumerate(numbers, 1)
    }
