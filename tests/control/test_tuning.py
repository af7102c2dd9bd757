import csv

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

import genmodel
from genmodel import GenmodelError, GenmodelWarning, Parameters
from genmodel.control import (
    PID,
    PIDSettings,
    Process,
    closed_loop,
    gain_schedule,
    margins,
    step_responses,
    tune,
)
from genmodel.plants import Furnace, Reactor, Superheater

AT = {"power": 17, "loading": 90, "composition": 0.5}


def values(law):
    return law.Kc, law.Ti, law.Td


@pytest.mark.parametrize(("K", "T", "L"), [(12.8, 16.7, 1), (-19.4, 14.4, 3), (2, 100, 1), (0.5, 2, 30)])
def test_first_order_with_delay_gives_the_published_formulas(K, T, L):
    tuning = tune(Parameters(K, T, L, 1))
    assert values(tuning["SIMC", "PI"].settings) == pytest.approx((T / (K * 2 * L), min(T, 8 * L), 0))
    gain = 0.15 / K + (0.35 - L * T / (L + T) ** 2) * T / (K * L)
    integral = 0.35 * L + 13 * L * T**2 / (T**2 + 12 * L * T + 7 * L**2)
    assert values(tuning["amigo", "pi"].settings) == pytest.approx((gain, integral, 0))
    expected = (
        (0.2 + 0.45 * T / L) / K,
        L * (0.4 * L + 0.8 * T) / (L + 0.1 * T),
        0.5 * L * T / (0.3 * L + T),
    )
    assert values(tuning["AMIGO", "PID"].settings) == pytest.approx(expected)
    assert not tuning.notes


def test_four_equal_lags_follow_the_half_rule_and_the_tangent():
    tuning = tune(Parameters(1, 1, 0, 4))
    # The half rule leaves a lag of 1.5 with a delay of 2.5, or lags of 1.5 and 1 with a delay of 1.5.
    assert values(tuning["SIMC", "PI"].settings) == pytest.approx((0.3, 1.5, 0))
    assert values(tuning["SIMC", "PID"].settings) == pytest.approx((0.5 * 2.5 / 1.5, 2.5, 0.6))
    # The reactor paper's Table 1 gives the tangent's delay, 1.425; 63 % is reached at 4.352.
    same = tune(Parameters(1, 4.352 - 1.425, 1.425, 1))["AMIGO", "PID"].settings
    assert values(tuning["AMIGO", "PID"].settings) == pytest.approx(values(same), rel=2e-3)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_settings_do_not_jump_at_whole_orders(n):
    below, above = (tune(Parameters(1, 10, 3, n + d)) for d in (-1e-5, 1e-5))
    for one, other in zip(below.loops, above.loops, strict=True):
        assert values(one.settings) == pytest.approx(values(other.settings), rel=0.02, abs=1e-3)


@settings(max_examples=20)
@given(st.floats(-3, 5), st.one_of(st.just(0.0), st.floats(0.01, 200)), st.floats(0.4, 16), st.floats(1.1, 3))
@example(0.0, 77.0, 0.4375, 2.0)
def test_the_optimised_settings_keep_the_limit_at_any_scale(scale, delay, n, limit):
    tuning = tune(Parameters(-(10**-scale), 10**scale, delay * 10**scale, n), max_sensitivity=limit)
    pi, pid = tuning["optimised", "PI"], tuning["optimised", "PID"]
    assert max(pi.margins.peak_sensitivity, pid.margins.peak_sensitivity) <= limit
    assert pid.settings.Kc < 0
    assert tuning.notes or pid.load_iae <= 1.02 * pi.load_iae


def test_no_setting_on_a_grid_beats_the_optimised_one():
    process = Parameters(2, 10, 4, 2.5)
    best = tune(process, max_sensitivity=1.5)["optimised", "PI"]

    def error(law):
        run = step_responses(process, law, duration=600)
        return trapezoid(np.abs(run.load), run.time)

    laws = [PIDSettings(Kc, Ti) for Kc in np.linspace(0.15, 0.45, 13) for Ti in np.linspace(10, 30, 11)]
    rival = min(error(law) for law in laws if margins(process, law).peak_sensitivity <= 1.5)
    assert best.load_iae == pytest.approx(error(best.settings), rel=0.005)
    assert 0.9 * rival < best.load_iae <= rival


def test_the_sampling_interval_counts_as_delay_and_a_missing_delay_is_said():
    assert tune(Parameters(1, 50, 0, 1), interval=2).loops == tune(Parameters(1, 50, 2, 1)).loops
    assert "assume 0.5 s" in tune(Parameters(1, 50, 0, 1)).notes[0]


