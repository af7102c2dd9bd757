"""Simulated rigs with a fault that begins at a given time."""

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks._rigs import AMBIENT, _unit

KINDS = ["heater dead", "heater stuck on", "sensor frozen", "sensor loose", "losses changed"]
_LOOSE_SHARE, _LOOSE_TIME = 0.4, 0.005  # of the rise, and of a run's duration
_EXTRA_LOSSES = 0.5


def faulty_run(rig, at, kind, onset, noise, random):
    """The time, the power asked for, and the readings, over twice the rig's duration.

    The power is `at`'s. A heater that sticks stays there while the power asked for falls to a third.
    """
    time, coefficients = np.linspace(0, 2 * rig.duration, 801), _unit(rig, 0)[1]
    conditions = {name: np.array([value]) for name, value in at.items()}

    def slopes(state, power):
        return np.ravel(rig.slopes(state[:, None], np.array([power]), conditions, coefficients))

    def faulty(now, state):
        if now >= onset and kind == "losses changed":
            # All flows of heat grow alike, which is the same as a weaker heater on a faster object.
            return (1 + _EXTRA_LOSSES) * slopes(state, at["power"] / (1 + _EXTRA_LOSSES))
        return slopes(state, at["power"] * (now < onset or kind != "heater dead"))

    longest = rig.duration / 20
    rise = solve_ivp(faulty, time[[0, -1]], np.zeros(rig.states), t_eval=time, rtol=1e-5, max_step=longest).y[
        -1
    ]
    after = time >= onset
    if kind == "sensor loose":
        rise = rise * (
            1 + _LOOSE_SHARE * np.expm1(-np.maximum(time - onset, 0) / (_LOOSE_TIME * rig.duration))
        )
    readings = random.normal(AMBIENT + rise, noise)
    if kind == "sensor frozen":
        readings[after] = readings[after][0]
    return time, np.where(after & (kind == "heater stuck on"), at["power"] / 3, at["power"]), readings
