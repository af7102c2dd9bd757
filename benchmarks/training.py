"""The time and memory of `train` with `auto` as campaigns grow, beside fitting each curve with scipy."""

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

from joblib.externals.loky import get_reusable_executor
from scipy.optimize import least_squares

import genmodel
from benchmarks._measure import best_time, print_table
from genmodel.plants import Reactor, generate_campaign

SIZES = (24, 100, 1_000, 10_000)


def campaign_of(runs):
    return generate_campaign(Reactor(), runs=runs, duration=1498, interval=2)


def usual_script(curve):
    """One least-squares fit for each whole order: the first half of the usual way, with no map yet."""
    for order in range(1, 11):

        def residual(values, order=order):
            rise = genmodel.Parameters(*values[:3], order).step_response(curve.time) * curve.power[0]
            return values[3] + rise - curve.temperature

        least_squares(residual, [40, 250 / order, 10, 20], bounds=([0, 1, 0, -100], 1e4))


def measure(runs):
    """In a fresh process, so that imports and the start of workers count. Memory is that of all processes."""
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    campaign = campaign_of(runs)
    began = time.perf_counter()
    model = genmodel.train(campaign)
    seconds = time.perf_counter() - began
    workers = len(multiprocessing.active_children())
    get_reusable_executor(reuse=True).shutdown(wait=True)
    own, worker = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return seconds, (own + workers * worker) / 1024, model.training.error


def rows():
    curves = [run.curve for run in campaign_of(8).runs]
    a_curve = best_time(lambda: [usual_script(curve) for curve in curves], 2) / len(curves)
    for runs in SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, megabytes, error = process.submit(measure, runs).result()
        yield f"{runs:,}", seconds, round(megabytes), f"{seconds / (runs * a_curve):.2f}×", f"{error:.2f}"


def main():
    header = ["Runs of 750 samples", "s", "MB", "Time against scipy's fits alone", "Left-out error, %"]
    print_table(header, rows())


if __name__ == "__main__":
    main()
