import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, linprog, lsq_linear

import genmodel
from genmodel import GenmodelError, GenmodelWarning, Programme, Segment
from genmodel.plants import Reactor
from genmodel.report import plot_plan
from tests.planning.rigs import AT, LIMITS, K, linear, response, step

pytestmark = pytest.mark.filterwarnings("ignore:.*trained range")

TIME = np.arange(0, 2401, 8.0)
RAMPS = np.interp(TIME, [0, 160, 800, 1200, 1760], [20, 20, 350, 350, 650])


def plan(target, time=TIME, model=None, **options):
    return genmodel.plan(model or linear(), time, target, AT, **{"limits": LIMITS, "quiet": True, **options})


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def steps(found):
    return 1 + np.count_nonzero(np.diff(found.inputs["power"]))


@pytest.mark.parametrize("time", [[0, 240], np.linspace(0, 240, 61), np.linspace(5000, 5240, 3001)])
def test_a_temperature_by_a_time_takes_one_level_on_any_clock(time):
    found = plan(np.append(np.full(len(time) - 1, np.nan), 450), time)
    assert found.reachable
    assert found.inputs["power"] == pytest.approx(430 / step(240), rel=1e-3)
    assert found.energy["power"] == pytest.approx(240 * 430 / step(240), rel=1e-3)
    assert found.duration == 240


def test_the_heater_rests_once_nothing_more_is_wanted():
    found = plan(np.where(TIME == 400, 300, np.nan))
    assert found.inputs["power"][TIME < 400] == pytest.approx(280 / step(400), rel=1e-3)
    assert not found.inputs["power"][TIME >= 400].any()


def test_a_warm_object_is_held_by_the_power_that_its_losses_take():
    found = plan(np.full(TIME.size, 320), initial_temperature=320, ambient=20)
    assert found.inputs["power"] == pytest.approx(300 / K, rel=1e-3)


def test_a_programme_is_followed_in_few_steps_and_the_simulation_is_that_of_the_inputs():
    found = plan(RAMPS)
    true = 20 + response(TIME) @ found.inputs["power"]
    assert found.reachable
    assert rms(true - RAMPS) < 0.004 * 630
    assert steps(found) <= 20
    assert found.simulation.temperature == pytest.approx(true, abs=0.3)
    assert np.array_equal(found.simulation.upper, linear().simulate(TIME, AT | found.inputs).upper)


def test_a_tighter_tolerance_buys_a_closer_plan_and_a_cap_on_the_steps_is_kept():
    plans = [plan(RAMPS, max_steps=5), plan(RAMPS), plan(RAMPS, tolerance=1.5)]
    assert steps(plans[0]) <= 5 < steps(plans[1]) < steps(plans[2])
    errors = [rms(each.simulation.temperature - RAMPS) for each in plans]
    assert errors[0] > errors[1] > 1.5 * errors[2]


@pytest.mark.parametrize("noise", [3, 15])
def test_it_does_not_chase_noise_or_a_spike(noise):
    noisy = RAMPS + np.random.default_rng(0).normal(0, noise, TIME.size)
    noisy[::17] = np.nan
    clean, found = plan(RAMPS), plan(noisy)
    assert found.reachable
    assert steps(found) <= steps(clean)
    assert np.abs(np.diff(found.inputs["power"])).sum() < 1.1 * np.abs(np.diff(clean.inputs["power"])).sum()
    noisy[120] += 300
    assert np.abs(plan(noisy).simulation.temperature - found.simulation.temperature).max() < 12


@pytest.mark.parametrize(
    ("start", "goal"), [({}, 500), ({"initial_temperature": 620, "power_before": 20}, 200)]
)
def test_as_fast_as_possible_is_near_the_least_time_of_a_linear_program(start, goal):
    found = plan(goal, None, **start)
    first, before = start.get("initial_temperature", 20), start.get("power_before", 0)
    time = np.arange(0, 800, 4.0)
    effect = response(time)

    def feasible(arrival):
        rows, room = np.sign(goal - first) * effect, abs(goal - first)
        later = time >= arrival
        limits = np.append(
            np.full(len(time), room + found.tolerance), np.full(later.sum(), found.tolerance - room)
        )
        return linprog(
            0 * time, np.vstack([rows, -rows[later]]), limits, bounds=(-before, 25 - before)
        ).success

    assert found.reachable
    assert feasible(found.arrivals[0] + 4)
    assert not feasible(found.arrivals[0] / 1.08)
    assert (np.sign(goal - first) * (found.simulation.temperature - goal)).max() < found.tolerance
    assert found.inputs["power"][-1] == pytest.approx(before + (goal - first) / K, rel=0.05)


@pytest.mark.parametrize("goal", [120, "full to 120, hold 5 h"])
def test_an_approach_far_shorter_than_the_objects_mean_time_is_still_at_full_speed(goal):
    found = plan(goal, None, linear(K=200.0, T=9000.0, n=1.0))
    assert found.reachable
    assert found.arrivals[0] == pytest.approx(10 - 9000 * np.log1p(-(100 - found.tolerance) / 5000), rel=0.08)


