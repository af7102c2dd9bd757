"""Simulated rigs with varied physics, to check that the defaults are not tuned to any one campaign.

Each rig draws its own coefficients from a seed, and gives a training campaign and noise-free test runs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

import genmodel

AMBIENT = 20.0
_TESTS = 24


@dataclass(frozen=True)
class Rig:
    """`slopes(rises, power, conditions, coefficients)` takes all runs at once. The last state is measured."""

    name: str
    slopes: Callable
    states: int
    ranges: dict
    duration: float
    runs: int
    noise: float = 0.003  # share of the typical rise
    scatter: float = 0.02  # run-to-run, in delivered power and in pace
    levels: int = 0  # of power, with replicates; 0 for a Latin hypercube


def _radiation(rise):
    return ((rise + 293) ** 4 - 293.0**4) * 1e-9


def _kiln(x, p, c, k):
    wall, charge, probe = x
    flow = 2 * k[0] * (wall - charge)
    capacity = 40 + 3 * k[1] * c["charge"]
    return [
        (12 * p - flow - 0.3 * wall - k[2] * _radiation(wall)) / 150,
        flow / capacity,
        (charge - probe) / 15,
    ]


def _cell(x, p, c, k):
    core, skin = x
    heat = 0.03 * p**2 * (1 + 0.5 * np.exp(-core / 15)) + 0.02 * k[0] * p
    flow = 0.6 * k[1] * (core - skin)
    return [(heat - flow) / 55, (flow - 0.035 * k[2] * skin * (1 + np.abs(skin) / 20) ** 0.25) / 12]


def _duct(x, p, c, k):
    element, air, probe = x
    flow = 0.8 * k[0] * c["flow"] ** 0.6 * (element - air)
    return [(p - flow) / (60 * k[1]), (flow - (0.5 * c["flow"] + 0.3 * k[2]) * air) / 8, (air - probe) / 6]


def _slab(x, p, c, k):
    x = np.asarray(x)
    cell = c["thickness"] / len(x)
    flows = 90 * k[0] * (x[:-1] - x[1:]) / cell
    inflow = np.vstack([1000 * p - 10 * x[0] - 45 * k[1] * _radiation(x[0]), flows])
    outflow = np.vstack([flows, 12 * k[2] * x[-1]])
    return (inflow - outflow) / (c["density"] * cell)


def _still(x, p, c, k):
    jacket, liquid, probe = x
    flow = (3 + 4 * k[0] * c["stirring"]) * (jacket - liquid)
    boiling = 6 * np.logaddexp(0, (liquid - 55 * k[1] ** 0.3 - 25 * c["salt"]) / 3) * 3
    return [
        (p - flow) / 120,
        (flow - 2.5 * k[2] * liquid - boiling) / (250 * c["volume"]),
        (liquid - probe) / 10,
    ]


def _oven(x, p, c, k):
    element, air, part = x
    loss = 0.25 * k[0] + 0.3 * c["vent"] ** 2 + 0.1 * c["door"] + 0.002 * air
    to_air, to_part = 2 * (element - air), (0.5 + k[1] * c["fan"]) * (air - part)
    return [(p - to_air) / 40, (to_air - to_part - loss * air) / 50, to_part / (30 * k[2] * c["mass"])]


def _switch(x, p, c, k):
    body, probe = x
    turbulent = 1 / (1 + np.exp(-(c["speed"] - 0.5 * k[0] ** 0.5) * 25))
    return [(p - (0.5 + 0.5 * k[1] * turbulent + 0.2 * c["gap"]) * body) / (70 * k[2]), (body - probe) / 25]


def _bath(x, p, c, k):
    heater, fluid = x
    capacity = np.select([c["fluid"] == "oil", c["fluid"] == "glycol"], [0.5 * k[0], 0.75 * k[1]], 1.0)
    flow = 6 * capacity**0.5 * (heater - fluid)
    return [
        (p - flow) / 200,
        (flow - 0.8 * k[2] * fluid * (1 + np.abs(fluid) / 60)) / (30 * capacity * c["fill"]),
    ]


_KILN = {"power": (10, 40), "charge": (5, 60)}
_STILL = {"power": (60, 300), "volume": (0.5, 2), "stirring": (0, 1), "salt": (0, 1)}
_IDLE = dict.fromkeys(("shelf", "humidity", "hour"), (0, 1))
_OVEN = {"power": (30, 100), "mass": (1, 5), "fan": (0, 1), "vent": (0, 1), "door": (0, 1), **_IDLE}
_SLAB = {"power": (15, 60), "thickness": (4, 14), "density": (400, 900)}
_SWITCH = {"power": (20, 80), "speed": (0, 1), "gap": (0, 1)}
RIGS = [
    Rig("kiln, 3 runs", _kiln, 3, _KILN, 2500, 3),
    Rig("kiln, 10 runs, stopped early", _kiln, 3, _KILN, 500, 10),
    Rig("cell, 3 currents", _cell, 2, {"power": (2, 12)}, 1200, 9, levels=3),
    Rig("kiln, 5 powers", _kiln, 3, {**_KILN, "charge": (30, 30)}, 1200, 5, levels=5),
    Rig(
        "still, 4 powers", _still, 3, {**_STILL, **dict.fromkeys(list(_STILL)[1:], (1, 1))}, 900, 8, levels=4
    ),
    Rig("duct, 6 runs", _duct, 3, {"power": (50, 400), "flow": (1, 8)}, 300, 6, noise=0.02),
    Rig("slab, 16 runs, stopped early", _slab, 6, _SLAB, 400, 16, scatter=0.04),
    Rig("slab, 3 fluxes", _slab, 6, {**_SLAB, "thickness": (8, 8), "density": (600, 600)}, 900, 6, levels=3),
    Rig(
        "bath, 3 fluids",
        _bath,
        2,
        {"power": (40, 160), "fill": (20, 80), "fluid": ["water", "oil", "glycol"]},
        3000,
        15,
    ),
    Rig("still that boils", _still, 3, _STILL, 900, 30),
    Rig("oven, 8 conditions, 14 runs", _oven, 3, _OVEN, 1200, 14),
    Rig("oven, 8 conditions, 60 runs", _oven, 3, _OVEN, 1200, 60, scatter=0.01),
    Rig("sharp bend, 20 runs", _switch, 2, _SWITCH, 500, 20, scatter=0.01),
    Rig("sharp bend, 200 runs", _switch, 2, _SWITCH, 500, 200, scatter=0.01),
]


def _draw(ranges, count, random):
    conditions = {}
    for name, allowed in ranges.items():
        unit = (random.permutation(count) + random.random(count)) / count
        if isinstance(allowed, list):
            conditions[name] = np.array(allowed)[(unit * len(allowed)).astype(int)]
        else:
            conditions[name] = allowed[0] + (allowed[1] - allowed[0]) * unit
    return conditions


def _heat(rig, conditions, coefficients, time, gain=1.0, pace=1.0):
    def slopes(now, flat):
        power = gain * conditions["power"] * (now <= rig.duration or time[-1] <= rig.duration)
        return (
            np.array(rig.slopes(flat.reshape(rig.states, -1), power, conditions, coefficients)) * pace
        ).ravel()

    start = np.zeros(rig.states * len(conditions["power"]))
    solution = solve_ivp(slopes, (0, time[-1]), start, t_eval=time, rtol=1e-5)
    return AMBIENT + solution.y.reshape(rig.states, -1, len(time))[-1]


def _unit(rig, seed):
    random = np.random.default_rng([seed, rig.runs, rig.states])
    return random, np.exp(random.normal(0, 0.3, 3))


def heated_then_cooled(rig, seed, tests):
    """The time, power and true temperatures of the test runs, if each then cools for as long as it heated."""
    time = np.linspace(0, 2 * rig.duration, 401)
    power = tests["power"][:, None] * (np.arange(len(time)) < 200)
    return time, power, _heat(rig, tests, _unit(rig, seed)[1], time)


def experiment(rig, seed):
    """A noisy campaign; and the time, conditions and true temperatures (runs, samples) of test runs.

    Tests are drawn over the whole range, so that some lie outside the runs.
    """
    (random, coefficients), time = _unit(rig, seed), np.linspace(0, rig.duration, 400)
    conditions = _draw(rig.ranges, rig.runs, random)
    if rig.levels:
        low, high = rig.ranges["power"]
        conditions["power"] = np.resize(
            low + (high - low) * (np.arange(rig.levels) + 0.5) / rig.levels, rig.runs
        )
    heated = _heat(rig, conditions, coefficients, time, *np.exp(random.normal(0, rig.scatter, (2, rig.runs))))
    heated += random.normal(0, rig.noise * np.median(heated[:, -1] - AMBIENT), heated.shape)
    runs = [
        genmodel.Run(
            f"run {i}", genmodel.Curve(time, curve), {name: v[i].item() for name, v in conditions.items()}
        )
        for i, curve in enumerate(heated)
    ]
    tests = _draw(rig.ranges, _TESTS, random)
    return genmodel.Campaign(runs), time, tests, _heat(rig, tests, coefficients, time)


def error(simulated, truth):
    """The mean RMS deviation in percent of each run's span."""
    return float(np.mean(100 * np.sqrt(np.mean((simulated - truth) ** 2, axis=1)) / np.ptp(truth, axis=1)))
