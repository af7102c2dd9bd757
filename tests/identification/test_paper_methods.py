import numpy as np
import pytest
from scipy import optimize, signal

from genmodel import Curve, GenmodelError, GenmodelWarning
from genmodel.identification import METHODS, compare_methods, identify_quietly, identify_sections
from genmodel.identification.methods._scan import scan_shrinking, scan_widening
from genmodel.identification.methods._step import StepResponse
from genmodel.identification.methods._tables import extended_factors, strejc_tangent, two_point_factor
from tests.identification.curves import REACTOR, TIME, Truth, assert_close, curve, readings, said

STEP_METHODS = [method for method in METHODS if method not in ("least-squares", "integration")]


def simulated(numerator, lags, time, delay=0.0, power=30.0):
    """A curve from scipy's own simulation; the delay is a whole number of samples."""
    denominator = np.ones(1)
    for lag in lags:
        denominator = np.convolve(denominator, [lag, 1])
    drive = np.broadcast_to(power, time.shape)
    _, rise, _ = signal.lsim((numerator, denominator), drive, time, interp=False)
    return Curve(time, 50 + np.interp(time - delay, time, rise), drive)


def furnace(delay=0.0):
    return simulated([1.15], [15.6, 231.6], np.arange(0, 3000, 3.0), delay)


def test_table_1_agrees_with_the_print_but_for_two_misprints():
    printed = np.array([
        [0, 0.104, 0.218, 0.319, 0.41, 0.493, 0.57, 0.642, 0.709, 0.773],
        [1, 0.736, 0.677, 0.647, 0.629, 0.616, 0.606, 0.599, 0.593, 0.587],
        [0, 0.264, 0.323, 0.353, 0.371, 0.384, 0.394, 0.401, 0.407, 0.413],
        [0, 0.282, 0.805, 1.425, 2.1, 2.811, 3.549, 4.307, 5.081, 5.869],
        [1, 2.718, 3.695, 4.463, 5.119, 5.699, 6.226, 6.711, 7.164, 5.59],
        [1, 2, 2.5, 2.888, 3.219, 3.51, 3.775, 4.018, 4.245, 4.458],
        [0, 1, 2, 3, 4, 5, 6, 7, 9, 9],
    ])  # fmt: skip
    rows = map(strejc_tangent, range(1, 11))
    computed = np.transpose(
        [(r.lag / r.rise, r.rest / r.rise, r.height, r.lag, r.rise, r.rest, r.time) for r in rows]
    )
    assert np.argwhere(np.abs(computed - printed) > 0.001).tolist() == [[4, 9], [6, 8]]
    assert (computed[4, 9], computed[6, 8]) == pytest.approx((7.590, 8), abs=0.001)


def test_table_2_agrees_with_the_print():
    printed = {0.9: [0.34605, 0.30099, 0.27168, 0.25040], 0.8: [0.50143, 0.43878, 0.39761, 0.36751]}
    for level, factors in printed.items():
        assert [two_point_factor(n, level) for n in range(2, 6)] == pytest.approx(factors, abs=2e-5)


def test_table_3_agrees_with_the_print():
    printed = [
        [0.155, 0.282, 0.359, 0.413, 0.455, 0.487, 0.514, 0.536, 0.556, 0.572, 0.587],
        [0.434, 0.257, 0.188, 0.149, 0.125, 0.108, 0.095, 0.084, 0.077, 0.07, 0.065],
        [0.208, 0.357, 0.441, 0.496, 0.537, 0.569, 0.594, 0.615, 0.633, 0.648, 0.662],
        [0.72, 0.371, 0.255, 0.196, 0.159, 0.135, 0.117, 0.103, 0.093, 0.084, 0.077],
    ]
    computed = [(*extended_factors(n, 0.3, 0.9), *extended_factors(n, 0.25, 0.75)) for n in range(1, 12)]
    np.testing.assert_allclose(np.transpose(computed), printed, atol=0.0014)


@pytest.mark.parametrize("n", range(1, 12))
@pytest.mark.parametrize("levels", [None, (0.25, 0.75), (0.1, 0.55)])
def test_extended_two_point_recovers_every_order_from_any_pair(n, levels):
    fit = identify_quietly(curve(Truth(38, 35, 25, n)), "extended-two-point", levels=levels)
    assert (fit.K, fit.T, fit.tau, fit.n) == pytest.approx((38, 35, 25, n), rel=0.004)
    assert min(fit.details["isd_by_order"].items(), key=lambda item: item[1])[0] == n
    assert fit.details["check"]["levels"] != fit.details["levels"]
    assert fit.warnings == ()


def test_crossings_are_averaged():
    share = np.array([0, 0.4, 0.2, 0.4, 1.0])
    step = StepResponse(np.arange(5.0), share, np.arange(5), 1, 0, 1, 0, 0, ())
    assert step.crossing(0.3) == pytest.approx((0.75 + 1.5 + 2.5) / 3)


