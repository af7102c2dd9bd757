"""Marlin's temperature reports, `T:20.1 /0.0 B:19.8 /60.0 @:0 B@:127`, also among OctoPrint's traffic.

`@` drives the hot end `T`, `@1` drives `T1`, and `B@` the bed `B`. The number after a slash is the target.
"""

import re
from dataclasses import replace
from functools import lru_cache

from genmodel.reading.formats._file import LEADING_TIME, File
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._table import Table

_NUMBER = r"-?\d+(?:\.\d+)?"
_FULL_REPORT = re.compile(rf"(?<![\w@])[TB]\d?: ?{_NUMBER}(?: ?/ ?\d.*\b[BT]\d?:|.*@\d?:)")
# A report of the position counts the steps of motors A and B.
_REPORT = re.compile(rf"^(?!.*\bCount [AX]:).*?(?<![\w@])[TB]\d?: ?{_NUMBER}")
_PAIR = re.compile(rf"(?<![\w@])([A-Za-z]\w*@?|@\d?)[:=] ?({_NUMBER})(?: ?/ ?({_NUMBER}))?")
_SENSOR = re.compile(r"T\d?|[BCPAR]")


def read(file: File) -> Table | None:
    if not file.shows(_FULL_REPORT):
        return None
    rows, lines = [], []
    for row, report in file.matches(_REPORT):
        lead = LEADING_TIME.match(report.string)
        cells: dict[Header, Cell] = {header("time"): lead[1]} if lead else {}
        for label, value, target in _PAIR.findall(report.string, lead.end() if lead else 0):
            cells[_header(label)] = value
            if target:
                cells[header(f"{label} target", (), "°C")] = target
        rows.append(row)
        lines.append(cells)
    return file.labelled_table("Marlin", rows, lines)


@lru_cache(maxsize=256)
def _header(label: str) -> Header:
    if "@" in label:
        return replace(header(label), device=label.removesuffix("@") if label[0] != "@" else "T" + label[1:])
    return replace(header(label, (), "°C"), device=label) if _SENSOR.fullmatch(label) else header(label)
