"""The parts of a form as plain JSON values, and back.

Whatever is wrong on the way back is a ValueError that reads "key.path: cause".
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from genmodel._types import Array
from genmodel.maps import FAMILIES, Blend, Condition, Space

MAX_INPUTS = 64
_MAX_MAPS = 16
_MAX_AXIS = 4096
_LARGEST_ENTRY = 1e9

Number = Annotated[float, Field(strict=True, ge=-1e30, le=1e30)]
Size = Annotated[float, Field(strict=True, ge=0, le=1e30)]
# A running state holds products and squares of such numbers.
LARGEST_REAL = 1e150
Real = Annotated[float, Field(strict=True, ge=-LARGEST_REAL, le=LARGEST_REAL)]
Extent = Annotated[float, Field(strict=True, ge=0, le=LARGEST_REAL)]
Positive = Annotated[float, Field(strict=True, ge=1e-150, le=LARGEST_REAL)]
Flag = Annotated[bool, Field(strict=True)]
# An array's axes: a number is a fixed length, and a name is one that all arrays with that name share.
Axes = tuple[str | int, ...]


class Stored(BaseModel):
    """A part of a stored file: nothing unknown, nothing infinite, nothing changed after it is made."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


_S = TypeVar("_S", bound=Stored)


class _StoredCondition(Stored):
    name: str
    unit: str
    low: Number
    high: Number
    categories: tuple[str, ...]
    exponent: float = Field(ge=0, le=1)
    reach: float = Field(ge=0.01, le=100)

    @model_validator(mode="after")
    def _makes_sense(self) -> "_StoredCondition":
        if self.low > self.high or (self.exponent < 1 and self.low <= 0):
            raise ValueError("its range is impossible")
        if len(set(self.categories)) < len(self.categories):
            raise ValueError("a category stands twice")
        return self


class _StoredMap(Stored):
    family: str
    weight: float = Field(gt=0, le=1)
    arrays: dict[str, list[Any]]


def validated(kind: type[_S], plain: Any, key: str = "") -> _S:
    """`plain` as a `kind`. `key` is where it stands, if not at the top."""
    try:
        return kind.model_validate(plain)
    except ValidationError as error:
        problem = error.errors()[0]
        path = ".".join(filter(None, [key, *map(str, problem["loc"])]))
        raise ValueError(f"{path or 'its top'}: {problem['msg']}") from None


@contextmanager
def within(key: str) -> Iterator[None]:
    """Put `key` before the path of any ValueError raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}.{error}") from None


def space_to_plain(space: Space) -> list[dict[str, Any]]:
    return [{**asdict(condition), "categories": list(condition.categories)} for condition in space.conditions]


def space_from_plain(plain: Any, key: str = "conditions") -> Space:
    """It may be empty, as the space of a map that depends on nothing is."""
    if not isinstance(plain, list) or len(plain) > MAX_INPUTS:
        raise ValueError(f"{key}: it must be a list of at most {MAX_INPUTS}")
    stored = [validated(_StoredCondition, each, f"{key}.{index}") for index, each in enumerate(plain)]
    if (
        len({c.name for c in stored}) < len(stored)
        or sum(len(c.categories) or 1 for c in stored) > MAX_INPUTS
    ):
        raise ValueError(f"{key}: they must be distinct, and at most {MAX_INPUTS} with their categories")
    return Space(tuple(Condition(**dict(condition)) for condition in stored))


def check_conditions(space: Space, values: list[float]) -> None:
    """Of a stored state: one value for each condition, and each category by its index."""
    if len(values) != len(space.conditions) or any(
        condition.categories and value not in range(len(condition.categories))
        for condition, value in zip(space.conditions, values, strict=True)
    ):
        raise ValueError("conditions: they are not the model's")


def blend_to_plain(blend: Blend) -> list[dict[str, Any]]:
    return [{"family": m.family, "weight": float(w), "arrays": arrays_to_plain(m)} for w, m in blend.parts]


def blend_from_plain(plain: Any, space: Space, key: str = "maps", **lengths: int) -> Blend:
    """The maps over `space`. `lengths` fix further named axes."""
    if not isinstance(plain, list) or not 1 <= len(plain) <= _MAX_MAPS:
        raise ValueError(f"{key}: it must be a list of 1 to {_MAX_MAPS}")
    parts = []
    for index, each in enumerate(plain):
        part = validated(_StoredMap, each, f"{key}.{index}")
        if part.family not in FAMILIES:
            raise ValueError(f"{key}.{index}.family: {part.family!r:.40} is not one of {', '.join(FAMILIES)}")
        kind, place = FAMILIES[part.family].kind, f"{key}.{index}.arrays"
        parts.append((part.weight, arrays_from_plain(kind, part.arrays, place, **axes_of(space), **lengths)))
    if abs(sum(weight for weight, _ in parts) - 1) > 1e-6:
        raise ValueError(f"{key}: their weights do not sum to 1")
    return Blend(tuple(parts))


def axes_of(space: Space) -> dict[str, int]:
    """The lengths of the axes that a map's space fixes."""
    return {"inputs": len(space.owners), "affine": len(space.owners) + 1}


def arrays_to_plain(holder: Any) -> dict[str, list[Any]]:
    """For a dataclass of arrays whose class lists their `axes`."""
    return {name: getattr(holder, name).tolist() for name in holder.axes}


def arrays_from_plain(kind: Any, plain: Any, key: str, **lengths: int) -> Any:
    """A `kind`, whose `axes` give each of its arrays' `Axes`. `lengths` fix named axes."""
    if not isinstance(plain, Mapping) or set(plain) != set(kind.axes):
        raise ValueError(f"{key}: it must hold exactly {', '.join(kind.axes)}")
    arrays = {
        name: array_from_plain(plain[name], axes, lengths, f"{key}.{name}")
        for name, axes in kind.axes.items()
    }
    try:
        return kind(**arrays)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def array_from_plain(
    plain: Any, axes: Axes, lengths: dict[str, int], key: str, largest: float = _LARGEST_ENTRY
) -> Array:
    """Floats up to `largest`. A named axis that `lengths` lacks is entered there, for the next arrays."""
    if not isinstance(plain, list):
        raise ValueError(f"{key}: it must be a list")
    try:
        array = np.array(plain)
    except ValueError:
        raise ValueError(f"{key}: its rows differ in length") from None
    if array.dtype.kind not in "fi" or not (np.abs(array) <= largest).all():
        raise ValueError(f"{key}: it must hold finite numbers only")
    if not array.size and array.shape[-1] == 0:
        # An empty list does not record the lengths of its further axes.
        further = (lengths.get(a, 1) if isinstance(a, str) else a for a in axes[array.ndim :])
        array = array.reshape(*array.shape, *further)
    expected = [
        lengths.setdefault(axis, min(length, _MAX_AXIS)) if isinstance(axis, str) else axis
        for axis, length in zip(axes, array.shape, strict=False)
    ]
    if array.ndim != len(axes) or list(array.shape) != expected:
        raise ValueError(f"{key}: its shape {array.shape} does not fit the rest of the model")
    return array.astype(float)
