"""Lines that label their own values, as boards print them: "t=12 temp=20.5", or one JSON object a line."""

import re
from collections import Counter
from functools import partial

import numpy as np

from genmodel.reading import _limits as limits
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._table import Grid, spread
from genmodel.reading.table._units import is_unit

_LONGEST_LINE = 2_000
_STAMP = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T])?\d+:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?"
_LEADING_TIME = re.compile(rf"\W{{0,3}}({_STAMP}|\d+(?:\.\d+)?(?: ?m?s\b)?)")
_PAIR = re.compile(
    rf"(?<!\w)([^\W\d][\w ()\[\]°%/.]{{0,40}}?)[\"']? *[:=] *[\"']?"
    rf"({_STAMP}|[-+]?\d+(?:[.,]\d+(?![\w.]*[:=]))?(?:[eE][-+]?\d+)?|(?i:nan|null|ovf|inf)\b)"
    r"(?: ?([°*]?[^\W\d]{1,3}|%)(?![\w(]| ?\d* ?[:=]))?"
)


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


def _pairs(line: str) -> dict[str, str]:
    """Map each label to its value; a time that opens the line without a label is under ""."""
    line = line[:_LONGEST_LINE]
    lead = _LEADING_TIME.match(line)
    pairs = {"": lead[1]} if lead else {}
    for label, value, unit in _PAIR.findall(line, lead.end() if lead else 0):
        pairs.setdefault(label.strip(), f"{value} {unit}" if is_unit(unit) else value)
    return pairs
