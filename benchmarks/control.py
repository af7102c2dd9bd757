"""PID against predictive control on the reactor, and the papers' loops: python -m benchmarks.control"""

import time as clock
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import genmodel
from benchmarks._measure import print_table
from genmodel.control import (
    PID,
    Controller,
    LoopRun,
    PIDSettings,
    PredictiveController,
    PredictiveSettings,
    Process,
    closed_loop,
    control_column,
    gain_schedule,
    margins,
    tune,
)
from genmodel.plants import Column, Furnace, Oven, Reactor, generate_campaign, generate_log

LOADINGS = (30, 60, 90)
CENTRE = {"power": 17.5, "loading": 60, "composition": 0.5}
POWER_LIMITS = (0, 20)
CEILING = 710
NOISE = 2.0
SAMPLING = 5.0
TIME = np.arange(0, 3601, SAMPLING)
PROGRAMME = np.interp(TIME, [0, 300, 1200, 1800, 2250], [20, 20, 470, 470, 700])
SENSITIVITIES = (1.4, 1.6, 2.0)
PREDICTIVE = PredictiveSettings(interval=10, input_limits=POWER_LIMITS, output_limits=(None, CEILING))


class Altered:
    """A controller that sees the programme through `view`, and whose moves are timed."""

    def __init__(self, controller: Controller, view: Callable[[np.ndarray], np.ndarray] = np.asarray) -> None:
        self.controller, self.view, self.reset = controller, view, controller.reset
        self.moves: list[float] = []

    def step(self, dt, *, setpoint, **readings):
        plan, began = getattr(self.controller, "plan", None), clock.process_time()
        power = self.controller.step(dt, setpoint=lambda ahead: setpoint(self.view(ahead)), **readings)
        if plan is None or self.controller.plan is not plan:
            self.moves.append(clock.process_time() - began)
        return power


def follow(controller: Controller) -> list[LoopRun]:
    return [
        closed_loop(Reactor(), controller, TIME, setpoint=PROGRAMME, at={"loading": loading}, noise=NOISE)
        for loading in LOADINGS
    ]


def mean_iae(runs: list[LoopRun]) -> float:
    return float(np.mean([run.iae for run in runs]))


def best_of(name: str, candidates: dict[float, Altered]) -> tuple[str, Altered, list[LoopRun]]:
    """The limit on Ms that turns out best on the test itself, which favours the PID."""
    runs = {limit: follow(controller) for limit, controller in candidates.items()}
    limit = min(runs, key=lambda limit: mean_iae(runs[limit]))
    return f"{name}, Ms {limit}", candidates[limit], runs[limit]


def contest(model: genmodel.Model) -> list[tuple[str, Altered, list[LoopRun]]]:
    fixed, early, scheduled = {}, {}, {}
    levels = {"power": [10, 15, 20, 25], "loading": [20, 40, 70, 100], "composition": 0.5}
    for limit in SENSITIVITIES:
        options = {"max_sensitivity": limit, "interval": SAMPLING}
        tuning = tune(model, CENTRE, **options)
        law = tuning["optimised", "PID"].settings
        fixed[limit] = Altered(PID(law, limits=POWER_LIMITS))
        # A PID with its derivative on the measurement trails a ramp by 1/(K·Ki).
        early[limit] = Altered(
            PID(law, limits=POWER_LIMITS), partial(np.add, 1 / (tuning.process.K * law.Ki))
        )
        scheduled[limit] = Altered(PID(gain_schedule(model, levels, **options), limits=POWER_LIMITS))
    blind = Altered(PredictiveController(model, PREDICTIVE), np.zeros_like)
    predictive = Altered(PredictiveController(model, PREDICTIVE))
    return [
        best_of("Fixed PID", fixed),
        best_of("Scheduled PID", scheduled),
        ("Predictive", predictive, follow(predictive)),
        best_of("Fixed PID, programme given early", early),
        ("Predictive, programme not known ahead", blind, follow(blind)),
    ]


