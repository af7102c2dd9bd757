"""The default method: least squares against the logged power, with a real order.

With the power's changes Δuⱼ at the times tⱼ, and P the regularised incomplete gamma function, it fits

    y(t) = y₀ + K·Σ Δuⱼ·g(t − tⱼ) + (ambient − y₀)·g(t),      g(t) = P(n, (t − τ)/T)

where the last term belongs to a warm start only.

The unknowns are log(nT), log n and τ. K and the starting temperature enter linearly and are solved
for at every point (variable projection, with Kaufman's Jacobian). A search over a grid and a descent
work on pooled samples; the last steps use all of them.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammainc, gammaln

from genmodel._types import Array
from genmodel.dynamics import MAX_ORDER, MIN_ORDER
from genmodel.identification._recording import PooledSamples, Recording
from genmodel.identification._solver import Iterate, minimise

#: A curve whose misfit is smooth counts as this many independent values: `_uncertainty` finds about as many.
INDEPENDENT_VALUES = 12
# The relative step of the difference quotient in n, for which P has no closed derivative.
_ORDER_STEP = 1e-6
_MOST_COARSE_BINS = 8192
_LONGEST_LAG = 30  # times the length of the record
# The shapes that the search tries. Whole orders of 1 and 2 need no incomplete gamma function.
_DELAY_SHARES = np.array([0.0, 0.0, 0.4, 0.7, 0.9])
_START_ORDERS = np.array([1.0, 2.0, 2.0, 2.0, 2.0])


@dataclass(frozen=True)
class Estimate:
    """K·exp(−τs)/(Ts + 1)^n from the temperature `initial` (°C), and its sum of squared residuals."""

    K: float
    T: float
    tau: float
    n: float
    initial: float
    squares: float

    @classmethod
    def at(
        cls, point: Array, K: float, initial: float, squares: float, order: float | None = None
    ) -> "Estimate":
        """Return the estimate at (log nT, log n, τ). A held `order` is kept to the last digit."""
        lag, n = np.exp(point[:2]).tolist()
        n = min(max(n, MIN_ORDER), MAX_ORDER) if order is None else order
        return cls(K, lag / n, float(point[2]), float(n), initial, squares)

    @property
    def point(self) -> Array:
        return np.array([np.log(self.n * self.T), np.log(self.n), self.tau])

    @property
    def mean_time(self) -> float:
        return self.tau + self.n * self.T


def least_squares(
    recording: Recording, *, order: float | None = None, start: Estimate | None = None
) -> Estimate:
    """Fit the recording, with the order held at `order` if given, and from `start` if given."""
    bins = recording.bins_needed(_MOST_COARSE_BINS)
    coarse = recording.pooled(bins)
    starts = _search(recording, coarse) if start is None else [start.point]
    best = _descend(recording, coarse, starts[0], order, tolerance=2e-4)
    for point in starts[1:]:
        if best.squares < 2 * coarse.time.size * recording.noise**2 or best.squares < 1e-3 * _spread(coarse):
            break
        other = _descend(recording, coarse, point, order, tolerance=2e-4)
        best = other if other.squares < 0.98 * best.squares else best
    fine = recording.pooled(max(1024, 16 * bins))
    best = _descend(recording, fine, best.point, order, tolerance=1e-3 / fine.time.size)
    return Estimate.at(best.point, best.gain, best.offset, best.squares, order)


def step_and_slopes(point: Array, spacing: float, lags: Array) -> Array:
    """Return the unit step response at `lags` and its derivatives by log(nT), log n and τ: shape (4, M)."""
    n = np.exp(point[1])
    T = np.exp(point[0]) / n
    rows = np.zeros((4, lags.size))
    since = lags - point[2]
    rows[0] = since > 0
    # Beyond this the response is 1 to rounding, and long settled tails cost nothing.
    moving = np.flatnonzero((since > 0) & (since < T * (30 + 2.6 * n)))
    since = since[moving]
    x = since / T
    step = gammainc(n, x)
    by_log_time = np.exp(n * np.log(x) - x - gammaln(n))
    rows[0, moving] = step
    rows[1, moving] = -by_log_time
    rows[2, moving] = (gammainc(n * (1 + _ORDER_STEP), x) - step) / _ORDER_STEP + by_log_time
    # Below n = 1 the slope is infinite at the onset, which would let one sample pin the delay.
    rows[3, moving] = -by_log_time / (since if n >= 1 else np.maximum(since, 0.1 * spacing))
    return rows


def linearise(samples: PooledSamples, point: Array) -> Iterate:
    """Solve for K and the starting temperature at `point`, and linearise in the other unknowns."""
    forced, free = samples.regressors(partial(step_and_slopes, point, samples.spacing))
    root = np.sqrt(samples.count)
    reference = samples.temperature[0] if samples.ambient is None else samples.ambient
    target = (samples.temperature - reference) * root
    basis = np.stack([root if free is None else (1 - free[0]) * root, forced[0] * root])
    inverse = _inverse(basis @ basis.T)
    linear = inverse @ (basis @ target)
    residual = target - linear @ basis
    slopes = linear[1] * forced[1:] if free is None else linear[1] * forced[1:] - linear[0] * free[1:]
    slopes *= root
    slopes -= (slopes @ basis.T) @ inverse @ basis
    squares, gain, offset = float(residual @ residual), float(linear[1]), float(linear[0] + reference)
    return Iterate(point, squares, slopes @ residual, slopes @ slopes.T, gain, offset)


def _inverse(gram: Array) -> Array:
    """Invert a 2 × 2 Gram matrix. Where a regressor vanishes or repeats the other, only one is used."""
    (a, b), (_, d) = gram.tolist()
    determinant = a * d - b * b
    if determinant > 1e-12 * a * d and determinant > 1e-200:
        return np.array([[d, -b], [-b, a]]) / determinant
    return np.diag([1 / a, 0.0] if a > 1e-100 else [0.0, 1 / max(d, 1e-100)])


def _spread(samples: PooledSamples) -> float:
    centred = samples.temperature - samples.count @ samples.temperature / samples.count.sum()
    return float(samples.count @ centred**2)


def _descend(
    recording: Recording, samples: PooledSamples, start: Array, order: float | None, tolerance: float
) -> Iterate:
    duration = recording.duration
    orders = np.log((MIN_ORDER, MAX_ORDER) if order is None else (order, order))
    lower = np.array([np.log(0.05 * min(samples.spacing, duration)), orders[0], 0.0])
    upper = np.array([np.log(_LONGEST_LAG * duration), orders[1], 0.98 * duration])
    if order is not None:
        start = _with_order(start, order)
    white = recording.noise**2

    def penalised(trial: Iterate, best: Iterate) -> Iterate:
        # A run that never settles fixes only about K/T. Among equally good fits, prefer the one that looks
        # least far beyond the record: a factor of e costs as much as one standard error of misfit.
        excess = trial.point[0] - np.log(duration)
        if excess <= 0:
            return trial
        misfit = max(best.squares - white * samples.time.size, 0.0)
        weight = min(white, best.squares / samples.time.size) + misfit / INDEPENDENT_VALUES
        descent, normal = trial.descent.copy(), trial.normal.copy()
        descent[0] -= weight * excess
        normal[0, 0] += weight
        return trial._replace(squares=trial.squares + weight * excess**2, descent=descent, normal=normal)

    return minimise(
        partial(linearise, samples),
        start,
        (lower, upper),
        reach=np.array([1.0, 0.7, 0.5 * min(np.exp(start[0]) + start[2], duration)]),
        penalised=penalised,
        tolerance=tolerance,
        floor=1e-17 * _spread(samples),
    )


def _with_order(point: Array, order: float) -> Array:
    """Move to another order, keeping the mean time and, as far as τ ≥ 0 allows, the spread."""
    mean_time = np.exp(point[0]) + point[2]
    lag = min(np.exp(point[0] + (np.log(order) - point[1]) / 2), mean_time)
    return np.array([np.log(lag), np.log(order), mean_time - lag])


def _search(recording: Recording, samples: PooledSamples) -> list[Array]:
    """Return starting points, best first, from a grid of shapes whose responses need only `exp`."""
    shortest = min(samples.spacing, recording.duration / 10)
    count = int(4 * np.log(2 * recording.duration / shortest))
    mean_times = np.geomspace(shortest, 2 * recording.duration, count)
    delays = np.outer(_DELAY_SHARES, mean_times)
    lags = mean_times - delays
    orders = _START_ORDERS[:, None, None]

    def steps(since: Array) -> Array:
        x = np.maximum(since - delays[..., None], 0) * (orders / lags[..., None])
        return 1 - np.exp(-np.minimum(x, 50)) * (1 + (orders - 1) * x)

    explained = explained_squares(samples, *samples.regressors(steps))
    explained[delays > 0.9 * recording.duration] = -np.inf
    columns = explained.argmax(axis=1)
    rows = np.argsort(-explained.max(axis=1), kind="stable")[:3]
    return [
        np.array([np.log(lags[row, columns[row]]), np.log(_START_ORDERS[row]), delays[row, columns[row]]])
        for row in rows
    ]


def explained_squares(samples: PooledSamples, forced: Array, free: Array | None) -> Array:
    """Return the sum of squares that each candidate explains, with its best gain and starting temperature."""
    weight = samples.count
    target = samples.temperature - (samples.temperature[0] if samples.ambient is None else samples.ambient)
    base = np.ones(weight.size) if free is None else 1 - free
    base_squares = base**2 @ weight + 1e-100
    overlap, on_base = (forced * base) @ weight, base @ (weight * target)
    forced_squares = forced**2 @ weight
    own = forced_squares - overlap**2 / base_squares
    on_own = forced @ (weight * target) - overlap * on_base / base_squares
    return on_base**2 / base_squares + on_own**2 / np.maximum(own, 1e-9 * forced_squares + 1e-100)
