"""`genmodel train JOB.toml`: run a job file, and tell a scheduler how it went."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from genmodel._errors import GenmodelError
from genmodel.cli._output import say, show_json, show_table

if TYPE_CHECKING:
    from genmodel.jobs import Result

# The worst status of any campaign decides. 2 is every command's code for a user's mistake.
_EXIT_CODES = {"failed": 2, "rejected": 3}


def train_job(
    file: Path,
    *,
    scheduler: str | None = None,
    n_jobs: int | None = None,
    as_json: bool = False,
    other_flags: Iterable[str] = (),
) -> None:
    """Run the job in `file`. `other_flags` are those that were given but belong in the file."""
    if flags := ", ".join(other_flags):
        raise GenmodelError(f"{file}: a job takes its settings and outputs from its file. Leave out {flags}.")
    from genmodel.jobs import run_job

    results = run_job(file, scheduler=scheduler, n_jobs=n_jobs, finished=_tell)
    if as_json:
        show_json({"campaigns": [_plain(result) for result in results]})
    else:
        show_table(
            ["campaign", "status", "grade", "runs", "identified", "from cache", "error %", "model"],
            (
                [r.name, r.status, r.grade, r.runs, r.identified, r.cached, r.error, r.files.get("model")]
                for r in results
            ),
        )
    for status, code in _EXIT_CODES.items():
        if any(result.status == status for result in results):
            raise typer.Exit(code)


def _tell(result: "Result") -> None:
    for line in result.notes:
        say(f"{result.name}: {line}")
    for message in result.warnings:
        say(f"warning: {result.name}: {message}")
    for cause in result.diagnosis:
        say(f"{result.name}: {cause}")
    if result.reason:
        say(f"{'error' if result.status == 'failed' else result.status}: {result.name}: {result.reason}")
    if result.files and result.status != "current":
        say(f"{result.name}: Wrote {', '.join(map(str, result.files.values()))}.")


def _plain(result: "Result") -> dict[str, object]:
    return asdict(result) | {"files": {kind: str(path) for kind, path in result.files.items()}}
