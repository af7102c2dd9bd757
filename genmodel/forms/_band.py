"""The mean of several forms, and the band about it.

With weights w, the forms' temperatures Tᵢ and their variances Vᵢ, the law of total variance gives

    T = Σ wᵢ·Tᵢ
    V = f²·Σ wᵢ·(Vᵢ + (Tᵢ − T)²)

so the band widens where the forms disagree. The band factor f makes it cover 90 % of left-out samples.
"""

from collections.abc import Sequence

import numpy as np

from genmodel._types import Array

NORMAL_95TH_PERCENTILE = 1.6448536269514722
# The initial temperature may be exact, or a reading as noisy as any other: count half of that variance.
_NOISE_VARIANCES = 1.5


def mixed(weights: Sequence[float], temperatures: Sequence[Array]) -> Array:
    """T, for arrays of any one shape."""
    if len(weights) == 1:
        return temperatures[0]
    total = weights[0] * temperatures[0]
    for weight, part in zip(weights[1:], temperatures[1:], strict=True):
        total += weight * part
    return total


def mixed_variance(
    weights: Sequence[float], temperatures: Sequence[Array], variances: Sequence[Array], factor: float = 1.0
) -> Array:
    """V in °C², without the sensor's noise."""
    mean = mixed(weights, temperatures)
    about_mean = [own + (part - mean) ** 2 for part, own in zip(temperatures, variances, strict=True)]
    return factor**2 * mixed(weights, about_mean)


def half_width(variance: Array, noise: Array | float) -> Array:
    """Of the 90 % band for a new measured run, in °C. `noise` is the sensor's standard deviation."""
    return NORMAL_95TH_PERCENTILE * np.sqrt(variance + _NOISE_VARIANCES * noise**2)


def misfit_scale(rise: Array) -> Array:
    """The span to which misfit is proportional.

    It is the geometric mean of the largest departure so far and in all, with a floor of about a third of the
    latter: a form that misses a delay does so before anything has moved.
    """
    so_far = np.maximum.accumulate(np.abs(rise), axis=-1)
    return np.sqrt(so_far * so_far[..., -1:] * 0.9 + so_far[..., -1:] ** 2 * 0.1)
