"""The files that a demo leaves, and what it says of them."""

import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel.cli._destinations import check_outputs
from genmodel.cli._output import show

_RESULTS = {"model": "model.json", "report": "report.html", "plot": "prediction.png"}


def result_files(folder: Path, data: str, *, force: bool) -> dict[str, Path]:
    """Results are replaced only beside the file `data`. Writing that checks that it is the demo's own."""
    files = {kind: folder / name for kind, name in _RESULTS.items()}
    for path in files.values():
        check_outputs({"--output": path})
        if path.exists() and not force and not (folder / data).exists():
            raise GenmodelError(
                f"{path} already exists, so nothing was written. Choose another folder with -o, or replace "
                "it with --force."
            )
    return files


def quoted(path: Path) -> str:
    return shlex.quote(path.as_posix())


def show_next_steps(notes: Mapping[Path, str], commands: Iterable[str]) -> None:
    width = max(len(str(path)) for path in notes)
    for path, note in notes.items():
        show(f"{path!s:{width}}  {note}")
    show("\nTry next:")
    for command in commands:
        show(f"  genmodel {command}")
