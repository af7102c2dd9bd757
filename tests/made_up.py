"""Models put together by hand, with dynamics that no single rig would give, and runs that strain them."""

from dataclasses import replace

import numpy as np

from genmodel.dynamics import to_coordinates
from genmodel.forms import Mixture
from genmodel.maps import Blend, LinearMap
from genmodel.model import Model, mixture_of
from tests.forms.balances import balance
from tests.linear_rig import model

# K, T, τ and n in the middle of the ranges. All four change with the power and the loading.
DYNAMICS = {
    "below first order": (3.0, 150.0, 12.0, 0.55),
    "first order without delay": (30.0, 90.0, 0.0, 1.0),
    "ordinary": (30.0, 50.0, 9.0, 2.6),
    "mostly delay": (10.0, 20.0, 110.0, 1.7),
    "highest order": (10.0, 9.0, 5.0, 15.0),
    "cooler": (-2.0, 40.0, 20.0, 4.2),
}
STARTS = [{}, {"power_before": 14.0}, {"ambient": 5.0}, {"power_before": 12.0, "ambient": 5.0}]


def with_dynamics(kind):
    K, T, tau, n = DYNAMICS[kind]
    trend = np.vstack([to_coordinates(K, T, tau, n), [-0.1, -0.2, 0.1, 0.2], [0.05, 0.3, -0.15, -0.3]])
    core = replace(mixture_of(model()).lag, map=Blend(((1.0, LinearMap(trend)),)), sign=float(np.sign(K)))
    return Model(Mixture.of(core), model().training)


def mixture_of_kinds(*kinds, **fields):
    """Lag chains in even shares. Unlike one alone, it has no K, T, τ and n of its own."""
    lags = [mixture_of(with_dynamics(kind)).lag for kind in kinds]
    parts = tuple((1 / len(lags), lag) for lag in lags)
    return Model(replace(Mixture.of(lags[0]), parts=parts, **fields), model().training)


def with_both_forms():
    own = mixture_of(with_dynamics("ordinary"))
    return Model(replace(own, parts=((0.6, own.lag), (0.4, balance()))), model().training)


def rough_run(seed, samples=120, duration=900.0):
    """Uneven times, and a power and a loading that hold, jump, switch off, ramp and jitter."""
    random = np.random.default_rng(seed)
    steps = random.exponential(1, samples - 1) ** random.choice([0, 1, 2])
    time = np.append(0, np.cumsum(steps)) * duration / steps.sum()
    stretch = np.cumsum(random.random(samples) < 6 / samples) % samples

    def profile(low, high):
        level = random.uniform(low, high, samples)[stretch]
        ramp, jitter = np.linspace(low, high, samples), level + random.normal(0, 0.03 * high, samples)
        return np.choose(random.integers(0, 3, samples)[stretch], [level, ramp, jitter])

    power = profile(8, 26) * (random.random(samples)[stretch] < 0.8 + (stretch == 0))
    return time, {"power": power, "loading": profile(20, 100)}


def at_sample(at, index):
    return {name: values[index] if np.ndim(values) else values for name, values in at.items()}


def percent_apart(found, expected):
    """The largest difference, in percent of the span."""
    return 100 * np.abs(np.asarray(found) - expected).max() / np.ptp(expected)
