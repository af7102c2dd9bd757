"""A real order as a blend of fixed linear states.

In time scaled by T, the states are the taps of a chain of equal unit lags, and a few faster lags in
parallel that draw the sharp onset of orders below 3. They do not depend on n. The order only sets
the weights of the output, so it can change in the middle of a run.

With P the regularised incomplete gamma function, the weights w sum to one and fit, by least squares,

    P(n, t) ≈ Σ wᵢ·P(i + 1, t) + Σ wⱼ·(1 − exp(−rⱼ·t))
"""

from functools import cache

import numpy as np

from genmodel._types import Array
from genmodel.dynamics._shape import MAX_ORDER, MIN_ORDER

# The rates rⱼ. The lowest order rises as t^0.4, so to be within 0.1 % of it they must reach about 10⁷.
FAST_RATES = 2.5 * 4.2 ** np.arange(12)
# Weights are tabulated at this many orders between two whole ones.
ORDER_STEPS = 64
_MOST_TAPS = int(MAX_ORDER) + 1


def _cell(order: float) -> int:
    """Orders from `cell` to `cell + 1` share their states."""
    return min(int(order), int(MAX_ORDER) - 1)


def _states(cell: int) -> tuple[range, int]:
    """The taps, counted from 0, and the number of fast lags that a cell of orders blends."""
    return range(max(cell - (2 if cell >= 6 else 3), 0), cell + 2), {0: 12, 1: 4, 2: 2, 3: 1}.get(cell, 0)


def basis_size(lowest: float, highest: float) -> tuple[int, int]:
    """How many taps and how many fast lags serve all orders from `lowest` to `highest`."""
    return _states(_cell(highest))[0].stop, _states(_cell(lowest))[1]


@cache
def _cell_weights(cell: int) -> Array:
    """Least-squares weights at ORDER_STEPS + 1 orders: all taps, then all fast lags."""
    from scipy.special import gammainc, gammaincc

    taps, fast = _states(cell)
    time = np.concatenate([np.geomspace(1e-8, 0.5, 160 if cell == 0 else 60), np.linspace(0.55, 45, 200)])
    orders = np.maximum(cell + np.arange(ORDER_STEPS + 1) / ORDER_STEPS, MIN_ORDER - 1 / ORDER_STEPS)
    basis = np.column_stack(
        [gammaincc(np.array(taps) + 1, time[:, None]), np.exp(-np.outer(time, FAST_RATES))]
    )
    basis = basis[:, : len(taps) + fast]
    target = 1 - gammainc(orders, time[:, None])
    # Eliminating the first weight makes them sum to one, so that the response starts at exactly zero.
    others = np.linalg.lstsq(basis[:, 1:] - basis[:, :1], target - basis[:, :1], rcond=None)[0]
    weights = np.zeros((_MOST_TAPS + len(FAST_RATES), ORDER_STEPS + 1))
    weights[[*taps, *range(_MOST_TAPS, _MOST_TAPS + fast)]] = np.vstack([1 - others.sum(axis=0), others])
    for column, whole in ((0, cell), (ORDER_STEPS, cell + 1)):
        if whole >= 1:
            weights[:, column] = np.arange(len(weights)) == whole - 1
    return weights


@cache
def _joined(first: int, last: int) -> Array:
    taps, fast = basis_size(first, last)
    cells = [_cell_weights(cell) for cell in range(first, last + 1)]
    table = np.hstack([*(weights[:, :-1] for weights in cells), cells[-1][:, -1:]])
    table = table[[*range(taps), *range(_MOST_TAPS, _MOST_TAPS + fast)]]
    table.flags.writeable = False
    return table


def weight_table(lowest: float, highest: float) -> tuple[int, Array]:
    """Return the first tabulated order, and weights (taps + fast lags, orders) in steps of 1/ORDER_STEPS.

    Between two columns the weights are interpolated linearly.
    """
    return _cell(lowest), _joined(_cell(lowest), _cell(highest))


def order_weights(n: Array, lowest: float, highest: float) -> Array:
    """Weights (taps + fast lags, *n.shape) on the states of `basis_size(lowest, highest)`."""
    first, table = weight_table(lowest, highest)
    position = (n - first) * ORDER_STEPS
    column = np.minimum(position.astype(np.intp), table.shape[1] - 2)
    weights = np.diff(table).take(column, axis=1)
    weights *= position - column
    weights += table.take(column, axis=1)
    return weights
