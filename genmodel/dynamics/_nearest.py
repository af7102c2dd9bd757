"""The lag chain nearest to a sampled step response, for many responses at once.

For a response y(t) it minimises ∫ (y − K·g)² dt, where g = P(n, (t − τ)/T) is the chain's unit step response
and P the regularised incomplete gamma function. K = ∫ y·g / ∫ g² is eliminated (variable projection), and
Levenberg–Marquardt moves the log mean time log(τ + nT), log n and the delay's share τ/(τ + nT) within bounds.

Below order 1, g rises infinitely steeply at τ, and a sum over samples would have a local minimum between each
two. So means over cells of three samples are compared, with ∫ P(n, x) dx = (x − n)·P(n, x) + xⁿ·e⁻ˣ/Γ(n).
"""

from itertools import product

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics._parameters import Parameters
from genmodel.dynamics._shape import MAX_ORDER, MIN_ORDER, from_coordinates

# In windows. A response that is still straight at the end fixes only K over the mean time.
_SHORTEST_MEAN_TIME, _LONGEST_MEAN_TIME = 1e-4, 20.0
_LARGEST_DELAY_SHARE = 0.95
# Orders and delay shares from which the best fitting is the start.
_STARTS = tuple(product((0.7, 1.5, 4.0), (0.02, 0.3)))
_MOST_ITERATIONS = 40
# A step that lowers the squared error by less than this share ends the search.
_CONVERGED = 1e-5
_DIFFERENCE = 1e-6
# A direction of the coordinates that moves the curve by less than this share of its size counts as unseen.
_RESOLUTION = 2e-3


def nearest_chain(time: Array, responses: Array) -> tuple[Parameters, Array]:
    """The chains for `responses` (points, samples) and their deviations.

    `time` begins at 0 and has an odd length.
    A response of zero gets K = 0.
    A deviation is the RMS difference as a share of the response's largest size.
    """
    window = time[-1]
    time, size = time / window, np.abs(responses).max(axis=1)
    scaled = responses / np.where(size > 0, size, 1.0)[:, None]
    edges = time[::2]
    roots = np.sqrt(np.diff(edges))
    target = _cell_means(time, scaled) * roots

    def residuals(x: Array, rows: Indices | slice) -> tuple[Array, Array]:
        shape = np.diff(_area_under(_parameters(x), edges)) / roots
        gain = (shape * target[rows]).sum(axis=-1) / np.maximum((shape**2).sum(axis=-1), 1e-300)
        return target[rows] - gain[..., None] * shape, gain

    lowest = np.array([np.log(_SHORTEST_MEAN_TIME), np.log(MIN_ORDER), 0.0])
    highest = np.array([np.log(_LONGEST_MEAN_TIME), np.log(MAX_ORDER), _LARGEST_DELAY_SHARE])
    area = np.maximum(1 - np.abs(target) @ roots, _SHORTEST_MEAN_TIME)
    starts = np.array([np.column_stack(np.broadcast_arrays(np.log(area), np.log(n), s)) for n, s in _STARTS])
    tried = residuals(starts, slice(None))[0]
    best = (tried**2).sum(axis=-1).argmin(axis=0), np.arange(len(target))
    x, left = starts[best], tried[best]
    damping, rows = np.full(len(x), 1e-2), np.flatnonzero(size > 0)
    for _ in range(_MOST_ITERATIONS):
        if not len(rows):
            break
        here, error = x[rows], (left[rows] ** 2).sum(axis=1)
        slopes = (residuals(here + _DIFFERENCE * np.eye(3)[:, None], rows)[0] - left[rows]) / _DIFFERENCE
        downhill = -np.einsum("cps,ps->pc", slopes, left[rows])
        free = ~(((here <= lowest) & (downhill < 0)) | ((here >= highest) & (downhill > 0)))
        normal = np.einsum("cps,dps->pcd", slopes, slopes) * free[:, None] * free[..., None]
        normal += np.eye(3) * (normal * damping[rows, None, None] + 1e-14)
        move = np.linalg.solve(normal, (downhill * free)[..., None])[..., 0]
        trial = (here + move / np.maximum(np.abs(move).max(axis=1, keepdims=True), 1)).clip(lowest, highest)
        after = residuals(trial, rows)[0]
        gained = error - (after**2).sum(axis=1)
        better = gained > 0
        x[rows[better]], left[rows[better]] = trial[better], after[better]
        damping[rows] *= np.where(better, 0.2, 8.0)
        rows = rows[np.abs(gained) > _CONVERGED * error + 1e-16]
    unit = _parameters(x)
    gain = residuals(x, slice(None))[1]
    deviation = np.linalg.norm(
        (gain[:, None] * unit.step_response(time) - scaled) * _root_weights(time), axis=1
    )
    return Parameters(gain * size, unit.T * window, unit.tau * window, unit.n), deviation


def coordinate_changes(time: Array, coordinates: Array, changes: Array) -> Array:
    """How the nearest chain's coordinates (4,) move, as (4, k), when its response moves by (samples, k).

    It is the least-squares projection onto the response's derivatives, for a response of positive gain.
    """
    roots = _root_weights(time)
    nudge = np.sqrt(_DIFFERENCE)
    curves = Parameters(*from_coordinates(coordinates + nudge * np.eye(5, 4, -1))).step_response(time) * roots
    slopes = (curves[1:] - curves[0]) / nudge
    ridge = _RESOLUTION**2 * (curves[0] ** 2).sum() + 1e-300
    return np.linalg.solve(slopes @ slopes.T + ridge * np.eye(4), slopes @ (changes * roots[:, None]))


def _cell_means(time: Array, values: Array) -> Array:
    """By Simpson's rule for uneven steps."""
    ratio = np.diff(time)[1::2] / np.diff(time)[::2]
    first, middle, last = values[:, :-1:2], values[:, 1::2], values[:, 2::2]
    return ((2 - ratio) * first + (2 + ratio + 1 / ratio) * middle + (2 - 1 / ratio) * last) / 6


def _area_under(chain: Parameters, time: Array) -> Array:
    """Of the unit step response up to each time, (..., times)."""
    from scipy.special import gammainc, gammaln, xlogy

    T, tau, n = chain.T[..., None], chain.tau[..., None], chain.n[..., None]
    x = np.maximum(time - tau, 0) / T
    return T * ((x - n) * gammainc(n, x) + np.exp(xlogy(n, x) - x - gammaln(n)))


def _root_weights(time: Array) -> Array:
    """Their squares turn a sum over the samples into a mean over time."""
    spacing = np.gradient(time)
    return np.sqrt(spacing / spacing.sum())


def _parameters(x: Array) -> Parameters:
    mean_time, n, share = np.exp(x[..., 0]), np.exp(x[..., 1]), x[..., 2]
    return Parameters(np.ones_like(n), mean_time * (1 - share) / n, mean_time * share, n)
