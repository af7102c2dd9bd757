import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc

from genmodel import GenmodelError, GenmodelWarning
from tests.linear_rig import AT, TIME, model

# Odd starts and powers also pass the trained temperatures, whose warning has tests of its own.
pytestmark = pytest.mark.filterwarnings("error", "ignore:temperature = .* is outside the trained range")


def closed_form(p, step, time):
    return p.K * step * gammainc(p.n, np.maximum(time - p.tau, 0) / p.T)


def simulated(power, time=TIME, initial=20, **start):
    return model().simulate(time, {**AT, "power": power}, initial, **start).temperature


@given(st.floats(10, 25), st.floats(20, 100), st.integers(0, 99))
def test_a_step_is_the_closed_form_of_the_prediction_on_any_grid(power, loading, seed):
    time = 1.7e9 + np.cumsum(np.random.default_rng(seed).exponential(9, 150))
    at = {"power": power, "loading": loading}
    expected = 31 + closed_form(model().predict(at), power, time - time[0])
    assert model().simulate(time, at, 31).temperature == pytest.approx(expected, abs=1e-6)


@given(st.floats(10, 25), st.integers(1, 100))
def test_a_quiet_stretch_before_the_step_changes_nothing(power, quiet):
    expected = 20 + closed_form(model().predict({**AT, "power": power}), power, TIME - TIME[quiet])
    found = simulated(np.where(TIME[quiet] <= TIME, power, 0.0))
    assert found == pytest.approx(expected, abs=0.002 * np.ptp(expected))


def test_a_long_run_repeats_itself_exactly_under_a_periodic_power():
    """Long runs are computed in parts, whose seams fall on different places of the period."""
    time = np.arange(40_000.0)
    periods = simulated(np.where(time % 500 < 200, 24.0, 11.0), time).reshape(-1, 500)
    assert np.ptp(periods[-1]) > 50 and np.ptp(periods[10:], axis=0).max() < 1e-6


@pytest.mark.parametrize(("before", "power"), [(12, 22), (22, 12), (18, 0), (15, 15)])
def test_a_step_from_another_level_is_the_closed_form_too(before, power):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GenmodelWarning)
        p = model().predict({**AT, "power": power}, power_before=before)
    expected = 400 + closed_form(p, power - before, TIME)
    assert simulated(power, initial=400, power_before=before) == pytest.approx(expected, abs=1e-6)


def test_the_steady_temperature_does_not_depend_on_the_way_there():
    time = np.arange(0.0, 6000, 5)
    at_24, at_11 = simulated(24, time)[-1], simulated(11, time)[-1]
    assert simulated(np.where(time < 2000, 24, 11), time)[-1] == pytest.approx(at_11, abs=0.05)
    assert simulated(11, time, at_24, power_before=24)[-1] == pytest.approx(at_11, abs=0.05)
    assert simulated(0, time, at_24, power_before=24)[-1] == pytest.approx(20, abs=0.05)
    assert simulated(np.where(time < 2000, 24, 0), time)[-1] == pytest.approx(20, abs=0.05)
    assert simulated(11, time, 150, ambient=20)[-1] == pytest.approx(at_11, abs=0.05)


def test_a_warm_object_cools_to_ambient():
    cooling = simulated(0, initial=150, ambient=20)
    assert cooling[0] == 150 and cooling[-1] == pytest.approx(20, abs=0.1) and (np.diff(cooling) <= 0).all()


@pytest.mark.parametrize("duty", [0.5, 0.8])
def test_a_heater_switched_fast_acts_as_its_mean(duty):
    time = np.arange(0, 1200, 0.5)
    mean = simulated(25 * duty, time)
    assert simulated(25.0 * (time % 5 < 5 * duty), time) == pytest.approx(mean, abs=0.015 * np.ptp(mean))


@given(st.integers(0, 999))
def test_the_result_does_not_depend_on_the_sampling(seed):
    random = np.random.default_rng(seed)
    coarse, fine = np.arange(8) * 150.0, np.arange(1051.0)
    at = {"power": random.choice([0, 11, 17, 24.0], 8), "loading": random.uniform(20, 100, 8)}
    at["power"][0] = 20
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GenmodelWarning)
        sparse = model().simulate(coarse, at).temperature
        dense = model().simulate(fine, {name: v.repeat(150)[:1051] for name, v in at.items()}).temperature
    assert sparse == pytest.approx(dense[::150], abs=0.001 * np.ptp(dense))


def test_the_future_does_not_change_the_past():
    power = np.where(TIME < 600, 12.0, 24.0)
    assert simulated(power)[:150] == pytest.approx(simulated(12.0)[:150], abs=0.2)


