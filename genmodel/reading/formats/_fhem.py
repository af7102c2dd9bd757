"""FHEM's FileLog: `2025-03-14_09:20:00 Radiator measured-temp: 24.9`, one reading or a few a line."""

import re
from collections.abc import Iterator

from genmodel.reading.formats._file import File
from genmodel.reading.table._records import Path
from genmodel.reading.table._table import Table
from genmodel.reading.table._units import is_unit

_STAMP = r"^(\d{4}-\d\d-\d\d)_(\d\d:\d\d:\d\d(?:\.\d+)?)[ \t]+([^\W\d][^\s:]*)[ \t]+"
_READING = re.compile(_STAMP + r"[^\s:]+: ")
_LINE = re.compile(_STAMP + r"(\S.*)")
_PAIR = re.compile(r"(?<!\S)([^\s:]+): +(\S+)(?: +\(?([^\s:()]+)\)?(?!\S))?")


def read(file: File) -> Table | None:
    return file.records_table("FHEM", _records(file)) if file.shows(_READING, 0.2) else None


def _records(file: File) -> Iterator[tuple[int, str, Path, str, str]]:
    for row, line in file.matches(_LINE):
        time, device, event = f"{line[1]} {line[2]}", line[3], line[4].strip()
        pairs = _PAIR.findall(event)
        for name, value, unit in pairs:
            yield row, time, (device, name), value, unit if is_unit(unit) else ""
        if not pairs and " " not in event:  # the device's own state, such as "on"
            yield row, time, (device,), event, ""
