"""A rig whose truth is a closed form, so that tests do not lean on the product's own simulator."""

from functools import cache

import numpy as np
from scipy.special import gammainc

import genmodel

TIME = np.arange(0.0, 1200, 4)
AT = {"power": 15.0, "loading": 55.0}


def truth(power, loading):
    """K, T, τ and n."""
    return 30 * (power / 15) ** -0.25, 30 + 0.5 * loading, 6 + 0.05 * loading, 2.6


def heated(power, loading, time=TIME):
    K, T, tau, n = truth(power, loading)
    return 20 + K * power * gammainc(n, np.maximum(time - tau, 0) / T)


def runs(count=10, *, seed=0, noise=1.0, time=TIME, scatter=0.0):
    random = np.random.default_rng(seed)
    points = zip(np.linspace(10, 25, count), random.permutation(np.linspace(20, 100, count)), strict=True)
    made = []
    for index, (power, loading) in enumerate(points):
        rise = (heated(power, loading, time) - 20) * np.exp(random.normal(0, scatter))
        curve = genmodel.Curve(time, 20 + rise + random.normal(0, noise, len(time)))
        made.append(genmodel.Run(f"run{index}", curve, {"power": power, "loading": loading}))
    return made


@cache
def model(map="gp"):
    return genmodel.train(genmodel.Campaign(runs(), units={"power": "kW", "loading": "%"}), map)


def error(trained, power=15.0, loading=55.0, time=TIME, **more):
    """In percent of the span."""
    expected = heated(power, loading, time)
    simulated = trained.simulate(time, {"power": power, "loading": loading, **more}).temperature
    return 100 * np.sqrt(np.mean((simulated - expected) ** 2)) / np.ptp(expected)
