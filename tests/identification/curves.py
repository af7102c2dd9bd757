"""Simulated curves with a known truth, computed apart from the code under test."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from genmodel import Curve


class Truth(NamedTuple):
    K: float
    T: float
    tau: float
    n: float

    @property
    def mean_time(self):
        return self.tau + self.n * self.T

    def rise(self, time, drive):
        jumps = np.diff(np.broadcast_to(drive, time.shape), prepend=0.0)
        steps = np.flatnonzero(jumps)
        since = np.maximum(time - time[steps, None] - self.tau, 0)
        return self.K * jumps[steps] @ gammainc(self.n, since / self.T)


REACTOR = Truth(38.0, 72.6, 8.77, 4)
TIME = np.arange(750) * 2.0


def readings(truth=REACTOR, time=TIME, drive=17.0, *, noise=0.0, seed=0, start=20.0):
    return start + truth.rise(time, drive) + np.random.default_rng(seed).normal(0, noise, time.size)


def curve(truth=REACTOR, time=TIME, power=17.0, **options):
    return Curve(time, readings(truth, time, power, **options), power)


def assert_close(fit, truth=REACTOR, within=0.01):
    """The gain, the mean time and the whole step response agree. T, τ and n alone may trade off."""
    time = np.linspace(0, 4 * truth.mean_time, 300)
    assert abs(fit.K / truth.K - 1) < within, fit
    assert abs(fit.mean_time / truth.mean_time - 1) < 2 * within, fit
    error = fit.transfer_function.step_response(time) - truth.rise(time, 1.0)
    assert np.sqrt(np.mean(error**2)) < within * abs(truth.K), fit


def said(fit, words):
    return any(words in message for message in fit.warnings)
