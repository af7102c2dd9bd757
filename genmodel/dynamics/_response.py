"""The response of exp(−τs)/(Ts+1)^n to a held input, on any time grid."""

import numpy as np
from numpy.typing import ArrayLike

from genmodel._types import Array, Indices
from genmodel.dynamics._basis import FAST_RATES, basis_size, order_weights
from genmodel.dynamics._lag import lag
from genmodel.dynamics._shape import MAX_ORDER, MIN_ORDER

# Samples handled at once: few enough for all working arrays to stay in the processor's cache.
_BLOCK = 8192
# After this many time constants nothing is left of any state.
_FORGOTTEN = 200.0


def respond(
    time: ArrayLike, drive: ArrayLike, T: ArrayLike, tau: ArrayLike, n: ArrayLike, at: ArrayLike | None = None
) -> Array:
    """The unit-gain response, from rest at zero, to `drive` held from each sample to the next.

    `time` (..., samples) does not decrease, nor do the output times `at` (..., outputs), which default
    to `time`. `T` broadcasts against `drive`, and `tau` and `n` against `at`, so each may vary in time:
    give a batch of constants the shape (batch, 1). Whole orders are exact, and real ones within 0.1 %
    of a step.
    """
    time, drive, T, tau, n = (np.atleast_1d(np.asarray(x, dtype=float)) for x in (time, drive, T, tau, n))
    at = time if at is None else np.asarray(at, dtype=float)
    batch = np.broadcast_shapes(*(x.shape[:-1] for x in (time, drive, T, tau, n, at)))
    samples, outputs = (*batch, time.shape[-1]), (*batch, at.shape[-1])
    if T.shape[-1] == tau.shape[-1] == n.shape[-1] == 1 and (drive == drive[..., :1]).all():
        from scipy.special import gammainc

        return drive[..., :1] * gammainc(n, np.maximum(at - time[..., :1] - tau, 0) / T) + np.zeros(outputs)

    # A delay that grows faster than time passes holds the output; it never replays the past.
    delayed = at - tau if tau.shape[-1] == 1 else np.maximum.accumulate(at - tau, axis=-1)
    delayed = np.broadcast_to(np.maximum(delayed, time[..., :1]), outputs)
    source = _sample_before(time, delayed)
    rate = np.broadcast_to(1 / T, samples)
    held = np.broadcast_to(drive, samples)
    steps = np.empty(samples)
    # The batch is one long run in which each member starts after the last one is forgotten.
    steps[..., 0] = _FORGOTTEN
    np.multiply(np.diff(time), rate[..., :-1], out=steps[..., 1:])
    since = (delayed.ravel() - np.broadcast_to(time, samples).ravel()[source]) * rate.ravel()[source]
    n = np.clip(n, MIN_ORDER, MAX_ORDER)
    orders = n.ravel() if n.size == 1 else np.broadcast_to(n, outputs).ravel()
    remainder = _remainder(steps.ravel(), np.diff(held, prepend=0.0).ravel(), source, since, orders)
    response = (held.ravel()[source] + remainder).reshape(outputs)
    return np.where(delayed > time[..., :1], response, 0.0)


def _sample_before(time: Array, moments: Array) -> Indices:
    """For each moment, the flat index of the last sample at or before it."""
    count = time.shape[-1]
    rows = moments.reshape(-1, moments.shape[-1])
    if time.ndim == 1:
        found = time.searchsorted(rows, side="right")
    else:
        grids = np.broadcast_to(time, (*moments.shape[:-1], count)).reshape(-1, count)
        found = np.array(
            [grid.searchsorted(row, side="right") for grid, row in zip(grids, rows, strict=True)]
        )
    found += (np.arange(len(rows)) * count - 1)[:, None]
    return found.ravel()


def _remainder(steps: Array, jumps: Array, source: Indices, since: Array, orders: Array) -> Array:
    """Output minus input, `since` time constants after each sample `source`."""
    lowest, highest = float(orders.min()), float(orders.max())
    taps, fast = basis_size(lowest, highest)
    remainder = np.empty(len(source))
    state = np.zeros(taps + fast)
    starts = np.arange(0, len(steps) + _BLOCK, _BLOCK)
    edges = source.searchsorted(starts)
    for start, first, stop in zip(starts, edges, edges[1:], strict=False):
        states = _advance(state, steps[start : start + _BLOCK], jumps[start : start + _BLOCK], taps)
        state = states[:, -1]
        for low in range(first, stop, _BLOCK):
            part = slice(low, min(low + _BLOCK, stop))
            weights = order_weights(orders if orders.size == 1 else orders[part], lowest, highest)
            remainder[part] = _blend(
                states.take(source[part] - start + 1, axis=1), since[part], weights, taps
            )
    return remainder


def _advance(state: Array, steps: Array, jumps: Array, taps: int) -> Array:
    """Each state minus the input: `state`, then its value just after each sample.

    Over a step of h time constants, tap i passes the share e^−h·h^d/d! of itself to tap i + d.
    """
    steps = np.minimum(steps, _FORGOTTEN)
    shares = np.empty((taps, len(steps) + 1))
    shares[0, 0] = 0.0
    np.exp(-steps, out=shares[0, 1:])
    for distance in range(1, taps):
        np.multiply(shares[distance - 1, 1:], steps * (1 / distance), out=shares[distance, 1:])
    states = np.empty((len(state), len(steps) + 1))
    states[:, 0] = state
    states[:, 1:] = -jumps
    for tap in range(taps):
        if tap:
            states[tap, 1:] += np.einsum("ik,ik->k", shares[tap:0:-1, 1:], states[:tap, :-1])
        states[tap] = lag(shares[0], states[tap])
    for row, rate in zip(range(taps, len(state)), FAST_RATES, strict=False):
        states[row] = lag(np.exp(np.maximum(-rate * np.append(0.0, steps), -_FORGOTTEN)), states[row])
    return states


def _blend(states: Array, since: Array, weights: Array, taps: int) -> Array:
    """The weighted states after a further `since` time constants, by Horner's rule."""
    since = np.minimum(since, _FORGOTTEN)
    weights = np.broadcast_to(weights, states.shape)
    total = np.zeros(len(since))
    for distance in reversed(range(taps)):
        total *= since * (1 / (distance + 1))
        total += np.einsum("ik,ik->k", weights[distance:taps], states[: taps - distance])
    total *= np.exp(-since)
    for row, rate in zip(range(taps, len(states)), FAST_RATES, strict=False):
        total += weights[row] * states[row] * np.exp(np.maximum(-rate * since, -_FORGOTTEN))
    return total
