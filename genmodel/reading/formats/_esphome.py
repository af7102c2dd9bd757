"""ESPHome's log: `[10:00:00][D][sensor:094]: 'Plate': Sending state 17.9 °C with 1 decimals of accuracy`.

Newer versions write `'Plate' >> 17.9 °C`. A switch sends ON or OFF.
"""

import re
from collections.abc import Iterator

from genmodel.reading.formats._file import LEADING_TIME, File
from genmodel.reading.table._records import Path
from genmodel.reading.table._table import Table

_STATE = re.compile(
    r"\[[A-Z]{1,2}\]\s?\[[\w.]+(?::\d+)?\](?:\[[^\]]{0,40}\])?:?\s"
    r"'(?P<name>.{1,200}?)'(?:: Sending state| >>|:) "
    r"(?P<value>-?\d+(?:\.\d+)?|nan|NaN|ON|OFF)(?: (?!with )(?P<unit>\S+))?(?: +with \d+ decimals.*)?\s*$"
)


def read(file: File) -> Table | None:
    return file.records_table("ESPHome", _records(file)) if file.shows(_STATE) else None


def _records(file: File) -> Iterator[tuple[int, str, Path, str, str]]:
    for row, state in file.matches(_STATE):
        lead = LEADING_TIME.match(state.string)
        yield row, lead[1] if lead else "", (state["name"],), state["value"], state["unit"] or ""