def reactor_rows(results: list[tuple[str, Altered, list[LoopRun]]]) -> Iterator[list[object]]:
    for name, controller, runs in results:
        yield [
            name,
            " / ".join(f"{run.iae / 60:.0f}" for run in runs),
            f"{mean_iae(runs) / mean_iae(results[0][2]):.2f}",
            " / ".join(f"{run.overshoot:.1f}" for run in runs),
            "yes" if max(run.temperature.max() for run in runs) <= CEILING else "no",
            peak_on_the_plant(controller.controller),
            f"{np.mean([run.energy for run in runs]) / 3600:.2f}",
            " / ".join(f"{1000 * seconds:.2f}" for seconds in np.percentile(controller.moves, [50, 99])),
        ]


def ceiling_rows(model: genmodel.Model) -> Iterator[list[object]]:
    """An impossible demand: from cold straight to a setpoint above the ceiling."""
    time = np.arange(0, 1501, 10.0)
    for caution in (0, PREDICTIVE.caution):
        settings = PredictiveSettings(interval=10, output_limits=(None, 600), caution=caution)
        controller = PredictiveController(model, settings)
        runs = [
            closed_loop(Reactor(), controller, time, setpoint=750, at={"loading": x}, noise=NOISE)
            for x in LOADINGS
        ]
        peaks = " / ".join(f"{run.temperature.max():.1f}" for run in runs)
        yield [caution, peaks, " / ".join(f"{time[(run.temperature > 580).argmax()]:.0f}" for run in runs)]


def true_sensitivity(at: dict[str, float], law: PIDSettings) -> float:
    """Ms on the reactor's own equations, linearised by central differences."""
    plant = Reactor()
    rest = plant.init(at, power_before=at["power"])
    probes = 1e-4 * np.eye(len(rest))
    A = np.transpose([plant.derivative(rest + d, at) - plant.derivative(rest - d, at) for d in probes]) / 2e-4
    B = plant.derivative(rest, {**at, "power": at["power"] + 1e-4}) / 1e-4
    s = 1j * np.geomspace(1e-4, 1, 1000)
    response = np.linalg.inv(s[:, None, None] * np.eye(len(rest)) - A)[:, -1] @ B
    return float(1 / np.abs(1 + response * law.Kc * law.shape(s)).min())


def peak_on_the_plant(controller: Controller) -> str:
    """The largest true Ms of a PID at the loadings and near the powers of the two soaks."""
    if not isinstance(controller, PID):
        return ""
    points = [{"power": power, "loading": loading} for power in (10, 18) for loading in LOADINGS]
    law = controller.settings
    return f"{max(true_sensitivity(at, law(at) if callable(law) else law) for at in points):.1f}"


def margin_rows(model: genmodel.Model) -> Iterator[list[object]]:
    for power, loading in ((12, 30), (17, 90), (23, 60)):
        at = {"power": power, "loading": loading, "composition": 0.5}
        loop = tune(model, at)["optimised", "PID"]
        peaks = (
            loop.margins.peak_sensitivity,
            loop.worst.peak_sensitivity,
            true_sensitivity(at, loop.settings),
        )
        yield [f"{power} kW, {loading} %", *(f"{peak:.2f}" for peak in peaks)]


