"""Bytes to rows of cells, or straight to a table where the format names its columns.

A format is one module with a function `read(file)`, and one entry in `FORMATS`. It returns None for a file
that is not its own. What no format claims is delimited text.
"""

from collections.abc import Callable

from genmodel.reading.formats import (
    _esphome,
    _fhem,
    _influx_csv,
    _influx_lines,
    _json,
    _klipper,
    _marlin,
    _matlab,
    _parquet,
    _toa5,
)
from genmodel.reading.formats._file import File
from genmodel.reading.table._table import Grid, Table

# In the order of asking. The binary ones come first, as the others decode the file.
FORMATS: tuple[Callable[[File], Table | list[Grid] | None], ...] = (
    _parquet.read,
    _matlab.read,
    _toa5.read,
    _influx_csv.read,
    _json.read,
    _influx_lines.read,
    _klipper.read,
    _esphome.read,
    _marlin.read,
    _fhem.read,
)
