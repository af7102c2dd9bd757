"""Klipper: the `Stats` lines of klippy.log, and the file of `PID_CALIBRATE WRITE_FILE=1`."""

import re
from functools import lru_cache

from genmodel.reading.formats._file import File
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._records import signal_header
from genmodel.reading.table._table import Table

_STATS = re.compile(r"^Stats (\d+(?:\.\d+)?): (.*\btemp=.*)")
_HEATER = re.compile(r"(?<!\S)([^\s=:]+): ((?:(?:target|temp|pwm)=\S+ ?)+)")
_HEAT_TEST = re.compile(r"^(pwm:\s*)?(\d+(?:\.\d+)?)[\s,;]+(-?\d+(?:\.\d+)?)\s*$")


def read(file: File) -> Table | None:
    if file.shows(_STATS):
        return _stats(file)
    if _is_a_heat_test(file.glimpse):
        records = (
            (row, line[2], ("pwm",) if line[1] else ("temperature",), line[3], "" if line[1] else "°C")
            for row, line in file.matches(_HEAT_TEST)
        )
        return file.records_table("Klipper heater test", records)
    return None


def _is_a_heat_test(glimpse: str) -> bool:
    lines = glimpse.splitlines() if "pwm:" in glimpse else []
    return sum(1 for line in lines if _HEAT_TEST.match(line)) > 0.8 * len(lines)


def _stats(file: File) -> Table:
    rows, lines = [], []
    for row, line in file.matches(_STATS):
        cells: dict[Header, Cell] = {header("time (s)"): line[1]}
        for heater, pairs in _HEATER.findall(line[2]):
            for name, _, value in (pair.partition("=") for pair in pairs.split()):
                cells[_header(heater, name)] = value
        rows.append(row)
        lines.append(cells)
    return file.labelled_table("Klipper", rows, lines)


@lru_cache(maxsize=256)
def _header(heater: str, name: str) -> Header:
    return signal_header(f"{heater} {name}", (heater, name), "" if name == "pwm" else "°C")
