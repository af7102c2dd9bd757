"""A fit as JSON values, and back to the last bit. Only the classes named here are ever built."""

import base64
import zlib
from dataclasses import fields
from typing import Any, get_type_hints

import numpy as np

from genmodel.identification import Fit

_STRUCTURES = get_type_hints(Fit)["transfer_function"].__subclasses__()
_CLASSES = {kind.__name__: kind for kind in (Fit, *_STRUCTURES)}
_NUMBERS = {"float64": "<f8", "int64": "<i8", "bool": "?"}


def encoded(value: Any) -> Any:
    """Numbers, text and None stand for themselves; anything else becomes [kind, content]."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        packed = base64.b64encode(zlib.compress(value.astype(_NUMBERS[value.dtype.name]).tobytes()))
        return ["array", [value.dtype.name, value.shape, packed.decode()]]
    if isinstance(value, dict):
        return ["dict", [[encoded(key), encoded(item)] for key, item in value.items()]]
    if type(value) in (list, tuple):
        return [type(value).__name__, [encoded(item) for item in value]]
    kind = type(value).__name__
    return [kind, {f.name: encoded(getattr(value, f.name)) for f in fields(_CLASSES[kind]) if f.init}]


def decoded(value: Any) -> Any:
    """Raises ValueError, TypeError, LookupError or zlib.error for what `encoded` did not make."""
    if not isinstance(value, list):
        return value
    kind, content = value
    if kind == "array":
        numbers, shape, packed = content
        return (
            np.frombuffer(zlib.decompress(base64.b64decode(packed)), _NUMBERS[numbers]).reshape(shape).copy()
        )
    if kind == "dict":
        return {decoded(key): decoded(item) for key, item in content}
    if kind in ("list", "tuple"):
        return (list if kind == "list" else tuple)(map(decoded, content))
    return _CLASSES[kind](**{name: decoded(item) for name, item in dict(content).items()})
