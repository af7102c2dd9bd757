"""Dropping samples that have no temperature, without losing the power logged on them."""

from typing import NamedTuple

import numpy as np

from genmodel._types import Array, Mask
from genmodel._wording import counted

# An interpolated temperature is no measurement, so only a few may stand among the real ones.
_MOST_INTERPOLATED = 0.1
_ALWAYS_ALLOWED = 4


class Remaining(NamedTuple):
    """What remains of a log; `kept` marks those rows in the original."""

    time: Array
    temperature: Array
    power: Array | None
    kept: Mask
    notes: tuple[str, ...] = ()


def drop_missing(time: Array, temperature: Array, power: Array | None) -> Remaining:
    """Drop the rows whose temperature is NaN. Time and power must be finite, and one reading must exist.

    A few switches of power on such rows stay, at their exact times. Where there are many (a power channel
    sampled faster than the temperature), each reading takes the mean power up to the next one, which keeps
    the energy.
    """
    read = ~np.isnan(temperature)
    if read.all():
        return Remaining(time, temperature, power, read)
    if power is None:
        return Remaining(time[read], temperature[read], None, read)
    first, last = np.flatnonzero(read)[[0, -1]]
    switches = np.r_[False, power[1:] != power[:-1]] & ~read
    switches[last:] = False
    if switches.sum() > max(_ALWAYS_ALLOWED, _MOST_INTERPOLATED * read.sum()):
        note = "Power is logged more often than temperature, so it was averaged between readings."
        return Remaining(time[read], temperature[read], _mean_between(time, power, read), read, (note,))
    # Power that is on before the first reading has already been heating: the run starts on that row.
    switches[0] = first > 0 and (power[0] != 0 or power[0] != power[first])
    kept = read | switches
    filled = np.where(read, temperature, np.interp(time, time[read], temperature[read]))
    note = (
        f"{counted(int(switches.sum()), 'row')} without a reading kept for the power logged there, "
        "with an interpolated temperature."
    )
    return Remaining(time[kept], filled[kept], power[kept], kept, (note,) if switches.any() else ())


def _mean_between(time: Array, power: Array, read: Mask) -> Array:
    energy = np.r_[0.0, np.cumsum(power[:-1] * np.diff(time))]
    spans = np.diff(time[read])
    switches_so_far = np.r_[0, np.cumsum(power[1:] != power[:-1])]
    rows = np.flatnonzero(read)
    varies = switches_so_far[rows[1:] - 1] > switches_so_far[rows[:-1]]
    mean = power[read]
    np.divide(np.diff(energy[read]), spans, out=mean[:-1], where=varies & (spans > 0))
    return mean
