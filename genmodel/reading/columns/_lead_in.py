"""Proposing a cut where a log begins with something that the power does not explain.

A probe is plunged into the bath, or a cold charge is loaded into a hot oven. Either shows as a move against
the power, or without it, that is over much faster than the heating that follows. A warm start that merely
cools is as slow as the object itself, and is left alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from genmodel._types import Array
from genmodel._wording import number
from genmodel.reading._options import option

_POINTS, _FEWEST_POINTS = 600, 30
# Set so that no run of the measured and simulated campaigns, warm starts and dropouts among them, gets a
# proposal: a move of a fifth of the run's span, and of 3 °C, in under a third of the time that the run takes.
_SHARE_MOVED, _DEGREES_MOVED, _TIMES_FASTER = 0.2, 3.0, 3.0


class LeadIn(NamedTuple):
    """The stretch before the run ends at `time`, on the curve's clock. The temperature moved by `change`."""

    time: float
    change: float

    def __str__(self) -> str:
        return (
            f"The temperature {'rises' if self.change > 0 else 'falls'} by {number(abs(self.change), 2)} °C "
            f"before {self.time:.10g} s, which the power does not explain, as in a plunge or a loading. To "
            f"leave that out, set {option('from_time')} to {self.time:.10g}."
        )


def lead_in(time: Array, temperature: Array, power: Array | None) -> LeadIn | None:
    """Return the stretch to cut off, or None. Without a `power`, it is taken to be on throughout."""
    if time.size < _FEWEST_POINTS:
        return None
    stride = -(-time.size // _POINTS)
    onset = 0 if power is None else int(np.argmax(np.abs(power) > 0.05 * np.abs(power).max()))
    heats = power is None or power[onset] > 0
    # Most runs never fall below their start, or stay there until the power comes; that needs no smoothing.
    seconds, rough = time[::stride], temperature[::stride]
    before = rough[: -(-onset // stride) + 1]
    least = max(_DEGREES_MOVED, _SHARE_MOVED / 2 * float(np.ptp(rough[rough.size // 8 :])))
    if max(np.ptp(before), rough[0] - rough[: rough.size // 2].min()) < least or not heats:
        return None
    smooth = np.median(sliding_window_view(np.pad(rough, 2, mode="reflect"), 5), axis=1)
    waited = before.size - 1
    lowest = int(smooth[: smooth.size // 2].argmin())
    steady = power is None or bool(np.all(power[onset : lowest * stride + 1] >= 0.5 * power[onset]))
    for end in dict.fromkeys([lowest if steady and lowest > waited else waited, waited]):
        change, run = smooth[end] - smooth[0], smooth[end:]
        top = int(run.argmax())
        rise = run[top] - run[0]
        if end < 2 or rise < _DEGREES_MOVED or abs(change) < max(_DEGREES_MOVED, _SHARE_MOVED * rise):
            continue
        begun, nearly = _quartiles(seconds[: end + 1], smooth[: end + 1])
        # Cooling that the power merely interrupts has not come to rest.
        has_ended = seconds[end] - nearly > nearly - begun
        if has_ended and _TIMES_FASTER * (nearly - begun) < np.ptp(_quartiles(seconds[end:], run[: top + 1])):
            settled = np.flatnonzero(np.abs(smooth[: end + 1] - smooth[end]) > 0.02 * abs(change))[-1] + 1
            return LeadIn(float(seconds[settled]), float(change))
    return None


def _quartiles(time: Array, temperature: Array) -> tuple[float, float]:
    """Return when a move has come a quarter of its way, and when three quarters."""
    progress = (temperature - temperature[0]) / (temperature[-1] - temperature[0])
    first = int(np.flatnonzero(progress <= 0.25)[-1])
    return float(time[first]), float(time[first + np.argmax(progress[first:] >= 0.75)])
