"""The superheater paper's method: a rational transfer function by repeated integration.

With W(s) = c₀ + c₁s + …, let x₀ = y and xⱼ = ∫(xⱼ₋₁ − cⱼ₋₁u)dt. Once the input rests at u∞, each xⱼ rests
at cⱼu∞, which gives the cⱼ one after another (equations 25 to 27, where bⱼ = −cⱼ₋₁). The denominator
follows from y + aₙ₋₁x₁ + … + a₀xₙ = 0 by least squares (28 and 29). The numerator is the first n terms of
the denominator times W(s), which is equation 30 with its signs put right.
"""

import numpy as np

from genmodel._types import Array
from genmodel.identification._survey import Survey, predicted
from genmodel.identification._transfer import Rational
from genmodel.identification.methods._method import Method, MethodResult, Unsuitable
from genmodel.identification.methods._step import (
    final_temperature,
    initial_temperature,
    integral_of_squares,
    unsettled,
)

ORDERS = range(1, 9)
_TRIED = range(1, 6)
# Two more coefficients always fit a little better, so they must leave at most this share of the deviation.
_WORTH_AN_ORDER = 0.9


def integration(found: Survey, *, order: int | None = None) -> MethodResult:
    """Fit the given order, or the lowest of 1 to 5 that no higher one clearly improves on."""
    recording, estimate = found.recording, found.estimate
    time, kept = recording.time, recording.kept
    end = float(time[-1])
    level = _final_level(found)
    resting = (estimate.initial if recording.ambient is None else recording.ambient) + estimate.K * level
    remaining = np.abs(found.model - resting)
    # Integrating noise long after the response has ended would swamp the higher integrals.
    moving = np.flatnonzero(remaining > 0.02 * recording.noise)
    quiet = moving.size and recording.noise > 1e-4 * np.ptp(found.model)
    horizon = min(end, 1.1 * float(time[moving[-1]])) if quiet else end
    initial = initial_temperature(found)
    final = final_temperature(found, min(horizon, end - 0.05 * recording.duration), end)
    if not (final - initial) * (resting - estimate.initial) > 0 or final == recording.ambient:
        raise Unsuitable("needs the temperature to settle at a new level, but here it ends where it began")
    drive = recording.drive.values
    if recording.ambient is not None:
        # A warm start is a rest under the power that would hold its temperature.
        holding = level * (initial - recording.ambient) / (final - recording.ambient)
        drive, level = drive - holding, level - holding
    used = slice(max(int(np.searchsorted(time, horizon, side="right")), 4))
    rise = np.interp(time[used], time[kept], recording.temperature[kept]) - initial

    best, by_order = None, {}
    for n in [order] if order else _TRIED:
        transfer = _of_order(
            n, time[used], drive[used] / level, rise / (final - initial), (final - initial) / level
        )
        if transfer is None:
            continue
        error = (recording.temperature - predicted(recording, transfer, initial))[kept]
        by_order[n] = integral_of_squares(time[kept], error)
        negligible = 1e-8 * (final - initial) ** 2 * end
        if best is None or by_order[n] + negligible < _WORTH_AN_ORDER * by_order[best.order]:
            best = transfer
    if best is None:
        which = f"of order {order}; try a lower one" if order and order > 1 else "here"
        raise Unsuitable(f"finds no stable transfer function {which}")
    share = 1 - min(float(remaining[-1] / abs(resting - estimate.initial)), 1.0)
    return MethodResult(best, initial, {"isd_by_order": by_order}, unsettled(share))


def _final_level(found: Survey) -> float:
    recording = found.recording
    drive, end = recording.drive, float(recording.time[-1])
    start = end - 0.15 * recording.duration
    level = drive.mean(start, end)
    if abs(level) < 0.02 * np.abs(drive.values).max():
        raise Unsuitable("needs the power to settle at a new level, but here it returns to where it began")
    if np.std(
        drive.values[min(np.searchsorted(recording.time, start), drive.values.size - 2) : -1]
    ) > 0.1 * abs(level):
        raise Unsuitable("needs the power to settle at a new level, but here it varies to the end")
    return level


def _of_order(n: int, time: Array, drive: Array, response: Array, gain: float) -> Rational | None:
    """Identify from an input and a response that both settle at 1; None where the result is unstable."""
    unit = time[-1] / 10
    intervals = np.diff(time) / unit
    series, integrals = [1.0], [response]
    for _ in range(n):
        below = integrals[-1]
        areas = ((below[1:] + below[:-1]) / 2 - series[-1] * drive[:-1]) * intervals
        integrals.append(np.append(0.0, np.cumsum(areas)))
        series.append(float(integrals[-1][-1]))
    departures = (np.array(integrals) - np.array(series)[:, None]) * np.sqrt(np.gradient(time))
    sizes = np.linalg.norm(departures[1:], axis=1) + 1e-300
    falling = np.linalg.lstsq((departures[1:] / sizes[:, None]).T, -departures[0], rcond=None)[0] / sizes
    denominator = np.append(1.0, falling)
    if not np.all(np.isfinite(denominator)) or not np.all(np.roots(denominator).real < -1e-3):
        return None
    numerator = np.convolve(denominator[::-1], series)[:n][::-1]
    in_seconds = unit ** np.arange(n, -1, -1.0) / denominator[-1]
    return Rational(
        tuple((gain * numerator * in_seconds[1:]).tolist()), tuple((denominator * in_seconds).tolist())
    )


METHOD = Method(integration, ORDERS)
