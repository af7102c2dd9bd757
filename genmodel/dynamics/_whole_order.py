"""The whole-order model closest to one of real order.

In units of T it minimises Σ (P(n, t) − P(k, (t − shift)/scale))² for the whole orders k on both sides of n.
The start has the same mean and variance: shift + k·scale = n, and k·scale² = n.
"""

import numpy as np
from scipy.special import gammainc, gammaln, xlogy

from genmodel._types import Array

_SAMPLES = 96
_ITERATIONS = 8
_BLOCK = 4096


def closest_whole_order(T: Array, tau: Array, n: Array) -> tuple[Array, Array, Array]:
    """Return T, τ and a whole n that minimise the squared deviation of the step response."""
    order, delay = np.ravel(n).astype(float), np.ravel(tau / T)
    found = np.empty((3, order.size))
    for start in range(0, order.size, _BLOCK):
        part = slice(start, start + _BLOCK)
        below, above = (
            _refit(order[part, None], delay[part, None], np.maximum(rounding(order[part, None]), 1))
            for rounding in (np.floor, np.ceil)
        )
        found[:, part] = np.where(below[3] <= above[3], below[:3], above[:3])
    scale, shift, whole = found.reshape(3, *T.shape)
    return scale * T, np.maximum(tau + shift * T, 0.0), whole


def _refit(order: Array, delay: Array, whole: Array) -> Array:
    """Gauss–Newton in units of T from the moment match; rows are scale, shift, order and error."""
    time = np.linspace(-0.1, 1, _SAMPLES) * (order + 6 * np.sqrt(order) + 2)
    target = gammainc(order, np.maximum(time, 0))
    shift = np.maximum(order - np.sqrt(order * whole), -delay)
    scale = (order - shift) / whole

    def total(values: Array) -> Array:
        return values.sum(axis=1, keepdims=True)

    for _ in range(_ITERATIONS):
        elapsed = np.maximum(time - shift, 0) / scale
        residual = target - gammainc(whole, elapsed)
        by_shift = -np.exp(xlogy(whole - 1, elapsed) - elapsed - gammaln(whole)) * (elapsed > 0) / scale
        by_scale = by_shift * elapsed
        aa, ab, bb = total(by_scale**2), total(by_scale * by_shift), total(by_shift**2)
        ra, rb = total(by_scale * residual), total(by_shift * residual)
        move = np.maximum((aa * rb - ab * ra) / (aa * bb - ab**2), -delay - shift)
        shift = shift + move
        scale = np.maximum(scale + (ra - ab * move) / aa, scale / 2)
    error = total((target - gammainc(whole, np.maximum(time - shift, 0) / scale)) ** 2)
    return np.stack([scale, shift, whole, error])[..., 0]