@pytest.mark.parametrize("interval", [2, 20, 100])
def test_every_loop_settles_at_the_sampling_that_it_was_tuned_for(interval):
    plant = Superheater(gain=0.01, pole=0.01)
    tuning = tune(Parameters(1, 100, 0, 1), interval=interval)
    for loop in tuning.loops:
        run = closed_loop(plant, PID(loop.settings), interval * np.arange(80), setpoint=541)
        assert np.abs(run.temperature[-10:] - 541).max() < 0.005
    assert "Prefer PI" in tuning.notes[0]


def test_a_fit_can_be_tuned():
    time = np.arange(0, 1200, 4.0)
    fit = genmodel.identify(genmodel.Curve(time, Furnace().simulate(time, {"power": 30}), 30))
    tuning = tune(fit, interval=4)
    run = closed_loop(Furnace(), PID(tuning["SIMC", "PI"].settings, limits=(0, 100)), time, setpoint=60)
    assert run.temperature[-1] == pytest.approx(60, abs=0.05)
    assert list(tuning.to_pandas().kind) == ["PI"] * 3 + ["PID"] * 3


def test_a_model_is_tuned_on_its_gain_for_small_changes(reactor_model):
    tuning = tune(reactor_model, AT)
    low, high = (Reactor().temperature(Reactor().init(AT, power_before=power)) for power in (16.5, 17.5))
    assert pytest.approx(high - low, rel=0.1) == tuning.process.K
    assert tuning.process.K < 0.7 * reactor_model.predict(AT).K
    loop = tuning["optimised", "PID"]
    peaks = [margins(each, loop.settings).peak_sensitivity for each in tuning.plausible]
    assert loop.worst.peak_sensitivity == max(peaks) > 1.6
    assert tune(reactor_model, AT, robust=True)["optimised", "PID"].worst.peak_sensitivity <= 1.6


def test_a_schedule_interpolates_holds_its_edges_and_is_written_with_units(reactor_model):
    schedule = gain_schedule(reactor_model, {**AT, "power": [12, 22], "loading": [90, 30]}, method="amigo")
    corners = [values(schedule({"power": power, "Loading": 90})) for power in (12, 22)]
    assert corners[0] == pytest.approx(
        values(tune(reactor_model, {**AT, "power": 12})["AMIGO", "PID"].settings)
    )
    assert values(schedule(AT)) == pytest.approx(np.mean(corners, axis=0))
    assert values(schedule({"power": 0, "loading": 100})) == corners[0]
    rows = list(csv.DictReader(schedule.to_csv().splitlines()))
    assert (rows[3]["power (kW)"], rows[3]["loading (%)"]) == ("22.0", "90.0")
    assert [float(rows[3][key]) for key in ("Kc (kW/°C)", "Ti (s)", "Td (s)")] == pytest.approx(
        corners[1], rel=1e-4
    )
    with pytest.raises(GenmodelError, match="depends on 'loading'"):
        schedule({"power": 12})


def test_a_schedule_outside_the_trained_range_warns_once(reactor_model):
    with pytest.warns(GenmodelWarning, match="outside the trained range") as said:
        gain_schedule(reactor_model, {**AT, "power": 40, "loading": [30, 60]}, method="SIMC")
    assert sorted(str(each.message).split()[0] for each in said) == ["power", "temperature"]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda model: tune(model), "operating point"),
        (lambda model: tune(model, {"power": 17}), "missing"),
        (lambda model: tune(model, {**AT, "power": [12, 17]}), "one operating point"),
        (lambda model: tune(model, AT, max_sensitivity=1), "1.1 to 3"),
        (lambda model: tune(model, AT, interval=-1), "sampling interval"),
        (lambda model: tune(model, AT, seed=-1), "seed"),
        (lambda model: tune(Parameters(1, 1, 1, 1), AT), "no conditions"),
        (lambda model: tune(Process(1, (1, 2))), "one lag"),
        (lambda model: gain_schedule(model, AT, method="ziegler"), "Choose from SIMC"),
        (lambda model: gain_schedule(model, {**AT, "power": []}), "no levels"),
        (lambda model: gain_schedule(model, {**AT, "power": range(3000)}), "within 2,000"),
    ],
)
def test_impossible_requests_are_refused(attempt, message, reactor_model):
    with pytest.raises(GenmodelError, match=message):
        attempt(reactor_model)
