"""The time and memory of the default `train` as campaigns grow, beside fitting each curve with scipy."""

from scipy.optimize import least_squares

import genmodel
from benchmarks._measure import best_cpu_time, print_table
from benchmarks._training import in_a_fresh_process, timed_training
from genmodel.plants import Reactor, generate_campaign

SIZES = (24, 100, 1_000)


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
    model, seconds, megabytes = timed_training(campaign_of(runs))
    return seconds, megabytes, model.training.error


def rows():
    curves = [run.curve for run in campaign_of(8).runs]
    a_curve = best_cpu_time(lambda: [usual_script(curve) for curve in curves], 2) / len(curves)
    for runs in SIZES:
        seconds, megabytes, error = in_a_fresh_process(measure, runs)
        yield f"{runs:,}", seconds, round(megabytes), f"{seconds / (runs * a_curve):.2f}×", f"{error:.2f}"


def main():
    header = ["Runs of 750 samples", "CPU s", "MB", "Time against scipy's fits alone", "Left-out error, %"]
    print_table(header, rows())


if __name__ == "__main__":
    main()