def test_the_temperature_does_not_jump_with_the_conditions():
    time = np.arange(0, 400, 0.1)
    run = model().simulate(time, {"power": 20, "loading": np.where(time < 120, 20, 100)})
    assert np.abs(np.diff(run.temperature)).max() < 0.6


@pytest.mark.parametrize("varying", [(), ("power",), ("loading",), ("power", "loading")])
@pytest.mark.parametrize("batched", ["power", "loading", "initial_temperature", "ambient", "power_before"])
def test_a_batch_equals_its_members(varying, batched):
    wave = {name: 1 + 0.2 * (TIME > 300) if name in varying else np.ones(1) for name in AT}

    def run(factor):
        given = {
            **AT,
            "initial_temperature": 40,
            "power_before": 12,
            "ambient": 20 if batched == "ambient" else None,
        }
        given[batched] = given[batched] * factor
        return model().simulate(TIME, {name: given.pop(name) * wave[name] for name in AT}, **given)

    batch = run(np.array([[0.9], [1.0], [1.2]]))
    assert batch.temperature.shape == (3, len(TIME))
    assert batch.temperature[2] == pytest.approx(run(1.2).temperature, abs=1e-6)
    assert batch.upper[0] == pytest.approx(run(0.9).upper, abs=1e-3)


def test_the_band_surrounds_the_curve_and_widens_away_from_the_runs():
    def width(loading):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GenmodelWarning)
            run = model().simulate(TIME, {**AT, "loading": loading})
        assert (run.lower < run.temperature).all() and (run.temperature < run.upper).all()
        return np.mean(run.upper - run.lower)

    assert width(55) < width(130) < width(200)


def test_the_callers_arrays_are_neither_changed_nor_kept():
    power = np.where(TIME < 600, 12.0, 24.0)
    expected, run = (model().simulate(TIME, {**AT, "power": p}) for p in (power.copy(), power))
    assert power[0] == 12
    power[:] = 0
    assert np.array_equal(run.upper, expected.upper)


def test_results_become_tables_and_cross_process_boundaries():
    run = model().simulate(pd.Series(TIME), pd.DataFrame({"power": 15.0, "Loading": np.full(len(TIME), 55)}))
    assert list(run.to_pandas()) == ["time", "temperature", "lower", "upper"]
    assert np.array_equal(pickle.loads(pickle.dumps(run)).upper, model().simulate(TIME, AT).upper)


@pytest.mark.parametrize("time", [[5.0], [0, 0, 1, 1], [0, 1e12]])
def test_degenerate_time_axes_work(time):
    run = model().simulate(time, {**AT, "power": np.linspace(12, 20, len(time))})
    assert run.temperature[0] == 20 and np.isfinite(run.upper).all()


@pytest.mark.parametrize(
    ("at", "named"),
    [
        ({**AT, "loading": 120}, r"loading = 120 .*20 to 100 %"),
        ({**AT, "power": 5}, r"power = 5 .*10 to 25 kW"),
        ({**AT, "power": np.where(TIME < 900, 20, 40)}, r"power = (40|39\.\d+) .*10 to 25 kW"),
    ],
)
def test_leaving_the_trained_range_is_named(at, named):
    with pytest.warns(GenmodelWarning, match=named):
        assert model().simulate(TIME, at).warnings


@pytest.mark.parametrize(
    ("time", "at", "start", "named"),
    [
        ([0, 2, 1], AT, {}, "backwards at position 2"),
        ([0, np.nan], AT, {}, "time is nan at position 1"),
        ([], AT, {}, "at least one time"),
        (pd.date_range("2026", periods=3), AT, {}, "seconds"),
        (TIME, {"power": 15}, {}, "'loading' is missing"),
        (TIME, {**AT, "laoding": 3}, {}, "Did you mean 'loading'"),
        (TIME, {**AT, "POWER": 3}, {}, "twice"),
        (TIME, {**AT, "ambient": 3}, {}, "as a keyword"),
        (TIME, {**AT, "loading": np.inf}, {}, "'loading' is inf"),
        (TIME, {**AT, "loading": None}, {}, "'loading' is None"),
        (TIME, {**AT, "loading": "full"}, {}, "not a number"),
        (TIME, {**AT, "power": [1, 2]}, {}, "300 samples"),
        (TIME, [15, 55], {}, "dict or a DataFrame"),
        (TIME, AT, {"ambient": np.nan}, "ambient is nan"),
        (TIME, AT, {"initial_temperature": -400}, "absolute zero"),
        (TIME, {**AT, "power": [[12], [13]]}, {"ambient": [1, 2, 3]}, "same number of scenarios"),
    ],
)
def test_bad_input_is_named(time, at, start, named):
    with pytest.raises(GenmodelError, match=named):
        model().simulate(time, at, **start)
