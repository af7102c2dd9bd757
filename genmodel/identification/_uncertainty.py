"""How well a curve fixes its parameters, allowing for residuals that are correlated in time.

With the Jacobian J of the fitted curve and the residuals' long-run variance σ², the Fisher information is
I = JᵀJ/σ². The covariance is (I + W⁻²)⁻¹, where the diagonal W is a prior as wide as each parameter's range.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import chdtri

from genmodel._types import Array
from genmodel.identification._least_squares import Estimate, step_and_slopes
from genmodel.identification._recording import Recording

# K, T, τ, n and the starting temperature.
_UNKNOWNS = 5
_BATCHES = (256, 128, 64, 32, 16)
# No sensor and no linear model is better than this share of the rise. It keeps exact curves' weights finite.
_FINEST = 1e-6
# The prior's standard deviations of log|K|, log nT and log n. The orders span a factor of 40, or ±1.8.
_PRIOR_WIDTHS = (4.0, 3.0, 1.5)


@dataclass(frozen=True)
class LongRunVariance:
    """The variance (°C²) of white noise that would disturb a fit as much as the residuals do."""

    variance: float
    degrees_of_freedom: int


def long_run_variance(residual: Array, span: float) -> LongRunVariance:
    """Estimate the residuals' long-run variance from the means of batches.

    Short batches give many degrees of freedom but miss slow errors, so the shortest are taken that no
    longer ones contradict (Lepski's rule). Smooth misfit ends at 16 batches, or 11 independent values.
    """
    size = residual.size
    batches = np.array([size, *(count for count in _BATCHES if 1.5 * count <= size)])
    freedom = np.maximum(batches - _UNKNOWNS, 1)
    running = np.concatenate(([0.0], np.cumsum(residual)))
    squares = [residual @ residual]
    for count in batches[1:]:
        edges = np.arange(count + 1) * size // count
        sums = running[edges[1:]] - running[edges[:-1]]
        squares.append(np.sum(sums**2 / (edges[1:] - edges[:-1])))
    variances = np.array(squares) / freedom
    plausible = variances * freedom / chdtri(freedom, 0.025)
    level = next(i for i in range(batches.size) if variances[i] >= plausible[i:].max())
    if level > 0:
        # The first batches to pass still run short, by less than the test can see.
        level = min(level + 1, batches.size - 1)
    return LongRunVariance(max(float(variances[level]), (_FINEST * span) ** 2), int(freedom[level]))


def information(recording: Recording, estimate: Estimate, variance: float) -> Array:
    """Return the information on (log|K|, log nT, log n, τ), with the starting temperature left free."""
    samples = recording.pooled(max(256, 4 * recording.bins_needed(8192)))
    forced, free = samples.regressors(partial(step_and_slopes, estimate.point, samples.spacing))
    slopes = estimate.K * forced
    base = np.ones(samples.time.size)
    if free is not None and recording.ambient is not None:
        slopes[1:] += (recording.ambient - estimate.initial) * free[1:]
        base -= free[0]
    slopes -= np.outer(slopes @ (samples.count * base) / (samples.count @ base**2 + 1e-100), base)
    return (slopes * samples.count) @ slopes.T / variance


def in_shape_coordinates(information: Array, estimate: Estimate) -> Array:
    """Carry `information` over to (log|K|, log m, log(√n·T/m), τ/m), where m is the mean time."""
    m = estimate.mean_time
    by_share = -m / (estimate.n * estimate.T)
    change = np.array([[1, 0, 0, 0], [0, 1, 0, by_share], [0, 0, -2, 2 * by_share], [0, estimate.tau, 0, m]])
    moved = change.T @ information @ change
    return (moved + moved.T) / 2


def unseen_tail(share_seen: float) -> Array:
    """Return the covariance to add where the record ends early.

    Standard errors trust the form, but no record can vouch for the form beyond its end. So a quarter of
    the extrapolation, in logarithms, counts as one more standard error, of K and the lag together.
    """
    along = 0.25 * np.log(max(share_seen, 1e-6)) * np.array([1.0, 1.0, 0.0, 0.0])
    return np.outer(along, along)


def covariance(information: Array, estimate: Estimate, *, order_is_held: bool) -> Array:
    """Invert `information`. What the curve leaves open gets the width of the form's whole range."""
    widths = np.array([*_PRIOR_WIDTHS[:2], 1e-9 if order_is_held else _PRIOR_WIDTHS[2], estimate.mean_time])
    scaled = information * np.outer(widths, widths)
    sizes = np.sqrt(scaled.diagonal() + 1)
    inverse = np.linalg.pinv((scaled + np.eye(4)) / np.outer(sizes, sizes), hermitian=True)
    return inverse * np.outer(widths / sizes, widths / sizes)
