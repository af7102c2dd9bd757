"""One long table that holds every run, with a column that says which run a row belongs to."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Indices
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading._writing import unguarded
from genmodel.reading.campaigns._entries import Choice, Entries, Entry, run_conditions
from genmodel.reading.campaigns._run_list import file_column
from genmodel.reading.columns._conditions import START, is_label, is_run_id
from genmodel.reading.columns._power import choose_power
from genmodel.reading.columns._signals import Wanted
from genmodel.reading.columns._temperature import choose_temperature
from genmodel.reading.columns._time_columns import time_candidates
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._table import Column, Remarks, Table, filled
from genmodel.reading.table._vocabulary import fold


def long_table_entries(
    table: Table, column: Column, options: Options, choice: Choice, wanted: Wanted | None
) -> Entries:
    """Split the table into runs by `column`. Its conditions are the columns that are steady in each run."""
    groups = _groups(table, column)
    limits.check(table.place, len(groups), limits.RUNS, "runs", "Split the campaign.")
    entries = Entries()
    values = {other: _value_per_run(other, groups) for other in table.columns if other is not column}
    steady = {other: cells for other, cells in values.items() if cells is not None}
    clocks = [] if options.interval else time_candidates(table, options)
    if wanted is None:
        temperature, drive = _measured_columns(table, options, clocks, steady.keys())
        logged = {temperature, drive}
        measured = {temperature, *clocks[:1]}
    else:
        headers = [*wanted.inputs.values(), *wanted.outputs.values()]
        logged = {column for header in headers if header for column in table.matches(header)}
        measured = {*logged, *clocks[:1]}  # type: ignore[arg-type]
    per_run = replace(
        table,
        columns=tuple(
            replace(c, load=partial(np.asarray, steady[c])) if c in steady else c for c in table.columns
        ),
        rows=table.rows[[rows[0] for rows in groups.values()]],
    )
    candidates = [per_run.columns[c.index] for c in steady if c not in measured]
    conditions = run_conditions(per_run, candidates, options, choice, entries)
    changing = [c for c in values if c not in steady and c not in (*logged, *clocks)]
    _note_changing(table, [c for c in changing if not is_label(c) and wanted is None], groups, entries)
    entries.notes += [*table.remarks.notes, *(f"Skipped {skipped}." for skipped in table.remarks.skipped)]
    entries.doubts += [f"{table.place}: {doubt}" for doubt in table.remarks.doubts]
    if wanted is None:
        # A power that is set once for each run is its level; the curve then needs no trace.
        is_level = drive in steady and any("power" in stated for stated in conditions)
        power = f"column {drive.index + 1}" if drive and not is_level else "none"
        options = replace(
            options,
            temperature=f"column {temperature.index + 1}",
            power=options.power if isinstance(options.power, float) else power,
        )
    samples = replace(table, remarks=Remarks())
    for (name, rows), stated in zip(groups.items(), conditions, strict=True):
        own = options.updated({key: stated.get(key) for key in START})
        entries.runs.append(Entry(name, partial(_part, samples, rows, own), stated))
    return entries


def _measured_columns(
    table: Table, options: Options, clocks: list[Column], steady: Collection[Column]
) -> tuple[Column, Column | None]:
    """Return the temperature and the power, chosen once for all runs."""
    if not options.temperature:
        # An inlet temperature that is set for each run is a condition, not a rival of the measured one.
        table = table.without([c for c in steady if c.header.is_temperature])
    temperature = choose_temperature(table, options, clocks)
    return temperature, choose_power(table, options, temperature)


def _part(table: Table, rows: Indices, options: Options) -> tuple[Table, Options]:
    return table.take(rows), options


def run_column(table: Table) -> Column | None:
    """Return the column that tells the runs of a long table apart, or None for a single log."""

    def repeats(column: Column) -> bool:
        return 0 < 2 * len(set(column.texts()) - {""}) <= table.rows.size

    files = file_column(table)
    named = [
        c for c in table.columns if is_run_id(c) or vocabulary.SPECIMEN.all_of(c.header.words) or c is files
    ]
    named = sorted(filter(repeats, named), key=lambda column: not vocabulary.RUN.any_of(column.header.words))
    return named[0] if named else None


def _groups(table: Table, column: Column) -> dict[str, Indices]:
    """Return the rows of each run. A row that names no run belongs to the one above it."""
    numbers: dict[str, int] = {}
    names: list[str] = []
    which = np.empty(table.rows.size, np.intp)
    current, previous = -1, ""
    for index, text in enumerate(column.texts()):
        if text and text != previous:
            current, previous = numbers.setdefault(fold(text), len(numbers)), text
            names += [unguarded(text)] * (current == len(names))
        which[index] = current
    if which.size == 0 or which[0] < 0:
        raise GenmodelError(f"{table.place}: the first row names no run in {column.name!r}. Fill it in.")
    order = np.argsort(which, kind="stable")
    return dict(zip(names, np.split(order, np.flatnonzero(np.diff(which[order])) + 1), strict=True))


def _value_per_run(column: Column, groups: dict[str, Indices]) -> np.ndarray | None:
    """Return the one value that the column has in each run, or None where it changes within one."""
    firsts = []
    for rows in groups.values():
        if _changes(column, rows):
            return None
        firsts.append(rows[filled(column.cells[rows]).argmax()])
    return column.cells[firsts]


def _changes(column: Column, rows: Indices) -> bool:
    cells = column.cells[rows]
    stated = filled(cells)
    if column.header.power_rank and stated.any() and not stated[0]:
        return True  # switched on later
    cells = cells[stated]
    if not (cells != cells[:1]).any():
        return False
    return column.kind is not Kind.TEXT or len({fold(str(cell)) for cell in set(cells.tolist())}) > 1


def _note_changing(table: Table, columns: list[Column], groups: dict[str, Indices], entries: Entries) -> None:
    if columns:
        entries.notes.append(f"Not conditions, as they change within a run: {table.describe(columns)}.")
    for column in columns:
        odd = [name for name, rows in groups.items() if _changes(column, rows)]
        if 2 * len(odd) <= len(groups):
            entries.doubts.append(
                f"{table.place}: {column.name!r} changes within run {odd[0]!r}, so it is no condition, "
                "though it is steady in other runs. If that is a slip, correct it."
            )
