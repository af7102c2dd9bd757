"""Sensor noise, and the readings that are no temperatures: spikes, dropouts and glitches."""

import numpy as np
from scipy.ndimage import median_filter

from genmodel._types import Array, Mask

_MAD_TO_SD = 1.4826
# Gaussian noise passes this many standard deviations once in 26 million samples.
_SPIKE = 5.5


def resolution(temperature: Array) -> float:
    """Return the step in which a coarse sensor reports, in °C; 0 where readings hardly ever repeat."""
    changes = np.abs(np.diff(temperature))
    moved = changes[changes > 0]
    if moved.size == 0 or moved.size > 0.8 * changes.size:
        return 0.0
    return float(min(moved.min(), 0.25 * np.ptp(temperature)))


def white_noise(values: Array, floor: float = 0.0) -> float:
    """Return the standard deviation of the white noise on a smooth signal, spikes left out.

    Second differences cancel the signal. `floor` is a size of difference that is surely no spike.
    """
    if values.size < 3:
        return 0.0
    rough = np.abs(np.diff(values, 2))
    usual = rough[rough <= 4.5 * max(_MAD_TO_SD * middle(rough), floor)]
    return float(np.sqrt(usual @ usual / usual.size / 6))


def middle(values: Array) -> float:
    """Return the upper median, at a fraction of the cost of `np.median` on short arrays."""
    return float(np.partition(values, values.size // 2)[values.size // 2])


def running_median(values: Array, window: int) -> Array:
    """Return the running median, with straight lines carried out to both ends (after Tukey's end rule)."""
    half = window // 2
    smooth = median_filter(values, window, mode="mirror")
    if values.size > 3 * half:
        steps = np.arange(half, 0, -1)
        for end, raw in ((smooth, values), (smooth[::-1], values[::-1])):
            far = end[half] + 2 * (end[half] - end[2 * half]) / half * steps
            end[:half] = np.clip(raw[:half], np.minimum(far, end[half]), np.maximum(far, end[half]))
    return smooth


def find_dropouts(temperature: Array, noise: float) -> Mask:
    """Mark stretches of one repeated value that the record jumps into and back out of."""
    found = np.zeros(temperature.size, dtype=bool)
    changes = np.diff(temperature)
    edges = np.flatnonzero(changes)
    if edges.size < 4:
        return found
    jumps = changes[edges]
    size = np.abs(jumps)
    # A real move spreads over several changes. The quieter side counts, since the other may be the way back.
    beside = np.minimum(np.append(size[1:], np.inf), np.append(np.inf, size[:-1]))
    abrupt = size > np.maximum(max(8 * noise, 5 * middle(size)), 4 * np.minimum(beside, 5 * middle(size)))
    if not abrupt.any():
        return found
    starts, stops = np.append(0, edges + 1), np.append(edges + 1, temperature.size)
    inner = abrupt[:-1] & abrupt[1:] & (jumps[:-1] * jumps[1:] < 0)
    inner &= np.minimum(size[:-1], size[1:]) > 0.1 * np.maximum(size[:-1], size[1:])
    # At either end of the record only one jump is seen, so only a dead sensor's zero counts there.
    first = abrupt[0] and temperature[0] == 0 and size[0] > 4 * size[1]
    last = abrupt[-1] and temperature[-1] == 0 and size[-1] > 4 * size[-2]
    found = np.repeat(np.concatenate(([first], inner, [last])), stops - starts)
    if np.count_nonzero(found & (temperature == 0)) > 1:
        # Neighbouring dropouts hide each other's jumps.
        found |= temperature == 0
    return found if found.mean() < 0.6 else np.zeros_like(found)


def screen(temperature: Array, noise: float) -> Mask:
    """Mark the samples that are safe for a first fit. The fit's residuals then have the last word."""
    window = 3 if temperature.size < 40 else 5 if temperature.size < 200 else 9
    smooth = running_median(temperature, window)
    return np.abs(temperature - smooth) <= max(_SPIKE * noise, 0.05 * np.ptp(smooth))


def find_spikes(residual: Array, noise: float, span: float) -> Mask:
    """Mark residuals that are large and also stand out from their neighbours, as smooth misfit does not."""
    size = np.abs(residual)
    least = max(_SPIKE * noise, 0.02 * span)
    large = size > max(least, 4 * _MAD_TO_SD * middle(size))
    if not large.any():
        return large
    window = int(np.clip(residual.size // 16, 1, 20)) * 2 + 1
    apart = np.abs(residual - running_median(residual, window)) > least
    # Misfit grows from sample to sample, whereas a fault begins or ends with a jump of about its own size.
    jumps = np.abs(np.diff(residual, prepend=residual[0], append=residual[-1]))
    starts = np.flatnonzero(np.diff(large, prepend=not large[0]))
    sharpest = np.maximum.reduceat(np.maximum(jumps[:-1], jumps[1:]), starts)
    sudden = sharpest > 0.6 * np.maximum.reduceat(size, starts)
    return large & apart & np.repeat(sudden, np.diff(starts, append=size.size))