def test_a_quick_ramp_is_not_lost_beside_a_long_hold():
    found = plan("20 °C/min to 120, hold 5 h", None, linear(K=200.0, T=9000.0, n=1.0))
    assert found.reachable
    assert np.interp(150, found.time, found.simulation.temperature) == pytest.approx(70, abs=1.5)


def test_a_hold_is_not_cut_short_for_an_approach_and_the_next_counts_from_arrival():
    found = plan("20 °C/min to 200, hold 5 min; full to 600, hold 10 min", None)
    assert found.reachable
    assert np.abs(found.simulation.temperature[(found.time > 600) & (found.time <= 840)] - 200).max() < 5.8
    assert found.duration - found.arrivals[0] == pytest.approx(600, abs=25)


@pytest.mark.parametrize(
    ("programme", "end", "level"),
    [
        ("30 °C/min to 620, hold 10 min; 500 °C/min to 100, hold 5 min", 1800, 620),
        ("30 °C/min to 620; 500 °C/min to 100, hold 5 min", 1200, 620),
        ("10 °C/min to 120, hold 10 min; to 700 in 1 min, hold 10 min", 1200, 120),
    ],
)
def test_a_ramp_that_cannot_be_followed_does_not_begin_early(programme, end, level):
    found = plan(programme, None)
    assert not found.reachable
    assert np.interp(end, found.time, found.simulation.temperature) == pytest.approx(
        level, abs=found.tolerance
    )


def test_a_schedule_of_ramps_is_the_straight_line_through_its_few_corners():
    found = plan(RAMPS, rate_limits=0.05)
    corners, power = found.corners, found.inputs["power"]
    assert len(corners) < 40 < len(found.columns()["time (s)"])
    assert np.interp(TIME, TIME[corners], power[corners]) == pytest.approx(power, abs=0.02)


def test_too_little_time_gives_full_power_and_says_when_it_would_arrive():
    with pytest.warns(GenmodelWarning, match="cannot be met"):
        found = plan([np.nan, 700], [0, 120], quiet=False)
    (short,) = found.shortfalls
    assert not found.reachable
    assert (short.limit, short.name, short.since) == ("high", "power", 0)
    assert short.miss == pytest.approx(25 * step(120) - 680, abs=0.5)
    arrival = brentq(lambda t: 25 * step(t) - 680 + found.tolerance, 0, 1000)
    assert "upper limit of 25 kW from 0 s" in found.message
    assert f"about {arrival // 60:.0f} min" in found.message


def test_too_little_power_gives_nearly_the_least_squares_plan_and_says_where_it_levels_off():
    found = plan(RAMPS, limits={"power": (0, 18)})
    best = lsq_linear(response(TIME), RAMPS - 20, (0, 18), method="bvls")
    assert rms(found.simulation.temperature - RAMPS) < 1.02 * rms(best.fun)
    assert not found.reachable
    assert 1200 < found.shortfalls[0].since < found.shortfalls[0].begin < 1760
    assert f"level off near {20 + 18 * K:.0f} °C" in found.message


@pytest.mark.parametrize(
    ("target", "options", "limit"),
    [
        (RAMPS, {"ceiling": 500}, "ceiling"),
        (RAMPS, {"rate_limits": 0.008}, "rate"),
        (RAMPS, {"limits": {"power": (8, 25)}}, "low"),
        (np.where(TIME < 1200, RAMPS, 30), {}, "low"),
        (5000, {}, "high"),
        (RAMPS, {"max_steps": 2}, "inertia"),
    ],
)
def test_the_limit_that_binds_is_named(target, options, limit):
    found = plan(target, **options)
    assert not found.reachable
    assert found.shortfalls[0].limit == limit


def test_a_cautious_ceiling_holds_for_the_band_and_is_used_up():
    found = plan(RAMPS, ceiling=600, cautious=True)
    assert 597 < found.simulation.upper.max() <= 600


