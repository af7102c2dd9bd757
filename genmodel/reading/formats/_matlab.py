"""The numeric arrays of a MATLAB file, after MathWorks' "MAT-File Format", chapter 1 (level 5).

scipy.io.loadmat is not used: one damaged byte can crash the interpreter in it, and it unpacks without bound.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.formats._arrays import lengths_kept, padded
from genmodel.reading.formats._file import File
from genmodel.reading.formats._workbooks import library_errors
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._vocabulary import words_of
from genmodel.runs import listed

_MARK, _HDF5_MARK = b"MATLAB 5.0", b"MATLAB 7.3"
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL_CLASS, _STRUCT_CLASS, _TEXT_CLASS, _OPAQUE_CLASS, _NUMERIC_CLASSES = 1, 2, 4, 17, range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DEEPEST_STRUCT = 4
_MOST_VARIABLES = 10_000
_MOST_ELEMENTS = 200_000


class _MatlabVariable(NamedTuple):
    """`value` is a matrix, a text, or None for what cannot be read, which `kind` then describes."""

    name: str
    value: NDArray[Any] | str | None
    kind: str = ""


def read(file: File) -> Table | None:
    """Return the longest vectors and matrices, those inside structs too, as columns."""
    place = file.place
    if file.data.startswith(_HDF5_MARK):
        raise GenmodelError(f"{place}: is a MATLAB 7.3 file. Save it with save(..., '-v7'), or as CSV.")
    if not file.data.startswith(_MARK):
        return None
    with library_errors(place, "MATLAB file"):
        variables = list(islice(_variables(place, file.data), _MOST_VARIABLES))
    labels = {name: value for name, value, _ in variables if isinstance(value, str)}
    arrays = {name: value for name, value, _ in variables if isinstance(value, np.ndarray) and value.size > 1}
    skipped = [f"{name!r} ({kind})" for name, value, kind in variables if value is None]
    if not arrays:
        raise GenmodelError(
            f"{place}: holds no numeric vector or matrix{', only ' + listed(skipped) if skipped else ''}. "
            "Save time and temperature as plain arrays; tables and timeseries objects cannot be read "
            "outside MATLAB."
        )
    vectors: list[tuple[str, Header, NDArray[Any]]] = []
    for name, array in arrays.items():
        limits.check_shape(place, max(array.shape), len(vectors) + min(array.shape))
        title = _header(name, labels, is_vector=min(array.shape) == 1)
        vectors += [
            (name, title, vector) for vector in (array.T if array.shape[0] >= array.shape[1] else array)
        ]
    lengths = lengths_kept([(title, vector.size) for _, title, vector in vectors])
    kept = [(title, vector) for _, title, vector in vectors if vector.size in lengths]
    limits.check_shape(place, max(lengths), len(kept))
    columns = (
        Column(i, title, partial(_floats, vector, max(lengths))) for i, (title, vector) in enumerate(kept)
    )
    table = Table(place, "MATLAB", tuple(columns), np.arange(1, max(lengths) + 1))
    skipped += {f"{name!r} (of length {v.size})": 0 for name, _, v in vectors if v.size not in lengths}
    if skipped:
        table.remarks.notes.append(f"Not read: {listed(skipped, 12)}.")
    return table


def _header(name: str, labels: dict[str, str], *, is_vector: bool) -> Header:
    owner, _, field = name.rpartition(".")
    if owner and vocabulary.VALUE.all_of(words_of(field)):
        # Simulink keeps a signal's name beside its values, or else has only the variable's own.
        named = (labels.get(f"{owner}.{key}") for key in ("label", "name", "Name", "title"))
        field = next(filter(None, named), None) or owner.removesuffix(".signals").rpartition(".")[2]
    field = "time" if field == "tout" else field  # as Simulink calls it
    unit = labels.get(f"{owner}.unit") or labels.get(f"{owner}.units") or ""
    # A matrix has no names for its columns, and its own name must not pass for theirs.
    title = header(field if is_vector else "", (name,))
    return title if title.names_time else header(title.name, (name,), unit)


def _floats(vector: NDArray[Any], length: int) -> NDArray[Any]:
    with np.errstate(invalid="ignore"):
        return padded(vector.astype(float), length)


def _variables(place: str, data: bytes) -> Iterator[_MatlabVariable]:
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    unpacked = 0
    for kind, body in islice(_elements(memoryview(data)[_HEADER_BYTES:], order), _MOST_VARIABLES):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            size = struct.unpack(order + "II", inflater.decompress(body, 8))[1]
            unpacked += size
            limits.check(
                place, unpacked, limits.UNPACKED_BYTES, "bytes unpacked", "Save only the run's variables."
            )
            kind, body = _MATRIX, memoryview(inflater.decompress(inflater.unconsumed_tail, size + 8))
            if not inflater.eof:
                raise ValueError("a variable is not of the size that it states")
        if kind == _MATRIX:
            yield from _contents(body, order, "", 0)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # up to four bytes share the tag's own eight
            yield kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)]
            position += 8
            continue
        if position + 8 + size > len(data):
            raise ValueError("it ends too early")
        yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _contents(matrix: memoryview, order: str, field: str, depth: int) -> Iterator[_MatlabVariable]:
    """Yield what one variable holds, or the `field` of a struct."""
    if not matrix:
        return
    parts = _elements(matrix, order)
    flags = struct.unpack_from(order + "I", next(parts)[1])[0]
    kind = flags & 0xFF
    shape = [] if kind == _OPAQUE_CLASS else np.frombuffer(next(parts)[1], order + "i4")[:32].tolist()
    name = _name(next(parts)[1]) or field
    sizes = [size for size in shape if size != 1]
    if not name or 0 in sizes:  # the nameless one holds the insides of objects
        return
    if (
        kind in (_STRUCT_CLASS, _CELL_CLASS)
        and depth < _DEEPEST_STRUCT
        and math.prod(sizes) <= _MOST_ELEMENTS
    ):
        yield from _members(parts, order, name, math.prod(sizes), depth, has_fields=kind == _STRUCT_CLASS)
    elif kind == _TEXT_CLASS:
        coding, letters = next(parts)
        wide = "utf-16-le" if order == "<" else "utf-16-be"
        yield _MatlabVariable(
            name, bytes(letters[:400]).decode(wide if coding in (4, 17) else "utf-8", "replace")
        )
    elif kind in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG and len(sizes) <= 2:
        # Simulink saves a scalar signal as 1 × 1 × N.
        coding, values = next(parts)
        yield _MatlabVariable(
            name, np.frombuffer(values, order + _TYPES[coding]).reshape([*sizes, 1, 1][:2], order="F")
        )
    elif kind in _NUMERIC_CLASSES:
        yield _MatlabVariable(name, None, "complex" if flags & _COMPLEX_FLAG else f"{len(sizes)} dimensions")
    else:
        yield _MatlabVariable(
            name, None, "too deep or too long" if kind <= _STRUCT_CLASS else "an object or sparse"
        )


def _members(
    parts: Iterator[tuple[int, memoryview]],
    order: str,
    name: str,
    count: int,
    depth: int,
    *,
    has_fields: bool,
) -> Iterator[_MatlabVariable]:
    """Yield what the `count` elements of a struct or a cell array hold."""
    fields = [""]
    if has_fields:
        size, names = struct.unpack_from(order + "i", next(parts)[1])[0], next(parts)[1]
        fields = ["." + _name(names[start : start + size]) for start in range(0, len(names), size)]
    samples: dict[str, list[float]] = {}
    slots = ((number, field) for number in range(1, count + 1) for field in fields)
    for (number, field), (_, content) in zip(slots, parts, strict=False):
        own = name if count == 1 else f"{name}({number})"
        for member in _contents(content, order, own + field, depth + 1):
            if count > 1 and isinstance(member.value, np.ndarray) and member.value.size == 1:
                samples.setdefault(name + member.name.removeprefix(own), []).append(member.value.item())
            elif number <= _MOST_VARIABLES // 10:
                yield member
    # One number in each element makes a column.
    for field, values in samples.items():
        whole = len(values) == count
        yield _MatlabVariable(
            field, np.array(values, float)[:, None] if whole else None, "empty in some elements"
        )


def _name(letters: memoryview) -> str:
    return bytes(letters[:64]).partition(b"\0")[0].decode("latin-1")
