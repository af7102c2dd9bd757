"""The numeric arrays of a MATLAB file, after MathWorks' "MAT-File Format", chapter 1 (level 5).

scipy.io.loadmat is not used: one damaged byte can crash the interpreter in it, and it unpacks without bound.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.formats._workbooks import library_errors
from genmodel.reading.table._headers import header
from genmodel.reading.table._table import Column, Table

MATLAB_MARKS = (b"MATLAB 5.0", b"MATLAB 7.3")

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMERIC_CLASSES = 2, range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DEEPEST_STRUCT = 4
_MOST_VARIABLES = 10_000


def matlab_table(place: str, data: bytes) -> Table:
    """Return the longest vectors and matrices, those inside structs too, as columns."""
    if data.startswith(MATLAB_MARKS[1]):
        raise GenmodelError(f"{place}: is a MATLAB 7.3 file. Save it with save(..., '-v7'), or as CSV.")
    with library_errors(place, "MATLAB file"):
        arrays = [
            (name, array)
            for name, array in islice(_variables(place, data), _MOST_VARIABLES)
            if array.size > 1
        ]
    if not arrays:
        raise GenmodelError(
            f"{place}: holds no numeric vector or matrix. Save time and temperature as plain arrays; "
            "tables and timeseries objects cannot be read outside MATLAB."
        )
    widths: Counter[int] = Counter()
    for _, array in arrays:
        widths[max(array.shape)] += min(array.shape)
    length = max(widths, key=lambda size: (widths[size] > 1, size))
    limits.check_shape(place, length, widths[length])
    columns: list[Column] = []
    for name, array in arrays:
        vectors = list(array.T if array.shape[0] == length else array) if length in array.shape else []
        for vector in vectors:
            # A matrix has no names for its columns, and its own name must not pass for theirs.
            title = name.rpartition(".")[2] if len(vectors) == 1 else ""
            columns.append(Column(len(columns), header(title, (name,)), partial(_floats, vector)))
    return Table(place, "MATLAB", tuple(columns), np.arange(1, length + 1))


def _floats(vector: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(invalid="ignore"):
        return vector.astype(float)


def _variables(place: str, data: bytes) -> Iterator[tuple[str, NDArray[Any]]]:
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
            yield from _arrays(body, order, "", 0)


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


def _arrays(matrix: memoryview, order: str, field: str, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the real two-dimensional arrays in one variable, or in the `field` of a struct."""
    parts = _elements(matrix, order)
    flags = struct.unpack_from(order + "I", next(parts)[1])[0] if matrix else 0
    if flags & _COMPLEX_FLAG or flags & 0xFF not in (_STRUCT_CLASS, *_NUMERIC_CLASSES):
        return
    shape = tuple(np.frombuffer(next(parts)[1], order + "i4")[:3].tolist())
    name = _name(next(parts)[1]) or field
    if flags & 0xFF == _STRUCT_CLASS:
        if shape == (1, 1) and depth < _DEEPEST_STRUCT:
            size, names = struct.unpack_from(order + "i", next(parts)[1])[0], next(parts)[1]
            for start, (_, value) in zip(range(0, len(names), size), parts, strict=False):
                yield from _arrays(value, order, f"{name}.{_name(names[start : start + size])}", depth + 1)
    elif len(shape) == 2 and name:  # the nameless one holds the insides of objects
        kind, values = next(parts)
        yield name, np.frombuffer(values, order + _TYPES[kind]).reshape(shape, order="F")


def _name(letters: memoryview) -> str:
    return bytes(letters[:64]).partition(b"\0")[0].decode("latin-1")
