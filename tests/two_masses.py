"""A small heated plate on a heavy block, solved by scipy: a fast and a slow part, which no lag chain has."""

import numpy as np
from scipy.signal import lsim

from genmodel import Curve, Run

TIME = np.arange(0.0, 1500, 5)
ROOM = 20.0


def plate(power, *, start=ROOM, load=1.0, time=TIME):
    """°C under `power` (one value, or one for each time), from plate and block at `start`."""
    A = [[-(1 / 40 + 1 / 60) / load, 1 / 40 / load, 0], [1 / 400, -1 / 400, 0], [1 / 10, 0, -1 / 10]]
    system = A, [[0.05 / load], [0], [0]], [[0, 0, 1]], [[0]]
    return ROOM + lsim(system, power + 0 * time, time, np.full(3, start - ROOM), interp=False)[1]


def switching(level, seed, time=TIME):
    return (
        level * np.repeat(np.random.default_rng(seed).uniform(0, 1.5, len(time) // 25 + 1), 25)[: len(time)]
    )


def run(name, power, *, seed=0, noise=0.2, conditions=None, **plate_options):
    readings = plate(power, **plate_options) + np.random.default_rng(seed).normal(0, noise, len(TIME))
    return Run(str(name), Curve(TIME, readings, power + 0 * TIME), conditions)


def error(found, truth):
    """In percent of the span."""
    return 100 * np.sqrt(np.mean((found - truth) ** 2)) / np.ptp(truth)
