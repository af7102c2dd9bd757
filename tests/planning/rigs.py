"""A linear model, whose answers are closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import gammainc

from genmodel.dynamics import to_coordinates
from genmodel.forms import Mixture
from genmodel.maps import Blend, LinearMap
from genmodel.model import Model, mixture_of
from tests.linear_rig import model

K, T, TAU, N = 30.0, 80.0, 10.0, 2.0
AT = {"loading": 55}
LIMITS = {"power": (0, 25)}


@cache
def linear(K=K, T=T, tau=TAU, n=N):
    trained = model("linear")
    trend = np.vstack([to_coordinates(K, T, tau, n), np.zeros((2, 4))])
    lag = replace(mixture_of(trained).lag, map=Blend(((1.0, LinearMap(trend)),)), sign=float(np.sign(K)))
    return Model(Mixture.of(lag), trained.training)


def step(time):
    """°C for one kW."""
    return K * gammainc(N, np.maximum(time - TAU, 0) / T)


def response(time):
    """(samples, samples): the rise at each time from the power held after each."""
    age = step(time[:, None] - time)
    return age - np.pad(age[:, 1:], ((0, 0), (0, 1)))
