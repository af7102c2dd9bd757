import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc

from genmodel.plants import Reactor

TIME = np.arange(0, 1000, 4.0)


@pytest.mark.parametrize(
    ("power", "loading", "K", "T", "tau"), [(17, 90, 38, 72.6, 8.77), (22, 50, 35, 43.15, 5.4)]
)
def test_it_follows_the_papers_two_models(power, loading, K, T, tau):
    paper = 20 + K * power * gammainc(4, np.maximum(TIME - tau, 0) / T)
    assert Reactor().simulate(TIME, {"power": power, "loading": loading}) == pytest.approx(
        paper, abs=0.01 * K * power
    )


@given(st.floats(0, 60), st.floats(0, 100), st.floats(0, 1))
def test_the_steady_state_balances_everywhere(power, loading, composition):
    at = {"power": power, "loading": loading, "composition": composition}
    state = Reactor().init(at, power_before=power)
    assert Reactor().derivative(state, at) == pytest.approx(0, abs=1e-9)
    assert np.all(np.diff(state[1:]) <= 1e-9)


def test_the_gain_falls_with_power_and_a_larger_or_richer_charge_heats_later():
    reactor = Reactor()
    powers = np.array([10.0, 17, 25])
    gains = (reactor.temperature(reactor.init({"power": powers}, power_before=powers)) - 20) / powers
    assert np.all(np.diff(gains) < -3)
    at = {"loading": [[30], [90], [90]], "composition": [[0], [0], [1]]}
    assert np.all(np.diff(reactor.simulate([0, 250], at)[:, -1]) < -30)


def test_it_cools_back_to_ambient_even_from_the_extreme():
    run = Reactor(ambient=5).simulate([0, 600, 3000], {"power": [60, 0, 0], "loading": 0})
    assert run[1] > 1000
    assert run[2] == pytest.approx(5, abs=0.01)


@given(st.floats(-5000, 5000).filter(lambda heat: abs(heat) > 1), st.floats(10, 100), st.floats(150, 900))
def test_the_charge_gains_the_heat_of_the_feed_that_reacts(heat, loading, temperature):
    at, reacting = {"loading": loading}, Reactor(reaction_heat=heat)
    inert = np.array([17, 900, temperature, temperature, temperature, 20])
    rates = reacting.derivative(np.insert(inert, 5, [0.5] * 3), at)
    gained = (0.147 + 1.95 * loading / 100) * (rates[2:5] - Reactor().derivative(inert, at)[2:5]).sum()
    assert gained == pytest.approx(-heat * loading / 100 * rates[5:8].mean(), rel=1e-5)


def test_the_rate_follows_arrhenius_s_law_while_it_is_slow():
    state = np.array([0, 20, 150, 160, 170, 1, 1, 1, 20])
    rates = -Reactor(reaction_heat=100, activation_energy=120).derivative(state)[5:8]
    slope = np.polyfit(1 / (state[2:5] + 273.15), np.log(rates), 1)[0]
    assert -8.314 * slope == pytest.approx(120_000, rel=1e-3)


def test_a_reaction_overshoots_and_ends_where_the_inert_charge_does():
    time, at = np.arange(0, 3000, 4.0), {"power": 10, "loading": 90}
    reacting, inert = Reactor(reaction_heat=1500).simulate(time, at), Reactor().simulate(time, at)
    assert reacting.max() > inert.max() + 50
    assert reacting[[5, -1]] == pytest.approx(inert[[5, -1]], abs=0.01)
