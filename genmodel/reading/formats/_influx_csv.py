"""InfluxDB 2's annotated CSV: one value a row, under one header for all tables or one for each."""

import csv
import re
from collections.abc import Iterator

from genmodel.reading.formats._file import File
from genmodel.reading.formats._influx_lines import signal_of
from genmodel.reading.table._records import Path
from genmodel.reading.table._table import Table

_HEADER = re.compile(r"(?m)^(?=.*\b_time\b)(?=.*\b_(?:field|measurement)\b).*\b_value\b")
_NO_TAGS = {"", "result", "table", "_start", "_stop", "_time", "_value", "_field", "_measurement"}


def read(file: File) -> Table | None:
    found = _HEADER.search(file.glimpse[:4000]) if "_value" in file.glimpse else None
    if found is None:
        return None
    return file.records_table("InfluxDB", _records(file, max(",;\t", key=found[0].count)))


def _records(file: File, delimiter: str) -> Iterator[tuple[int, str, Path, str, str]]:
    names: list[str] = []
    for row, line in enumerate(file.lines(), 1):
        try:
            cells = next(csv.reader([line], delimiter=delimiter)) if '"' in line else line.split(delimiter)
        except csv.Error:
            continue
        if "_time" in cells and "_value" in cells:
            names = cells
        elif names and len(cells) == len(names) and not line.startswith("#"):
            record = dict(zip(names, cells, strict=True))
            tags = tuple((name, value) for name, value in record.items() if name not in _NO_TAGS)
            path, unit = signal_of(record.get("_measurement", ""), tags, record.get("_field", "value"))
            value = record["_value"] if delimiter == "," else record["_value"].replace(",", ".")
            if record["_time"]:
                yield row, record["_time"], path, value, unit
