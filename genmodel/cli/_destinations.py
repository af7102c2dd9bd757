"""Checking where a command will write, before it spends any time."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from genmodel._errors import GenmodelError
from genmodel._paths import identity, obstacle_to_writing, picture_format

if TYPE_CHECKING:
    from genmodel.reading import Campaign

_NOT_CSV = (".xlsx", ".xls", ".ods", ".parquet", ".mat", ".json", ".html", ".png", ".svg", ".pdf", ".jpg")


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse outputs, given by their flags, that cannot be written, coincide, or are one of the `inputs`."""
    read = {identity(path) for path in inputs if path is not None}
    written: dict[object, str] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        file = identity(path)
        if file in read:
            raise GenmodelError(f"{flag} {path} would overwrite an input. Choose another name.")
        if file in written:
            raise GenmodelError(f"{written[file]} and {flag} both name {path}. Give each its own file.")
        written[file] = flag
        if problem := obstacle_to_writing(path):
            raise GenmodelError(
                f"{flag} {path} cannot be written: {problem}. "
                "Choose a file name in a folder that you may write to."
            )
        if flag == "--plot":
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


def campaign_files(campaign: "Campaign") -> list[Path]:
    """Every file that a campaign names: a log that could not be read is still the user's only copy."""
    folder = campaign.source.parent if campaign.source else Path()
    return [*campaign.files, *(folder / name for name, _ in campaign.skipped if "\0" not in name)]
