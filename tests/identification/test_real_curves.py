"""Curves as people record them: each gives the right model, or a warning that names the trouble."""

import numpy as np
import pytest
from scipy import signal
from scipy.special import gammaincinv

from genmodel import Curve, read_campaign
from genmodel.identification import identify_quietly
from tests.identification.curves import REACTOR, TIME, Truth, assert_close, curve, readings, said


@pytest.mark.parametrize("share", [0.4, 0.55, 0.7])
@pytest.mark.parametrize("truth", [REACTOR, Truth(38, 300, 10, 1), Truth(38, 30, 10, 8)])
def test_a_run_stopped_early_is_never_confidently_wrong(truth, share):
    time = np.linspace(0, truth.tau + truth.T * gammaincinv(truth.n, share), 300)
    for seed in range(5):
        fit = identify_quietly(curve(truth, time, noise=5, seed=seed))
        low, high = fit.interval("K", level=0.99)
        assert said(fit, "has not settled")
        assert low < truth.K < high
        assert high / low > 1.3


@pytest.mark.parametrize("power", [1, 2])
def test_a_curve_that_never_bends_back_keeps_a_moderate_gain(power):
    fit = identify_quietly(Curve(TIME, 20 + 100 * (TIME / TIME[-1]) ** power + np.sin(TIME / 90), 1.0))
    assert said(fit, "has not settled")
    assert 100 < fit.K < 5000


