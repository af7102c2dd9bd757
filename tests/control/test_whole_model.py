"""Tuning, closed loops and predictive control on models that are more than one lag chain."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genmodel
from genmodel import GenmodelError, GenmodelWarning
from genmodel.control import (
    PID,
    PIDSettings,
    PredictiveController,
    PredictiveSettings,
    Process,
    closed_loop,
    gain_schedule,
    margins,
    tune,
)
from genmodel.model import mixture_of
from genmodel.plants import Oven, Reactor
from genmodel.report import plot_loops
from tests.forms.balances import balance_model, oven_model
from tests.made_up import mixture_of_kinds

pytestmark = pytest.mark.filterwarnings("ignore:.*trained range")

AT = {"loading": 60}
OVEN_AT = {"fan": 50, "outdoor": 15}
TIME = np.arange(0, 1801, 10.0)
LAW = PIDSettings(0.6, 100)
balance, oven = cache(balance_model), cache(oven_model)


def linear_balance(s):
    """The equations of `linear_parameters` in tests/forms/balances.py."""
    body = 0.02 / (s + 1 / 200 + (1 / 400) * 150 * s / (150 * s + 1))
    return body / ((12 * s + 1) * (8 * s + 1) * (2.5 * s + 1) ** 4)


def test_the_margins_are_those_of_the_balances_equations_and_not_of_the_nearest_chain():
    model, s = balance(linear=True, step=0.25, members=1), 1j * np.geomspace(1e-4, 1, 3000)
    tuning = tune(model, AT, setpoint=300)
    assert tuning.conditions["power"] == pytest.approx(280 / 4, rel=1e-3)
    for loop in tuning.loops:
        true = 1 / np.abs(1 + linear_balance(s) * loop.settings.Kc * loop.settings.shape(s)).min()
        assert loop.margins.peak_sensitivity == pytest.approx(true, rel=0.015)
    best = tuning["optimised", "PID"]
    assert margins(model.predict(tuning.conditions), best.settings).peak_sensitivity != pytest.approx(
        1.6, rel=0.05
    )
    assert np.std([np.log(each.K) for each in tuning.plausible]) == pytest.approx(0.05, rel=0.6)
    assert tune(model, tuning.conditions, robust=True)["optimised", "PID"].worst.peak_sensitivity <= 1.6


@pytest.mark.parametrize(
    "model", [lambda: balance(members=1), lambda: mixture_of_kinds("ordinary", "mostly delay")]
)
def test_the_gain_margin_is_where_a_loop_on_the_model_begins_to_swing(model):
    model, time = model(), np.arange(0, 1800, 2.0)
    tuning = tune(model, AT, setpoint=300, ambient=20, interval=1)
    loop, held = tuning["optimised", "PI"], tuning.conditions["power"]
    assert model.simulate([0, 1e4], tuning.conditions).temperature[-1] == pytest.approx(300, abs=0.3)

    def growth(factor):
        law = PIDSettings(factor * loop.margins.gain * loop.settings.Kc, loop.settings.Ti)
        run = closed_loop(
            model, PID(law), time, setpoint=300.05, at=AT, power_before=held, initial_temperature=300
        )
        return np.ptp(np.diff(run.power[-300:])) / np.ptp(np.diff(run.power[150:450]))

    assert growth(0.8) < 1 < growth(1.25)


def test_a_heat_that_fades_as_a_run_goes_on_is_tuned_as_it_ends():
    model = balance_model(linear=True, members=1, conditions=())
    network = mixture_of(model).parts[0][1].network
    network.scales.layout.named(network.members[0].parameters).curve_trend[2] = -0.6
    tuning = tune(model, setpoint=300)
    settled = [model.simulate([0, 1e5], {"power": power}).temperature[-1] for power in (60, 61)]
    s = 1j * np.geomspace(1e-4, 0.01, 30)
    assert np.ptp(settled) < 3.5
    assert tuning.process(s) == pytest.approx(linear_balance(s) * np.ptp(settled) / 4, rel=0.05)


def test_any_pair_can_be_tuned_and_scheduled_by_setpoint():
    at = {"heater1": 40, "heater2": 30, "outdoor": 15}
    schedule = gain_schedule(
        oven(), at, setpoints=[150, 190], input="fan", output="core", method="SIMC", kind="PI"
    )
    assert (schedule.table[..., 0] < 0).all()
    assert schedule.holding.ravel()[0] > schedule.holding.ravel()[1]
    wanted = {"core": np.where(TIME < 900, 190, 160)}
    run = closed_loop(oven(), PID(schedule, limits=(0, 100)), TIME, setpoint=wanted, at=at, inputs=["fan"])
    assert run.temperature[-1] == run.temperatures["core"][-1] == pytest.approx(160, abs=1)


def test_a_loop_on_a_model_is_its_simulation_and_draws_fill_its_band():
    model, time = balance(), TIME[:60]
    run = closed_loop(
        model, PID(LAW, limits=(0, 100)), time, setpoint=250, at=AT, initial_temperature=80, ambient=20
    )
    simulated = model.simulate(time, {"power": run.power, **AT}, 80, ambient=20)
    assert run.temperature == pytest.approx(simulated.temperature, abs=0.05)
    steady = PID(LAW, limits=(50, 50))
    ends = [
        closed_loop(model, steady, [0, 600], setpoint=0, at=AT, draw=seed).temperature[-1]
        for seed in range(100)
    ]
    expected = model.simulate([0, 600], {"power": 50, **AT})
    assert 80 <= np.sum((expected.lower[-1] < ends) & (ends < expected.upper[-1])) <= 97
    with pytest.warns(GenmodelWarning, match="temperature = .* outside the trained range"):
        closed_loop(model, PID(LAW), time, setpoint=600, at=AT)


def test_feedforward_at_least_halves_a_pids_error_on_the_plant():
    model, at, time = genmodel.load("artifacts/reactor.json"), {"loading": 75, "composition": 0.5}, 2 * TIME
    programme = np.interp(time, [0, 900, 1800, 2400], [20, 450, 450, 700])
    law = tune(model, at, setpoint=575, interval=20)["optimised", "PID"].settings
    plan = genmodel.plan(model, time, programme, at, quiet=True)
    plain, helped, disturbed = (
        closed_loop(
            Reactor(), PID(law, limits=(0, 25), feedforward=each), time, setpoint=programme, at=at, load=load
        )
        for each, load in ((None, 0), (plan, 0), (plan, -1))
    )
    assert helped.iae < plain.iae / 4
    assert disturbed.temperature[-1] == pytest.approx(700, abs=2)


def test_on_its_own_model_feedforward_leaves_feedback_nothing_to_do_and_a_new_setpoint_still_counts():
    plan = genmodel.plan(balance(), TIME, "300 within 10 min, hold 20 min", AT, quiet=True)
    run = closed_loop(balance(), PID(LAW, feedforward=plan), TIME, setpoint=300, at=AT)
    assert run.power == pytest.approx(plan.inputs["power"], abs=0.02)
    run = closed_loop(balance(), PID(LAW, feedforward=plan), TIME, setpoint=320, at=AT)
    assert run.temperature[-1] == pytest.approx(320, abs=2)


def test_predictive_control_holds_two_temperatures_of_a_plausible_oven_with_two_heaters():
    settings = PredictiveSettings(
        interval=20,
        prediction_horizon=24,
        input_limits={"heater1": (0, 90), "heater2": (0, 90)},
        rate_limit={"heater2": 0.5},
    )
    wanted = {"wall": np.interp(TIME, [0, 600], [20, 220]), "core": np.interp(TIME, [0, 800], [20, 190])}
    at = OVEN_AT | {"fan": np.where(TIME < 1000, 30, 70)}
    run = closed_loop(
        oven(), PredictiveController(oven(), settings), TIME, setpoint=wanted, at=at, draw=1, load=-4
    )
    for name, values in wanted.items():
        assert np.sqrt(np.mean((run.temperatures[name] - values) ** 2)) < 5
        assert run.temperatures[name][-1] == pytest.approx(values[-1], abs=0.5)
    assert np.abs(np.diff(run.inputs["heater2"])).max() <= 10 + 1e-9
    assert {"heater2", "core", "core_setpoint"} <= set(run.to_pandas())
    assert [text.get_text() for text in plot_loops(run).axes[2].get_legend().texts] == ["heater1", "heater2"]


def test_a_model_learnt_from_a_plants_log_runs_that_plant_under_the_logs_names():
    roles = {"front_heater": "heat", "rear_heater": "heat", "fan": "losses"}
    model = balance_model(inputs=roles, outputs=("front", "rear"), conditions=())
    settings = PredictiveSettings(interval=60, input_limits={"front_heater": (0, 6), "rear_heater": (0, 2)})
    with pytest.warns(GenmodelWarning, match="stays at its limit"):
        run = closed_loop(
            Oven(), PredictiveController(model, settings), TIME[:7], setpoint={"front": 300, "rear": 300}
        )
    expected = Oven().simulate(TIME[:7], {"power": 6, "rear_heater": np.append(0, [2] * 6)}, power_before=0)
    assert run.inputs["front_heater"] == pytest.approx(6)
    assert run.temperatures["front"] == pytest.approx(expected, abs=0.05)


def test_a_temperature_without_a_setpoint_only_keeps_its_limit():
    settings = PredictiveSettings(interval=20, prediction_horizon=24, output_limits={"wall": (None, 200)})
    controller = PredictiveController(oven(), settings, inputs=["heater1", "heater2"])
    run = closed_loop(oven(), controller, TIME[:120], setpoint={"core": 230}, at=OVEN_AT)
    assert run.temperatures["wall"].max() < 200.5
    assert run.temperatures["core"][-1] == pytest.approx(230, abs=1)


@given(st.floats(-3, 6), st.floats(-3, 6), st.floats(-4, 5), st.floats(0.3, 20))
def test_no_margin_is_absurd(gain, lag, delay, order):
    found = margins(Process(10**gain, (10**lag,), 10**delay, (order,)), PIDSettings(1, 30, 5))
    assert 0 <= found.phase <= 360 if found.stable else -180 <= found.phase <= 0
    assert found.gain == np.inf or 0 <= found.gain <= 1e4


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: closed_loop(Oven(), PID(LAW), TIME, setpoint=90, draw=1), "draw is for a trained Model"),
        (lambda: closed_loop(Oven(), PID(LAW), TIME, setpoint={"lod": 90}), "Did you mean 'load'"),
        (lambda: closed_loop(Oven(), PID(LAW), TIME, setpoint=90, at={"fan": "high"}), "fan is"),
        (lambda: closed_loop(balance(), PID(LAW), TIME, setpoint=90), "'loading' is missing"),
        (lambda: closed_loop(Oven(), PID(LAW), TIME, setpoint=90, inputs=["power", "fan"]), "The power is"),
        (lambda: PredictiveController(oven(), inputs=["heater3"]), "no input"),
        (
            lambda: PredictiveController(oven(), PredictiveSettings(rate_limit={"fan": 1})),
            "no input that is set",
        ),
        (lambda: PID(LAW, feedforward=[1, 2]), "genmodel.plan"),
        (lambda: Process(1, (10,), leads=(5,)), "more lags than leads"),
        (lambda: tune(balance(), AT, setpoint=5), "Give a setpoint from 20"),
    ],
)
def test_impossible_requests_are_refused(attempt, message):
    with pytest.raises(GenmodelError, match=message):
        attempt()
