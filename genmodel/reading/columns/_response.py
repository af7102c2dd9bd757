"""Checking columns against each other: which temperature moves, and which power it follows.

With t the row, u a drive and L a lag of one time constant θ, the temperature is fitted by least squares as

    a + b·exp(−t/θ) + c·L u + d·L² u,    c + d > 0,

for several θ, and again with u = 1. The ratio of the two RMS residuals is what the drive leaves unexplained.
This only tells columns apart. Identification does the real fit.
"""

from collections.abc import Sequence

import numpy as np

from genmodel._types import Array
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._table import Column, Table, rough_values
from genmodel.reading.table._vocabulary import fold

_POINTS, _ROWS_AVERAGED = 240, 20
_FEWEST_ROWS = 20
_LAGS = np.geomspace(0.01, 3, 9)  # in lengths of the log
# A heater leaves little but the noise, and an unrelated switch nearly 1. These cut that range in three.
_FOLLOWS, _IGNORES = 0.35, 0.6
# A sensor is the one that heats if it moves by more than a room does, and ten times as far as any other.
_MOVES, _TIMES_FURTHER = 5.0, 10.0


def span(values: Array) -> float:
    """Return the range of `values` without the odd spike."""
    return float(np.ptp(np.quantile(values, [0.02, 0.98]))) if values.size else 0.0


def only_mover(sensors: Sequence[Array]) -> int | None:
    """Return which of several `sensors` heats while all others stay still, if one does."""
    *others, widest = spans = sorted(map(span, sensors))
    stands_out = widest >= max(_MOVES, _TIMES_FURTHER * max(others, default=0))
    return list(map(span, sensors)).index(spans[-1]) if stands_out else None


def is_stepwise(values: Array) -> bool:
    """Tell a setting or a counter from something measured."""
    steps = np.diff(values)
    return not steps.size or np.unique(values).size <= 6 or bool(np.ptp(steps) <= 1e-9 * np.abs(steps).max())


def follows(table: Table, temperature: Column, drive: Column) -> bool:
    """Tell whether the changes of `drive` clearly account for the course of `temperature`."""
    return _unexplained(table, temperature, drive) < _FOLLOWS


def answers(table: Table, temperature: Column, drive: Column) -> bool:
    """Tell whether `drive` accounts for `temperature` at least in part."""
    return _unexplained(table, temperature, drive) <= _IGNORES


def ignores(table: Table, temperature: Column, drive: Column) -> bool:
    """Tell whether a constant would account for `temperature` about as well as `drive` does."""
    return _IGNORES < _unexplained(table, temperature, drive) < np.inf


def _unexplained(table: Table, temperature: Column, drive: Column) -> float:
    """Return the ratio of the residuals, or infinity where the rows do not allow the comparison."""
    if table.by_signal or table.rows.size < _FEWEST_ROWS:
        return np.inf
    measured, level = _thinned(temperature), _thinned(drive)
    if measured is None or level is None or not np.ptp(measured):
        return np.inf
    return _residual(measured, level) / max(_residual(measured, np.ones(level.size)), 1e-12)


def _thinned(column: Column) -> Array | None:
    cells = column.load()
    size = min(cells.size, _POINTS * _ROWS_AVERAGED)
    cells = cells[np.linspace(0, cells.size - 1, size).astype(int)]
    values = rough_values(cells)
    if cells.dtype.kind == "O":
        states = np.array([vocabulary.STATES.get(fold(str(cell)), np.nan) for cell in cells.tolist()])
        values = np.where(np.isnan(values), states, values)
    known = np.abs(values) < 1e30
    if known.mean() < 0.5:
        return None
    values = np.interp(np.arange(size), np.flatnonzero(known), values[known])
    block = -(-size // _POINTS)
    return values[: size // block * block].reshape(-1, block).mean(axis=1)


def _residual(measured: Array, level: Array) -> float:
    rows = np.arange(measured.size)
    level = level / (np.abs(level).max() or 1.0)
    best = float(measured.std())
    for lag in _LAGS * rows.size:
        decay = np.exp(-rows / lag)
        weights = np.r_[0.0, -np.diff(decay)]
        once = np.convolve(level, weights)[: rows.size]
        terms = np.column_stack([np.ones(rows.size), decay, once, np.convolve(once, weights)[: rows.size]])
        factors = np.linalg.lstsq(terms, measured, rcond=1e-9)[0]
        if factors[2] + factors[3] > 0 or not np.ptp(level):
            best = min(best, float(np.std(measured - terms @ factors)))
    return best
