import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from genmodel.dynamics import MAX_ORDER, MIN_ORDER, Parameters, from_shape, to_shape


@given(st.floats(1e-4, 1e4), st.floats(0.1, 1e4), st.floats(0, 10), st.floats(MIN_ORDER, MAX_ORDER))
def test_shape_coordinates_lose_nothing(K, T, delay, n):
    assert from_shape(to_shape(K, T, delay * T, n)) == pytest.approx((K, T, delay * T, n), rel=1e-9, abs=1e-9)


@given(st.lists(st.floats(-20, 20), min_size=4, max_size=4))
def test_any_shape_is_physical_and_keeps_its_mean_time(shape):
    _, T, tau, n = from_shape(shape)
    assert T > 0 and tau >= 0 and MIN_ORDER <= n <= MAX_ORDER
    assert tau + n * T == pytest.approx(np.exp(shape[1]))


@pytest.mark.parametrize(("n", "tau"), [(0.6, 0), (0.7, 20), (1.5, 0), (1.4, 9), (3.6, 8), (4, 3), (9.5, 0)])
def test_the_whole_order_is_as_close_as_scipy_can_make_it(n, tau):
    real, time = Parameters(2.0, 30.0, tau, n), np.linspace(0, 30 * (n + 6 * n**0.5 + 2), 2000)

    def deviation(values, order):
        return Parameters(2.0, *values, order).step_response(time) - real.step_response(time)

    best = min(
        least_squares(deviation, [30, tau + 1], bounds=(0, np.inf), args=(order,)).cost
        for order in {max(int(n), 1), int(n) + 1}
    )
    whole = real.integer_order()
    assert isinstance(whole.n, int) and whole.tau >= 0
    assert np.sum(deviation((whole.T, whole.tau), whole.n) ** 2) / 2 <= 1.1 * best + 1e-12


def test_arrays_give_the_same_whole_orders_as_numbers():
    many = Parameters(np.ones(2), np.array([5.0, 9]), np.array([0.0, 4]), np.array([2.3, 5.8]))
    assert many.integer_order().T[1] == pytest.approx(Parameters(1, 9, 4, 5.8).integer_order().T)
