"""Data that already has columns: DataFrames, Parquet files and MATLAB files."""

import io
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading._headers import header
from genmodel.reading._table import Column, Table, objects
from genmodel.reading._workbooks import cell_of, library_errors

PARQUET_MARK = b"PAR1"
MATLAB_MARKS = (b"MATLAB 5.0", b"MATLAB 7.3")

_MATLAB_HEADER_BYTES = 128
_COMPRESSED_ELEMENT = 15
_DEEPEST_STRUCT = 4


def frame_table(place: str, frame: Any, format: str = "") -> Table:
    """Return a DataFrame as a table. An index that is named, or holds times, is a column too."""
    limits.check_shape(place, *frame.shape)
    named = [(name, frame.iloc[:, index]) for index, name in enumerate(frame.columns)]
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        if index.name is not None or index.dtype.kind in "mMf":
            named.append(("time" if index.name is None else index.name, index.to_series()))
    columns = []
    for index, (name, series) in enumerate(named):
        *others, title = (str(part) for part in (name[::-1] if isinstance(name, tuple) and name else [name]))
        title = "" if name == index or title.startswith("Unnamed: ") else title
        unit = next(
            (part for part in others if header(f"x ({part})").scale or header(f"t ({part})").time_unit), ""
        )
        columns.append(Column(index, header(title, tuple(others), unit), partial(_series_cells, series)))
    return _table(place, format, columns, len(frame))


def parquet_table(place: str, data: bytes) -> Table:
    """Return the table of a Parquet file."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise GenmodelError(
            f"{place}: is a Parquet file, which needs pyarrow. Run: pip install pyarrow"
        ) from None
    with library_errors(place, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        facts = file.metadata
        groups = [facts.row_group(index) for index in range(facts.num_row_groups)]
        limits.check_shape(place, max(facts.num_rows, sum(g.num_rows for g in groups)), facts.num_columns)
        limits.check(place, sum(g.total_byte_size for g in groups), limits.UNPACKED_BYTES, "bytes unpacked")
        values = sum(g.column(index).num_values for g in groups for index in range(g.num_columns))
        limits.check(place, values, limits.CELLS, "cells")
        # Kept as dictionaries, a long text repeated in every row stays one text.
        texts = [file.schema.column(index).path for index in range(facts.num_columns)]
        frame = parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read().to_pandas()
    return frame_table(place, frame, "Parquet")


def matlab_table(place: str, data: bytes) -> Table:
    """Return the longest vectors and matrices of a MATLAB file, those inside structs too, as columns."""
    from scipy.io import loadmat

    if data.startswith(MATLAB_MARKS[1]):
        raise GenmodelError(f"{place}: is a MATLAB 7.3 file. Save it with save(..., '-v7'), or as CSV.")
    with library_errors(place, "MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _check_unpacked_size(place, data)
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    vectors = dict(_vectors(place, "", {k: v for k, v in variables.items() if not k.startswith("__")}, 0))
    if not vectors:
        raise GenmodelError(
            f"{place}: holds no numeric vector or matrix. Save time and temperature as plain arrays; "
            "tables and timeseries objects cannot be read outside MATLAB."
        )
    lengths = Counter(vector.size for vector in vectors.values())
    length = max(lengths, key=lambda size: (lengths[size] > 1, size))
    limits.check_shape(place, length, lengths[length])
    chosen = [(name, vector) for name, vector in vectors.items() if vector.size == length]
    columns = [
        Column(index, header(name.rpartition(".")[2], (name,)), partial(vector.astype, float))
        for index, (name, vector) in enumerate(chosen)
    ]
    return _table(place, "MATLAB", columns, length)


def _table(place: str, format: str, columns: list[Column], length: int) -> Table:
    if not length or not columns:
        raise GenmodelError(f"{place}: has no rows.")
    return Table(place, format, tuple(columns), np.arange(1, length + 1))


def _series_cells(series: Any) -> NDArray[Any]:
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=float, na_value=np.nan)
    if series.dtype.kind == "M":
        return (series.dt.tz_convert(None) if series.dt.tz else series).to_numpy(dtype="datetime64[us]")
    if series.dtype.kind == "m":
        return series.to_numpy(dtype="timedelta64[us]")
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return objects(["" if missing else cell_of(value) for value, missing in pairs])


def _vectors(place: str, name: str, value: Any, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict) and depth < _DEEPEST_STRUCT:
        for key, inner in value.items():
            yield from _vectors(place, f"{name}.{key}" if name else key, inner, depth + 1)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufb" and value.size > 1:
        if value.ndim == 1:
            yield name, value
        elif value.ndim == 2:
            columns = value.T if value.shape[0] >= value.shape[1] else value
            limits.check_shape(place, *columns.shape[::-1])
            # A matrix has no names for its columns, and its own name must not pass for theirs.
            yield from ((f"{name}(:,{number}).", column) for number, column in enumerate(columns, 1))


def _check_unpacked_size(place: str, data: bytes) -> None:
    """Walk the top-level elements (MAT-File Format, level 5), inflating each without keeping it."""
    order = "<" if data[126:128] == b"IM" else ">"
    position, total = _MATLAB_HEADER_BYTES, 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        element = memoryview(data)[position + 8 : position + 8 + size]
        position += 8 + size
        if len(element) < size:
            raise ValueError("it ends too early")
        inflater = zlib.decompressobj()
        for start in range(0, size if kind == _COMPRESSED_ELEMENT else 0, 16_384):
            total += len(inflater.decompress(element[start : start + 16_384]))
            limits.check(
                place, total, limits.UNPACKED_BYTES, "bytes unpacked", "Save only the run's variables."
            )
