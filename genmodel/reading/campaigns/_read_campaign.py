"""Reading all the runs of a campaign."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel.reading._options import NAMES, Options, option, texts
from genmodel.reading._read_curve import is_log, log_of
from genmodel.reading.campaigns._long_table import plan_long_table
from genmodel.reading.campaigns._plans import Choice, Plans, make_run
from genmodel.reading.campaigns._run_files import RunFiles, is_file
from genmodel.reading.campaigns._run_list import file_column, lists_runs, plan_listed_runs
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.layout._listing import list_table
from genmodel.reading.table._table import Table
from genmodel.runs import Campaign, listed

_CAMPAIGN_OPTIONS = ("run", "conditions", "ignore", "categories", "skip_missing", "strict")
_TABLE_NAMES = ("runs.csv", "runs.xlsx", "runs.ods", "runs.xls")
_MOST_WARNINGS = 20


def read_campaign(
    source: Source,
    *,
    run: str | None = None,
    conditions: Collection[str] | None = None,
    ignore: Collection[str] = (),
    categories: Collection[str] = (),
    skip_missing: bool = False,
    strict: bool = False,
    confine_to: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Campaign:
    """Read a table of runs and the logs that it names, or one long table that holds them all.

    A table of runs has the columns `file` (absolute, or relative to the table), `power` and any other
    conditions. A run whose log cannot be read is left out with a warning, and listed in `campaign.skipped`.

    Args:
        source: the table, in any format that `read_curve` takes, or the folder of a `runs.csv`.
        run: in a long table, the column that names the run.
        conditions: the only columns, beside the power, to take as conditions.
        ignore: columns that are no conditions. Notes, ids and dates are left out in any case.
        categories: conditions to read as text, even where they look like numbers.
        skip_missing: leave out runs whose file does not exist, instead of stopping.
        strict: stop instead of leaving out any run.
        confine_to: a folder outside which no file is opened, by whatever path or link.
        options: keywords of `read_curve`, for every log. A column of the table overrides one for its run:
            it has the keyword's name, or is `time_column`, `temperature_column` or `power_column`.
    """
    check_reading_options(options, place="read_campaign")
    given = Options().updated(options)
    choice = Choice(
        conditions=None if conditions is None else texts(conditions),
        ignore=texts(ignore or ()),
        categories=texts(categories or ()),
    )
    document, files = _open(source, confine_to)
    table = None if run else _list_of_runs(document, given)
    if table is None:
        plans = plan_long_table(log_of(document, given), given, choice, run and str(run))
    else:
        for_logs = replace(given, sheet=None) if document.sheet_named(given.sheet) else given
        plans = plan_listed_runs(
            document, table, for_logs, choice, files, skip_missing=skip_missing and not strict
        )
        plans.notes += [*table.remarks.notes, *(f"In the table, skipped {s}." for s in table.remarks.skipped)]
        if table.format.startswith("cp"):
            plans.notes.append(
                f"The table was read as {table.format}. If names look garbled, set {option('encoding')}."
            )
    if isinstance(given.power, float) and any("power" in plan.conditions for plan in plans.runs):
        raise GenmodelError(
            f"{document.place}: gives each run's power, so {option('power')} cannot be a number."
        )
    return _campaign(document, plans, strict=strict)


def check_reading_options(options: Mapping[str, Any], *, place: str = "Reading options") -> None:
    """Raise a `GenmodelError` for a keyword or a value that `read_campaign` would not take."""
    for name, value in options.items():
        known = (*NAMES, *_CAMPAIGN_OPTIONS)
        if name not in known:
            raise GenmodelError(f"{place}: there is no option {name!r}.{did_you_mean(name, known)}")
        if name in ("skip_missing", "strict") and not isinstance(value, bool):
            raise GenmodelError(f"{place}: {option(name)} must be true or false, not {value!r:.60}.")
    Options().updated({name: value for name, value in options.items() if name in NAMES}, place)


def _open(source: Source, confine_to: str | os.PathLike[str] | None) -> tuple[Document, RunFiles]:
    if not isinstance(source, str | os.PathLike):
        return Document(source), RunFiles(Path(confine_to or ""), confine_to)
    path = Path(source)
    path = next(filter(is_file, (path / name for name in _TABLE_NAMES)), path)
    files = RunFiles(path.parent, confine_to)
    if not files.allows(path):
        raise GenmodelError(f"{path.name}: lies outside the campaign's folder.")
    if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises for a name that is too long)
        raise GenmodelError(
            f"{path.name if confine_to else path}: is a folder without a runs.csv. List the runs in such a "
            "table, one a row, with the columns file, power and any other conditions."
        )
    # Whoever is confined to a folder need not learn where it is.
    return Document(path, path.name if confine_to else ""), files


def _list_of_runs(document: Document, options: Options) -> Table | None:
    """Return the table if it has one row a run. The options describe the logs rather than it."""
    sheet = document.sheet_named(options.sheet)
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


def _campaign(document: Document, plans: Plans, *, strict: bool) -> Campaign:
    runs, runs_in_doubt = [], {}  # type: ignore[var-annotated]
    for plan in plans.runs:
        try:
            made, doubts = make_run(plan, plans)
        except GenmodelError as error:
            reason = str(error).removeprefix(f"{plan.name}: ").removeprefix(f"{plan.name}, ")
            if strict:
                raise GenmodelError(f"{document.place}: cannot read {plan.name}: {reason}") from None
            plans.skipped.append((plan.name, reason))
            continue
        runs.append(made)
        for doubt in doubts:
            runs_in_doubt.setdefault(doubt, []).append(plan.name)
    if not runs:
        raise GenmodelError(f"{document.place}: no run can be read.{_reasons(plans.skipped)}")
    messages = [f"Left out {name}: {reason}" for name, reason in plans.skipped[:_MOST_WARNINGS]]
    if len(plans.skipped) > _MOST_WARNINGS:
        messages.append(f"Left out {len(plans.skipped) - _MOST_WARNINGS:,} more runs.")
    messages += plans.doubts + [f"{listed(names, 3)}: {doubt}" for doubt, names in runs_in_doubt.items()]
    for message in messages:
        warn(message, stacklevel=4)
    return Campaign(
        runs,
        units=plans.units,
        skipped=plans.skipped,
        source=document.path,
        files=dict.fromkeys([document.path, *plans.files] if document.path else plans.files),
        notes=plans.notes,
    )


def _reasons(skipped: list[tuple[str, str]]) -> str:
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in skipped:
        names_by_reason.setdefault(reason, []).append(name)
    return "".join(
        f"\n  {listed(names, 3)}: {reason}" for reason, names in list(names_by_reason.items())[:10]
    )
