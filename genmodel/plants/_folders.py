"""A folder of simulated data, which says that it is simulated and replaces nothing unasked."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically

_NOTICE = """\
# Simulated data

No rig was measured for these runs: genmodel computed them.

{origin}

{advice}"""


def write_folder(
    folder: str | os.PathLike[str],
    files: Mapping[str, str],
    notes: Iterable[str],
    advice: str,
    *,
    overwrite: bool,
) -> None:
    """Write SIMULATED.md and then `files`, in their order."""
    files = {"SIMULATED.md": _NOTICE.format(origin=" ".join(notes), advice=advice), **files}
    if not overwrite:
        for name, text in reversed(files.items()):
            if _holds_other(Path(folder, name), text):
                raise GenmodelError(
                    f"{Path(folder, name)} already exists, so nothing was written. Choose another folder, "
                    "or replace the files with --force (overwrite=True in Python)."
                )
    for name, text in files.items():
        write_atomically(Path(folder, name), text)


def with_unit(name: str, units: Mapping[str, str]) -> str:
    return f"{name} ({units[name]})" if name in units else name


def _holds_other(path: Path, text: str) -> bool:
    try:
        return path.exists() and not (path.is_file() and path.read_bytes() == text.encode())
    except OSError as error:
        raise GenmodelError(f"{path}: cannot be read ({error.strerror}). Choose another folder.") from None
