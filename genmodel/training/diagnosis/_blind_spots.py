"""What logs of ordinary operation cannot tell, however well their later stretches are predicted.

A left-out stretch has the same blind spots as the rest, so the error does not show them. An effect can be
found only where its input moves, and moves in a way that the other inputs and the temperature do not
determine. A PI controller with a constant setpoint determines the heater,

    u = u₀ − K_p·T − K_i·∫(T − setpoint) dt,

which is linear in T, ∫T dt and t. The log then shows the controller's law as much as the object's.
"""

import numpy as np

from genmodel._types import Array
from genmodel._wording import listed, number
from genmodel.runs import Campaign, Signals
from genmodel.training.diagnosis._case import RunOutline, left_over

TO_FIND_OUT = "To find out, step"
# Moves below this share of an input's level are a meter's ripple.
_RIPPLE = 0.01
# The variance of standardised inputs along a direction. For two inputs it is one less their correlation.
_LEAST_VARIANCE = 0.02
_NAMED_SHARE = 0.3
_ROOM = 20.0
# An object left to itself moves by about the same share of its lift above the surroundings as its heater
# does. One that is held moves by less than `_HELD` of it, and its heater `_HEATER_MOVES_MORE` times as much.
_HELD = 0.1
_HEATER_MOVES_MORE = 4.0
_LAW_R2 = 0.9
# A few steps of the heater fit any smooth law.
_FEWEST_REVERSALS = 8
_MOST_SAMPLES = 20_000
# A controller's overshoot at a hold turns the temperature back by less than this share of its span.
_TURN = 0.05


def blind_spots(campaign: Campaign, roles: dict[str, str], outlines: list[RunOutline]) -> list[str]:
    names, logs = campaign.inputs, [run.signals for run in campaign]
    ends = np.array([[(values.min(), values.max()) for values in log.inputs.values()] for log in logs])
    low, high = ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)
    still = high - low <= _RIPPLE * np.maximum(np.abs(low), np.abs(high))
    # A heater that was switched on as the log began has made a step.
    still[0] &= all(log.power_before in (None, log.inputs[names[0]][0]) for log in logs)
    found = [
        _never_moved(
            [
                f"{names[i]} (at {number(high[i])})"
                for i in np.flatnonzero(still)
                if roles.get(names[i]) != "ambient"
            ]
        ),
        _moved_together(
            [name for name, fixed in zip(names, still, strict=True) if not fixed],
            np.vstack([one.inputs[:, ~still] for one in outlines]),
        ),
        _held_by_feedback([one.run.signals for one in outlines], roles),
        _went_one_way(outlines[0], campaign) if len(campaign) == 1 else None,
    ]
    return [text for text in found if text]


def _never_moved(inputs: list[str]) -> str | None:
    if not inputs:
        return None
    its, it = ("its effect", "it") if len(inputs) == 1 else ("their effects", "each in turn")
    return (
        f"{listed(inputs)} never moved, so the log cannot tell {its}. {TO_FIND_OUT} {it} up and down "
        "with the other inputs held, and wait each time until the temperature has answered."
    )


def _moved_together(names: list[str], values: Array) -> str | None:
    moving = values.std(axis=0) > 0
    if moving.sum() < 2 or len(values) <= 2 * len(names):
        return None
    variances, axes = np.linalg.eigh(np.corrcoef(values[:, moving].T))
    involved = np.linalg.norm(axes[:, variances < _LEAST_VARIANCE], axis=1)
    tied = np.array(names)[moving][involved > _NAMED_SHARE * involved.max()].tolist()
    if len(tied) < 2:
        return None
    return (
        f"{listed(tied, 8)} moved together, so the log cannot tell their effects apart, and the error holds "
        f"only while they go on doing so. {TO_FIND_OUT} one at a time with the others held."
    )


def _held_by_feedback(logs: list[Signals], roles: dict[str, str]) -> str | None:
    heaters = [name for name in logs[0].inputs if roles.get(name) != "ambient"]
    surroundings = [name for name in logs[0].inputs if roles.get(name) == "ambient"]
    stated = [log.inputs[surroundings[0]].mean() if surroundings else log.ambient for log in logs]
    ambient = float(np.mean([_ROOM if value is None else value for value in stated]))
    for output in logs[0].outputs:
        readings = np.concatenate([_thinned(log.outputs[output], len(logs)) for log in logs])
        if np.isnan(readings).all():
            continue
        low, level, high = np.nanpercentile(readings, [2, 50, 98])
        moved = (high - low) / max(abs(level - ambient), 1e-9)
        one_level = (
            np.ptp([np.nanmedian(np.append(log.outputs[output], level)) for log in logs]) <= (high - low) / 4
        )
        for heater in heaters:
            powers = np.concatenate([_thinned(log.inputs[heater], len(logs)) for log in logs])
            swing = np.ptp(np.percentile(powers, [2, 98])) / max(np.abs(powers).mean(), 1e-300)
            held = heater == heaters[0] and moved < min(_HELD, swing / _HEATER_MOVES_MORE)
            if held or (one_level and all(_follows_law(log, heater, output) for log in logs)):
                return (
                    f"{output} stayed near {number(level, 3)} °C while {heater} moved, as under feedback "
                    "with a constant setpoint. Such a log shows the controller more than the object, and "
                    f"cannot tell what {heater} does by itself. {TO_FIND_OUT} the setpoint up and down, "
                    f"or set {heater} by hand for a while."
                )
    return None


def _went_one_way(one: RunOutline, campaign: Campaign) -> str | None:
    """The later stretches of a single firing test only how it goes on, and each starts from a reading."""
    rising = one.rise[-1] > 0
    onward = one.rise if rising else -one.rise
    if not one.span or (np.maximum.accumulate(onward) - onward).max() > _TURN * one.span:
        return None
    went, back = ("rose", "cools") if rising else ("fell", "warms up")
    return (
        f"{campaign.outputs[0]} only {went}, so the log cannot tell how the object {back} or how much a "
        f"second run differs. Expect more error on one. {TO_FIND_OUT} {campaign.inputs[0]} up and down, or "
        "add the log of another run."
    )


def _thinned(values: Array, logs: int) -> Array:
    return values[:: len(values) * logs // (10 * _MOST_SAMPLES) + 1]


def _follows_law(log: Signals, heater: str, output: str) -> bool:
    read = ~np.isnan(log.outputs[output])
    if read.sum() < 10 * _FEWEST_REVERSALS:
        return False
    time, power, temperature = log.time[read], log.inputs[heater][read], log.outputs[output][read]
    deviation = temperature - temperature.mean()
    integral = np.cumsum(deviation * np.diff(time, prepend=time[0]))
    # A heater at one of its limits follows no law.
    rows = np.flatnonzero((power > power.min()) & (power < power.max()))
    if 2 * len(rows) < len(power):
        return False
    rows = rows[:: len(rows) // _MOST_SAMPLES + 1]
    slow = np.column_stack([integral[rows], time[rows] - time[0]])
    if np.count_nonzero(np.diff(power[rows] > np.median(power[rows]))) < _FEWEST_REVERSALS:
        return False
    answer, cause = left_over(slow, power[rows]), left_over(slow, deviation[rows])
    unexplained = left_over(cause, answer)
    return bool(answer @ cause < 0 and unexplained.var() < (1 - _LAW_R2) * answer.var())
