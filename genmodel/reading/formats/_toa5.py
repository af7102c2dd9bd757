"""Campbell Scientific's TOA5: four header lines, for the station, the names, the units and the processing."""

from genmodel.reading.formats._file import File
from genmodel.reading.formats._text import text_grids
from genmodel.reading.table._table import Grid


def read(file: File) -> list[Grid] | None:
    if not file.glimpse.lstrip('"').startswith("TOA5") or file.options.header_row is not None:
        return None
    lines = file.text.content.split("\n", 4)
    delimiter = lines[0].lstrip('"')[4:].lstrip('"')[:1]
    if len(lines) < 5 or delimiter not in (",", ";", "\t"):
        return None
    _, names, units, _, data = lines
    # Most units are blank or private, so a label takes the place of the stamp's "TS".
    first, _, others = units.partition(delimiter)
    units = f"Units{delimiter}{others}" if first.strip('"') == "TS" else units
    return text_grids(file.place, file.text._replace(content=f"\n{names}\n{units}\n\n{data}"), file.options)
