import json
import pickle
import subprocess
import sys
import warnings

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from genmodel import Curve, GenmodelError, GenmodelWarning, identify
from genmodel.identification import METHODS, compare_methods, identify_quietly, identify_sections
from tests.identification.curves import REACTOR, TIME, Truth, curve, readings

RUN = curve(noise=3)


@pytest.fixture(scope="module", params=METHODS)
def fit(request):
    return identify_quietly(RUN, request.param, order="whole")


def test_isd_and_rms_are_those_of_its_own_simulation(fit):
    squares = (RUN.temperature - fit.simulate(TIME, 17)) ** 2
    assert fit.rms == pytest.approx(np.sqrt(squares.mean()))
    assert fit.isd == pytest.approx(np.sum(squares[1:] + squares[:-1]))
    assert fit.noise == pytest.approx(3, rel=0.1)


def test_scipy_and_control_simulate_the_same(fit):
    power = np.repeat([17.0, 0, 9, 20, 3, 11], 125)
    own = fit.simulate(TIME, power, initial_temperature=0)
    system, delay = fit.to_scipy()
    np.testing.assert_allclose(
        np.interp(TIME - delay, TIME, signal.lsim(system, power, TIME, interp=False)[1]), own, atol=0.7
    )
    system, delay = fit.to_control()
    step = control.step_response(system, TIME).outputs
    np.testing.assert_allclose(fit.transfer_function.step_response(TIME + delay), step, atol=1e-5)


def test_the_nearest_parameters_draw_nearly_the_same_response(fit):
    np.testing.assert_allclose(
        fit.parameters.step_response(TIME), fit.transfer_function.step_response(TIME), atol=0.02 * fit.K
    )


def test_a_crude_method_does_not_claim_a_narrow_interval(fit):
    low, high = fit.interval("mean_time", level=0.999)
    assert low < REACTOR.mean_time < high


