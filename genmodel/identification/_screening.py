"""Sensor noise, and the readings that are no temperatures: spikes, dropouts and glitches.

White noise of variance σ² gives second differences of variance 6σ², and a smooth signal almost none.
"""

import numpy as np
from scipy.ndimage import median_filter

from genmodel._types import Array, Mask

# The standard deviation of a normal distribution over its median absolute deviation.
_MAD_TO_SD = 1.4826
# Gaussian noise passes this many standard deviations once in 26 million samples.
_SPIKE = 5.5
# A residual is a spike from _SPIKE half steps on, so that of a whole stair stays just short of one.
_STAIR_IN_STEPS = 2.5
# No residual below this share of the span is a spike.
_LEAST_SPIKE = 0.03


def resolution(temperature: Array) -> float:
    """Return the step in which a coarse sensor reports, in °C; 0 where readings hardly ever repeat.

    A sensor that is slower than its logger counts as coarse: a held reading is off by up to a whole stair.
    """
    changes = np.abs(np.diff(temperature))
    moved = changes[changes > 0]
    if moved.size == 0 or moved.size > 0.8 * changes.size:
        return 0.0
    step = float(moved.min())
    return min(
        max(step, _highest_stair(temperature, step) / _STAIR_IN_STEPS), 0.25 * float(np.ptp(temperature))
    )


def _highest_stair(temperature: Array, step: float) -> float:
    """Return the largest jump of a sensor that is slower than its logger, or 0 for any other record.

    Such a record holds each reading, and makes much of its way in successive jumps in one direction. A
    dropout jumps back at once.
    """
    changes = np.diff(temperature)
    still = np.r_[True, changes == 0, True]
    jumps = changes[changes != 0]
    is_stair = (still[:-2] & still[2:])[changes != 0] & (np.abs(jumps) > 2.5 * step)
    pairs = is_stair[:-1] & is_stair[1:] & (jumps[:-1] * jumps[1:] > 0)
    stairs = np.abs(jumps[np.r_[pairs, False] | np.r_[False, pairs]])
    span = np.ptp(np.quantile(temperature, [0.01, 0.99]))
    is_held = stairs.size > 2 and still.mean() > 0.45 and stairs.sum() > 0.3 * span
    return float(stairs.max()) if is_held and stairs.max() > _LEAST_SPIKE * span else 0.0


def white_noise(values: Array, floor: float = 0.0) -> float:
    """Return the standard deviation of the white noise on a smooth signal, spikes left out.

    Second differences cancel the signal. `floor` is a size of difference that is surely no spike.
    """
    if values.size < 3:
        return 0.0
    rough = np.abs(np.diff(values, 2))
    typical = middle(rough)
    lower = rough[(rough > 0) & (rough < typical)]
    if lower.size > 40:
        # One spike spoils three differences, so many spikes reach the median long before the lower quartile.
        typical = min(typical, 3 * middle(lower))
    usual = rough[rough <= 4.5 * max(_MAD_TO_SD * typical, floor)]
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


def find_dropouts(temperature: Array, noise: float, sensor_step: float) -> Mask:
    """Mark repeated values that the record jumps into and back out of, and a dead sensor's zeros."""
    changes = np.diff(temperature)
    edges = np.flatnonzero(changes)
    if edges.size < 4:
        return np.zeros(temperature.size, dtype=bool)
    # From here on, one entry a stretch of equal readings: the jumps into it and out of it, and those beyond.
    lengths = np.diff(edges, prepend=-1, append=changes.size)
    jumps = np.concatenate(([0.0, 0.0], changes[edges], [0.0, 0.0]))
    before, into, out, after = (np.abs(jumps[shift : shift + lengths.size]) for shift in range(4))
    large = max(8 * noise, 4 * sensor_step, 5 * middle(out[:-1]))
    found = (jumps[1:-2] * jumps[2:-1] < 0) & (
        np.minimum(into, out) > np.maximum(large, 0.1 * np.maximum(into, out))
    )
    # A real move spreads over several changes, so it is no larger than the changes beside it.
    entered, left = into > np.maximum(large, 4 * before), out > np.maximum(large, 4 * after)
    found &= entered & left
    zero = temperature[np.append(edges, changes.size)] == 0
    too_still = (
        (lengths >= 4) & (into > 0) & (noise > max(2 * sensor_step, 1e-3 * float(np.ptp(temperature))))
    )
    found |= zero & (entered | left | too_still)
    if lengths[found & zero].sum() > 1:
        # Neighbouring dropouts hide each other's jumps.
        found |= zero
    return np.repeat(found & (lengths[found].sum() < 0.6 * temperature.size), lengths)


def screen(temperature: Array, noise: float) -> Mask:
    """Mark the samples that are safe for a first fit. The fit's residuals then have the last word."""
    window = 3 if temperature.size < 40 else 5 if temperature.size < 200 else 9
    smooth = running_median(temperature, window)
    return np.abs(temperature - smooth) <= max(_SPIKE * noise, 0.05 * np.ptp(smooth))


def screened(temperature: Array) -> tuple[Mask, float]:
    """Mark the readings that are neither dropouts nor spikes, where no fit follows; and give the noise."""
    sensor_step = resolution(temperature)
    noise = white_noise(temperature, sensor_step)
    kept = ~find_dropouts(temperature, noise, sensor_step)
    sound = temperature[kept]
    # In a sparse log a real peak is one sample wide, so a spike must also dwarf the usual changes.
    steep = float(np.quantile(np.abs(np.diff(sound)), 0.9)) if sound.size > 1 else 0.0
    kept[kept] = screen(sound, max(noise, sensor_step / 2, steep))
    return kept, noise


def find_spikes(residual: Array, noise: float, span: float) -> Mask:
    """Mark residuals that are large and also stand out from their neighbours, as smooth misfit does not."""
    size = np.abs(residual)
    least = max(_SPIKE * noise, _LEAST_SPIKE * span)
    large = size > max(least, 4 * _MAD_TO_SD * middle(size))
    if not large.any():
        return large
    window = int(np.clip(residual.size // 16, 1, 20)) * 2 + 1
    rough = np.abs(residual - running_median(residual, window))
    apart = rough > max(least, _SPIKE * _MAD_TO_SD * middle(rough))
    # Misfit grows from sample to sample, whereas a fault begins or ends with a jump of about its own size.
    jumps = np.abs(np.diff(residual, prepend=residual[0], append=residual[-1]))
    starts = np.flatnonzero(np.diff(large, prepend=not large[0]))
    sharpest = np.maximum.reduceat(np.maximum(jumps[:-1], jumps[1:]), starts)
    sudden = sharpest > 0.6 * np.maximum.reduceat(size, starts)
    return large & apart & np.repeat(sudden, np.diff(starts, append=size.size))
