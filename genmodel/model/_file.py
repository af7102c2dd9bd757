"""The model file: versioned JSON of plain numbers, validated on load."""

import json
import os
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError
from genmodel._version import __version__
from genmodel.forms import Mixture, Stored, validated
from genmodel.forms.lag import Lag
from genmodel.model._record import Training

FORMAT = "genmodel-model"
VERSION = 2
MAX_FILE_BYTES = 64 * 2**20
_REMEDY = "Restore it from a copy, or train again."


class _Envelope(Stored):
    """The keys beside the mixture's. In version 1 they stand beside those of one lag form."""

    format: str
    version: int
    written_by: str
    training: Training


def to_json(mixture: Mixture, training: Training) -> str:
    """One line for each part of the model, which keeps the head of the file readable."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"genmodel {__version__}",
        **mixture.to_plain(),
        "training": training.model_dump(),
    }
    lines = (
        f' "{key}": {json.dumps(value, allow_nan=False, separators=(",", ":"))}'
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_model_file(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except (OSError, TypeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GenmodelError(f"{path}: cannot be read ({cause}). Give a file that `train` wrote.") from None


def from_json(content: bytes | str, place: str) -> tuple[Mixture, Training]:
    if len(content) > MAX_FILE_BYTES:
        raise GenmodelError(
            f"{place}: larger than the {MAX_FILE_BYTES >> 20} MiB that a model file may have."
        )
    try:
        raw = json.loads(content.removeprefix("\ufeff") if isinstance(content, str) else content)
    except (ValueError, RecursionError) as error:
        raise GenmodelError(
            f"{place}: damaged, or not a model file: it is not JSON ({error}). {_REMEDY}"
        ) from None
    if not isinstance(raw, dict) or raw.get("format") != FORMAT:
        raise GenmodelError(
            f'{place}: not a model file: "format" is not "{FORMAT}". Give one that `train` wrote.'
        )
    version = raw.get("version")
    if type(version) is not int or version < 1:
        raise GenmodelError(f"{place}: damaged at version: {version!r:.40} is no format version. {_REMEDY}")
    if version > VERSION:
        raise GenmodelError(
            f"{place}: has format version {version}, from a newer genmodel; this one ({__version__}) reads "
            f"up to version {VERSION}. Upgrade genmodel."
        )
    try:
        return _contents(raw)
    except ValueError as error:
        raise GenmodelError(f"{place}: damaged at {error}. {_REMEDY}") from None


def _contents(raw: dict[str, Any]) -> tuple[Mixture, Training]:
    envelope = validated(_Envelope, {key: raw.pop(key) for key in _Envelope.model_fields if key in raw})
    mixture = Mixture.of(Lag.from_plain(raw)) if envelope.version == 1 else Mixture.from_plain(raw)
    names = {condition.name for condition in mixture.space.conditions}
    # A logged input has no single value for a run.
    needed = names if mixture.lag else names - set(mixture.inputs)
    for index, run in enumerate(envelope.training.runs):
        if not needed <= set(run.conditions) <= names:
            raise ValueError(f"training.runs.{index}.conditions: they are not the model's conditions")
    return mixture, envelope.training
