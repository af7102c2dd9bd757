"""The model file: versioned JSON of plain numbers, validated on load."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError, model_validator

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._version import __version__
from genmodel.maps import FAMILIES, POWER, Blend, Condition, Space, Uncertainty
from genmodel.model._core import Core
from genmodel.model._record import Stored, Training

FORMAT = "genmodel-model"
VERSION = 1
MAX_FILE_BYTES = 64 * 2**20
MAX_INPUTS = 64
_MAX_AXIS = 4096
_LARGEST_WEIGHT = 1e9
_SCALARS = ("reference_power", "memory", "idle_power", "misfit", "noise", "cooling_doubt")
_OPTIONAL_SCALARS = ("horizon", "warmest_rest")
_REMEDY = "Restore it from a copy, or train again."

_Number = Annotated[float, Field(strict=True, ge=-1e30, le=1e30)]
_Size = Annotated[float, Field(strict=True, ge=0, le=1e30)]


class _Condition(Stored):
    name: str
    unit: str
    low: _Number
    high: _Number
    categories: tuple[str, ...]
    exponent: float = Field(ge=0, le=1)
    reach: float = Field(ge=0.01, le=100)

    @model_validator(mode="after")
    def _makes_sense(self) -> "_Condition":
        if self.low > self.high or (self.exponent < 1 and self.low <= 0):
            raise ValueError("its range is impossible")
        if len(set(self.categories)) < len(self.categories):
            raise ValueError("a category stands twice")
        return self


class _Part(Stored):
    family: str
    weight: float = Field(gt=0, le=1)
    arrays: dict[str, list[Any]]


class _Document(Stored):
    format: str
    version: int
    written_by: str
    conditions: list[_Condition] = Field(min_length=1, max_length=MAX_INPUTS)
    sign: int = Field(strict=True)
    reference_power: _Number
    memory: float = Field(strict=True, ge=1e-12, le=1e30)
    idle_power: _Size
    misfit: _Size
    noise: _Size
    cooling_doubt: float = Field(0.0, strict=True, ge=0, le=1000)
    horizon: _Size | None = None
    warmest_rest: _Number | None = None
    maps: list[_Part] = Field(min_length=1, max_length=16)
    uncertainty: dict[str, list[Any]]
    training: Training


def to_json(core: Core, training: Training) -> str:
    """One line for each part of the model, which keeps the head of the file readable."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"genmodel {__version__}",
        "conditions": [asdict(condition) for condition in core.space.conditions],
        "sign": int(core.sign),
        **{name: float(getattr(core, name)) for name in _SCALARS},
        **{name: getattr(core, name) for name in _OPTIONAL_SCALARS},
        "maps": [{"family": m.family, "weight": weight, "arrays": _lists(m)} for weight, m in core.map.parts],
        "uncertainty": _lists(core.uncertainty),
        "training": training.model_dump(),
    }
    lines = (
        f' "{key}": {json.dumps(value, allow_nan=False, separators=(",", ":"))}'
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _lists(holder: Any) -> dict[str, list[Any]]:
    return {name: getattr(holder, name).tolist() for name in holder.axes}


def read_model_file(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except (OSError, TypeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GenmodelError(f"{path}: cannot be read ({cause}). Give a file that `train` wrote.") from None


def from_json(content: bytes | str, place: str) -> tuple[Core, Training]:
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
        document = _Document.model_validate(raw)
        return _core(document), document.training
    except ValidationError as error:
        problem = error.errors()[0]
        field = ".".join(map(str, problem["loc"]))
        raise GenmodelError(f"{place}: damaged at {field}: {problem['msg']}. {_REMEDY}") from None
    except ValueError as error:
        raise GenmodelError(f"{place}: damaged at {error}. {_REMEDY}") from None


def _core(document: _Document) -> Core:
    space = Space(tuple(Condition(**dict(condition)) for condition in document.conditions))
    names = [condition.name for condition in space.conditions]
    if (
        names[0] != POWER
        or space.power.categories
        or len(set(names)) < len(names)
        or len(space.owners) > MAX_INPUTS
    ):
        raise ValueError(
            f"conditions: they must be distinct, at most {MAX_INPUTS}, and begin with a numeric power"
        )
    if abs(document.sign) != 1:
        raise ValueError("sign: it must be 1 or -1")
    if abs(sum(part.weight for part in document.maps) - 1) > 1e-6:
        raise ValueError("maps: their weights do not sum to 1")
    for index, run in enumerate(document.training.runs):
        if set(run.conditions) != set(names):
            raise ValueError(f"training.runs.{index}.conditions: they are not the model's conditions")
    parts = []
    for index, part in enumerate(document.maps):
        if part.family not in FAMILIES:
            raise ValueError(f"maps.{index}.family: {part.family!r} is not one of {', '.join(FAMILIES)}")
        parts.append(
            (part.weight, _built(FAMILIES[part.family].kind, part.arrays, space, f"maps.{index}.arrays"))
        )
    uncertainty = _built(Uncertainty, document.uncertainty, space, "uncertainty")
    scalars = {name: getattr(document, name) for name in (*_SCALARS, *_OPTIONAL_SCALARS)}
    return Core(space, Blend(tuple(parts)), uncertainty, float(document.sign), **scalars)


def _built(kind: Any, lists: dict[str, list[Any]], space: Space, field: str) -> Any:
    if set(lists) != set(kind.axes):
        raise ValueError(f"{field}: it must hold exactly {', '.join(kind.axes)}")
    lengths = {"inputs": len(space.owners), "affine": len(space.owners) + 1}
    arrays = {name: _array(lists[name], axes, lengths, f"{field}.{name}") for name, axes in kind.axes.items()}
    try:
        return kind(**arrays)
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def _array(values: list[Any], axes: tuple[str | int, ...], lengths: dict[str, int], field: str) -> Array:
    try:
        array = np.array(values)
    except ValueError:
        raise ValueError(f"{field}: its rows differ in length") from None
    if array.dtype.kind not in "fi" or not (np.abs(array) <= _LARGEST_WEIGHT).all():
        raise ValueError(f"{field}: it must hold finite numbers only")
    if not values:
        # An empty list does not record the lengths of its further axes.
        array = array.reshape(0, *(lengths.get(a, 1) if isinstance(a, str) else a for a in axes[1:]))
    expected = [
        lengths.setdefault(axis, min(length, _MAX_AXIS)) if isinstance(axis, str) else axis
        for axis, length in zip(axes, array.shape, strict=False)
    ]
    if array.ndim != len(axes) or list(array.shape) != expected:
        raise ValueError(f"{field}: its shape {array.shape} does not fit the rest of the model")
    return array.astype(float)