def test_a_start_above_the_ceiling_is_said_and_excuses_nothing_later():
    found = plan(np.full(TIME.size, 600), initial_temperature=600, ambient=20, ceiling=500)
    assert "starts beyond it" in found.message
    assert found.simulation.temperature[TIME > 200].max() <= 500
    assert found.simulation.temperature[-1] > 498


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from([K, -2.0]), st.floats(0.005, 0.5) | st.none())
def test_every_limit_is_kept_whatever_is_asked(seed, gain, rate):
    random = np.random.default_rng(seed)
    time = np.append(0, np.cumsum(random.exponential(random.uniform(2, 30), random.integers(1, 150))))
    target = 20 + gain * np.interp(time, np.sort(random.uniform(0, time[-1], 5)), random.uniform(-5, 35, 5))
    target[:-1][random.random(len(time) - 1) < random.choice([0, 0.5, 0.97])] = np.nan
    high, ceiling = random.uniform(5, 30), random.uniform(100, 700)
    found = plan(target, time, linear(gain), limits={"power": (0, high)}, rate_limits=rate, ceiling=ceiling)
    power = found.inputs["power"]
    assert 0 <= power.min() <= power.max() <= high
    assert (np.abs(np.diff(power)) <= (rate or np.inf) * np.diff(time) * (1 + 1e-9)).all()
    assert power[0] <= (rate or np.inf) * time[1] * (1 + 1e-9)
    assert found.simulation.temperature.max() <= ceiling
    assert found.reachable == all(each.passing for each in found.shortfalls)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.booleans())
def test_no_segment_outranks_a_ceiling(seed, cautious):
    random = np.random.default_rng(seed)
    segments = [
        Segment(random.uniform(*range_), rate=random.choice([None, 0.5, 10]), hold=random.choice([0, 400]))
        for range_ in ((550, 750), (50, 400), (400, 750))
    ]
    found = plan(Programme(segments), None, ceiling=500, cautious=cautious)
    highest = found.simulation.upper if cautious else found.simulation.temperature
    assert highest.max() <= 500
    assert highest.max() > 490 or found.shortfalls[0].limit != "ceiling"


def test_a_condition_that_changes_is_planned_for_and_the_plant_follows():
    model, at = (
        genmodel.load("artifacts/reactor.json"),
        {"loading": np.where(TIME < 1000, 90, 40), "composition": 0.5},
    )
    found = genmodel.plan(model, TIME, RAMPS, at, quiet=True)
    assert rms(Reactor().simulate(TIME, at | found.inputs) - RAMPS) < 0.02 * 630


def test_it_plans_from_a_twin_and_leaves_it_alone():
    twin = linear().twin({"power": 20, **AT}, quiet=True)
    for time in np.arange(5.0, 101, 5):
        twin.step(5, measured=20 + 1.02 * 20 * step(time))
    before, time = twin.dumps(), np.arange(0, 601, 5.0)
    found = genmodel.plan(linear(), time, 450, twin=twin, rate_limits=0.5, quiet=True)
    assert twin.dumps() == before
    assert found.reachable
    assert abs(found.inputs["power"][0] - 20) <= 2.5 + 1e-9
    ahead = copy.copy(twin)
    followed = [ahead.step(5, power) for power in found.inputs["power"][:-1]]
    assert followed[-20:] == pytest.approx([450] * 20, abs=found.tolerance)


def test_its_tables_its_document_and_its_picture_agree():
    found = plan(Programme([Segment(300, within=400, hold=200), Segment(900, duration=300)]), None)
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert document["outputs"]["temperature"]["target"][0] is None
    assert document["schedule"]["inputs"]["power"] == found.columns()["power (kW)"].tolist()
    assert document["shortfalls"][0]["limit"] == "high"
    assert list(found.to_pandas()) == ["time", "power", "temperature", "lower", "upper", "target"]
    assert f"{found.energy['power'] / 3600:.4g} kWh" in str(found)
    assert "goal not met" in [text.get_text() for text in plot_plan(found).axes[0].get_legend().texts]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": RAMPS[:-1]}, "time has 301 samples"),
        ({"target": RAMPS * np.nan}, "no temperature at any"),
        ({"target": np.nan}, "no temperature at any"),
        ({"target": RAMPS + np.inf}, "holds inf"),
        ({"target": -300}, "holds -300"),
        ({"target": {"core": 50}}, "'core', which is no temperature"),
        ({"target": None}, "no temperature at any"),
        ({"time": None}, "no time is given"),
        ({"time": TIME[::-1]}, "backwards"),
        ({"time": [0], "target": 50}, "2 to 1,000,000"),
        ({"time": None, "target": "0.0001 °C/h to 600"}, "lasts"),
        ({"limits": {"power": (25, 0)}}, "crossed"),
        ({"limits": {"powr": (0, 25)}}, "Did you mean 'power'"),
        ({"limits": {"loading": (0, 25)}}, "no input"),
        ({"limits": {}}, "names no input"),
        ({"rate_limits": 0}, "above 0"),
        ({"at": {}}, "'loading' is missing"),
        ({"at": {"power": 5, **AT}}, "Remove it from `at`"),
        ({"at": {"loading": [1, 2]}}, "each of the 301 times"),
        ({"initial_temperature": [20, 30]}, "one run"),
        ({"cautious": True}, "Give `ceiling`"),
        ({"max_difference": 5}, "several temperatures"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"max_steps": 0.5}, "whole number"),
        ({"model": "model.json"}, "a trained Model"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(GenmodelError, match=message):
        genmodel.plan(**{"model": linear(), "time": TIME, "target": RAMPS, "at": AT, **options})
