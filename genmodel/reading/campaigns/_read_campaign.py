"""Reading all the runs of a campaign."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel.reading._options import NAMES, Options, option, texts
from genmodel.reading._read_curve import is_log, log_of
from genmodel.reading.campaigns._entries import Choice, Entries, Entry, make_run
from genmodel.reading.campaigns._joining import joined
from genmodel.reading.campaigns._long_table import long_table_entries, run_column
from genmodel.reading.campaigns._run_files import RunFiles, is_file
from genmodel.reading.campaigns._run_list import file_column, listed_entries, lists_runs
from genmodel.reading.campaigns._signal_runs import Names, refuse_still_outputs, signal_runs, wanted_signals
from genmodel.reading.columns._signals import Wanted
from genmodel.reading.columns._time_columns import time_candidates
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.layout._listing import list_table
from genmodel.reading.table._table import Table
from genmodel.runs import Campaign, Run, listed

_CAMPAIGN_OPTIONS = (
    *("inputs", "outputs", "roles"),
    *("run", "conditions", "ignore", "categories", "skip_missing", "strict"),
)
TABLE_NAMES = ("runs.csv", "runs.xlsx", "runs.ods", "runs.xls")
_MOST_WARNINGS = 20
# Enough rows to see the header of a table of runs, under the longest title that it may have.
_ROWS_PEEKED = 400


@dataclass(frozen=True, kw_only=True)
class _WhatToRead:
    """What the caller asked for. `wanted` is what to read of a log of operation, `named` or not."""

    options: Options
    choice: Choice
    wanted: Wanted
    named: bool
    roles: dict[str, str]
    run: str | None
    skip_missing: bool
    strict: bool
    confine_to: str | os.PathLike[str] | None


def read_campaign(
    source: Source | Sequence[Source],
    *,
    inputs: Names | None = None,
    outputs: Names | None = None,
    roles: Mapping[str, str] | None = None,
    run: str | None = None,
    conditions: Collection[str] | None = None,
    ignore: Collection[str] = (),
    categories: Collection[str] = (),
    skip_missing: bool = False,
    strict: bool = False,
    confine_to: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Campaign:
    """Read a table of runs and the logs that it names, one long table that holds them all, or one log.

    A table of runs has the columns `file` (absolute, or relative to the table), `power` and any other
    conditions. A run whose log cannot be read is left out with a warning, and listed in `campaign.skipped`.

    With `inputs` or `outputs`, and from a single log, the runs hold `Signals`. A log is then split at its
    gaps, and the table needs no column `power`.

    Args:
        source: the table or log, in any format that `read_curve` takes; the folder of a `runs.csv`; or a
            list of such, whose runs are taken together.
        inputs: the columns that act on the object, the main heater first; by default the power. Each signal
            keeps the name given here. A dict maps names to columns.
        outputs: the measured temperatures, likewise; by default the one that `read_curve` would take.
        roles: for any of the inputs, "heat", "losses" or "ambient".
        run: in a long table, the column that names the run.
        conditions: the only columns, beside the power, to take as conditions.
        ignore: columns that are no conditions. Notes, ids and dates are left out in any case.
        categories: conditions to read as text, even where they look like numbers.
        skip_missing: leave out runs whose file does not exist, instead of stopping.
        strict: stop instead of leaving out any run.
        confine_to: a folder outside which no file is opened, by whatever path or link.
        options: keywords of `read_curve`, for every log. A column of the table overrides one for its run:
            it has the keyword's name, or is `time_column`, `temperature_column` or `power_column`.
            `ambient` may also name the column that logs the temperature of the surroundings.

    Examples:
        >>> import genmodel
        >>> campaign = genmodel.read_campaign("data/reactor/runs.csv")
        >>> len(campaign), list(campaign.runs[0].conditions)
        (12, ['power', 'loading', 'composition'])
    """
    signals = {"inputs": inputs, "outputs": outputs, "roles": roles}
    check_reading_options(options | signals, place="read_campaign")
    ambient = options.pop("ambient") if _names_a_column(options.get("ambient")) else None
    given = Options().updated(options)
    wanted, stated = wanted_signals("read_campaign", inputs, outputs, ambient, roles, given)
    named = any(wanted.inputs.values()) or any(wanted.outputs.values())
    request = _WhatToRead(
        options=given,
        choice=Choice(
            conditions=None if conditions is None else texts(conditions),
            ignore=texts(ignore or ()),
            categories=texts(categories or ()),
            signals=(*wanted.inputs, *wanted.outputs) if named else (),
        ),
        wanted=wanted,
        named=named,
        roles=stated,
        run=run and str(run),
        skip_missing=skip_missing and not strict,
        strict=strict,
        confine_to=confine_to,
    )
    campaigns, doubts = [], []
    for each in source if isinstance(source, list | tuple) and source else [source]:
        campaign, messages = _read_one(each, request)  # type: ignore[arg-type]
        campaigns.append(campaign)
        doubts += messages
    campaign = joined(campaigns)
    if campaign.named_signals:
        refuse_still_outputs(str(campaign.source or "The logs"), list(campaign.runs))
    for doubt in doubts:
        warn(doubt)
    return campaign


def _names_a_column(ambient: object) -> bool:
    try:
        float(ambient)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return isinstance(ambient, str) and bool(ambient.strip())
    return False


def _read_one(source: Source, request: _WhatToRead) -> tuple[Campaign, list[str]]:
    given = request.options
    document, files = _open(source, request.confine_to)
    table = None if request.run else _list_of_runs(document, given)
    if table is None:
        log = log_of(document, given)
        column = log.find(request.run, "run") if request.run else run_column(log)
        if column is None:
            return _single_log(document, log, request)
        entries = long_table_entries(
            log, column, given, request.choice, request.wanted if request.named else None
        )
    else:
        for_logs = replace(given, sheet=None) if document.sheet_named(given.sheet) else given
        entries = listed_entries(
            document, table, for_logs, request.choice, files, skip_missing=request.skip_missing
        )
        entries.notes += [
            *table.remarks.notes,
            *(f"In the table, skipped {s}." for s in table.remarks.skipped),
        ]
        if table.format.startswith("cp"):
            entries.notes.append(
                f"The table was read as {table.format}. If names look garbled, set {option('encoding')}."
            )
    if isinstance(given.power, float) and any("power" in entry.conditions for entry in entries.runs):
        raise GenmodelError(
            f"{document.place}: gives each run's power, so {option('power')} cannot be a number."
        )
    runs, doubts = _runs(document, entries, request)
    return _campaign(document, runs, entries, request), doubts


def _single_log(document: Document, log: Table, request: _WhatToRead) -> tuple[Campaign, list[str]]:
    given = request.options
    if not (request.named or given.time or given.interval or time_candidates(log, given)):
        raise GenmodelError(
            f"{log.place}: has neither a column 'file' that names each run's log, nor a column of time, as "
            f"a log has. Add one, or name it with {option('time')}. The columns are {log.describe()}."
        )
    if stated := (*(request.choice.conditions or ()), *request.choice.categories):
        raise GenmodelError(
            f"{log.place}: is one log, so {stated[0]!r} cannot be a condition that differs between runs. "
            f"Name the column of the runs with {option('run')}, or list it in {option('inputs')}."
        )
    entries = Entries()
    name = document.path.name if document.path else "log"
    runs, doubts = signal_runs(Entry(name, lambda: (log, given), {}), entries, request.wanted)
    return _campaign(document, runs, entries, request), [f"{document.place}: {doubt}" for doubt in doubts]


def check_reading_options(options: Mapping[str, Any], *, place: str = "Reading options") -> None:
    """Raise a `GenmodelError` for a keyword or a value that `read_campaign` would not take."""
    for name, value in options.items():
        known = (*NAMES, *_CAMPAIGN_OPTIONS)
        if name not in known:
            raise GenmodelError(f"{place}: there is no option {name!r}.{did_you_mean(name, known)}")
        if name in ("skip_missing", "strict") and not isinstance(value, bool):
            raise GenmodelError(f"{place}: {option(name)} must be true or false, not {value!r:.60}.")
    own = {name: value for name, value in options.items() if name in NAMES}
    ambient = own.pop("ambient") if _names_a_column(own.get("ambient")) else None
    given = Options().updated(own, place)
    wanted_signals(place, options.get("inputs"), options.get("outputs"), ambient, options.get("roles"), given)


def _open(source: Source, confine_to: str | os.PathLike[str] | None) -> tuple[Document, RunFiles]:
    if not isinstance(source, str | os.PathLike):
        return Document(source), RunFiles(Path(confine_to or ""), confine_to)
    path = Path(source)
    path = next(filter(is_file, (path / name for name in TABLE_NAMES)), path)
    files = RunFiles(path.parent, confine_to)
    if not files.allows(path):
        raise GenmodelError(f"{path.name}: lies outside the campaign's folder.")
    if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises for a name that is too long)
        raise GenmodelError(
            f"{path.name if confine_to else path}: is a folder without a runs.csv. List the runs in such a "
            "table, one a row, with the columns file, power and any other conditions. `genmodel train` "
            "drafts one."
        )
    # Whoever is confined to a folder need not learn where it is.
    return Document(path, path.name if confine_to else ""), files


def _list_of_runs(document: Document, options: Options) -> Table | None:
    """Return the table if it has one row a run. The options describe the logs rather than it."""
    sheet = document.sheet_named(options.sheet)
    if _is_plainly_a_log(document, options):
        return None
    try:
        table = _as_list(document, options, sheet)
    except GenmodelError as error:
        try:
            is_long = is_log(log_of(document, options))
        except GenmodelError:
            is_long = False
        if is_long:
            return None
        raise error from None
    if not lists_runs(table):
        return None
    # A long table put together from many logs often keeps their names.
    names = file_column(table)
    repeats = names is not None and 4 * len(set(names.texts())) <= table.rows.size
    return None if repeats and is_log(table) else table


def _is_plainly_a_log(document: Document, options: Options) -> bool:
    """Spare a long text the slow reading as a list, if its first rows name no files."""
    head = document.head(_ROWS_PEEKED)
    try:
        return head is not None and not lists_runs(_as_list(head, options, None))
    except GenmodelError:
        return False


def _as_list(document: Document, options: Options, sheet: str | None) -> Table:
    own = Options(sheet=sheet)
    fallback = replace(
        own, encoding=options.encoding, delimiter=options.delimiter, header_row=options.header_row
    )
    try:
        table = document.table(list_table, own, lists_runs)
    except GenmodelError:
        if fallback == own:
            raise
        return document.table(list_table, fallback, lists_runs)
    if options.encoding and table.format.startswith("cp") and not options.encoding.startswith("utf"):
        return document.table(list_table, replace(own, encoding=options.encoding))
    return table


def _runs(document: Document, entries: Entries, request: _WhatToRead) -> tuple[list[Run], list[str]]:
    """Read every entry, and return those that can be read, with what deserves a warning."""
    runs: list[Run] = []
    runs_in_doubt: dict[str, list[str]] = {}
    for entry in entries.runs:
        try:
            if request.named:
                made, doubts = signal_runs(entry, entries, request.wanted)
            else:
                one, doubts = make_run(entry, entries)
                made = [one]
        except GenmodelError as error:
            reason = str(error).removeprefix(f"{entry.name}: ").removeprefix(f"{entry.name}, ")
            if request.strict:
                raise GenmodelError(f"{document.place}: cannot read {entry.name}: {reason}") from None
            entries.skipped.append((entry.name, reason))
            continue
        runs += made
        for doubt in doubts:
            runs_in_doubt.setdefault(doubt, []).append(entry.name)
    if not runs:
        raise GenmodelError(f"{document.place}: no run can be read.{_reasons(entries.skipped)}")
    messages = [f"Left out {name}: {reason}" for name, reason in entries.skipped[:_MOST_WARNINGS]]
    if len(entries.skipped) > _MOST_WARNINGS:
        messages.append(f"Left out {len(entries.skipped) - _MOST_WARNINGS:,} more runs.")
    messages += entries.doubts + [f"{listed(names, 3)}: {doubt}" for doubt, names in runs_in_doubt.items()]
    return runs, messages


def _campaign(document: Document, runs: list[Run], entries: Entries, request: _WhatToRead) -> Campaign:
    return Campaign(
        runs,
        units=entries.units,
        skipped=entries.skipped,
        source=document.path,
        files=dict.fromkeys([document.path, *entries.files] if document.path else entries.files),
        notes=entries.notes,
        roles=request.roles,
    )


def _reasons(skipped: list[tuple[str, str]]) -> str:
    """List why runs failed. Where only the values shown under a question differ, one run stands for all."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, reason in skipped:
        alike.setdefault(reason.partition("\n")[0], []).append((name, reason.replace("\n", "\n  ")))
    groups = list(alike.values())[:10]
    return "".join(f"\n  {listed([name for name, _ in runs], 3)}: {runs[0][1]}" for runs in groups)
