"""Shape coordinates: what a curve looks like, free of the trade-off between T, τ and n.

The impulse response is a gamma distribution after a delay. Its mean is the *mean time* m = τ + nT, and its
standard deviation √n·T. A curve fixes these two far better than T, τ or n, so the coordinates are

    log |K|,    log m,    the log *spread* log(√n·T/m),    the delay's share τ/m
"""

import numpy as np
from numpy.typing import ArrayLike

from genmodel._types import Array

# Heat that soaks into a thick wall rises as √t, which is order 0.5. Above 16, a chain looks like a delay.
MIN_ORDER = 0.4
MAX_ORDER = 16.0
MAX_DELAY_SHARE = 0.999
# Keeps the exponentials, and their squares, finite.
MAX_COORDINATE = 100.0
_LEAST_DELAY_SHARE = 1e-4


def to_shape(K: ArrayLike, T: ArrayLike, tau: ArrayLike, n: ArrayLike) -> Array:
    """Return (..., 4): log |K|, log m, log(√n·T/m) and τ/m, where m = τ + nT is the mean time."""
    K, T, tau, n = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (K, T, tau, n)))
    mean_time = tau + n * T
    spread = np.sqrt(n) * T / mean_time
    return np.stack([np.log(np.abs(K)), np.log(mean_time), np.log(spread), tau / mean_time], axis=-1)


def from_shape(shape: ArrayLike) -> tuple[Array, Array, Array, Array]:
    """Return |K|, T, τ and n for shapes (..., 4).

    The delay's share and the order are held to their physical ranges, and the mean time is kept.
    """
    log_gain, log_mean_time, log_spread, share = np.moveaxis(np.asarray(shape, dtype=float), -1, 0)
    share = np.clip(share, 0.0, MAX_DELAY_SHARE)
    mean_time = np.exp(log_mean_time)
    n = np.clip(((1 - share) * np.exp(-log_spread)) ** 2, MIN_ORDER, MAX_ORDER)
    return np.exp(log_gain), mean_time * (1 - share) / n, mean_time * share, n


def to_coordinates(K: ArrayLike, T: ArrayLike, tau: ArrayLike, n: ArrayLike) -> Array:
    """The shape (..., 4) with the delay's share as its logit: what the maps learn.

    Every point of this space is a physical model, so a map needs no constraints.
    """
    shape = to_shape(K, T, tau, n)
    share = np.clip(shape[..., 3], _LEAST_DELAY_SHARE, MAX_DELAY_SHARE)
    shape[..., 3] = np.log(share / (1 - share))
    return shape


def from_coordinates(coordinates: ArrayLike) -> tuple[Array, Array, Array, Array]:
    """Return |K|, T, τ and n for map coordinates (..., 4)."""
    shape = np.clip(np.asarray(coordinates, dtype=float), -MAX_COORDINATE, MAX_COORDINATE)
    shape[..., 3] = 1 / (1 + np.exp(-shape[..., 3]))
    return from_shape(shape)
