"""The arithmetic of `_filter` on its mean x and covariance C, in place.

They are so small that numpy would spend nearly all its time in being called.
"""

from genmodel._compiler import SmallLoop
from genmodel._types import Array


@SmallLoop
def quadratic_form(matrix: Array, row: Array) -> float:
    total = 0.0
    for i in range(len(row)):
        for j in range(len(row)):
            total += row[i] * matrix[i, j] * row[j]
    return float(total)


@SmallLoop
def add_leading(covariance: Array, share: float, block: Array) -> None:
    """Add `share` of `block` to the first states."""
    for i in range(len(block)):
        for j in range(len(block)):
            covariance[i, j] += share * block[i, j]


@SmallLoop
def scale_state(mean: Array, covariance: Array, state: int, factor: float) -> None:
    """x ← F·x and C ← F·C·Fᵀ, for an F that scales one state."""
    mean[state] *= factor
    for other in range(len(mean)):
        covariance[state, other] *= factor
        covariance[other, state] *= factor


@SmallLoop
def project(
    mean: Array, covariance: Array, leading: Array, first: int, end: int, cross: Array
) -> tuple[float, float]:
    """H·x and H·C·Hᵀ, and C·Hᵀ as `cross`. H begins with `leading`, and has ones from `first` to `end`."""
    for i in range(len(mean)):
        total = 0.0
        for j in range(len(leading)):
            total += covariance[i, j] * leading[j]
        for j in range(first, end):
            total += covariance[i, j]
        cross[i] = total
    expected = variance = 0.0
    for j in range(len(leading)):
        expected, variance = expected + mean[j] * leading[j], variance + cross[j] * leading[j]
    for j in range(first, end):
        expected, variance = expected + mean[j], variance + cross[j]
    return float(expected), float(variance)


@SmallLoop
def take_in(mean: Array, covariance: Array, cross: Array, innovation: float, variance: float) -> None:
    """x ← x + C·Hᵀ·ν/s and C ← C − C·Hᵀ·H·C/s."""
    for i in range(len(mean)):
        gain = cross[i] / variance
        mean[i] += gain * innovation
        for j in range(len(mean)):
            covariance[i, j] -= gain * cross[j]
