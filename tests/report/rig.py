"""A rig whose runs are known in closed form, and small models of it."""

import csv
from functools import cache

import numpy as np
from scipy.special import gammainc

import genmodel

TIME = np.arange(0.0, 601.0, 5.0)
POINTS = [(10, 20), (12, 80), (14, 50), (16, 100), (18, 35), (20, 65)]


def parameters(power, loading):
    return {"K": 30 * (power / 15) ** -0.3, "T": 40 * (loading / 50) ** 0.4, "tau": 0.0, "n": 2.5}


def temperature(time, power, loading):
    p = parameters(power, loading)
    return 20 + p["K"] * power * gammainc(p["n"], time / p["T"])


def logged(power, loading, seed=0, noise=1.0):
    return temperature(TIME, power, loading) + np.random.default_rng(seed).normal(0, noise, TIME.size)


def run(name, power, loading, seed=0, *, values=None, **other):
    values = logged(power, loading, seed) if values is None else values
    return genmodel.Run(
        name, genmodel.Curve(TIME, values, power), {"power": power, "loading": loading, **other}
    )


def campaign(runs=None, **units):
    runs = runs or [run(f"{seed}.csv", *point, seed) for seed, point in enumerate(POINTS)]
    return genmodel.Campaign(runs, units={"power": "kW", "loading": "%"} | units)


@cache
def model():
    return genmodel.train(campaign(), "linear", n_jobs=1)


def write(folder, runs):
    folder.mkdir(exist_ok=True)
    with (folder / "runs.csv").open("w", newline="") as table:
        rows = [[run.name, *run.conditions.values()] for run in runs]
        csv.writer(table).writerows([["file", "power (kW)", "loading (%)"], *rows])
    for one in runs:
        samples = np.column_stack([one.curve.time, one.curve.temperature])
        np.savetxt(folder / one.name, samples, "%.17g", ",", header="time,temperature", comments="")
