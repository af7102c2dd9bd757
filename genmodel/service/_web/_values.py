"""The kinds of value that requests hold, checked strictly: no NaN, and no text or true for a number."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
    model_validator,
)

from genmodel._errors import did_you_mean
from genmodel.model import LARGEST_NUMBER
from genmodel.service import _limits as limits

_MOST_CONDITIONS = 128
_NUMBER, _TEXT = {"type": "number"}, {"type": "string"}
_NUMBERS = {"anyOf": [_NUMBER, {"type": "array", "items": _NUMBER}]}
_CELLS = {"type": "array", "items": {"anyOf": [_NUMBER, _TEXT, {"type": "null"}]}}


def example(**body: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


class Body(BaseModel):
    """A misspelt field is refused, because ignoring it would give a wrong result in silence."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: Any) -> Any:
        fields = cls.model_fields
        for name in given if isinstance(given, dict) else ():
            if name not in fields:
                hint = did_you_mean(name[:60], fields)
                raise ValueError(f"there is no field {name!r:.60}, only {', '.join(fields)}.{hint}")
        return given


def _array(value: Any, depth: int, text: bool) -> np.ndarray:
    """One check for a whole list: pydantic would make an error of each of a million bad items."""
    items = [value]
    shape: list[int] = []
    while len(shape) < depth and all(type(item) is list for item in items):
        if len(lengths := set(map(len, items))) > 1:
            raise ValueError("its lists differ in length")
        shape.append(lengths.pop())
        items = [inner for item in items for inner in item]
        if not 0 < len(items) <= limits.SAMPLES:
            raise ValueError(f"it has {len(items):,} values, and may have 1 to {limits.SAMPLES:,}")
    kinds = set(map(type, items))
    if text and kinds == {str}:
        if max(map(len, items)) > limits.TEXT_CHARACTERS:
            raise ValueError(f"a category may have {limits.TEXT_CHARACTERS} characters at most")
        return np.array(items, dtype=object).reshape(shape)
    for position, item in enumerate(items):
        if type(item) not in (int, float) or not abs(item) <= LARGEST_NUMBER:
            place = f"position {position} holds {item!r:.40}; " if shape else ""
            raise ValueError(f"{place}give a finite number below 1e30{', or a category' if text else ''}")
    return np.array(items, dtype=float).reshape(shape)


def _scalar(value: Any) -> float | str:
    return _array(value, 0, text=True).item()


def _nested(depth: int, *, text: bool) -> tuple[PlainValidator, WithJsonSchema]:
    forms: list[dict[str, Any]] = [{"anyOf": [_NUMBER, _TEXT]} if text else _NUMBER]
    for _ in range(depth):
        forms.append({"type": "array", "items": forms[-1]})
    return PlainValidator(lambda value: _array(value, depth, text)), WithJsonSchema({"anyOf": forms})


def _finite(value: Any) -> float:
    return _array(value, 0, text=False).item()


def _with_gaps(value: Any) -> np.ndarray:
    """A column of a log, in which null is a missing reading."""
    if not isinstance(value, list) or None not in value:
        return _array(value, 1, text=True)
    column = _array([0 if item is None else item for item in value], 1, text=False)
    column[[item is None for item in value]] = np.nan
    return column


def _by_name(value: Any, check: Callable[[Any], Any]) -> Any:
    """One value, or one for each of several temperatures."""
    if not isinstance(value, dict):
        return check(value)
    if len(value) > _MOST_CONDITIONS or any(len(name) > limits.TEXT_CHARACTERS for name in value):
        raise ValueError(
            f"it may have {_MOST_CONDITIONS} names of {limits.TEXT_CHARACTERS} characters at most"
        )
    checked = {}
    for name, item in value.items():
        try:
            checked[name] = check(item)
        except ValueError as error:
            raise ValueError(f"for {name!r}, {error}") from None
    return checked


def _one_or_named(check: Callable[[Any], Any], form: dict[str, Any]) -> tuple[PlainValidator, WithJsonSchema]:
    schema = {"anyOf": [form, {"type": "object", "additionalProperties": form}]}
    return PlainValidator(lambda value: _by_name(value, check)), WithJsonSchema(schema)


Number = Annotated[float, PlainValidator(_finite), WithJsonSchema(_NUMBER)]
Numbers = Annotated[Any, *_nested(1, text=False)]
NumberByName = Annotated[Any, *_one_or_named(_finite, _NUMBER)]
NumbersByName = Annotated[Any, *_one_or_named(lambda value: _array(value, 1, text=False), _NUMBERS)]
Readings = Annotated[Any, *_one_or_named(lambda value: None if value is None else _finite(value), _NUMBER)]
Name = Annotated[str, StringConstraints(max_length=limits.TEXT_CHARACTERS)]
_Few = Field(max_length=_MOST_CONDITIONS)
# Conditions with one value each; with one value or a list; and with lists of lists too.
Point = Annotated[
    dict[Name, Annotated[Any, PlainValidator(_scalar), WithJsonSchema({"anyOf": [_NUMBER, _TEXT]})]], _Few
]
Columns = Annotated[dict[Name, Annotated[Any, *_nested(1, text=True)]], _Few]
LogColumns = Annotated[dict[Name, Annotated[Any, PlainValidator(_with_gaps), WithJsonSchema(_CELLS)]], _Few]
Scenarios = Annotated[dict[Name, Annotated[Any, *_nested(2, text=True)]], _Few]
