"""Without readings, a twin is `simulate`, one step at a time."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammainc, gammaincinv

from genmodel import GenmodelError, GenmodelWarning, load
from genmodel.model import simulate_quietly
from tests.export.rig import FLUIDS, renamed, trained
from tests.linear_rig import AT, TIME, model
from tests.made_up import DYNAMICS, STARTS, at_sample, percent_apart, rough_run, with_dynamics
from tests.model import version_2
from tests.model.twin_models import KINDS, of_kind

pytestmark = pytest.mark.filterwarnings("error")


def stepped(twin, time, at):
    return [twin.temperature, *(twin.step(dt, at=at_sample(at, k)) for k, dt in enumerate(np.diff(time)))]


def apart_from_simulate(source, time, at, start):
    twin = source.twin(at_sample(at, 0), 60, **start, quiet=True)
    return percent_apart(stepped(twin, time, at), simulate_quietly(source, time, at, 60, **start).temperature)


@pytest.mark.parametrize("kind", DYNAMICS)
@pytest.mark.parametrize("dt", [0.7, 13, 400])
def test_a_step_is_the_closed_form_at_any_step_length(kind, dt):
    time, p = np.arange(0, 1201, dt), with_dynamics(kind).predict(AT)
    expected = 20 + p.K * AT["power"] * gammainc(p.n, np.maximum(time - p.tau, 0) / p.T)
    assert percent_apart(stepped(with_dynamics(kind).twin(AT), time, {}), expected) < 0.1


@given(st.sampled_from(KINDS), st.sampled_from(STARTS), st.integers(4, 150), st.integers(0, 999))
def test_it_matches_simulate_while_conditions_change(kind, start, samples, seed):
    assert apart_from_simulate(of_kind(kind), *rough_run(seed, samples), start) < 0.1


@pytest.mark.parametrize("family", ["blend", "mamdani"])
def test_it_matches_simulate_across_categories_and_far_outside_the_range(family):
    time, at = rough_run(3)
    at |= {"power": at["power"] * np.geomspace(0.1, 9, len(time)), "fluid": np.repeat(FLUIDS, len(time) // 3)}
    assert apart_from_simulate(trained(family), time, at, {}) < 0.1


@pytest.mark.parametrize("switched", [False, True])
def test_far_more_changes_within_the_delay_than_its_queue_holds_cost_no_accuracy_or_memory(switched):
    source, time = with_dynamics("mostly delay"), np.arange(4000) * 0.08
    power = np.random.default_rng(0).uniform(10, 25, len(time)) * (time % 7 < 4 if switched else 1)
    twin, at = source.twin({**AT, "power": power[0]}), {**AT, "power": power}
    assert percent_apart(stepped(twin, time, at), simulate_quietly(source, time, at, 20).temperature) < 0.1
    assert len(twin.dumps()) < 20_000


@settings(max_examples=25)
@given(st.sampled_from(KINDS), st.sampled_from(STARTS), st.integers(0, 38), st.integers(0, 999))
def test_a_forecast_is_what_stepping_on_gives_with_or_without_readings(kind, start, now, seed):
    time, at = rough_run(seed, 40)
    twin = of_kind(kind).twin(at_sample(at, 0), **start, quiet=True)
    for k in range(now):
        twin.step(time[k + 1] - time[k], at=at_sample(at, k))
        if seed % 2:
            twin.step(0, measured=abs(1.05 * twin.model_temperature))
    rest = {name: values[now:] for name, values in at.items()}
    forecast = twin.forecast(time[now:] - time[now], rest)
    assert forecast.temperature == pytest.approx(stepped(twin, time[now:], rest), abs=0.1)


def test_a_batch_of_forecasts_is_its_members_and_changes_nothing():
    twin = model().twin(AT)
    twin.step(100, measured=95)
    before, powers = twin.dumps(), np.random.default_rng(0).uniform(10, 25, (3, 50))
    batch = twin.forecast(TIME[1:51], {"power": powers})
    for row, power in enumerate(powers):
        single = twin.forecast(TIME[1:51], {"power": power})
        assert batch.temperature[row] == pytest.approx(single.temperature)
        assert batch.upper[row] == pytest.approx(single.upper)
    assert twin.dumps() == before


def test_a_forecast_keeps_its_band_when_the_twin_and_the_callers_arrays_move_on():
    twin, power, time = model().twin(AT), np.full(50, 20.0), TIME[:50].copy()
    twin.step(100, measured=95)
    expected, forecast = twin.forecast(time, {"power": power}).upper, twin.forecast(time, {"power": power})
    power[:], time[:] = 0, 0
    twin.step(300, power=11, loading=90, measured=200)
    assert forecast.upper.tolist() == expected.tolist()


@pytest.mark.parametrize("start", STARTS[:3])
@pytest.mark.parametrize("later_power", [24, 11, 0])
@pytest.mark.parametrize("kind", ["ordinary", "below first order", "mostly delay", "balance", "mixture"])
def test_before_any_reading_the_band_is_that_of_simulate(kind, later_power, start):
    source, at = of_kind(kind), {**AT, "power": np.where(TIME < 500, 24, later_power)}
    twin, simulated = (
        source.twin(at_sample(at, 0), **start, quiet=True),
        simulate_quietly(source, TIME, at, 20, **start),
    )
    width, forecast = simulated.upper - simulated.lower, twin.forecast(TIME, at)
    assert forecast.upper - forecast.lower == pytest.approx(width, rel=0.1 if kind == "mixture" else 0.03)
    assert np.mean(forecast.upper - forecast.lower) == pytest.approx(width.mean(), rel=0.01)
    twin.step(TIME[40])
    forecast = twin.forecast(TIME[:-40], at_sample(at, slice(40, None)))
    assert np.mean(forecast.upper - forecast.lower) == pytest.approx(width[40:].mean(), rel=0.05)


@pytest.mark.parametrize("name", version_2.NAMES)
def test_so_it_is_at_every_sample_of_a_trained_model(name):
    source = load(version_2.SAMPLES / f"model-{name}.json")
    at, heater = version_2.conditions(source, 0), source.inputs[0]
    power = np.where(TIME < 500, source.conditions[heater].high, 0)
    twin = source.twin(at | {heater: power[0]}, quiet=True)
    simulated = simulate_quietly(source, TIME, at | {heater: power}, 20)
    for first, tolerance in [(0, 0.005), (40, 0.03)]:
        twin.step(TIME[first])
        forecast = twin.forecast(TIME[first:] - TIME[first], {heater: power[first:]})
        for output in source.outputs:
            found, expected = (run[output].upper - run[output].lower for run in (forecast, simulated))
            assert found == pytest.approx(expected[first:], rel=tolerance)


def test_the_band_widens_toward_conditions_that_no_run_covered():
    twin = model().twin(AT, quiet=True)
    twin.step(100, measured=twin.forecast(100).temperature[0])
    near, far = (twin.forecast(3000, {"loading": loading}) for loading in (55, 250))
    assert far.upper - far.lower > 3 * (near.upper - near.lower)


@pytest.mark.parametrize("kind", ["ordinary", "below first order", "cooler"])
def test_the_time_to_a_temperature_is_the_inverse_of_the_closed_form(kind):
    twin, p = with_dynamics(kind).twin(AT), with_dynamics(kind).predict(AT)
    twin.step(30)
    arrival = twin.time_to(20 + 0.8 * p.K * AT["power"])
    assert arrival.expected == pytest.approx(p.tau + p.T * gammaincinv(p.n, 0.8) - 30, rel=0.005)
    assert 0 < arrival.earliest < arrival.expected < arrival.latest


def test_a_temperature_out_of_reach_is_never_reached_unless_the_power_changes():
    twin = model().twin(AT)
    twin.step(2000)
    assert twin.time_to(twin.temperature).expected == 0
    assert (
        vars(twin.time_to(600))
        == vars(twin.time_to(100))
        == dict.fromkeys(["expected", "earliest", "latest"])
    )
    assert twin.time_to(600, {"power": 25}).expected > 0
    twin.step(twin.time_to(100, {"power": 0}).expected, power=0)
    assert twin.temperature == pytest.approx(100, abs=1)


def test_conditions_come_as_keywords_or_by_any_name_and_hold():
    twin = renamed(["Hot fluid", "dt", "measured"]).twin({"power": 15, "hot  FLUID": " Oil", "dt": 40})
    twin.step(dt=5, at={"dt": np.float32(50), "HOT FLUID": "water"})
    twin.step(5, np.int64(20))
    twin.step(0, at=pd.Series({"dt": 60}))
    assert twin.conditions == {"power": 20, "Hot fluid": "water", "dt": 60, "measured": 2}
    assert twin.time == 10


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"dt": -1}, "dt is -1"),
        ({"dt": 2e9}, "dt is 2e"),
        ({"dt": np.nan}, "dt is nan"),
        ({"dt": "soon"}, "not a number"),
        ({"dt": None}, "dt is None"),
        ({"dt": np.timedelta64(2, "s")}, "not a number"),
        ({"power": np.inf}, "power is inf"),
        ({"power": 10**400}, "not a number"),
        ({"power": [1, 2]}, "one number"),
        ({"loading": np.nan}, "'loading' is nan"),
        ({"loading": None}, "'loading' is None"),
        ({"laoding": 5}, "Did you mean 'loading'"),
        ({"at": [1]}, "must be a dict"),
        ({"measured": np.inf}, "measured is inf"),
        ({"measured": -9999}, "absolute zero"),
        ({"measured": "hot"}, "not a number"),
    ],
)
def test_a_bad_step_is_explained_and_changes_nothing(arguments, cause):
    twin = model().twin(AT)
    twin.step(50, measured=40)
    before = twin.dumps()
    with pytest.raises(GenmodelError, match=cause):
        twin.step(**{"dt": 5, "power": 20, "loading": 70, "measured": 45} | arguments)
    assert twin.dumps() == before


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: model().twin({"power": 15}), "'loading' is missing"),
        (lambda: model().twin({**AT, "power": [1, 2]}), "one number"),
        (lambda: model().twin(AT, -300), "absolute zero"),
        (lambda: model().twin(AT, ambient=np.nan), "ambient is nan"),
        (lambda: model().twin(AT).forecast([-1, 5]), "0 or more"),
        (lambda: model().twin(AT).forecast([5, 1]), "backwards"),
        (lambda: model().twin(AT).forecast([]), "at least one"),
        (lambda: model().twin(AT).forecast([1, 2, 3], {"power": [1, 2]}), "shape"),
        (lambda: model().twin(AT).forecast(TIME, {"power": np.ones((4000, 1))}), "limit"),
        (lambda: model().twin(AT).time_to(np.nan), "temperature is nan"),
    ],
)
def test_other_mistakes_are_explained(call, cause):
    with pytest.raises(GenmodelError, match=cause):
        call()


@pytest.mark.parametrize(("name", "value"), [("loading", 150), ("power", 40)])
def test_leaving_the_trained_range_warns_once_at_the_callers_line(name, value):
    twin = model().twin(AT)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(50):
            twin.step(20, **{name: value})
    assert {(w.category, w.filename) for w in caught} == {(GenmodelWarning, __file__)}
    assert [str(w.message)[:5] for w in caught] == [warning[:5] for warning in twin.warnings]
    assert twin.warnings[0].startswith(f"{name} = {value} is outside the trained range")
    twin.step(500, at=AT)
    assert twin.warnings == ()
    for call in (lambda at: twin.forecast(TIME, at), lambda at: twin.time_to(500, at), model().twin):
        with pytest.warns(GenmodelWarning) as caught:
            call({**AT, name: value})
        assert str(caught[0].message).startswith(f"{name} = {value} is outside")
        assert {w.filename for w in caught} == {__file__}


def test_a_heater_that_is_switched_fast_or_off_is_no_extrapolation():
    twin = model().twin({**AT, "power": 0})
    for k in range(400):
        twin.step(2, power=30 * (k % 2) * (k < 200))
        assert twin.warnings == ()
