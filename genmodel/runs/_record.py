"""What the reader understood of a file, kept with the curve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from genmodel._wording import counted


class Skipped(NamedTuple):
    """Rows left out for one reason; `first_row` is counted from 1, as an editor or a spreadsheet does."""

    reason: str
    rows: int
    first_row: int

    def __str__(self) -> str:
        if self.rows == 1:
            return f"row {self.first_row} ({self.reason})"
        return f"{self.rows:,} rows from row {self.first_row} on ({self.reason})"


@dataclass(frozen=True, kw_only=True)
class Record:
    """How a curve was read. `str(record)` is a brief summary.

    `columns` and `units` map "time", "temperature" and "power" to the column taken and to the unit in which
    the file gives it. `notes` holds every assumption and repair.
    """

    source: str = ""
    format: str = ""
    samples: int = 0
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        origin = (f" from {self.source}" if self.source else "") + (
            f" ({self.format})" if self.format else ""
        )
        lines = [f"Read {counted(self.samples, 'sample')}{origin}."]
        if self.columns:
            lines.append(f"Columns: {self.describe_columns()}.")
        if self.skipped:
            lines.append(f"Skipped {'; '.join(map(str, self.skipped))}.")
        return "\n".join([*lines, *self.notes])

    def describe_columns(self) -> str:
        """Return one line such as "time 't' (min), temperature 'T2' (°F)"."""
        return ", ".join(
            f"{role} {name!r}" + (f" ({self.units[role]})" if self.units.get(role) else "")
            for role, name in self.columns.items()
        )


def listed(items: Iterable[str], most: int = 5) -> str:
    """Join the first `most` items with commas, and count the rest."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
