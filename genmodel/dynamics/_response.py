"""The response of exp(−τs)/(Ts+1)^n to a held input, on any time grid.

With the input u, the chain's taps xᵢ and the fast lags fⱼ of `_basis`, whose rates are rⱼ:

    T·x₀' = u − x₀,    T·xᵢ' = xᵢ₋₁ − xᵢ,    T·fⱼ' = rⱼ·(u − fⱼ)
    y(t) = Σ wᵢ(n)·xᵢ(t − τ) + Σ wⱼ(n)·fⱼ(t − τ)

The states are kept as their difference from u. Over h time constants under a held u, that obeys

    xᵢ ← e⁻ʰ·Σ xᵢ₋ₖ·hᵏ/k!,    fⱼ ← exp(−rⱼ·h)·fⱼ

exactly. The same formula reads the states between two samples, so the delay needs no approximation.
"""

import numpy as np
from numpy.typing import ArrayLike

from genmodel._types import Array, Indices
from genmodel.dynamics._basis import FAST_RATES, basis_size, order_weights
from genmodel.dynamics._recursion import BLOCK, FORGOTTEN, recursion
from genmodel.dynamics._shape import MAX_ORDER, MIN_ORDER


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
    delayed = np.broadcast_to(_running_maximum(at - tau), outputs)
    started = delayed > time[..., :1]
    delayed = np.where(started, delayed, time[..., :1])
    # The batch is one long run in which each member starts after the last one is forgotten.
    steps = np.empty(samples)
    steps[..., 0] = FORGOTTEN
    np.subtract(time[..., 1:], time[..., :-1], out=steps[..., 1:])
    steps[..., 1:] /= np.broadcast_to(T, samples)[..., :-1]
    source = _sample_before(time, delayed)
    orders = n.ravel() if n.size == 1 else np.broadcast_to(n, outputs).ravel()
    response = _read(time, steps, drive, T, source, delayed.ravel(), orders).reshape(outputs)
    response[~started] = 0.0
    return response


def _running_maximum(values: Array) -> Array:
    """Along the last axis. It is slow, and seldom needed."""
    return values if (values[..., 1:] >= values[..., :-1]).all() else np.maximum.accumulate(values, axis=-1)


def _sample_before(time: Array, moments: Array) -> Indices:
    """For each moment, the flat index of the last sample at or before it."""
    count = time.shape[-1]
    rows = moments.reshape(-1, moments.shape[-1])
    if time.ndim == len(rows) == 1:
        found = _guided_search(time, rows[0])[None]
    elif time.ndim == 1:
        found = time.searchsorted(rows, side="right")
    else:
        grids = np.broadcast_to(time, (*moments.shape[:-1], count)).reshape(-1, count)
        found = np.array(
            [grid.searchsorted(row, side="right") for grid, row in zip(grids, rows, strict=True)]
        )
    found += (np.arange(len(rows)) * count - 1)[:, None]
    return found.ravel()


def _guided_search(time: Array, moments: Array) -> Indices:
    """`searchsorted` from the right, for moments not before `time`. On an even grid a division suffices."""
    found = np.empty(len(moments), dtype=np.intp)
    rate = (len(time) - 1) / max(time[-1] - time[0], 1e-30)
    for start in range(0, len(moments), BLOCK):
        these = moments[start : start + BLOCK]
        guess = np.minimum((these - time[0]) * rate, len(time) - 1).astype(np.intp)
        after = guess + 1
        wrong = (time.take(guess) > these) | (time.take(after, mode="clip") <= these)
        after[wrong] = time.searchsorted(these[wrong], side="right")
        found[start : start + BLOCK] = after
    return found


def _read(
    time: Array, steps: Array, drive: Array, T: Array, source: Indices, moments: Array, orders: Array
) -> Array:
    """The output at `moments`, each of which follows its sample `source`. `steps` are in time constants."""
    samples = steps.shape[-1]
    time, steps, drive, T = (np.broadcast_to(x, steps.shape).ravel() for x in (time, steps, drive, T))
    lowest, highest = np.clip([orders.min(), orders.max()], MIN_ORDER, MAX_ORDER).tolist()
    taps, fast = basis_size(lowest, highest)
    output = np.empty(len(source))
    state: Array = np.zeros(taps + fast)
    starts = np.arange(0, len(steps) + BLOCK, BLOCK)
    edges = source.searchsorted(starts)
    for start, first, stop in zip(starts, edges, edges[1:], strict=False):
        jumps = np.diff(drive[start : start + BLOCK], prepend=drive[start - 1])
        from_rest = slice(-start % samples, None, samples)
        jumps[from_rest] = drive[start : start + BLOCK][from_rest]
        states = _advance(state, steps[start : start + BLOCK], jumps, taps)
        state = states[:, -1]
        for low in range(first, stop, BLOCK):
            part = slice(low, min(low + BLOCK, stop))
            own, order = source[part], orders if orders.size == 1 else orders[part]
            weights = order_weights(order.clip(lowest, highest), lowest, highest)
            since = (moments[part] - time.take(own)) / T.take(own)
            remainder = _blend(states.take(own - (start - 1), axis=1), since, weights, taps)
            output[part] = drive.take(own) + remainder
    return output


def _advance(state: Array, steps: Array, jumps: Array, taps: int) -> Array:
    """Each state minus the input: `state`, then its value just after each sample.

    Over a step of h time constants, tap i passes the share e^−h·h^d/d! of itself to tap i + d.
    """
    steps = np.append(0.0, np.minimum(steps, FORGOTTEN))
    shares = np.empty((taps, len(steps)))
    np.exp(-steps, out=shares[0])
    for distance in range(1, taps):
        np.multiply(shares[distance - 1], steps * (1 / distance), out=shares[distance])
    follow = recursion(steps, steps.shape)
    states = np.empty((len(state), len(steps)))
    states[:, 0] = state
    states[:, 1:] = -jumps
    for tap in range(taps):
        if tap:
            states[tap, 1:] += np.einsum("ik,ik->k", shares[tap:0:-1, 1:], states[:tap, :-1])
        states[tap] = follow(states[tap])
    for row, rate in zip(range(taps, len(state)), FAST_RATES, strict=False):
        states[row] = recursion(rate * steps, steps.shape)(states[row])
    return states


def _blend(states: Array, since: Array, weights: Array, taps: int) -> Array:
    """The weighted states after a further `since` time constants, by Horner's rule."""
    since = np.minimum(since, FORGOTTEN)
    weights = np.broadcast_to(weights, states.shape)
    total = np.zeros(len(since))
    for distance in reversed(range(taps)):
        total *= since * (1 / (distance + 1))
        total += np.einsum("ik,ik->k", weights[distance:taps], states[: taps - distance])
    total *= np.exp(-since)
    for row, rate in zip(range(taps, len(states)), FAST_RATES, strict=False):
        total += weights[row] * states[row] * np.exp(np.maximum(-rate * since, -FORGOTTEN))
    return total
