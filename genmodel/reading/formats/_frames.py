"""Data that already has columns: a DataFrame."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.formats._workbooks import cell_of
from genmodel.reading.table._headers import header
from genmodel.reading.table._table import Column, Table, objects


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
    if not len(frame) or not columns:
        raise GenmodelError(f"{place}: has no rows.")
    return Table(place, format, tuple(columns), np.arange(1, len(frame) + 1))


def _series_cells(series: Any) -> NDArray[Any]:
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=float, na_value=np.nan)
    if series.dtype.kind in "mM" and hasattr(series.dtype, "pyarrow_dtype"):
        # Through Arrow itself: pandas has no `tz` for a date, and no NaT for a null.
        cells = series.array.__arrow_array__().to_numpy()
        return cells.astype("datetime64[us]" if series.dtype.kind == "M" else "timedelta64[us]")
    if series.dtype.kind == "M":
        return (series.dt.tz_convert(None) if series.dt.tz else series).to_numpy(dtype="datetime64[us]")
    if series.dtype.kind == "m":
        return series.to_numpy(dtype="timedelta64[us]")
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return objects(["" if missing else cell_of(value) for value, missing in pairs])
