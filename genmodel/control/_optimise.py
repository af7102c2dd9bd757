"""The settings that reject a load step best under a limit on peak sensitivity.

minimise  ∫|y| dt after a unit step of load   subject to  |1 + P(jω)·C(jω)| ≥ 1/Ms for all ω
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from genmodel._types import Array
from genmodel.control._linear import PIDSettings, Process
from genmodel.control._margins import load_error, margins
from genmodel.control._rules import amigo

# In units of the expected crossover.
_FREQUENCIES = np.geomspace(0.01, 1000, 1200)
# Where a delay turns the phase by more than this many radians between two points, the worst phase is assumed.
_COARSEST_TURN = 0.15
# A peak may lie between the grid's points: aim a little lower, and back off if the limit is still passed.
_GRID_ALLOWANCE = 0.999
_BACK_OFF = 0.995
# With Td below this share of Ti the search is flat, and may stop short of what no derivative at all gives.
_LITTLE_DERIVATIVE = 0.05


def optimise(
    process: Process, chain: Process, kind: str, max_sensitivity: float, others: Sequence[Process] = ()
) -> PIDSettings:
    """Minimise the integral absolute error on `process`, with Ms within the limit on it and on `others`.

    For given Ti and Td the limit fixes the largest gain in closed form, so the search is unconstrained:
    over Ti, Td, and the share of that gain that is used. It starts from AMIGO's settings for `chain`.
    """
    start = amigo(chain, kind)
    frequency = _FREQUENCIES / min(start.Ti, chain.mean_time)
    s = 1j * frequency
    coarse = np.outer([each.delay for each in (process, *others)], np.gradient(frequency)) > _COARSEST_TURN
    plants = np.array([each(s) for each in (process, *others)]) / process.K
    radius = 1 / (max_sensitivity * _GRID_ALLOWANCE)

    def settings_at(point: Array) -> PIDSettings:
        Ti, Td = start.Ti * math.exp(point[1]), start.Td * math.exp(point[-1])
        loop = plants * PIDSettings(1.0, Ti, Td).shape(s)
        limit = _largest_gain(np.where(coarse, -np.abs(loop), loop), radius)
        return PIDSettings(limit * math.exp(point[0]) / process.K, Ti, Td)

    size = 2 if kind == "PI" else 3
    found = minimize(
        lambda point: math.log(load_error(process, settings_at(point))),
        np.zeros(size),
        method="Nelder-Mead",
        bounds=[(-1.0, 0.0), *[(-4.0, 4.0)] * (size - 1)],
        options={"initial_simplex": -0.25 * np.eye(size + 1, size), "xatol": 3e-3, "fatol": 1e-4},
    )
    best = settings_at(found.x)
    while max(margins(each, best).peak_sensitivity for each in (process, *others)) > max_sensitivity:
        best = replace(best, Kc=best.Kc * _BACK_OFF)
    if kind == "PID" and best.Td < _LITTLE_DERIVATIVE * best.Ti:
        plain = optimise(process, chain, "PI", max_sensitivity, others)
        return min(best, plain, key=lambda settings: load_error(process, settings))
    return best


def _largest_gain(loop: Array, radius: float) -> float:
    """The gain k, growing from 0, at which |1 + k·loop| first falls to `radius`: a quadratic in k."""
    square, real = np.abs(loop) ** 2, loop.real
    discriminant = real**2 - square * (1 - radius**2)
    touches = (real < 0) & (discriminant >= 0)
    return float(((1 - radius**2) / (np.sqrt(discriminant[touches]) - real[touches])).min(initial=1e6))
