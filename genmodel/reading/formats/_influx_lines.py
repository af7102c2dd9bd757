"""InfluxDB's line protocol: `measurement,tag=a field=20.5,count=60i 1741944000000000000`."""

import re
from collections.abc import Iterator
from functools import lru_cache

from genmodel.reading.formats._file import File
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._records import Path
from genmodel.reading.table._table import Table
from genmodel.reading.table._units import is_unit

_NAME = r"(?:[^\s,=\\]|\\.)++"
_FIELD = rf'({_NAME})=("(?:[^"\\]|\\.)*+"|[^\s,"]++)'
_LINE = re.compile(
    rf"^(?!#)(?P<measurement>{_NAME})(?P<tags>(?:,{_NAME}={_NAME})*+) (?P<fields>{_FIELD}(?:,{_FIELD})*+) "
    r"(?P<time>\d{9,19})\s*$"
)
_PAIR = re.compile(_FIELD)
_WHOLE = re.compile(r"(-?\d+)[iu]")
_TRUTH = {"t": "true", "T": "true", "f": "false", "F": "false"}


def read(file: File) -> Table | None:
    return file.records_table("InfluxDB line protocol", _records(file)) if file.shows(_LINE, 0.3) else None


@lru_cache(maxsize=4096)
def signal_of(measurement: str, tags: tuple[tuple[str, str], ...], field: str) -> tuple[Path, str]:
    """Return the path and the unit of a series. Home Assistant names each measurement after its unit."""
    units = [value for name, value in tags if vocabulary.UNIT.any_of(vocabulary.words_of(name))]
    parts = [value for _, value in tags if value and value not in units]
    if is_unit(measurement) and field == "value":
        units.append(measurement)
    elif field == "value":
        parts.append(measurement)
    else:
        parts.insert(0, measurement)
    path = (*parts, field) if field != "value" or not parts else tuple(parts)
    return path, units[0] if units else ""


def _records(file: File) -> Iterator[tuple[int, str, Path, str, str]]:
    for row, line in file.matches(_LINE):
        tags = tuple((_plain(name), _plain(value)) for name, value in _PAIR.findall(line["tags"]))
        fields = {_plain(name): _value(value) for name, value in _PAIR.findall(line["fields"])}
        stated = fields.pop("unit", "")
        for name, value in fields.items():
            path, unit = signal_of(_plain(line["measurement"]), tags, name)
            is_its_unit = len(fields) == 1 or vocabulary.TEMPERATURE.any_of(vocabulary.words_of(name))
            yield row, line["time"], path, value, (stated or unit) if is_its_unit else ""


def _plain(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


def _value(text: str) -> str:
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else _TRUTH.get(text) or _plain(text.strip('"'))
