"""A table with one row a run, naming the file or the sheet of each."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._wording import counted
from genmodel.reading import _limits as limits
from genmodel.reading._options import NAMES, Options, option
from genmodel.reading._read_curve import log_of
from genmodel.reading._writing import unguarded
from genmodel.reading.campaigns._entries import Choice, Entries, Entry, run_conditions
from genmodel.reading.campaigns._run_files import RunFiles
from genmodel.reading.columns._conditions import START, is_run_id
from genmodel.reading.columns._time_columns import time_candidates
from genmodel.reading.layout._document import Document
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, parse_number
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._vocabulary import words_of
from genmodel.runs import listed

_ROLES = ("time", "temperature", "power")
_OPTION_COLUMNS = {f"{role}_column": role for role in _ROLES} | {
    name: name for name in NAMES if name not in (*_ROLES, *START)
}
_FILE_NAME = re.compile(
    r".*\w\.(?:csv|txt|tsv|dat|log|xlsx?|ods|mat|parquet|lvm|jsonl?|alog|lp|gz|zip)", re.IGNORECASE
)
_MOST_MISSING_LISTED = 50


def file_column(table: Table) -> Column | None:
    """Return the column that names the runs' files, by its header or else by its cells."""
    named = [column for column in table.columns if vocabulary.FILE.any_of(column.header.words)]
    named.sort(key=lambda column: not vocabulary.FILE.all_of(column.header.words))
    by_cells = (
        c
        for c in table.columns
        if c.sample and all(_FILE_NAME.fullmatch(str(cell)[-200:]) for cell in c.sample)
    )
    return named[0] if named else next(by_cells, None)


def lists_runs(table: Table) -> bool:
    """Tell a list of runs from one long table of samples."""
    return file_column(table) is not None or any(
        column.header.words == ("sheet",) for column in table.columns
    )


def listed_entries(
    document: Document, table: Table, options: Options, choice: Choice, files: RunFiles, *, skip_missing: bool
) -> Entries:
    """Check the whole table, and find every file, before any curve is read."""
    limits.check(table.place, table.rows.size, limits.RUNS, "runs", "Split the campaign.")
    entries = Entries()
    source = file_column(table)
    own = _option_columns(table, choice)
    if source is None and not document.workbook:
        raise GenmodelError(f"{table.place}: names sheets, but no files. Add a column 'file'.")
    renamed = _signal_columns(table, choice)
    own = {name: column for name, column in own.items() if column not in renamed.values()}
    others = [c for c in table.columns if c not in (source, *own.values(), *renamed.values())]
    conditions = run_conditions(table, others, options, choice, entries)
    if own:
        entries.notes.append(f"Reading options for single runs: {table.describe(list(own.values()))}.")
    written = [unguarded(text) for text in (source or own["sheet"]).texts()]
    given, columns = _row_options(table, own), _row_options(table, renamed)
    names = _names(table, written, given, entries)
    missing, opened = [], _LastDocument(document)
    for index, name in enumerate(names):
        if not written[index]:
            missing.append((index, "no file is named"))
            continue
        start = {key: conditions[index].get(key) for key in START}
        row_options = options.updated(given[index] | start, table.at(index))
        path = files.find(table.at(index), written[index]) if source else None
        if path is None and (source is None or document.sheet_named(written[index])):
            row_options = replace(row_options, sheet=written[index])
        elif path is None:
            missing.append((index, f"there is no file {written[index][:200]!r}"))
            continue
        entries.files += [path] if path else []
        log = partial(opened.log, path, written[index], row_options, "interval" in given[index])
        entries.runs.append(Entry(name, log, conditions[index], columns[index]))
    if missing and not skip_missing:
        raise _missing_files(table, missing, written, files)
    entries.skipped += [(names[index], f"{reason}.") for index, reason in missing]
    return entries


class _LastDocument:
    """Runs that share a workbook, or the channels of one file, open it once."""

    def __init__(self, table: Document) -> None:
        self._table = self._last = table

    def log(
        self, path: Path | None, written: str, options: Options, own_interval: bool
    ) -> tuple[Table, Options]:
        if path is not None and path != self._last.path:
            self._last = Document(path, written)
        log = log_of(self._table if path is None else self._last, options)
        if own_interval and time_candidates(log, options):
            log.remarks.doubts.append(
                "The table's column 'interval' took the place of the log's own time. If it is a condition, "
                "rename it."
            )
        return log, options


def _option_columns(table: Table, choice: Choice) -> dict[str, Column]:
    claimed = {name.casefold() for name in (*(choice.conditions or ()), *choice.categories, *choice.ignore)}
    own = {}
    for column in table.columns:
        key = "_".join(column.header.words)
        if column.header.base.casefold() in claimed:
            continue
        if key in _OPTION_COLUMNS and (key != "interval" or column.header.unit in ("", "s")):
            own[_OPTION_COLUMNS[key]] = column
        elif key in ("time", "temperature") and column.kind is Kind.TEXT:
            own.setdefault(key, column)
    return own


def _signal_columns(table: Table, choice: Choice) -> dict[str, Column]:
    """Return the columns such as `heater_column`, which say where one log keeps a named signal."""
    named = {(*words_of(name), "column"): name for name in choice.signals}
    return {named[c.header.words]: c for c in table.columns if c.header.words in named}


def _row_options(table: Table, own: dict[str, Column]) -> list[dict[str, Any]]:
    cells = {name: column.texts() for name, column in own.items()}
    for name in cells.keys() & {"from_time", "to_time"}:
        unit = own[name].header.unit
        cells[name] = [f"{t} {unit}" if (n := parse_number(t)) and not n.unit else t for t in cells[name]]
    rows = range(table.rows.size)
    return [{name: unguarded(texts[row]) for name, texts in cells.items() if texts[row]} for row in rows]


def _names(table: Table, written: list[str], given: list[dict[str, Any]], entries: Entries) -> list[str]:
    """Name each run by its file; where runs share a file, by their ids or their rows."""
    uses = Counter(written)
    repeats = Counter((name, *sorted(options.items())) for name, options in zip(written, given, strict=True))
    twice = [repr(key[0]) for key, count in repeats.items() if count > 1 and key[0]]
    if twice:
        entries.doubts.append(
            f"{table.place} lists the same curve more than once: {listed(twice)}. Is that meant?"
        )
    ids = next((column.texts() for column in table.columns if is_run_id(column)), [])
    if len(set(ids) - {"", *written}) < len(written):
        ids = [f"{name} (row {row})".strip() for name, row in zip(written, table.rows, strict=True)]
    return [name if name and uses[name] == 1 else ids[index] for index, name in enumerate(written)]


def _missing_files(
    table: Table, missing: list[tuple[int, str]], written: list[str], files: RunFiles
) -> GenmodelError:
    taken = {re.split(r"[\\/]", name)[-1] for name in written}
    lines = []
    for index, reason in missing[:_MOST_MISSING_LISTED]:
        unlisted = [name for name in files.neighbours(written[index]) if name not in taken]
        hint = did_you_mean(re.split(r"[\\/]", written[index])[-1][:200], unlisted) if written[index] else ""
        lines.append(f"\n  row {table.rows[index]}: {reason}.{hint}")
    if len(missing) > len(lines):
        lines.append(f"\n  and {len(missing) - len(lines):,} more")
    return GenmodelError(
        f"{table.place}: {counted(len(missing), 'file')} cannot be found. Paths are relative to the table. "
        f"Correct them, or go on without these runs with {option('skip_missing')}.{''.join(lines)}"
    )
