"""Accuracy, interval coverage and speed of identification. Run: python -m benchmarks.identification"""

from collections.abc import Iterator
from functools import partial
from time import process_time
from timeit import repeat

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import gammainc, gammaincinv

from benchmarks._measure import SHARED, best_time, print_table
from genmodel import Curve, Parameters, read_campaign
from genmodel.dynamics import respond
from genmodel.identification import METHODS, compare_methods, identify_quietly

# The reactor paper's two models, with K in °C/kW, and the power of each.
REACTORS = {"17 kW": (Parameters(38, 72.6, 8.77, 4), 17), "22 kW": (Parameters(35, 43.15, 5.4, 4), 22)}
MEASURED = ("wood-pyrolysis", "pust-heater", "heatpipe-fluid", "battery-30q", "carolfire-cables")
NOISE = 11.0
TIME = np.arange(750) * 2.0


def noisy(truth: Parameters, power: float, seed: int, time: np.ndarray = TIME, memory: float = 0.0) -> Curve:
    """A step with noise of 11 °C, whose correlation from one sample to the next is `memory`."""
    white = np.random.default_rng(seed).normal(0, NOISE, time.size + 200)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[200:]
    return Curve(time, 20 + power * truth.step_response(time) + noise, power)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def usual_script(curve: Curve) -> float:
    """Fit K, T, τ and the offset once for each order from 1 to 10, and return the least RMS residual."""
    time, temperature, power = curve.time, curve.temperature, curve.power[0]
    first, rise = temperature[:5].mean(), temperature[-50:].mean() - temperature[:5].mean()
    lag = time[np.argmax(temperature - first > 0.63 * rise)]

    def residual(x: np.ndarray, n: int) -> np.ndarray:
        return x[3] + x[0] * power * gammainc(n, np.maximum(time - x[2], 0) / x[1]) - temperature

    bounds = ([-np.inf, 1e-6, 0, -np.inf], np.inf)
    starts = {n: [rise / power, 0.9 * lag / n, 0.1 * lag, first] for n in range(1, 11)}
    return min(
        rms(least_squares(residual, start, bounds=bounds, args=(n,)).fun) for n, start in starts.items()
    )


def recovery() -> Iterator[list[object]]:
    worst = dict.fromkeys(METHODS[:2], np.zeros(3))
    for n in range(1, 11):
        for tau in (0, 0.7, 10, 150):
            time = np.linspace(0, tau + 30 * (n + 7 * n**0.5), 750)
            curve = Curve(time, 20 + 17 * Parameters(38, 30, tau, n).step_response(time), 17)
            for method in worst:
                fit = identify_quietly(curve, method)
                worst[method] = np.maximum(
                    worst[method], np.abs([fit.K / 38 - 1, fit.T / 30 - 1, fit.n / n - 1])
                )
    for method, errors in worst.items():
        yield [method, *(100 * errors).tolist()]


def accuracy() -> Iterator[list[object]]:
    for method in METHODS:
        medians = []
        for truth, power in REACTORS.values():
            exact = 20 + power * truth.step_response(TIME)
            fits = (identify_quietly(noisy(truth, power, seed), method) for seed in range(100))
            medians.append(float(np.median([rms(fit.simulate(TIME, power) - exact) for fit in fits])))
        yield [method, *medians]


def coverage() -> Iterator[list[object]]:
    reactor, power = REACTORS["17 kW"]
    stopped = np.linspace(0, reactor.tau + reactor.T * gammaincinv(reactor.n, 0.55), 300)
    cases = {
        "white noise": (reactor, TIME, 0.0),
        "noise correlated 0.9": (reactor, TIME, 0.9),
        "noise correlated 0.97": (reactor, TIME, 0.97),
        "first order with delay": (Parameters(38, 150, 30, 1), TIME, 0.0),
        "15 samples": (reactor, np.linspace(0, 1100, 15), 0.0),
        "stopped at 55 %": (reactor, stopped, 0.0),
    }
    for name, (truth, time, memory) in cases.items():
        fits = [identify_quietly(noisy(truth, power, seed, time, memory)) for seed in range(400)]
        shares = []
        for quantity in ("K", "mean_time"):
            low, high = np.transpose([fit.interval(quantity) for fit in fits])
            shares.append(
                100 * float(np.mean((low <= getattr(truth, quantity)) & (getattr(truth, quantity) <= high)))
            )
        yield [name, *shares]


def speed() -> Iterator[list[object]]:
    for name, (truth, power) in REACTORS.items():
        curves = [noisy(truth, power, seed) for seed in range(10)]
        ours = np.mean([best_time(partial(identify_quietly, curve), 7) for curve in curves])
        theirs = np.mean([best_time(partial(usual_script, curve), 3) for curve in curves])
        ratio = max(identify_quietly(curve).rms / usual_script(curve) for curve in curves)
        yield [name, 1000 * ours, 1000 * theirs, theirs / ours, f"{ratio:.6f}"]


def growth() -> Iterator[list[object]]:
    for samples in (750, 10_000, 100_000, 1_000_000):
        time, rng = np.linspace(0, 1500, samples), np.random.default_rng(0)
        row: list[object] = [f"{samples:,}"]
        for power in (np.full(samples, 17.0), rng.normal(17, 0.2, samples), 34.0 * (time % 40 < 20)):
            curve = Curve(
                time, 20 + 38 * respond(time, power, 72.6, 8.77, 4) + rng.normal(0, NOISE, samples), power
            )
            times = repeat(partial(identify_quietly, curve), timer=process_time, number=1, repeat=3)
            row.append(f"{1000 * min(times):.1f}")
        yield row


def measured() -> Iterator[list[object]]:
    errors: dict[str, dict[str, list[float]]] = {
        method: {name: [] for name in MEASURED} for method in METHODS
    }
    for name in MEASURED:
        for run in read_campaign(SHARED / "campaigns" / name / "runs.csv"):
            for method, fit in compare_methods(run.curve).fits.items():
                errors[method][name].append(100 * fit.rms / np.ptp(run.curve.temperature))
    for method, by_name in errors.items():
        totals = (len(found) for found in errors[METHODS[0]].values())
        cells = (
            (f"{np.median(found):.2f}" if found else "")
            + (f" ({len(found)} of {total})" if len(found) < total else "")
            for found, total in zip(by_name.values(), totals, strict=True)
        )
        yield [method, *cells]


def main() -> None:
    print_table(["Noise-free, worst error in %", "K", "T", "n"], recovery())
    print_table(["Median RMS from the true curve, °C", *REACTORS], accuracy())
    print_table(["Coverage of 90 % intervals, %", "K", "mean time"], coverage())
    print_table(
        ["750 samples", "least-squares, ms", "usual script, ms", "times as fast", "worst RMS ratio"], speed()
    )
    print_table(["CPU ms, by samples", "step", "noisy logged power", "PWM"], growth())
    if SHARED.is_dir():
        print_table(["Median RMS residual, % of span", *MEASURED], measured())
    else:
        print("The measured campaigns were skipped: they are other people's data, looked for in ../shared.")


if __name__ == "__main__":
    main()
