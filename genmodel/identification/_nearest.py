"""The K, T, τ and n nearest to a transfer function of another structure.

It keeps the gain, and minimises Σ (g(t) − P(n, (t − τ)/T))² over the rise of the unit step response g,
where P is the regularised incomplete gamma function.
"""

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import MAX_ORDER, MIN_ORDER
from genmodel.identification._least_squares import Estimate, step_and_slopes
from genmodel.identification._solver import Iterate, minimise
from genmodel.identification._transfer import LagChain, TransferFunction


def nearest(transfer: TransferFunction, initial: float, scale: float) -> Estimate:
    """Keep the gain, and fit the rest to the step response. `scale` is a rough mean time in seconds."""
    if isinstance(transfer, LagChain) and len(transfer.lags) == 1:
        ((T, n),) = transfer.lags
        return Estimate(transfer.gain, T, transfer.delay, float(n), initial, 0.0)
    since = scale * np.geomspace(1e-5, 1e3, 400)
    unsettled = np.abs(transfer.unit_step(transfer.delay + since) - 1) > 1e-3
    length = since[unsettled].max(initial=since[0])
    time, spacing = np.linspace(
        max(transfer.delay - 0.3 * length, 0), transfer.delay + length, 400, retstep=True
    )
    target = transfer.unit_step(time)

    def evaluate(point: Array) -> Iterate:
        rows = step_and_slopes(point, float(spacing), time)
        residual = target - rows[0]
        return Iterate(
            point, float(residual @ residual), rows[1:] @ residual, rows[1:] @ rows[1:].T, 1.0, 0.0
        )

    lag = max(time[np.argmax(target > 0.6)] - transfer.delay, spacing)
    lower = np.array([np.log(0.1 * spacing), np.log(MIN_ORDER), 0.0])
    upper = np.array([np.log(10 * length), np.log(MAX_ORDER), time[-1]])
    point = minimise(
        evaluate,
        np.array([np.log(lag), np.log(1.5), transfer.delay]),
        (lower, upper),
        reach=np.array([1.0, 0.7, 0.5 * lag]),
        penalised=lambda trial, _: trial,
        tolerance=1e-6,
        floor=1e-16,
    ).point
    return Estimate.at(point, transfer.gain, initial, 0.0)
