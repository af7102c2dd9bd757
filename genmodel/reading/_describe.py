"""One log as plain data, for a page on which people check and correct what was understood."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.reading._options import NAMES, Options
from genmodel.reading._read_curve import log_of
from genmodel.reading.campaigns._run_list import file_column
from genmodel.reading.columns._channels import by_signal, sensor_names
from genmodel.reading.columns._curve import curve_from_table
from genmodel.reading.columns._lead_in import lead_in
from genmodel.reading.columns._power import is_switch
from genmodel.reading.columns._time_columns import time_ranks
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._table import Column, Table, filled
from genmodel.runs import Curve, Run

_MOST_COLUMNS = 200
_COLUMN_POINTS = 60
_OPTION = re.compile(r"(\w+)= \(--[^)]*\)")
_FIXED_CHOICES: dict[str, list[Any]] = {
    "temperature_unit": ["C", "F", "K", "0.1 C", "0.01 C", "0.001 C"],
    "time_unit": ["s", "ms", "us", "ns", "min", "h", "d"],
    "time_format": ["mm:ss", "hh:mm"],
    "day_first": [True, False],
    "decimal": ["point", "comma"],
    "skip_bad_rows": [True],
}


def describe_log(source: Source, *, name: str = "", points: int = 400, **options: Any) -> dict[str, Any]:
    """Say what a log holds and how it is read, as JSON-ready data. A fault in the log is no error here.

    Args:
        source: anything that `read_curve` takes.
        name: what to call the log in the result, in place of its path.
        points: about how many samples the trace keeps.
        options: keywords of `read_curve`: the answers given so far.

    Returns:
        A dict with these keys.

        name, format: text; the format is "" where the file cannot be opened.
        lists_runs: whether the file is rather a table of runs, with a column of different files.
        columns: for each column of numbers, states or times: `name` (what an option takes), `unit`, `kind`
            ("time", "temperature", "power" or "other": what the header suggests), `low` and `high` (or None),
            `first` (its first cells) and `trace` (about 60 numbers in the order of the rows).
        understood: None if the log cannot be read yet. Else `columns` and `units` (each by "time",
            "temperature" and, if logged, "power"), `samples`, `seconds`, `power` (the nominal level, or None)
            and `notes`.
        trace: None likewise. Else lists `time` (s), `temperature` (°C) and `power` (or None) of the whole
            log: it ignores `from_time` and `to_time`, which count on its clock.
        questions: each has `text` (with no option's syntax in it), `values` (lines on the candidates, or
            ""), `options` (the keywords that settle it, the likeliest first), `choices` (the values for each
            of those that has a list) and `blocking` (whether the log cannot be read without an answer).
        proposed_cut: None, or `from_time` and `reason`.

    Every option is also a column of a table of runs: see `runs_csv`.
    """
    given = Options().updated(options, "describe_log")
    whole = replace(given, from_time=None, to_time=None)
    described: dict[str, Any] = dict.fromkeys(["understood", "trace", "proposed_cut"])
    described |= {"name": name, "format": "", "lists_runs": False, "columns": [], "questions": []}
    choices = dict(_FIXED_CHOICES)
    try:
        document = Document(source, name)
        described["name"] = document.place
        choices["sheet"] = document.workbook.sheets if document.workbook else []
        table = log_of(document, given)
        described |= {"format": table.format, "columns": _columns(table, given)}
        described["lists_runs"] = _lists_runs(table)
        choices |= _choices(described["columns"], sensor_names(table, given))
        curve, doubts = curve_from_table(_fresh(table), whole, document.place)
        described["trace"] = _trace(curve, points)
        found = lead_in(curve.time, curve.temperature, curve.power)
        if found:
            described["proposed_cut"] = {"from_time": found.time, "reason": str(found).rpartition(" To ")[0]}
        if given != whole:
            curve, doubts = curve_from_table(_fresh(table), given, document.place)
        described["understood"] = _understood(curve, doubts)
        described["questions"] = [
            _question(d, choices, blocking=False) for d in doubts if "from_time=" not in d
        ]
    except GenmodelError as error:
        text = str(error).removeprefix(f"{described['name']}: ").removeprefix(f"{described['name']}, ")
        described["questions"] = [_question(text, choices, blocking=True)]
    return described


def _lists_runs(table: Table) -> bool:
    files = file_column(table)
    return files is not None and 4 * len(set(files.texts())) > table.rows.size


def _fresh(table: Table) -> Table:
    return replace(table, remarks=table.remarks.copy())


def _columns(table: Table, options: Options) -> list[dict[str, Any]]:
    # Until a question about the sensors is answered, the columns are shown as they stand.
    with suppress(GenmodelError):
        table, _ = by_signal(_fresh(table), replace(options, temperature=None))
    clocks = time_ranks(table, options)
    shown = [c for c in table.columns if c.kind in (Kind.NUMBER, Kind.MOMENT) or c in clocks or is_switch(c)]
    return [_column(table, column, column in clocks) for column in shown[:_MOST_COLUMNS]]


def _column(table: Table, column: Column, is_time: bool) -> dict[str, Any]:
    header, values = column.header, column.rough_numbers()
    if is_switch(column):
        cells = column.cells[filled(column.cells)]
        states = (
            vocabulary.STATES.get(vocabulary.fold(str(c))) for c in cells[:: max(1, cells.size // 2000)]
        )
        values = np.array([state for state in states if state is not None])
    drives = header.power_rank or is_switch(column)
    return {
        "name": table.label(column),
        "unit": header.scale or header.time_unit or header.power_unit,
        "kind": "time"
        if is_time
        else "temperature"
        if header.is_temperature
        else "power"
        if drives
        else "other",
        "low": float(values.min()) if values.size else None,
        "high": float(values.max()) if values.size else None,
        "first": column.first_values(),
        "trace": values[:: max(1, values.size // _COLUMN_POINTS)].tolist(),
    }


def _choices(columns: list[dict[str, Any]], sensors: list[str]) -> dict[str, list[Any]]:
    def first(kind: str, among: list[dict[str, Any]]) -> list[str]:
        return [column["name"] for column in sorted(among, key=lambda column: column["kind"] != kind)]

    values = [column for column in columns if column["kind"] != "time"]
    return {
        "time": first("time", columns),
        "temperature": first("temperature", values),
        "power": [*first("power", values), "none"],
        "channel": sensors[:_MOST_COLUMNS],
    }


def _question(message: str, choices: dict[str, list[Any]], *, blocking: bool) -> dict[str, Any]:
    text, new_line, values = message.partition("\n")
    options = [name for name in dict.fromkeys(_OPTION.findall(text)) if name in NAMES]
    return {
        "text": _plain(text[:1].upper() + text[1:]),
        "values": new_line + values,
        "options": options,
        "choices": {name: choices[name] for name in options if choices.get(name)},
        "blocking": blocking,
    }


def _plain(message: str) -> str:
    return _OPTION.sub(lambda match: f"“{match[1].replace('_', ' ')}”", message)


def _understood(curve: Curve, doubts: list[str]) -> dict[str, Any]:
    record = curve.record
    return {
        "columns": dict(record.columns),
        "units": dict(record.units),
        "samples": record.samples,
        "seconds": float(curve.time[-1] - curve.time[0]),
        "power": None if curve.power is None else Run("", curve).conditions["power"],
        "notes": [
            *(f"Skipped {s}." for s in record.skipped),
            *(_plain(n) for n in record.notes if n not in doubts),
        ],
    }


def _trace(curve: Curve, points: int) -> dict[str, Any]:
    rows = _extremes(curve.temperature, max(points // 2, 2))
    if curve.power is not None:
        switches = np.flatnonzero(np.diff(curve.power)) + 1
        rows = np.union1d(rows, switches) if switches.size <= points // 4 else rows
    return {
        "time": curve.time[rows].tolist(),
        "temperature": curve.temperature[rows].round(4).tolist(),
        "power": None if curve.power is None else curve.power[rows].tolist(),
    }


def _extremes(values: Array, parts: int) -> Any:
    """Return both ends, and the lowest and highest sample of each part, so that no spike is thinned away."""
    pieces = np.array_split(np.arange(values.size), min(parts, values.size))
    picked = [piece[pick(values[piece])] for piece in pieces for pick in (np.argmin, np.argmax)]
    return np.unique([0, *picked, values.size - 1])