def test_it_survives_pickle_and_json(fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.to_dict() == fit.to_dict()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["formula"] == str(fit)


def test_formulas():
    assert str(identify(curve())) == "38·exp(−8.77s) / (72.6s + 1)^4"
    assert str(identify_quietly(curve(Truth(2, 50, 0, 1)), "integration", order=1)).startswith("2 / (50")


def test_a_real_order_converts_to_the_closest_whole_one():
    assert identify(curve(Truth(38, 72.6, 30, 3.9))).to_control().system.poles().size == 4
    with pytest.warns(GenmodelWarning, match="not whole"):
        assert identify(curve(Truth(38, 150, 30, 0.6))).to_scipy().system.poles.size == 1


@pytest.mark.parametrize("samples", [50, 3000])
def test_simulation_on_an_uneven_grid(samples):
    rng = np.random.default_rng(0)
    time, power = 1e9 + np.sort(rng.uniform(0, 2000, samples)), np.repeat(rng.uniform(0, 20, samples // 2), 2)
    simulated = identify(curve()).simulate(time, power, initial_temperature=100, power_before=4)
    np.testing.assert_allclose(simulated, readings(time=time, drive=power - 4, start=100), atol=0.05)


def test_simulation_of_free_cooling():
    cooling = identify(curve()).simulate(TIME, 0, initial_temperature=400, ambient=20)
    np.testing.assert_allclose(cooling, readings(drive=-10, start=400), atol=0.01)


def test_warnings_are_issued_at_the_callers_line_unless_asked_not_to():
    short = Curve(TIME[:120], readings()[:120], 17, name="run 7")
    with pytest.warns(GenmodelWarning, match="run 7: The run has not settled") as caught:
        identify(short)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert identify_quietly(short).warnings


NOISE = np.random.default_rng(0).normal(20, 1, TIME.size)


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (Curve(TIME, np.full(750, 20.0), 17), "flat at 20"),
        (Curve(TIME, NOISE, 17), "flat"),
        (Curve(TIME, np.round(NOISE / 5) * 5, 17), "flat"),
        (Curve(TIME, np.where(TIME == 300, 500, 20.0), 17), "flat"),
        (Curve(TIME, readings()), "no power.*--power"),
        (Curve(TIME, readings(), 0), r"never departs from power_before \(0\)"),
        (Curve(TIME, readings(), 17, power_before=17), r"never departs from power_before \(17\)"),
        (Curve(TIME, readings(), 0, ambient=20), "leave ambient out"),
        (Curve(TIME, readings(), 17.0 * (TIME[-1] == TIME)), "never departs"),
        (Curve(TIME, readings(), 17.0 * (TIME[-3] <= TIME)), "ends within three samples"),
        (Curve(TIME[::200], readings()[::200], 17), "too few"),
        (Curve(TIME, readings(), 1e300), "beyond any real size"),
        ("run.csv", "read_curve"),
    ],
)
@pytest.mark.parametrize("method", ["least-squares", "strejc"])
def test_bad_curves_are_refused_with_the_cause(run, words, method):
    with pytest.raises(GenmodelError, match=words):
        identify(run, method)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "strejk"}, "Did you mean 'strejc'"),
        ({"order": 99}, "from 0.4 to 16"),
        ({"order": float("nan")}, "from 0.4 to 16"),
        ({"order": True}, "from 0.4 to 16"),
        ({"method": "two-point", "order": 2.5}, "whole number from 2 to 5"),
        ({"levels": (0.3, 0.9)}, "belongs to the method extended-two-point"),
        ({"method": "extended-two-point", "levels": (30, 90)}, "between 0 and 1"),
        ({"method": "extended-two-point", "check_levels": 0.5}, "two different shares"),
        ({"method": "two-point", "level": 90}, "0.8 or 0.9"),
        ({"method": "scan", "criterion": "quadric"}, "Did you mean 'quadratic'"),
        ({"method": "scan", "weights": [1, 2]}, "750 numbers"),
        ({"method": "scan", "weights": np.ones(750), "criterion": "modular"}, "criterion 'weighted'"),
        ({"method": "tangent", "delay": 12.0}, "True or False"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(options, words):
    with pytest.raises(GenmodelError, match=words):
        identify(RUN, **options)


def test_bad_questions_to_a_fit():
    found = identify(RUN)
    for ask, words in [
        (lambda: found.interval("mean time"), "Did you mean 'mean_time'"),
        (lambda: found.interval("K", level=90), "between 0 and 1"),
        (lambda: found.simulate(TIME[::-1], 17), "backwards"),
        (lambda: found.simulate(TIME, None), "power is missing"),
        (lambda: found.simulate(TIME, 17, initial_temperature=np.nan), "finite"),
        (lambda: identify_sections(RUN, 1000), "from 2 to 20"),
    ]:
        with pytest.raises(GenmodelError, match=words):
            ask()


def arbitrary_curve(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([6, 9, 20, 80, 300])
    time = np.cumsum(rng.choice([[1.0], [0, 1.0], [1e-3, 1, 1e3]][seed % 3], size))
    time[-1] += 1

    def signal_():
        steps = rng.normal(size=size) * (rng.random(size) < rng.choice([0.05, 0.3, 1]))
        return [steps, np.cumsum(steps), np.cumsum(np.abs(steps)), np.ones(size)][rng.integers(4)]

    start = [{}, {"ambient": 0.0}, {"power_before": 1.0}][rng.integers(3)]
    return Curve(time, signal_() * 10.0 ** rng.integers(-3, 4), signal_() if seed % 2 else 2.0, **start)


@settings(max_examples=70)
@given(st.integers(0, 10**6))
def test_any_curve_gives_finite_numbers_or_a_plain_refusal(seed):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            fits = compare_methods(arbitrary_curve(seed)).fits.values()
    except GenmodelError:
        return
    for found in fits:
        json.dumps(found.to_dict(), allow_nan=False)
        assert found.T > 0 and found.tau >= 0 and np.isfinite(found.information).all()


def test_the_import_stays_light():
    heavy = {"scipy.signal", "control", "matplotlib"}
    code = f"import sys, genmodel.identification; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
