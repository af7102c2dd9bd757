"""Saying which logged columns played no part."""

from collections.abc import Collection

from genmodel.reading.columns._clocks import Clocks
from genmodel.reading.columns._power import is_switch
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._table import Column, Table

_MOST_EXAMINED = 100


def note_unused(table: Table, clocks: Clocks, used: Collection[Column | None]) -> None:
    """Add one line for the columns that vary and were not read, unless another line names them."""
    said = " ".join([*table.remarks.notes, *table.remarks.doubts])
    others = [c for c in table.columns[:_MOST_EXAMINED] if c not in used and not clocks.is_time(c)]
    unused = [c for c in others if repr(table.label(c)) not in said and _is_a_signal(c) and c.varies]
    if unused:
        verb = "it varies" if len(unused) == 1 else "they vary"
        table.remarks.notes.append(f"Not used, though {verb}: {table.describe(unused)}.")


def _is_a_signal(column: Column) -> bool:
    header = column.header
    counts_rows = (
        vocabulary.COUNTER.all_of(header.words) or header.name == "#" or not (header.name or column.index)
    )
    return not counts_rows and (column.kind is Kind.NUMBER or is_switch(column))