def oven_rows(model: genmodel.Model) -> Iterator[list[object]]:
    """Both zones follow their own programme, and the fan is turned up on the way."""
    time = np.arange(0, 4 * 3600 + 1, 20.0)
    wanted = {
        "front": np.interp(time, [0, 3600, 7200, 9000], [12, 150, 150, 190]),
        "rear": np.interp(time, [0, 3600, 7200, 9000], [12, 150, 150, 170]),
    }
    at = {"fan": np.where(time < 5400, 40, 70), "outdoor": 12}
    heaters = {"front_heater": (0, 6), "rear_heater": (0, 6)}
    controller = PredictiveController(model, PredictiveSettings(interval=60, input_limits=heaters))
    planned = genmodel.plan(model, time, wanted, at, 12, limits=heaters)
    inputs = at | {"power": planned.inputs["front_heater"], "rear_heater": planned.inputs["rear_heater"]}
    plant, state, open_loop = Oven(), Oven().init({"rear_heater": 0, "fan": 40}, power_before=0), []
    for sample in range(len(time)):
        open_loop.append(plant.readings(state))
        state = plant.step(state, 20, {name: np.resize(x, len(time))[sample] for name, x in inputs.items()})
    runs = {
        "Plan, open loop": {name: np.array([each[name] for each in open_loop]) for name in wanted},
        "Predictive": closed_loop(plant, controller, time, setpoint=wanted, at=at, noise=0.3).temperatures,
    }
    for name, temperatures in runs.items():
        errors = [temperatures[zone] - values for zone, values in wanted.items()]
        yield [
            name,
            *(" / ".join(f"{size(e):.1f}" for e in errors) for size in (rms, lambda e: abs(e[-30:].mean()))),
        ]


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def furnace_rows() -> Iterator[list[object]]:
    plant, rest = Furnace(pwm_period=None), 20 + 1.15 * 30
    for name, law, peak, phase in (
        ("PI", PIDSettings(9.004, 1.088 * 60), "0.0917", 43.2),
        ("PID", PIDSettings(28.51, 0.492 * 60, 0.123 * 60), "0.0278", 53.3),
    ):
        run = closed_loop(plant, PID(law), np.arange(0, 100, 0.1), setpoint=rest, power_before=30, load=1)
        yield [
            name,
            peak,
            f"{run.temperature.max() - rest:.4f}",
            phase,
            margins(Process(1.15, (15.6, 231.6)), law).phase,
        ]


def column_rows() -> Iterator[list[object]]:
    column, time = Column(), np.arange(0, 4 * 3600 + 1, 60.0)
    at = {"composition": np.where(time < 600, 0.4, 0.45), "feed": np.where(time < 7200, 1.0, 1.1)}
    for name, limits in (("Inputs held", [(770, 770), (1, 1)]), ("Predictive", [(600, 1100), (0.6, 1.5)])):
        run = control_column(column, time, PredictiveSettings(input_limits=limits), at=at, noise=0.02)
        offset = np.abs((run.temperatures - run.setpoints)[-10:].mean(axis=0)).max()
        figures = (offset, run.profile_criterion.mean(), run.loss_criterion)
        yield [
            name,
            *(f"{figure:.2f}" for figure in figures),
            f"{run.purity.mean():.3f}",
            round(run.power.mean()),
        ]


def main() -> None:
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    model = genmodel.train(generate_campaign(Reactor()))
    header = ["Controller", "IAE (°C·min)", "Against fixed", "Overshoot (°C)", "Ceiling kept"]
    print_table(
        [*header, "True Ms", "Energy (kWh)", "Move, median / 99 % (ms)"], reactor_rows(contest(model))
    )
    print_table(["Caution", "Peak (°C)", "Time to 580 °C (s)"], ceiling_rows(model))
    print_table(
        ["Optimised PID at", "Ms on the model", "Worst plausible", "On the plant"], margin_rows(model)
    )
    oven = genmodel.train(generate_log(Oven(), duration=3 * 86_400))
    print_table(["Oven", "RMS error, front / rear (°C)", "Final offset (°C)"], oven_rows(oven))
    header = ["Furnace", "Reference peak (°C)", "Found", "Reference phase margin (°)", "Found"]
    print_table(header, furnace_rows())
    header = ["Column", "Final offset (°C)", "Mean ψ (°C²)", "Loss J (kmol)", "Mean purity", "Mean duty (kW)"]
    print_table(header, column_rows())


if __name__ == "__main__":
    main()
