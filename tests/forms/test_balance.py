"""The heat balance against an ODE solver, and the promises that hold for any parameters."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from genmodel import GenmodelError
from genmodel.forms import History, Scenarios, Start
from genmodel.forms.balance import Balance, _equations, _stepping
from genmodel.forms.balance._coefficients import begin, coefficients
from tests.forms.balances import balance, oven_model

OVEN = {"heater1": "heat", "heater2": "heat", "fan": "losses", "outdoor": "ambient"}


def simulated(form, time, conditions, start=20.0, before=0.0, ambient=None, history=None, band=False):
    conditions = {name: np.atleast_2d(np.array(value, dtype=float)) for name, value in conditions.items()}
    count = max(map(len, conditions.values()))
    first = np.broadcast_to(np.array(start, dtype=float), (1, len(form.network.outputs)))
    ambient = None if ambient is None else np.array([[ambient]], dtype=float)
    scenarios = Scenarios(
        np.array(time, float), conditions, first, np.array([[before]]), ambient, count, history
    )
    return form.variance(scenarios) if band else form.temperatures(scenarios)


def with_parameters(form, change):
    members = tuple(replace(m, parameters=m.parameters.copy()) for m in form.network.members)
    for member in members:
        change(form.network.scales.layout.named(member.parameters), member.parameters)
    return Balance(replace(form.network, members=members))


def test_it_solves_the_stated_equations():
    def radiating(p, _):
        p.log_radiation[:], p.curve_trend[1] = 0.0, 0.6

    form = with_parameters(balance(conditions=(), members=1, linear=True, step=0.25), radiating)
    top = 420 + 273.15

    def lost(T):
        return T + ((T + 273.15) / top) ** 4 * top / 4

    def rates(t, x):
        power = 0 if t < 0.25 else 90 if t < 600.25 else 10
        *_, q, T, M, S = x
        capacity = np.interp((T - 20) / 400, np.linspace(0, 1, 7), np.exp(0.6 * np.linspace(-0.5, 0.5, 7)))
        flow = 2 * q / 100 - (lost(T) - lost(20)) / 200 - (T - M) / 400
        lags = -np.diff([power, *x[:5]]) / [2.5, 2.5, 2.5, 2.5, 12]
        return [*lags, flow / capacity, (T - M) / 150, (T - S) / 8]

    time = np.arange(0.0, 1200, 5)
    exact = solve_ivp(rates, (0, 1200), [0] * 5 + [20] * 3, t_eval=time, rtol=1e-8, max_step=2).y[-1]
    found = simulated(form, time, {"power": np.where(time < 600, 90, 10)})[0, 0]
    assert np.ptp(exact) > 150
    assert np.abs(found - exact).max() < 5e-4 * np.ptp(exact)


def test_an_object_at_rest_under_a_power_stays_there():
    found = simulated(balance(members=1), [0, 1e4], {"power": 40, "loading": 30}, start=180, before=40)
    assert found[0, 0] == pytest.approx(180, abs=1e-6)


@given(st.integers(0, 2**32), st.sampled_from([0.3, 3.0, 30.0]), st.floats(-30, 900))
@settings(max_examples=60, deadline=None, derandomize=True)
def test_without_power_it_never_passes_its_surroundings(seed, size, start):
    def scramble(p, vector):
        vector += np.random.default_rng(seed).normal(0, size, vector.shape)
        p.curve_bends[:], p.curve_trend[:] = p.curve_bends.clip(-2, 2), p.curve_trend.clip(-6, 6)
        p.drift[:] = p.start_error[:] = p.share[:] = p.heater_start[:] = p.body_start[:] = 0
        p.mass_start[:] = p.mass_start.clip(0, 1)

    form = with_parameters(balance(outputs=("a", "b"), conditions=(), members=1), scramble)
    found = simulated(form, np.arange(0, 600.0, 2), {"power": 0}, start=start, ambient=25)
    assert min(start, 25) - 1e-3 <= found.min() <= found.max() <= max(start, 25) + 1e-3


@given(st.integers(0, 2**32))
@settings(max_examples=30, deadline=None, derandomize=True)
def test_no_coordinates_make_it_unstable(seed):
    random = np.random.default_rng(seed)
    form = balance(conditions=(), members=1)
    shift = form.network.scales.layout.moves[:, 0] @ random.normal(0, 8, 4)
    form = with_parameters(form, lambda _, vector: np.add(vector, shift, out=vector))
    found = simulated(form, np.arange(0, 2000.0, 2), {"power": np.repeat([100, 0], 500)})[0, 0]
    assert np.isfinite(found).all()
    assert found.min() >= 20 - 1e-6


def test_the_sampling_does_not_matter():
    form, random = balance(), np.random.default_rng(1)
    coarse = np.append(0, np.cumsum(random.uniform(0.1, 90, 60)))
    power, loading = random.uniform(0, 100, 61), random.uniform(20, 100, 61)
    fine = np.union1d(coarse, random.uniform(0, coarse[-1], 200_000))
    held = coarse.searchsorted(fine, side="right") - 1
    few = simulated(form, coarse, {"power": power, "loading": loading})
    many = simulated(form, fine, {"power": power[held], "loading": loading[held]})
    assert many[..., fine.searchsorted(coarse)] == pytest.approx(few, abs=1e-7)


def test_steps_a_batch_and_a_run_from_a_stored_state_agree():
    form, random = balance(OVEN, ("wall", "core")), np.random.default_rng(2)
    time = np.append(0, np.cumsum(random.exponential(4, 199)))
    values = random.uniform([0, 0, 0, -5, 20], [100, 100, 100, 30, 100], (200, 5))
    conditions = dict(zip(form.network.names, values.T[:, None], strict=True))
    batch = simulated(form, time, conditions, start=[80, 60])[0]
    state, stepped = form.start(Start(values[0].tolist(), np.array([80.0, 60.0]))), []
    for index in range(120):
        state.step(time[index + 1] - time[index], values[index].tolist())
        stepped.append(state.read().temperatures)
    assert np.transpose(stepped) == pytest.approx(batch[:, 1:121], abs=1e-8)
    state = form.restore(json.loads(json.dumps(state.to_plain())))
    later = time[120:] - time[120], {name: v[:, 120:] for name, v in conditions.items()}
    assert state.run(*later)[0] == pytest.approx(batch[:, 120:], abs=1e-8)
    assert pytest.approx(batch[:, 120:], abs=1e-8) == state.forecast(*later).temperatures.T


def test_each_scenario_of_a_batch_is_its_own_run():
    form, time = balance(), np.arange(0, 900.0, 3)
    batch = simulated(form, time, {"power": [[30], [90], [60]], "loading": [[90], [20], [90]]})
    assert batch[1] == pytest.approx(simulated(form, time, {"power": 90, "loading": 20})[0])
    assert batch[2] == pytest.approx(simulated(form, time, {"power": 60, "loading": 90})[0])


def test_numpy_and_the_compiler_give_the_same_numbers():
    network = balance(OVEN, ("wall", "core"), conditions=()).network
    lanes = network.in_lanes(network.parameters(np.empty((1, 0))), band=False)
    of, drives = coefficients(lanes, network.scales), np.random.default_rng(3).random((1, 30, 4))
    one, other = (begin(lanes, of, network.scales, np.ones((2, 1)), np.ones((4, 1)), 0, 0, 0) for _ in "ab")
    sets = np.zeros((1, 1), np.intp)
    compiled = _stepping.sensed(of, sets, one, drives, compiled=True)
    assert _stepping._with_numpy(of, sets, other, drives, 0, np.empty_like(compiled)) == pytest.approx(
        compiled
    )
    assert np.ptp(compiled) > 0.01 and one.body[:, _equations.MASS].min() < 1


def test_a_history_tells_the_hidden_heat_and_this_runs_gain():
    def stronger(p, _):
        p.log_heat[:] += 0.1

    form, time = balance(conditions=(), members=1), np.arange(0, 2000.0, 4)
    power = np.where(time % 500 < 300, 80.0, 10.0)
    truth = simulated(with_parameters(form, stronger), time, {"power": power})[0, 0]
    history = History(time[:300] - time[300], {"power": power[:300]}, truth[:300, None])
    run = time[300:] - time[300], {"power": power[300:]}
    without = simulated(form, *run, start=truth[300], ambient=20)[0, 0]
    found = simulated(form, *run, start=truth[300], history=history)[0, 0]
    assert np.abs(found - truth[300:]).max() < 0.2 * np.abs(without - truth[300:]).max()


def test_a_long_hold_is_quick_and_too_many_steps_are_refused():
    form = balance(conditions=())
    settled = simulated(form, [0, 2e4, 1e15], {"power": 50})[0, 0]
    assert settled[2] == pytest.approx(settled[1])
    with pytest.raises(GenmodelError, match="limit is 1,000,000,000"):
        simulated(form, 1e5 * np.arange(1e5), {"power": 50})


def test_it_is_stored_whole():
    form = balance(OVEN, ("wall", "core"))
    again = Balance.from_plain(json.loads(json.dumps(form.to_plain())))
    run = [0, 50, 400], dict(zip(form.network.names, [50, 20, 30, 10, 40], strict=True))
    for band in (False, True):
        assert (simulated(again, *run, band=band) == simulated(form, *run, band=band)).all()


@pytest.mark.parametrize("key", ["roles", "levels", "misfit", "errors", "members", "uncertainties", "inputs"])
def test_a_shortened_entry_is_refused(key):
    plain = balance(OVEN, ("wall", "core")).to_plain()
    with pytest.raises(ValueError, match=r"must hold|shape|sum to 1"):
        Balance.from_plain(plain | {key: plain[key][:-1]})


def test_rules_give_the_losses_and_capacity_in_the_users_units():
    rule = balance(conditions=(), members=1, linear=True).rules()[0].rules[-1]
    assert str(rule).startswith(
        "IF temperature is high (420 °C) THEN losses ≈ 0.25 % per °C, heat capacity ≈ 50 "
    )
    both = [str(rule) for rule in balance().rules()[0].rules]
    assert any(
        text.startswith("IF temperature is high (420 °C) AND loading is low (20 %) THEN") for text in both
    )
    assert "fan from 0 to 100 changes the losses by +133%" in str(oven_model().rules())
