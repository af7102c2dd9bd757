"""A twin that is given readings of a rig whose truth is a closed form."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelWarning, Twin
from tests.linear_rig import AT, TIME, heated, model
from tests.made_up import STARTS
from tests.model.twin_models import KINDS, of_kind

pytestmark = pytest.mark.filterwarnings("error")
TRUTH = heated(**AT)
THIRD = len(TIME) // 3


def noisy(truth, seed=0, noise=1.0):
    return truth + np.random.default_rng(seed).normal(0, noise, len(truth))


def followed(readings):
    """The twin after all readings, and at each sample its temperature and its two flags."""
    twin = model().twin(AT, quiet=True)
    rows = [
        (20, False, False),
        *((twin.step(4, measured=y), twin.spike, twin.disagrees) for y in readings[1:]),
    ]
    return twin, *map(np.array, zip(*rows, strict=True))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("seed", range(4))
def test_on_an_ordinary_run_it_beats_the_sensor_and_raises_no_flag(seed):
    twin, found, spikes, flags = followed(noisy(TRUTH, seed))
    assert rms(found - TRUTH) < 0.5
    assert not spikes.any() and not flags.any()
    assert 0.05 < twin.standard_deviation < 0.6


@pytest.mark.parametrize("gain", [0.8, 1.05, 1.3])
def test_a_wrong_gain_is_learned_from_the_first_part_of_a_run(gain):
    truth, now = 20 + gain * (TRUTH - 20), 45
    forecast = followed(noisy(truth)[: now + 1])[0].forecast(TIME[now:] - TIME[now])
    assert rms(forecast.temperature - truth[now:]) < 0.3 * rms((TRUTH - truth)[now:])


def test_what_a_wrong_gain_added_goes_again_as_the_object_cools():
    twin = followed(noisy(20 + 1.1 * (TRUTH - 20)))[0]
    assert twin.forecast(3000, {"power": 0}).temperature == pytest.approx(20, abs=0.3 * 0.1 * np.ptp(TRUTH))


def test_a_passing_disturbance_is_followed_but_not_carried_on_whole():
    truth = TRUTH + np.clip((TIME - 1000) / 4, 0, None)
    twin = followed(noisy(truth)[:261])[0]
    now, later = twin.forecast([0, 400]).temperature - TRUTH[-1]
    assert now == pytest.approx(10, abs=3)
    assert 0 < later < 0.9 * now


def test_a_slow_drift_is_followed_and_the_forecast_stays_on_the_measured_level():
    time = np.arange(0, 12000, 4.0)
    truth = heated(**AT, time=time) - 40 * np.minimum(time / 8000, 1)
    twin, found, spikes, _ = followed(noisy(truth))
    assert rms(found - truth) < 1
    assert not spikes.any()
    assert twin.forecast([0, 5000]).temperature == pytest.approx(truth[-1], abs=1)


def test_the_band_holds_about_nine_readings_in_ten():
    inside = []
    for seed in range(12):
        readings = noisy(20 + (TRUTH - 20) * np.random.default_rng(seed).normal(1, 0.003), seed)
        forecast = followed(readings[:31])[0].forecast(TIME[30:] - TIME[30])
        inside.append(np.mean((forecast.lower <= readings[30:]) & (readings[30:] <= forecast.upper)))
        assert np.mean(forecast.upper - forecast.lower) < 0.04 * np.ptp(TRUTH)
    assert np.mean(inside) > 0.85


@pytest.mark.parametrize("where", [[1], [30], [120], [120, 121, 122], [60, 62, 64, 66, 68]])
@pytest.mark.parametrize("value", [-100.0, 900.0, 1e30])
def test_spikes_are_flagged_and_count_as_no_reading(where, value):
    spiked, missing = noisy(TRUTH), noisy(TRUTH)
    spiked[where], missing[where] = value, np.nan
    _, found, spikes, flags = followed(spiked)
    assert np.flatnonzero(spikes).tolist() == where
    assert not flags.any()
    assert found == pytest.approx(followed(missing)[1], abs=0.3)


def test_a_jump_that_lasts_is_believed_and_flagged_until_it_is_over():
    truth = TRUTH - 80 * ((TIME >= 600) & (TIME < 900))
    _, found, _, flags = followed(noisy(truth))
    assert found[156:225] == pytest.approx(truth[156:225], abs=4)
    assert not flags[:150].any() and flags[165:225].all() and not flags[245:].any()
    assert found[-1] == pytest.approx(truth[-1], abs=1.5)


def test_a_dead_heater_is_followed_and_reported_once():
    twin = model().twin(AT)
    with pytest.warns(GenmodelWarning, match="check the sensor, the heater|seems dead") as caught:
        found = [twin.step(4, measured=reading) for reading in noisy(np.full(200, 20.0))]
    assert len(caught) == 2
    assert twin.disagrees and twin.fault.kind == "heater dead" and len(twin.warnings) == 2
    assert found == pytest.approx([20] * 200, abs=20)
    assert found[30:] == pytest.approx([20] * 170, abs=4)


@pytest.mark.parametrize("noise", [0.0, 0.05, 15.0])
def test_it_learns_a_sensor_unlike_that_of_the_training_runs(noise):
    _, found, spikes, flags = followed(noisy(TRUTH, noise=noise))
    assert rms((found - TRUTH)[THIRD:]) < 0.05 + noise / 3
    assert spikes[THIRD:].mean() < 0.01 and not flags[THIRD:].any()


def test_a_sensor_that_rounds_to_whole_degrees_makes_no_spikes():
    time = np.arange(0, 8000, 4.0)
    assert not followed(np.round(heated(**AT, time=time) + time / 2000))[2].any()


def test_after_a_long_quiet_life_it_is_as_steady_as_a_new_one():
    twin, random = model().twin(AT), np.random.default_rng(0)
    for _ in range(2000):
        twin.step(3000, measured=TRUTH[-1] + random.normal())
    forecast = twin.forecast(TIME, {"power": 10})
    assert np.max(forecast.upper - forecast.lower) < 0.08 * np.ptp(TRUTH)
    assert twin.forecast(TIME, {"power": 0}).temperature[-1] == pytest.approx(20, abs=5)


EXTREME = st.sampled_from([0.0, 1e-300, 1e-9, 1.0, 17.0, 500.0, 1e9])


@given(
    st.sampled_from(KINDS),
    st.sampled_from(STARTS),
    st.lists(
        st.tuples(EXTREME, EXTREME | st.sampled_from([-5.0, 1e30]), EXTREME, st.none() | EXTREME), max_size=14
    ),
)
def test_whatever_it_accepts_leaves_it_finite_and_able_to_be_saved(kind, start, steps):
    source = of_kind(kind)
    twin = source.twin(AT, **start, quiet=True)
    for dt, power, loading, measured in steps:
        twin.step(dt, power, measured, loading=loading)
    forecast = copy.copy(twin).forecast([0, 1, 1e9])
    assert np.isfinite([twin.standard_deviation, *forecast.lower, *forecast.upper]).all()
    assert Twin.loads(source, twin.dumps()).temperature == twin.temperature
    assert twin.time_to(100).earliest is None or twin.time_to(100).earliest >= 0
