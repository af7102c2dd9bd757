import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.signal import lfilter

from genmodel import Curve
from genmodel.dynamics import from_shape, to_shape
from genmodel.identification import identify_quietly
from tests.identification.curves import REACTOR, TIME, Truth, assert_close, curve, readings, said


@pytest.mark.parametrize("n", [0.6, *range(1, 11), 2.5])
@pytest.mark.parametrize("tau", [0, 0.3, 12, 150])
def test_noise_free_curves_are_recovered(n, tau):
    fit = identify_quietly(curve(Truth(38, 30, tau, n), np.linspace(0, tau + 30 * (n + 7 * n**0.5), 750)))
    assert (fit.K, fit.T, fit.n) == pytest.approx((38, 30, n), rel=1e-3)
    assert fit.tau == pytest.approx(tau, abs=0.03)
    assert fit.warnings == ()
    assert fit.kept.all()


@given(n=st.floats(1, 10), share=st.floats(0, 0.8), length=st.floats(3.5, 30), seed=st.integers(0, 999))
def test_the_fit_is_at_least_as_close_as_the_truth(n, share, length, seed):
    truth, time = Truth(5, (1 - share) * 100 / n, share * 100, n), np.linspace(0, 100 * length, 500)
    run = curve(truth, time, noise=1.0, seed=seed)
    assert identify_quietly(run).rms <= np.sqrt(np.mean((run.temperature - readings(truth, time)) ** 2))


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_minimum_that_scipy_finds(seed):
    run = curve(noise=11, seed=seed)
    peer = least_squares(
        lambda x: x[4] + Truth(*x[:4]).rise(TIME, 17) - run.temperature, [*REACTOR, 20], bounds=(0, np.inf)
    )
    assert identify_quietly(run).rms == pytest.approx(np.sqrt(np.mean(peer.fun**2)), rel=1e-5)


@pytest.mark.parametrize(("seconds", "degrees", "watts"), [(1e-4, 1e-3, 1e6), (1e5, 1e3, 1e-6)])
def test_units_do_not_matter(seconds, degrees, watts):
    run = curve(noise=5)
    plain = identify_quietly(run)
    scaled = identify_quietly(Curve(TIME * seconds, run.temperature * degrees, 17 * watts))
    assert (scaled.K * watts / degrees, scaled.T / seconds, scaled.n) == pytest.approx(
        (plain.K, plain.T, plain.n), 1e-3
    )
    np.testing.assert_allclose(scaled.information, plain.information, rtol=0.02)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_intervals_cover_the_truth(memory):
    inside = []
    for seed in range(300):
        white = np.random.default_rng(seed).normal(0, 11, 900)
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[150:]
        fit = identify_quietly(Curve(TIME, readings() + noise, 17))
        bounds = {name: fit.interval(name) for name in ("K", "mean_time")}
        inside.append([low <= getattr(REACTOR, name) <= high for name, (low, high) in bounds.items()])
    assert np.all((np.mean(inside, axis=0) >= 0.85) & (np.mean(inside, axis=0) <= 0.95))


@pytest.mark.parametrize("ambient", [None, -100.0])
def test_information_is_that_of_finite_differences_in_shape_coordinates(ambient):
    power = np.where(TIME < 700, 17.0, 6.0)

    def temperature(x):
        truth = Truth(*(float(value) for value in from_shape(x[:4])))
        drift = 0 if ambient is None else (ambient - x[4]) / truth.K
        return x[4] + truth.rise(TIME, power + drift)

    exact = temperature(np.append(to_shape(38, 70, 60, 3), 20))
    noisy = exact + np.random.default_rng(1).normal(0, 3, TIME.size)
    fit = identify_quietly(Curve(TIME, noisy, power, ambient=ambient))
    at = np.append(to_shape(fit.K, fit.T, fit.tau, fit.n), fit.initial_temperature)
    slopes = np.array([(temperature(at + step) - temperature(at - step)) / 2e-5 for step in 1e-5 * np.eye(5)])
    expected = np.linalg.inv(np.linalg.inv(slopes @ slopes.T)[:4, :4]) / fit.rms**2
    sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(fit.information / sizes, expected / sizes, atol=0.03)


def test_smooth_misfit_counts_as_about_a_dozen_values():
    wavy = identify_quietly(Curve(TIME, readings(noise=0.1) + 7 * np.sin(TIME / 60), 17))
    white = identify_quietly(curve(noise=wavy.rms))
    assert wavy.kept.all()
    assert wavy.noise == pytest.approx(0.1, rel=0.15)
    assert 6 < TIME.size * wavy.information[0, 0] / white.information[0, 0] < 24


def test_the_order_can_be_whole_or_fixed():
    run = curve(Truth(38, 72.6, 30, 3.8), noise=1)
    whole, fixed = identify_quietly(run, order="whole"), identify_quietly(run, order=3.8)
    assert whole.n == 4
    assert whole.isd <= min(identify_quietly(run, order=n).isd for n in (3, 5))
    assert fixed.n == 3.8
    assert_close(fixed, Truth(38, 72.6, 30, 3.8), 0.002)
    assert fixed.standard_errors["n"] < 1e-6
    assert fixed.standard_errors["T"] < identify_quietly(run).standard_errors["T"]
    assert said(identify_quietly(run, order=0.5), "With the order held at 0.5")


def test_it_halves_the_error_of_the_extended_two_point_method():
    exact = readings()
    errors = [
        [
            np.linalg.norm(identify_quietly(run, m).simulate(TIME, 17) - exact)
            for m in ("least-squares", "extended-two-point")
        ]
        for run in (curve(noise=11, seed=seed) for seed in range(30))
    ]
    ours, theirs = np.median(errors, axis=0)
    assert ours < theirs / 2
