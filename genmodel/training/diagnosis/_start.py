"""Logs that do not begin at rest, or not at the step of the power."""

import numpy as np

from genmodel._types import Array
from genmodel._wording import listed, number
from genmodel.training.diagnosis._case import Case, RunOutline

# A move of this share of the span is one that a good model cannot afford to miss.
_VISIBLE = 0.08
# Fewer runs than this share with a fault are down-weighted, and do not spoil the model.
_COMMON = 0.25
_FEWEST_TO_CORRELATE = 5
_CORRELATION = 0.6


def not_at_rest(case: Case) -> str | None:
    """The temperature moves before the heat can have moved it."""
    moves = {one.run.name: max(_plunge(one), _drift(one)) for one in case.outlines if one.span > 0}
    moved = {name: move for name, move in moves.items() if move}
    if len(moved) < _COMMON * len(case.outlines):
        return None
    return (
        f"The logs do not start at rest: in {len(moved)} of {len(case.outlines)} runs "
        f"({listed(list(moved), 2)}) the temperature plunges or drifts by up to "
        f"{number(max(moved.values()), 2)} °C before the heating shows. Cut each log to begin where the "
        "heating does, or give a column `ambient` if the object was still cooling."
    )


def _plunge(one: RunOutline) -> float:
    """How many °C the run falls before it rises, where that was not predicted; else 0."""
    lowest = int(one.temperature.argmin())
    depth, recovery = -one.rise[lowest], np.ptp(one.temperature[lowest:])
    before = one.run.curve.power_before or 0.0
    turned_down = one.power[: lowest + 1].min() < max(before, one.power[0]) - _VISIBLE * np.ptp(one.power)
    early = one.time[lowest] < one.time[-1] / 2
    foreseen = one.sketch and one.sketch.measured[0] - min(one.sketch.predicted) > depth / 2
    plain = min(depth, recovery) > _VISIBLE * one.span + 4 * one.noise
    return float(depth) if plain and early and not turned_down and not foreseen else 0.0


def _drift(one: RunOutline) -> float:
    """How many °C the run moves while the power is still at rest, where that is plain; else 0."""
    if one.run.curve.ambient is not None:
        return 0.0
    away = np.abs(one.power - (one.run.curve.power_before or 0.0))
    resting = one.rise[: int(np.argmax(away > 0.02 * away.max()))]
    move = float(np.abs(resting).max(initial=0))
    return move if move > _VISIBLE * one.span + 4 * one.noise else 0.0


def late_start(case: Case) -> str | None:
    """Runs that began warmer rose less than predicted."""
    runs = [(one, one.sketch) for one in case.trusted if one.sketch and one.run.curve.ambient is None]
    if len(runs) < _FEWEST_TO_CORRELATE:
        return None
    starts = np.array([one.temperature[0] for one, _ in runs])
    misses = np.array([np.mean(np.subtract(sketch.measured, sketch.predicted)) for _, sketch in runs])
    span = np.median([one.span for one, _ in runs])
    # A start that is warmer by d takes at most d from the rise.
    if 100 * starts.std() < case.error / 2 * span or not misses.std():
        return None
    if np.corrcoef(starts, misses)[0, 1] > -_CORRELATION:
        return None
    return (
        f"The logs do not start at rest: they begin between {number(starts.min(), 3)} and "
        f"{number(starts.max(), 3)} °C, and those that begin warmer rise less. Either the object had not "
        "cooled down, or the logging began after the step. Give a column `ambient`, or log from before the "
        "power is switched on."
    )


def early_start(case: Case) -> str | None:
    """The power is stated as on from the first sample, and the runs wait for different times."""
    waits, ratios, misses = [], [], []
    for one in case.trusted:
        if one.steady and one.sketch:
            wait, rise_time = _onset(one.time, one.temperature)
            predicted, _ = _onset(np.array(one.sketch.time), np.array(one.sketch.predicted))
            waits.append(wait)
            # A run that is merely slower keeps this ratio.
            ratios.append(wait / rise_time)
            misses.append(abs(wait - predicted) / rise_time)
    if len(waits) < 3 or np.ptp(np.percentile(ratios, [15, 85])) < 0.6 or np.median(misses) < 0.2:
        return None
    return (
        f"The logs do not start at the step: the temperature begins to move after {number(min(waits), 2)} s "
        f"in one run and after {number(max(waits), 2)} s in another, though the power counts as on from the "
        "first sample. Log the power beside the temperature, or cut each log at the moment of switching on."
    )


def _onset(time: Array, temperature: Array) -> tuple[float, float]:
    """The time in s to a tenth of the rise, and from there to 63 % of it."""
    moved = np.abs(temperature - temperature[0])
    first, second = (time[np.argmax(moved >= share * moved.max())] for share in (0.1, 0.63))
    return float(first), float(max(second - first, time[-1] / len(time)))
