import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.integrate import solve_ivp
from scipy.special import gammainc

from genmodel.dynamics import MAX_ORDER, MIN_ORDER, continued, respond


def superposed(time, drive, T, tau, n, at=None):
    at = time if at is None else at
    return gammainc(n, np.maximum(at[:, None] - time - tau, 0) / T) @ np.diff(drive, prepend=0)


@pytest.mark.parametrize("n", [MIN_ORDER, *np.arange(0.45, MAX_ORDER, 0.35), MAX_ORDER])
def test_a_step_of_any_order_is_within_a_thousandth_of_the_closed_form(n):
    at = 1 + np.concatenate([np.geomspace(1e-7, 0.3, 80), np.linspace(0.31, 50, 400)])
    assert respond([0, 1], [0, 1], 1, 0, n, at) == pytest.approx(gammainc(n, at - 1), abs=1e-3)


@given(st.integers(0, 999), st.integers(1, 16), st.floats(0, 30))
def test_whole_orders_are_exact_on_uneven_grids_with_any_delay(seed, n, tau):
    random = np.random.default_rng(seed)
    time = np.cumsum(random.exponential(2, 60) * (random.random(60) > 0.1))
    drive = random.normal(size=60)
    assert respond(time, drive, 3, tau, n) == pytest.approx(superposed(time, drive, 3, tau, n), abs=1e-10)


def test_a_long_run_matches_scipy():
    time = np.arange(20_000) * 0.5
    drive = np.random.default_rng(0).uniform(0, 9, 200).repeat(100)
    _, expected, _ = signal.lsim(([1], np.poly([-1 / 40] * 3) * 40**3), drive, time, interp=False)
    assert respond(time, drive, 40, 0, 3) == pytest.approx(expected, abs=1e-7)


def test_a_varying_time_constant_matches_the_differential_equations():
    time = np.arange(0.0, 200, 10)
    T, drive = np.where(time < 60, 10.0, 35.0), np.where(time < 120, 1.0, -0.5)

    def slopes(t, x):
        k = min(int(t // 10), 19)
        return (np.array([drive[k], x[0]]) - x) / T[k]

    expected = solve_ivp(slopes, (0, 190), [0, 0], t_eval=time, rtol=1e-9, atol=1e-11, max_step=2).y[1]
    assert respond(time, drive, T, 0, 2) == pytest.approx(expected, abs=1e-6)


def test_members_of_a_batch_do_not_touch_each_other():
    random = np.random.default_rng(1)
    time, drive = np.cumsum(random.random((40, 300)), axis=1), random.normal(size=(40, 300))
    T, tau, n = random.uniform([1, 0, 0.5], [30, 9, 12], (40, 3)).T[..., None]
    alone = [respond(*member) for member in zip(time, drive, T, tau, n, strict=True)]
    assert respond(time, drive, T, tau, n) == pytest.approx(np.array(alone), abs=1e-10)


@pytest.mark.parametrize("shape", [(2, 3), (1, 4095), (5000,), (2, 5000)])
@pytest.mark.parametrize("longest", [1e-4, 17.9, 500])
def test_the_recursion_is_a_plain_loop_at_any_length_and_step(shape, longest):
    random = np.random.default_rng(0)
    steps, gains = longest * random.random(shape[-1]) ** 3, random.normal(0, 1e20, shape)
    expected = [np.full(shape[:-1], 3e20)]
    for step, gain in zip(steps, gains.T, strict=True):
        expected.append(np.exp(-step) * expected[-1] + gain)
    assert continued(steps, shape)(3e20, gains) == pytest.approx(np.array(expected).T, abs=1e10)
