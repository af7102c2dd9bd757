"""Plans on the reactor and on a measured furnace, and their speed beside scipy: python -m benchmarks.plans"""

import time as clock
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize

import genmodel
from benchmarks._measure import SHARED, print_table
from genmodel.control import PID, closed_loop, tune
from genmodel.plants import Reactor, generate_campaign

TIME = np.linspace(0, 3600, 501)
PROGRAMME = np.interp(TIME, [0, 900, 1800, 2400], [20, 450, 450, 700])
SPAN = np.ptp(PROGRAMME)
LOADINGS = (30, 60, 90)
AT = {"loading": 60, "composition": 0.5}
LIMITS = (0, 25)
# The peers get about as many levels as a plan starts from, and its weight on their changes.
LEVELS, SMOOTHING = 50, 0.25
FURNACE = SHARED / "campaigns" / "dental-furnace"


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def reactor_rows(model: genmodel.Model) -> Iterator[list[object]]:
    for loading in LOADINGS:
        at = AT | {"loading": loading}
        plan = genmodel.plan(model, TIME, PROGRAMME, at, limits={"power": LIMITS})
        law = tune(model, at, setpoint=450, interval=TIME[1])["optimised", "PID"].settings
        loops = [
            closed_loop(
                Reactor(), PID(law, limits=LIMITS, feedforward=each), TIME, setpoint=PROGRAMME, at=at, noise=2
            )
            for each in (None, plan)
        ]
        alone, helped = (rms(run.temperature - PROGRAMME) for run in loops)
        open_loop = rms(Reactor().simulate(TIME, at | plan.inputs) - PROGRAMME)
        errors = (rms(plan.simulation.temperature - PROGRAMME), open_loop, alone, helped)
        yield [f"{loading} %", *(f"{100 * error / SPAN:.2f}" for error in errors), f"{helped / alone:.2f}"]


def speed_rows(model: genmodel.Model) -> Iterator[list[object]]:
    held = np.minimum(np.arange(len(TIME)) * LEVELS // (len(TIME) - 1), LEVELS - 1)

    def residuals(levels: np.ndarray) -> np.ndarray:
        miss = 100 * (model.simulate(TIME, AT | {"power": levels[held]}).temperature - PROGRAMME) / SPAN
        return np.append(miss / np.sqrt(len(TIME)), np.sqrt(SMOOTHING) * np.diff(levels) / LIMITS[1])

    start = np.full(LEVELS, 12.0)
    solvers: dict[str, Callable[[], np.ndarray]] = {
        "`genmodel.plan`": lambda: genmodel.plan(model, TIME, PROGRAMME, AT, limits={"power": LIMITS}).inputs[
            "power"
        ],
        "scipy's `least_squares`": lambda: least_squares(
            residuals, start, bounds=LIMITS, ftol=1e-2, diff_step=1e-3
        ).x[held],
        "scipy's SLSQP": lambda: minimize(
            lambda x: np.sum(residuals(x) ** 2), start, method="SLSQP", bounds=[LIMITS] * LEVELS, tol=1e-3
        ).x[held],
    }
    residuals(start)
    first = 0.0
    for name, solver in solvers.items():
        began = clock.process_time()
        power = solver()
        seconds = clock.process_time() - began
        first = first or seconds
        error = rms(model.simulate(TIME, AT | {"power": power}).temperature - PROGRAMME)
        yield [
            name,
            seconds,
            f"{seconds / first:.0f}×",
            f"{100 * error / SPAN:.2f}",
            1 + np.count_nonzero(np.diff(power)),
        ]


def left_out_models(folder: Path) -> Iterator[tuple[genmodel.Model, list[str]]]:
    folds = pd.read_csv(folder / "folds.csv")
    runs = pd.read_csv(folder / "runs.csv").merge(folds)
    runs["file"] = [str(folder / name) for name in runs.file]
    for fold, left_out in runs.groupby("fold"):
        yield (
            genmodel.train(genmodel.read_campaign(runs[runs.fold != fold].drop(columns="fold"))),
            list(left_out.file),
        )


def furnace_rows(models: Iterator[tuple[genmodel.Model, list[str]]]) -> Iterator[list[object]]:
    """Each measured run is the target of a model that was trained without it."""
    errors = []
    for model, files in models:
        for file in files:
            time, measured, power = pd.read_csv(file)[["time", "temperature", "power"]].to_numpy().T
            plan = genmodel.plan(model, time, measured, {}, measured[0], limits={"power": (0, 100)})
            errors.append(100 * (plan.energy["power"] / (power[:-1] @ np.diff(time)) - 1))
            steps = 1 + np.count_nonzero(np.diff(plan.inputs["power"]))
            yield [Path(file).stem, len(time), steps, f"{errors[-1]:+.1f}"]
    yield ["Mean size", "", "", f"{np.abs(errors).mean():.1f}"]


def main() -> None:
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    model = genmodel.train(generate_campaign(Reactor()))
    header = ["Loading", "Plan on the model", "Plan on the plant", "PID", "PID with feedforward", "Ratio"]
    print_table(header, reactor_rows(model))
    print_table(["Solver", "s", "Against `plan`", "RMS miss, % of the span", "Steps"], speed_rows(model))
    if FURNACE.is_dir():
        print_table(
            ["Run", "Samples", "Steps", "Planned energy against logged, %"],
            furnace_rows(left_out_models(FURNACE)),
        )
    else:
        print("The measured furnace is skipped: its logs are other people's, and belong in ../shared.")


if __name__ == "__main__":
    main()