def test_the_cross_check_notices_another_shape():
    mixed = readings(Truth(25, 15, 0, 2)) + Truth(13, 200, 0, 1).rise(TIME, 17)
    assert said(identify_quietly(Curve(TIME, mixed, 17), "extended-two-point"), "cross-check")


def test_sections_are_alike_for_a_linear_object():
    sections = identify_sections(curve(), 4)
    assert [(s.T, s.tau, s.n) for s in sections] == [pytest.approx((72.6, 8.77, 4), rel=0.005)] * 4
    assert sections[0].temperatures[0] == pytest.approx(20 + 0.05 * 646, abs=0.1)


def test_sections_follow_a_lag_that_changes_with_temperature():
    share = np.linspace(0, 1 - 1e-6, 200_000)
    lag = 150 - 100 * share
    time = np.append(0, np.cumsum((lag / (1 - share))[:-1] * np.diff(share)))
    run = Curve(TIME, 20 + 646 * np.interp(TIME, time, share), 17)
    for section in identify_sections(run, 6, order=1):
        assert pytest.approx(150 - 100 * np.mean(section.levels), rel=0.04) == section.T


@pytest.mark.parametrize("n", range(2, 6))
@pytest.mark.parametrize("level", [0.8, 0.9])
def test_two_point_in_both_forms(n, level):
    fit = identify_quietly(curve(Truth(38, 50, 25, n)), "two-point", level=level)
    assert (fit.K, fit.T, fit.tau, fit.n) == pytest.approx((38, 50, 25, n), rel=0.002)


@pytest.mark.parametrize("n", range(1, 11))
def test_strejc_recovers_equal_lags(n):
    fit = identify_quietly(curve(Truth(38, 40, 0, n)), "strejc")
    assert (fit.K, fit.T, fit.tau, fit.n) == pytest.approx((38, 40, 0, n), rel=0.01)


def test_strejc_says_when_there_is_a_delay():
    assert said(identify_quietly(curve(Truth(38, 40, 2.5, 2)), "strejc", order=1), "misses the curve")
    assert said(identify_quietly(curve(Truth(38, 40, 300, 2)), "strejc"), "probably has a delay")


@pytest.mark.parametrize("n", [1, 2, 3])
def test_two_links_keeps_its_own_structure(n):
    fit = identify_quietly(simulated([38], [90] + [25] * n, np.arange(1500.0), delay=40), "two-links")
    (single, one), (T, order) = fit.transfer_function.lags
    assert (single, one, T, order, fit.transfer_function.delay) == pytest.approx((90, 1, 25, n, 40), rel=0.02)


def test_two_links_solves_the_papers_equations():
    fit = identify_quietly(simulated([38], [90, 25], np.arange(1500.0)), "two-links", order=1)
    (T1, _), (T2, _) = fit.transfer_function.lags
    x, y = T2 / T1, fit.details["t_i"] / T1
    assert T1 / fit.details["T_0"] == pytest.approx(np.exp(-y), rel=0.005)
    assert x * np.exp(-y) == pytest.approx(np.exp(-y / x), rel=0.01)
    assert (1 + x) * np.exp(-y) == pytest.approx(1 - fit.details["height"], rel=0.005)


def test_the_tangent_of_two_equal_lags_is_the_textbooks():
    fit = identify_quietly(curve(Truth(38, 80, 0, 2)), "tangent")
    assert (fit.T, fit.tau, fit.n) == pytest.approx((80 * np.e, 80 * (3 - np.e), 1), rel=0.002)


@pytest.mark.parametrize("delay", [0, 30])
def test_the_tangent_finds_two_lags(delay):
    own = identify_quietly(furnace(delay), "tangent", order=2, delay=delay > 0).transfer_function
    assert (own.gain, own.lags[0][0], own.lags[1][0], own.delay) == pytest.approx(
        (1.15, 231.6, 15.6, delay), rel=0.04
    )


@pytest.mark.parametrize("criterion", ["modular", "quadratic", "weighted"])
def test_scan_finds_each_structure_under_each_criterion(criterion):
    for delay in (0, 30):
        own = identify_quietly(furnace(delay), "scan", delay=delay > 0, criterion=criterion).transfer_function
        assert (own.lags[0][0], own.lags[1][0], own.delay) == pytest.approx((231.6, 15.6, delay), rel=0.01)
    fit = identify_quietly(curve(Truth(38, 120, 37.8, 1)), "scan", order=1, criterion=criterion)
    assert (fit.T, fit.tau) == pytest.approx((120, 37.8), rel=0.002)


@pytest.mark.parametrize(("criterion", "power"), [("modular", 1), ("quadratic", 2), ("weighted", 2)])
def test_scan_reaches_the_minimum_of_its_criterion(criterion, power):
    run = curve(noise=5)
    weights = np.where(TIME < 200, 30.0, 1.0) if criterion == "weighted" else None
    fit = identify_quietly(run, "scan", order=1, criterion=criterion, weights=weights)

    def cost(x):
        error = run.temperature - fit.initial_temperature - Truth(fit.K, *x, 1).rise(TIME, 17)
        return np.average(np.abs(error) ** power, weights=weights)

    assert cost([fit.T, fit.tau]) < 1.001 * optimize.minimize(cost, [150, 100], method="Nelder-Mead").fun


