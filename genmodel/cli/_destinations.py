"""Checking where a command will write, before it spends any time."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from genmodel._errors import GenmodelError

if TYPE_CHECKING:
    from genmodel.reading import Campaign

_NOT_CSV = (".xlsx", ".xls", ".ods", ".parquet", ".mat", ".json", ".html", ".png", ".svg", ".pdf", ".jpg")


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse outputs, given by their flags, that cannot be written, coincide, or are one of the `inputs`."""
    read = {_identity(path) for path in inputs if path is not None}
    written: dict[object, str] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        identity = _identity(path)
        if identity in read:
            raise GenmodelError(f"{flag} {path} would overwrite an input. Choose another name.")
        if identity in written:
            raise GenmodelError(f"{written[identity]} and {flag} both name {path}. Give each its own file.")
        written[identity] = flag
        if problem := _obstacle(path):
            raise GenmodelError(
                f"{flag} {path} cannot be written: {problem}. "
                "Choose a file name in a folder that you may write to."
            )
        if flag == "--plot":
            from genmodel.report._figures import picture_format

            picture_format(path)


def check_table_output(output: Path | None, *, as_json: bool, as_csv: bool) -> None:
    """For a command whose --output is CSV."""
    if as_json and as_csv:
        raise GenmodelError("--json and --csv both print the result. Give one of them.")
    if output is not None and output.suffix.lower() in _NOT_CSV:
        raise GenmodelError(
            f"--output writes CSV, which {output} would not be taken for. End the name in .csv; "
            "for JSON use --json, and for a picture --plot."
        )


def _identity(path: Path) -> object:
    """The same for two names of one file, through links and on disks that ignore letter case."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.realpath(path)


def _obstacle(path: Path) -> str | None:
    import tempfile

    try:
        if path.is_dir():
            return "it is a folder"
        if path.exists() and not path.is_file():
            return None
        folder = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
        if not folder.is_dir():
            return f"{folder} is not a folder"
        # Permission bits do not tell of read-only disks and shares; a trial does.
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror or str(error)
    return None


def campaign_files(campaign: "Campaign") -> list[Path]:
    """Every file that a campaign names: a log that could not be read is still the user's only copy."""
    folder = campaign.source.parent if campaign.source else Path()
    return [*campaign.files, *(folder / name for name, _ in campaign.skipped if "\0" not in name)]