INPUTS = {
    "quiet stretch": np.where(TIME < 200, 0.0, 17.0),
    "pulse": np.where(TIME < 200, 17.0, 0.0),
    "pulse shorter than the response's lag": np.where(TIME < 30, 170.0, 0.0),
    "stairs": np.repeat([5.0, 12, 20, 8, 15, 3], 125),
    "relay": np.where(TIME % 500 < 230, 25.0, 0.0),
    "pwm": np.where(TIME % 20 < 8, 40.0, 0.0),
    "pwm at every sample": np.where(TIME % 4 < 2, 40.0, 0.0),
    "ramp": np.clip(TIME / 10 - 0.1, -0.1, 17),
    "noisy reading": 17 + np.random.default_rng(3).normal(0, 0.4, TIME.size),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_any_input_and_either_sign_of_gain(name, sign):
    truth = REACTOR._replace(K=sign * REACTOR.K)
    fit = identify_quietly(curve(truth, power=INPUTS[name], noise=2, start=900))
    assert_close(fit, truth)
    assert (fit.power_before, fit.warnings) == (0, ())


def test_a_relay_in_closed_loop():
    power = np.zeros(TIME.size)
    for k in range(TIME.size):
        power[k] = (
            25.0 * (20 + REACTOR.rise(TIME[: k + 1], power[: k + 1])[-1] < 400)
            if k % 5 == 0
            else power[k - 1]
        )
        power[k:] = power[k]
    assert np.count_nonzero(np.diff(power)) > 3
    assert_close(identify_quietly(curve(power=power, noise=5)))


@pytest.mark.parametrize("after", [0.0, 10.0, 25.0])
def test_steps_down_and_cooling_from_a_stated_level(after):
    run = Curve(TIME, readings(drive=after - 17, noise=1, start=666), after, power_before=17)
    assert_close(identify_quietly(run))


@pytest.mark.parametrize("quiet", [4, 20, 150])
@pytest.mark.parametrize("after", [0.0, 10.0, 25.0])
@pytest.mark.parametrize("wobble", [0, 0.02])
def test_a_rest_at_the_first_power_is_recognised_and_said(quiet, after, wobble):
    power = np.where(np.arange(TIME.size) < quiet, 17.0, after)
    logged = power + np.random.default_rng(5).normal(0, wobble, TIME.size)
    fit = identify_quietly(Curve(TIME, readings(drive=power - 17, noise=1, start=666), logged))
    assert fit.power_before == pytest.approx(17, abs=0.05)
    assert_close(fit)
    assert said(fit, "is taken as power_before")


def test_a_stated_power_before_is_never_overruled():
    power = np.where(TIME < 300, 17.0, 25.0)
    fit = identify_quietly(Curve(TIME, readings(drive=power - 17), power, power_before=0))
    assert fit.power_before == 0
    assert fit.warnings


@pytest.mark.parametrize("name", ["quiet stretch", "stairs", "pwm"])
def test_a_warm_start_with_ambient(name):
    warm = readings(drive=INPUTS[name] + (20 - 300) / REACTOR.K, noise=2, start=300)
    fit = identify_quietly(Curve(TIME, warm, INPUTS[name], ambient=20))
    assert_close(fit)
    assert fit.initial_temperature == pytest.approx(300, abs=1.5)
    assert fit.warnings == ()


@pytest.mark.parametrize("name", ["quiet stretch", None])
def test_an_object_still_cooling_is_named(name):
    power = INPUTS.get(name, 17.0)
    truth = REACTOR._replace(tau=60)
    fit = identify_quietly(
        Curve(TIME, readings(truth, drive=power, noise=2) + 130 * np.exp(-TIME / 300), power)
    )
    assert said(fit, "start at rest")


def test_a_log_that_begins_during_the_rise_is_named():
    assert said(identify_quietly(Curve(TIME[70:], readings(noise=1)[70:], 17)), "start at rest")


FAULTS = {
    "spikes": ([40, 41, 130, 400, 749], [900, 950, -300, 1400, 200]),
    "dropouts": (np.arange(60, 750, 23), 0),
    "neighbouring dropouts": ([300, 302, 303, 305], 0),
    "long dropout": (np.arange(120, 220), 0),
    "long error code": (np.arange(400, 500), -127),
    "dead at the start": (np.arange(12), 0),
    "dead at the end": (np.arange(650, 750), 0),
    "first sample": ([0], 850),
    "first sample zero": ([0], 0),
    "burst": (np.arange(500, 512), 1000 + 30 * np.sin(np.arange(12))),
    "overflow": ([333], 9.9e37),
}


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("noise", [0, 4])
def test_faulty_readings_are_left_out_and_no_others(name, noise):
    rows, values = FAULTS[name]
    temperature = readings(noise=noise, start=80)
    temperature[rows] = values
    fit = identify_quietly(Curve(TIME, temperature, 17))
    assert_close(fit)
    assert np.flatnonzero(~fit.kept).tolist() == list(rows)
    assert fit.initial_temperature == pytest.approx(80, abs=2)
    assert len(fit.warnings) == 1
    assert said(fit, "left out")


@pytest.mark.parametrize("n", [1, 4])
def test_a_rise_from_exactly_zero_is_no_dropout(n):
    fit = identify_quietly(curve(Truth(38, 20, 100, n), start=0))
    assert fit.kept.all()


@pytest.mark.parametrize("samples", [15, 40])
def test_a_glitch_in_the_first_of_few_samples(samples):
    time = np.linspace(0, 1000, samples)
    temperature = readings(time=time, noise=0.5, start=100)
    temperature[0] = 0
    assert_close(identify_quietly(Curve(time, temperature, 17)), within=0.03)


@pytest.mark.parametrize(("quantum", "warns"), [(1, False), (10, False), (60, True)])
def test_coarse_quantisation(quantum, warns):
    fit = identify_quietly(Curve(TIME, np.round(readings() / quantum) * quantum, 17))
    low, high = fit.interval("K", level=0.99)
    assert low < REACTOR.K < high
    assert_close(fit, within=0.002 + quantum / 646)
    assert fit.kept.all()
    assert (said(fit, "coarse steps"), len(fit.warnings)) == (warns, warns)


AXES = {
    "15 samples": np.linspace(0, 1000, 15),
    "uneven": np.append(0, np.sort(np.random.default_rng(0).uniform(0, 1500, 400))),
    "repeated": np.floor(TIME / 10) * 10,
    "gaps": np.delete(TIME, np.r_[90:130, 300:600]),
    "logarithmic": np.append(0, np.geomspace(1, 1e5, 300)),
    "long tail": np.arange(0, 1e5, 10.0),
    "epoch": 1.7e9 + TIME,
}


@pytest.mark.parametrize("name", AXES)
@pytest.mark.parametrize("switched", [False, True])
def test_any_time_axis(name, switched):
    time = AXES[name]
    power = (
        np.where((time - time[0]) % (np.ptp(time) / 3.3) < np.ptp(time) / 5, 17.0, 4.0) if switched else 17.0
    )
    fit = identify_quietly(curve(time=time, power=power, noise=0.5))
    assert_close(fit)
    assert fit.kept.all()


@pytest.mark.parametrize("switched", [False, True])
def test_a_million_samples(switched):
    time = np.arange(1_000_000) * 0.01
    power = np.where(time % 400 < 150, 17.0, 0.0) if switched else np.full(time.size, 17.0)
    temperature, keep = 38 * power, np.exp(-0.01 / 50)
    for _ in range(2):
        temperature = signal.lfilter([0, 1 - keep], [1, -keep], temperature)
    noise = np.random.default_rng(0).normal(0, 5, time.size)
    assert_close(identify_quietly(Curve(time, 20 + temperature + noise, power)), Truth(38, 50, 0, 2), 0.002)


def test_a_response_faster_than_the_sampling_is_named():
    fit = identify_quietly(curve(Truth(38, 0.2, 101, 2), noise=1))
    assert abs(fit.K - 38) < 0.1
    assert said(fit, "Sample faster")


@pytest.mark.parametrize("damping", [0.3, 0.6])
@pytest.mark.parametrize("noise", [0, 3])
def test_overshoot_gives_the_best_fit_and_a_warning(damping, noise):
    _, share = signal.step(([1], [60**2, 2 * damping * 60, 1]), T=TIME)
    fit = identify_quietly(Curve(TIME, 20 + 646 * share + np.random.default_rng(0).normal(0, noise, 750), 17))
    assert said(fit, "overshoots")
    assert abs(fit.K / 38 - 1) < 0.05
    assert fit.kept.all()


@pytest.mark.parametrize("boils_dry", [False, True])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_boiling_plateau_gives_the_best_fit_and_a_warning(boils_dry, noise):
    free = Truth(8, 250, 10, 1.5)
    temperature = np.minimum(readings(free), 100)
    if boils_dry:
        temperature = np.maximum(temperature, readings(free._replace(tau=400)))
    fit = identify_quietly(Curve(TIME, temperature + np.random.default_rng(0).normal(0, noise, 750), 17))
    assert said(fit, "plateau")
    assert fit.kept.all()


def test_sound_noisy_curves_raise_no_false_alarms():
    for seed in range(40):
        noise = signal.lfilter([1], [1, -0.8 * (seed % 2)], np.random.default_rng(seed).normal(0, 6, 750))
        assert identify_quietly(Curve(TIME, readings() + noise, 17)).warnings == ()


@pytest.mark.parametrize(
    "name", ["battery-30q", "carolfire-cables", "heatpipe-fluid", "pust-heater", "wood-pyrolysis"]
)
def test_measured_campaigns(shared, name):
    for run in read_campaign(shared / "campaigns" / name / "runs.csv"):
        fit, measured = identify_quietly(run.curve), run.curve.temperature
        assert fit.power_before == (run.curve.power_before or 0)
        assert fit.rms < 0.06 * np.ptp(measured)
        assert fit.kept.mean() > 0.97
        assert fit.mean_time < 10 * np.ptp(run.curve.time)
        assert np.linalg.eigvalsh(fit.information).min() > -1e-6


def test_a_glitch_in_the_logged_power_is_named():
    assert said(
        identify_quietly(Curve(TIME, readings(noise=2), np.where(TIME == 600, 9999, 17.0))), "reads 9999"
    )


@pytest.mark.parametrize("share", [0.1, 0.25])
@pytest.mark.parametrize("spread", [0, 400])
def test_many_faulty_readings(share, spread):
    rng = np.random.default_rng(2)
    faults = spread * (3 + rng.random(TIME.size))
    temperature = np.where(rng.random(TIME.size) < share, faults, readings(noise=4, start=60))
    assert_close(identify_quietly(Curve(TIME, temperature, 17)))


@pytest.mark.parametrize("row", [0, 1, 400, 749])
def test_a_glitch_is_found_beside_smooth_misfit(row):
    temperature = readings(noise=0.3, start=100) + 6 * np.sin(TIME / 70)
    temperature[row] -= 70
    assert np.flatnonzero(~identify_quietly(Curve(TIME, temperature, 17)).kept).tolist() == [row]