@pytest.mark.parametrize("truth", [Truth(6, 188, 31, 1.01), Truth(6, 110, 18, 0.87), Truth(6, 100, 8, 1.3)])
def test_a_second_lag_never_makes_the_scan_worse(truth):
    first, second = (identify_quietly(curve(truth, noise=0.3), "scan", order=order) for order in (1, 2))
    assert second.rms < 1.01 * first.rms


def test_the_scan_widens_its_bounds_to_reach_a_minimum_outside():
    def cost(points):
        return np.sum((points - [3.3, -2.7]) ** 2, axis=1)

    point, spacing, widenings = scan_widening(cost, -np.ones(2), np.ones(2))
    assert widenings >= 3
    np.testing.assert_allclose(scan_shrinking(cost, point, spacing), [3.3, -2.7], atol=1e-3)


@pytest.mark.parametrize("shape", ["step", "lagging", "stairs"])
def test_integration_finds_the_superheater_from_any_input_that_settles(shape):
    time = np.arange(0, 120, 0.1)
    power = {"step": 1e4, "lagging": 1e4 * (1 - np.exp(-time / 4)), "stairs": np.where(time < 20, 3e4, 1e4)}[
        shape
    ]
    fit = identify_quietly(
        simulated([0.283e-3 / 0.134], [1 / 0.134], time, power=power), "integration", order=1
    )
    system, delay = fit.to_scipy()
    assert (*system.num, *system.den, delay) == pytest.approx((0.283e-3, 1, 0.134, 0), rel=0.002)


def test_integration_finds_zeros_and_chooses_the_order():
    own = identify_quietly(
        simulated([-60, 2], [50, 20], np.arange(0, 1200, 0.5)), "integration"
    ).transfer_function
    assert own.numerator == pytest.approx((-60, 2), rel=0.01)
    assert own.denominator == pytest.approx((1000, 70, 1), rel=0.01)


def test_integration_follows_overshoot():
    _, share = signal.step(([1], [3600, 60, 1]), T=TIME)
    fit = identify_quietly(Curve(TIME, 20 + 646 * share, 17), "integration", order=2)
    assert fit.transfer_function.denominator == pytest.approx((3600, 60, 1), rel=0.02)


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_reads_the_same_object_however_the_step_was_made(method):
    plain = identify_quietly(curve(), method)
    later = np.arange(900) * 2.0
    power = np.where(later < 300, 25.0, 8.0)
    variants = [
        Curve(later + 1.7e9, readings(time=later, drive=power - 25, start=900), power),
        Curve(TIME, readings(drive=17 - 130 / 38, start=150), 17, ambient=20),
        Curve(TIME, np.where(np.arange(750) % 97 == 50, 0, readings()), 17),
    ]
    for run in variants:
        fit = identify_quietly(run, method)
        assert (fit.K, fit.mean_time) == pytest.approx((plain.K, plain.mean_time), rel=0.02)
    assert abs(plain.K - 38) < 0.05


@pytest.mark.parametrize("method", METHODS[1:])
def test_methods_say_when_the_curve_is_no_settled_step(method):
    for power in (np.where(TIME < 200, 17.0, 0.0), np.where(TIME % 400 < 200, 17.0, 0.0)):
        with pytest.raises(GenmodelError, match=f"{method} needs .* least-squares"):
            identify_quietly(curve(power=power, noise=2), method)
    assert said(identify_quietly(curve(time=TIME[:180], noise=2), method), "needs a settled response")


def test_the_first_of_several_settled_steps_is_used():
    time = np.arange(1200) * 2.0
    fit = identify_quietly(curve(time=time, power=np.where(time < 1300, 17.0, 5.0)), "extended-two-point")
    assert_close(fit, REACTOR)
    assert said(fit, "only the first step")


def test_sections_warn_and_refuse_like_the_method():
    with pytest.warns(GenmodelWarning, match="settled"):
        identify_sections(curve(time=TIME[:180]))
    with pytest.raises(GenmodelError, match="by sections needs one step"):
        identify_sections(curve(power=np.where(TIME < 200, 17.0, 0.0)))


def test_a_comparison_ranks_the_methods_as_the_paper_does():
    isd = {method: fit.isd for method, fit in compare_methods(curve(noise=11)).fits.items()}
    assert list(isd) == list(METHODS)
    assert isd["least-squares"] < isd["extended-two-point"] < min(isd["strejc"], isd["two-links"])
    assert list(compare_methods(curve(power=np.where(TIME % 400 < 200, 17.0, 0.0))).refusals) == list(
        METHODS[1:]
    )
