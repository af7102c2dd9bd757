"""Lines that label their own values, as boards print them: "t=12 temp=20.5"."""

import re
from collections import Counter
from functools import partial

import numpy as np

from genmodel.reading import _limits as limits
from genmodel.reading.formats._file import LEADING_TIME, STAMP
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._headers import header
from genmodel.reading.table._table import Grid, spread
from genmodel.reading.table._units import is_unit, temperature_scale
from genmodel.reading.table._vocabulary import fold, words_of

_LONGEST_LINE = 2_000
_LINES_SEARCHED = 5_000
_SPELT_SCALE = (
    r"(?i:(?:[°º*'?\ufffd]|Â°|deg(?:r[eé]e?s?)?\.?|gra[du]\w{0,2})?[ _]?(?:fahrenheit|celsius|kelvin|[CFK]))"
)
_PAIR = re.compile(
    rf"(?<!\w)([^\W\d][\w ()\[\]°%/.]{{0,40}}?)[\"']? *[:=] *[\"']?"
    rf"({STAMP}|[-+]?\d+(?:[.,]\d+(?![\w.]*[:=]))?(?:[eE][-+]?\d+)?|(?i:nan|null|ovf|inf)\b)"
    rf"(?: ?[(\[]?({_SPELT_SCALE}|[°*]?[^\W\d]{{1,3}}|%)(?![\w(]|[)\]]? ?\d* ?[:=]))?"
)
_OWNER = re.compile(r"(?<!\w)([^\W\d]{2,12}) ?#?(\d{1,3}|[A-Z]): (?=[^\W\d]+ ?[:=])")
_WORD_PAIR = re.compile(r"(?<!\w)([^\W\d]\w{0,40})[\"']? ?[:=] ?[\"']?(°?[^\W\d]{1,12})\b(?! ?[:=])")


def labelled_grid(grid: Grid) -> Grid | None:
    """Return the lines of `grid` as a table under a header of their labels, or None where they have none."""
    lines = [line for line in spread(grid.records, 40) if line.strip()]
    if sum(":" in line or "=" in line for line in lines) < len(lines) / 2:
        return None
    found = list(map(_pairs, lines))
    counts = Counter(label for pairs in found for label in pairs)
    labels = [label for label, count in counts.items() if count >= max(2, len(lines) // 10)]
    if sum(any(label and label in labels for label in pairs) for pairs in found) < 0.6 * len(lines):
        return None
    if len(labels) < len(counts) or len(grid.records) > len(lines):
        # A heater that reports only when it switches is too rare for the sample.
        rare = dict.fromkeys(label for line in grid.records[:_LINES_SEARCHED] for label in _pairs(line))
        labels += [label for label in rare if label not in labels and header(label).power_rank]
    limits.check_shape(grid.place, len(grid.records), len(labels))
    return Grid(
        grid.place,
        grid.format.split(",")[0] + ", labelled values",
        [None, *grid.records],
        np.r_[0, grid.rows],
        partial(_cells, labels),
        "=",
        grid.last_line_ended,
    )


def _cells(labels: list[str], line: str | None) -> list[Cell]:
    if line is None:
        return [label or "time" for label in labels]
    pairs = _pairs(line)
    return [pairs.get(label, "") for label in labels]


def _as_part_of_the_label(owner: re.Match[str]) -> str:
    """Turn "Sensor 2: Temp: 20.5" into "Sensor 2 Temp: 20.5"."""
    return f"{owner[1]} {owner[2]} " if fold(owner[1]) in vocabulary.CHANNEL else owner[0]


def _pairs(line: str) -> dict[str, str]:
    """Map each label to its value; a time that opens the line without a label is under ""."""
    line = line[:_LONGEST_LINE]
    lead = LEADING_TIME.match(line)
    pairs = {"": lead[1]} if lead else {}

    def taken_out(match: re.Match[str]) -> str:
        label, word = match.groups()
        is_scale = temperature_scale(word) and vocabulary.UNIT.any_of(words_of(label))
        if not is_scale and fold(word) not in vocabulary.STATES:
            return match[0]
        pairs[label] = word
        return ";"

    rest = _OWNER.sub(_as_part_of_the_label, line[lead.end() if lead else 0 :])
    found = _PAIR.findall(_WORD_PAIR.sub(taken_out, rest))
    labels = [label.strip() for label, _, _ in found]
    for place, (label, (_, value, unit)) in enumerate(zip(labels, found, strict=True)):
        # A label that stands once for each sensor is numbered.
        name = f"{label} {labels[: place + 1].count(label)}" if labels.count(label) > 1 else label
        pairs.setdefault(name, f"{value} {unit.strip('_')}" if is_unit(unit.strip("_")) else value)
    return pairs
