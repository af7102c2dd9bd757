"""A first table of runs for a set of logs, with what the logs and their names already tell."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading._describe import describe_log
from genmodel.reading._writing import csv_text
from genmodel.reading.campaigns._file_names import conditions_in
from genmodel.reading.campaigns._read_campaign import TABLE_NAMES
from genmodel.reading.table._headers import header
from genmodel.reading.table._units import conversion, usual_spelling

_ROLES = ("time", "temperature", "power")
_NO_LOGS = {
    ".png",
    ".jpg",
    ".jpeg",
    ".svg",
    ".pdf",
    ".html",
    ".md",
    ".py",
    ".toml",
    ".docx",
    ".fmu",
    ".ini",
    ".db",
}
_DEEPEST_FOLDER = 3
# How far a measured power may be from the level that was set.
_SAME_LEVEL = 0.05


def draft_runs(
    logs: Sequence[Mapping[str, Any]], *, has_power: bool = True, asks: bool = True
) -> list[dict[str, Any]]:
    """Return one row for each of the `logs`, as `describe_log` gave them under their files' names.

    All rows have the same keys, which are the table's headers, and None where a cell is left to fill in.

    - `file`, and `power` with its unit, as in "power (kW)": the level in the log, or else in its name.
    - A column for each condition that the names tell, as `oil_load90.csv` does.
    - `from_time` where a cut is proposed, and a column such as `temperature_column` where a question is open.
    - `notes`, with those questions. Reading passes over this column.

    Without `has_power` that column is left out, and without `asks` the cuts and the questions, neither of
    which a campaign of named signals needs.
    """
    names = [log["name"] for log in logs]
    told = conditions_in(names)
    in_names = next((title for title in told if header(title).base == "power"), "power")
    power = _power_column(logs, header(in_names).unit, told.pop(in_names, [None] * len(logs)))
    (levels,) = power.values()
    if has_power:
        told = {title: cells for title, cells in told.items() if not _in_proportion(cells, levels)}
    columns = {"file": names} | (power if has_power else {}) | told | (_open_columns(logs) if asks else {})
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def runs_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Return the text of a table of runs. A key that a row lacks, or None, is an empty cell.

    Beside `file` and the conditions, a row may hold any keyword of `read_curve`, such as `temperature_unit`,
    `channel` or `from_time`. The three that name a column are `time_column`, `temperature_column` and
    `power_column`. For named signals, `heater_column` gives the column of "heater" in that log.
    """
    headers = dict.fromkeys(key for row in rows for key in row)
    return csv_text({key: [_short(row.get(key)) for row in rows] for key in headers})


def column_of(option: str) -> str:
    """Return the header under which a table of runs gives a keyword of `read_curve`."""
    return f"{option}_column" if option in _ROLES else option


def question_for_a_table(question: Mapping[str, Any]) -> str:
    """Return the text of a question of `describe_log`, naming the columns of the table that answer it."""
    text: str = question["text"]
    for option in question["options"]:
        text = text.replace(f"“{option.replace('_', ' ')}”", f"the column {column_of(option)}")
    return text


def describe_folder(folder: Path, **options: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """Describe the logs in a folder and below it. Return them, and the names of the files that are none."""
    paths = []
    for parent, folders, files in os.walk(folder):
        depth = len(Path(parent).relative_to(folder).parts)
        folders[:] = sorted(f for f in folders if not f.startswith((".", "__")) and depth < _DEEPEST_FOLDER)
        paths += [Path(parent, name) for name in sorted(files) if not name.startswith((".", "~$"))]
        limits.check(
            str(folder), len(paths), limits.DRAFTED_FILES, "files", "Name the folder of the logs alone."
        )
    logs, others = [], []
    for path in paths:
        name = path.relative_to(folder).as_posix()
        may_be_one = path.suffix.lower() not in _NO_LOGS and path.name not in TABLE_NAMES and path.is_file()
        log = describe_log(path, name=name, points=2, **options) if may_be_one else None
        if log and not log["lists_runs"] and _is_a_log(log):
            logs.append(log)
        else:
            others.append(name)
    if not logs:
        raise GenmodelError(
            f"{folder}: is a folder without a runs.csv, and without any log that can be read."
        )
    return logs, others


def _is_a_log(log: Mapping[str, Any]) -> bool:
    kinds = {
        column["kind"] for column in log["columns"] if len(column["trace"]) > 5 or column["kind"] == "time"
    }
    asks_for_a_sheet = any("sheet" in question["choices"] for question in log["questions"])
    is_plain_text = "JSON" not in log["format"]
    return bool(
        log["understood"] or asks_for_a_sheet or (kinds - {"time"} and ("time" in kinds or is_plain_text))
    )


def _power_column(
    logs: Sequence[Mapping[str, Any]], named_unit: str, named: list[Any]
) -> dict[str, list[Any]]:
    understood = [log["understood"] or {"power": None, "units": {}} for log in logs]
    logged = [(each["power"], usual_spelling(each["units"].get("power", ""))) for each in understood]
    levels = [
        (level, named_unit) if level is not None and _takes_its_level(*trace, level) else trace
        for level, trace in zip(named, logged, strict=True)
    ]
    units = Counter(unit for level, unit in levels if level is not None and unit)
    unit = units.most_common(1)[0][0] if units else ""
    factors = [None if level is None else conversion(own, unit) for level, own in levels]
    cells = [
        factor and float(f"{level * factor:.4g}") for (level, _), factor in zip(levels, factors, strict=True)
    ]
    return {f"power ({unit})" if unit else "power": cells}


def _takes_its_level(logged: float | None, unit: str, named: float) -> bool:
    """Tell a log that has no power, only switches it between 0 and 1, or lacks nothing but the unit."""
    return not unit and (logged is None or logged == 1 or abs(logged - named) < _SAME_LEVEL * abs(named))


def _in_proportion(cells: Sequence[Any], levels: Sequence[float | None]) -> bool:
    """Tell a number in the names that only restates the logged power, as a current or a setting does."""
    if not all(isinstance(cell, float) and level for cell, level in zip(cells, levels, strict=True)):
        return False
    ratios = [cell / level for cell, level in zip(cells, levels, strict=True)]
    # Two logs may well differ in two things by the same factor.
    is_sure = len(set(cells)) > 2 or abs(ratios[0] - 1) < _SAME_LEVEL
    return is_sure and max(ratios) - min(ratios) < 2 * _SAME_LEVEL * min(ratios)


def _open_columns(logs: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    cuts = [log["proposed_cut"] and log["proposed_cut"]["from_time"] for log in logs]
    columns = {"from_time": cuts} if any(cuts) else {}
    asked = [question["options"][0] for log in logs for question in log["questions"] if question["options"]]
    columns |= {column_of(option): [None] * len(logs) for option in asked}
    notes = list(map(_note, logs))
    return columns | ({"notes": notes} if any(notes) else {})


def _note(log: Mapping[str, Any]) -> str | None:
    notes = list(map(question_for_a_table, log["questions"]))
    if log["proposed_cut"]:
        notes.append(f"{log['proposed_cut']['reason']} Empty from_time to keep it.")
    return " ".join(notes) or None


def _short(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
