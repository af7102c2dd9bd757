"""The task that describes uploaded logs and drafts their run table."""

import os
import posixpath
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from pydantic_core import to_json

from genmodel._errors import GenmodelError
from genmodel.reading import describe_folder, describe_log, draft_runs, read_campaign, read_signals
from genmodel.service._drafts._table import CURVE_OPTIONS, Row, editable_rows
from genmodel.service._jobs._tasks import Tell, collected_warnings

_POINTS = 300
_CUT = ("from_time", "to_time")
_SAYS_NOTHING = re.compile(
    r"(runs?|logs?|data|tests?|curves?|files?|archive|exports?|[\W\d_]*)", re.IGNORECASE
)


def draft_upload(
    tell: Tell,
    files: list[str],
    archive: str,
    table: str | None,
    is_sure: bool,
    reading: dict[str, Any],
    own: dict[str, dict[str, Any]],
) -> bytes:
    """The JSON of a `Draft`. `table` is a guess unless it `is_sure`. With `own`, only those logs are read."""
    rows = editable_rows(table, files) if table else None
    if table and not (rows or is_sure or _lists_runs(table)):
        table = None
    names = list(own or rows or (name for name in _logs_among(files) if name != table))
    listed = {name: (rows or {}).get(name) or Row(own.get(name, {}), {}) for name in names}
    logs = [
        _described(name, reading, row.options) if name in files else _absent(name, row.options)
        for name, row in listed.items()
    ]
    drafted = [row.cells for row in rows.values()] if rows else draft_runs(logs, asks=False)
    for log, cells in zip(logs, drafted, strict=True):
        log["cells"] = {header: cell for header, cell in cells.items() if header != "file"}
    draft = {"name": _campaign_name(archive, table, names), "files": files, "table": table, "logs": logs}
    others = [] if own else sorted({*files} - {*listed, table or ""})
    return to_json(draft | {"editable": bool(rows) or not table, "others": others}, inf_nan_mode="null")


def _lists_runs(guess: str) -> bool:
    try:
        return not read_campaign(guess, confine_to=Path()).named_signals
    except GenmodelError as error:
        return bool(re.search("no run can be read|cannot be found", str(error)))


def _folder_of(names: list[str]) -> str:
    return posixpath.commonpath([posixpath.dirname(name) for name in names])


def _logs_among(files: list[str]) -> list[str]:
    if len(files) == 1:
        return files
    folder = _folder_of(files)
    with suppress(GenmodelError):
        found = [posixpath.join(folder, log["name"]) for log in describe_folder(Path(folder))[0]]
        return sorted(found, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    return []


def _blocking(text: str) -> dict[str, Any]:
    return {"text": text, "values": "", "options": [], "choices": {}, "blocking": True}


def _absent(name: str, options: dict[str, Any]) -> dict[str, Any]:
    asked = _blocking("The run table names a file that is not among these. Add it, or leave the run out.")
    unknown = dict.fromkeys(["understood", "trace", "signals", "proposed_cut"])
    return {"name": name, "options": options, "format": "", "columns": [], "questions": [asked], **unknown}


def _described(name: str, reading: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    options = {key: value for key, value in (reading | own).items() if key in CURVE_OPTIONS}
    inputs, outputs = (_by_name(reading.get(kind)) for kind in ("inputs", "outputs"))
    first = {"power": next(iter(inputs.values()), "none"), "temperature": next(iter(outputs.values()), None)}
    try:
        log = describe_log(Path(name), name=name, points=_POINTS, **(options | first if outputs else options))
    except GenmodelError as error:
        raise GenmodelError(f"{name}: {str(error).removeprefix('describe_log: ')}") from None
    log |= {"options": own, "signals": None}
    if inputs and outputs and log["understood"]:
        whole = {key: value for key, value in options.items() if key not in (*_CUT, *first)}
        log["proposed_cut"], log["questions"] = None, []
        try:
            with collected_warnings() as doubts:
                signals = read_signals(name, inputs, outputs, **whole)
        except GenmodelError as error:
            log["understood"], doubts = None, [str(error)]
        else:
            log["signals"] = {signal: _thinned(values) for signal, values in signals.items()}
        log["questions"] = [
            _blocking(text.removeprefix(f"{name}: ")) | {"blocking": not log["understood"]} for text in doubts
        ]
    return log


def _by_name(signals: Any) -> dict[str, str]:
    named = [signals] if isinstance(signals, str) else signals or ()
    return named if isinstance(named, dict) else {name: name for name in named}


def _thinned(values: np.ndarray) -> list[float | None]:
    """Both ends, and between them means of stretches: a switching heater then shows its duty."""
    parts = [values[:1], *np.array_split(values, min(_POINTS, values.size)), values[-1:]]
    return [float(np.nanmean(part)) if np.isfinite(part).any() else None for part in parts]


def _campaign_name(archive: str, table: str | None, logs: list[str]) -> str:
    """The first name that says something: the table's, the folder's, the archive's, or the logs' own."""
    stems = [PurePosixPath(name).stem for name in logs]
    shared = os.path.commonprefix(stems)  # noqa: RUF071  (of names, not of paths)
    if len(stems) > 1:
        shared = re.sub(r"[\W\d_]*$", "", re.sub(r"(?<=[\W_])[^\W_]*$", "", shared))
    folders = reversed(_folder_of([table] if table else logs or [""]).split("/"))
    packed = re.sub(r"\.(zip|tgz|tar(\.gz)?)$", "", PurePosixPath(archive).name, flags=re.IGNORECASE)
    candidates = [PurePosixPath(table or "").stem, *folders, packed, shared]
    plain = f"{stems[0]} and {len(stems) - 1} more" if len(stems) > 1 else "".join(stems) or "Model"
    return next((name for name in candidates if len(name) > 2 and not _SAYS_NOTHING.fullmatch(name)), plain)[
        :100
    ]
