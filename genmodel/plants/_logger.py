"""What a data logger does to a simulation: its clock, its noise and its last digit."""

import math

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.plants._plant import Plant

MAX_SAMPLES = 20_000_000
_MOST_DECIMALS = 12


def time_axis(duration: float, interval: float, runs: int = 1) -> Array:
    if not 0 < interval <= duration < math.inf:
        raise GenmodelError(
            f"The duration is {duration:g} s and the interval {interval:g} s. "
            "Give a positive interval, and a duration at least as long."
        )
    if duration / interval * runs > MAX_SAMPLES:
        raise GenmodelError(
            f"{runs:,} × {duration:g} s with a sample every {interval:g} s would exceed the limit of "
            f"{MAX_SAMPLES:,} samples. Ask for less, or for a longer interval."
        )
    samples = math.floor(duration / interval + 1e-9) + 1
    return (np.arange(samples, dtype=np.float64) * interval).round(
        6 - min(math.floor(math.log10(interval)), 0)
    )


def checked_noise(plant: Plant, noise: float | None) -> float:
    noise = plant.noise if noise is None else noise
    if not 0 <= noise < math.inf:
        raise GenmodelError(f"The noise is {noise:g} °C. Give a standard deviation of 0 or more.")
    return noise


def logged(readings: Array, noise: float) -> Array:
    """Noisy readings, rounded to a last digit that lies well below their noise."""
    if not noise:
        return readings
    return readings.round(min(max(1 - math.floor(math.log10(noise)), 1), _MOST_DECIMALS))


def setting_decimals(low: float, high: float) -> int:
    """Of levels that someone could set on a rig: a hundredth of the range or finer."""
    return min(2 - math.floor(math.log10(high - low)), _MOST_DECIMALS)


def origin(plant: Plant, seed: int, noise: float) -> str:
    kind = type(plant)
    changed = ", ".join(
        f"{field}={value!r}"
        for field, value in vars(plant).items()
        if isinstance(value, int | float) and value != getattr(kind, field, value)
    )
    name = f"{kind.__name__}({changed})" if changed else kind.__name__
    return f"Simulated with the plant {name}, seed {seed} and noise of {noise:g} °C."
