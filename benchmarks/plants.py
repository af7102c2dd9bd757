"""The plants against their references, and models trained on each: python -m benchmarks.plants"""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import genmodel
from benchmarks._measure import print_table
from genmodel.plants import (
    Column,
    ColumnA,
    Furnace,
    HeatExchanger,
    MotorHeatExchanger,
    Oven,
    Plant,
    Reactor,
    Superheater,
    generate_campaign,
    generate_log,
)

TRAINING_RUNS = 24
UNSEEN_RUNS = 20
WIDE_COLUMN = {"power": (760, 830), "reflux": (0.95, 1.05), "feed": (0.9, 1.1), "composition": (0.35, 0.45)}


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def reactor_rows() -> Iterator[list[object]]:
    time = np.arange(0, 1000, 2.0)
    for power, loading, paper in (
        (17, 90, genmodel.Parameters(38, 72.6, 8.77, 4)),
        (22, 50, genmodel.Parameters(35, 43.15, 5.4, 4)),
    ):
        rise = Reactor().simulate(time, {"power": power, "loading": loading}) - 20
        deviation = rise - power * paper.step_response(time)
        yield [
            f"{power} kW, {loading} %",
            power * paper.K,
            round(rise[-1]),
            rms(deviation),
            abs(deviation).max(),
        ]


def superheater_rows() -> Iterator[list[object]]:
    for name, plant in (("matrices", Superheater()), ("identified", Superheater(gain=0.283e-3, pole=0.134))):
        time = np.linspace(0, 16 / plant.pole, 1500)
        power = (
            20 * plant.pole / plant.gain * (1 - np.exp(-plant.pole * time) * np.cos(2 * plant.pole * time))
        )
        temperature = plant.simulate(time, {"power": power}) + np.random.default_rng(0).normal(
            0, 0.1, time.size
        )
        fit = genmodel.identify(genmodel.Curve(time, temperature, power), method="integration", order=1)
        pole = 1 / fit.parameters.mean_time
        yield [name, f"{plant.gain:.4g}/(s + {plant.pole:.4g})", f"{fit.K * pole:.4g}/(s + {pole:.4g})"]


def reduction_rows() -> Iterator[list[object]]:
    time = np.arange(0, 1801.0)
    motor = time < 2
    for opening in (10, 30, 50, 70, 90):
        plant = MotorHeatExchanger(initial_opening=opening)
        full, reduced = plant.simulate(time, {"power": motor}), plant.reduce()
        rise = full - full[0]
        deviation = reduced.simulate(time, motor) - rise
        errors = [100 * rms(deviation[:end]) / rise[end] for end in (180, 1800)]
        yield [opening, reduced.gain, reduced.lag, reduced.delay, *errors]


def column_a_rows() -> Iterator[list[object]]:
    column = ColumnA()

    def products(reflux: float, boilup: float) -> np.ndarray:
        at = {"reflux": 2.70629 + reflux, "power": 500 * (3.20629 + boilup)}
        return column.profile(column.equilibrium(at), at).liquid[[-1, 0], 0]

    by_reflux, by_boilup = ((products(*d) - products(*-d)) / 2e-5 for d in 1e-5 * np.eye(2))
    slowest = -1 / np.linalg.eigvals(column.linearise().A).real.max() / 60
    names = ("yD", "xB", "slowest time constant (min)", "L to yD", "L to xB", "V to yD", "V to xB")
    references = (0.99, 0.01, 193.9, 0.8754, 1.0846, -0.8618, -1.0982)
    found = (*products(0, 0), slowest, *by_reflux, *by_boilup)
    for name, reference, value in zip(names, references, found, strict=True):
        yield [name, f"{reference:g}", f"{value:.5g}"]


def accuracy_row(plant: Plant, wider: dict[str, tuple[float, float]] | None = None) -> list[object]:
    spans = {name: condition.usual for name, condition in plant.conditions.items()} | (wider or {})
    campaign = generate_campaign(plant, runs=TRAINING_RUNS, ranges=spans)
    models = [genmodel.train(campaign, form=form) for form in ("auto", "lag")]
    time = campaign.runs[0].curve.time
    random = np.random.default_rng(1)
    unseen = {name: random.uniform(*span, (UNSEEN_RUNS, 1)) for name, span in spans.items()}
    varied = [name for name, span in spans.items() if np.ptp(span)]
    errors = []
    for index, truth in enumerate(plant.simulate(time, unseen)):
        at = {name: float(values[index, 0]) for name, values in unseen.items()}
        distances = [
            sum(((run.conditions[n] - at[n]) / np.ptp(spans[n])) ** 2 for n in varied) for run in campaign
        ]
        nearest = campaign.runs[np.argmin(distances)]
        step = at["power"] - plant.power_before
        own = genmodel.Curve(time, truth, at["power"], power_before=plant.power_before)
        peers = [genmodel.identify(curve) for curve in (nearest.curve, own)]
        curves = [
            *(m.simulate(time, at, truth[0], power_before=plant.power_before).temperature for m in models),
            truth[0] + step * peers[0].parameters.step_response(time),
            peers[1].initial_temperature + step * peers[1].parameters.step_response(time),
        ]
        errors.append([100 * rms(curve - truth) / np.ptp(truth) for curve in curves])
    mean, *others = np.mean(errors, axis=0)
    figures = (mean, np.median(errors, axis=0)[0], np.max(errors, axis=0)[0], *others)
    label = (
        type(plant).__name__
        + ", wide ranges" * bool(wider)
        + ", reacting" * bool(getattr(plant, "reaction_heat", 0))
    )
    return [label, ", ".join(varied), *(f"{figure:.2f}" for figure in figures)]


def log_rows(plant: Plant, days: float) -> Iterator[list[object]]:
    """Train on a log of so many days, and run free through a third as long that follows it."""
    log = generate_log(plant, duration=days * 86_400 * 4 / 3)
    signals = log.runs[0].signals
    frame = pd.DataFrame({"time": signals.time, **signals.inputs, **signals.outputs})
    past, future = frame[frame.time < days * 86_400], frame[frame.time >= days * 86_400]

    def learnt(inputs: list[str], outputs: list[str]) -> tuple[genmodel.Model, genmodel.Simulation]:
        run = genmodel.Run("log", genmodel.Signals(past.time, past[inputs], past[outputs]))
        roles = {name: role for name, role in log.roles.items() if name in inputs}
        model, first = genmodel.train(genmodel.Campaign([run], roles=roles)), dict(future[outputs].iloc[0])
        history = past[["time", *inputs, *outputs]]
        return model, model.simulate(future.time, future[inputs], first, history=history)

    def error(simulated: np.ndarray, name: str) -> str:
        return f"{100 * rms(simulated - future[name].to_numpy()) / np.ptp(future[name]):.1f}"

    main, first = log.inputs[0], log.outputs[0]
    model, together = learnt(list(log.inputs), list(log.outputs))
    alone = learnt([main], [first])[1]
    # The lag chain takes the other inputs as conditions, and needs step tests to learn them.
    fixed = {name: item.nominal for name, item in plant.conditions.items() if name not in (*frame, "power")}
    chain = genmodel.train(generate_campaign(plant, runs=TRAINING_RUNS, ranges=fixed), form="lag")
    at = {name: frame[name] for name in log.inputs[1:]} | fixed | {"power": frame[main]}
    chained = chain.simulate(frame.time, at, frame[first][0], power_before=frame[main][0]).temperature[
        len(past) :
    ]
    for name in log.outputs:
        one, measured = together[name], future[name].to_numpy()
        peers = [alone.temperature, chained - chained[0] + measured[0]]
        yield [
            type(plant).__name__,
            name,
            error(one.temperature, name),
            f"{model.training.output_errors[name]:.1f}",
            round(100 * np.mean((one.lower <= measured) & (measured <= one.upper))),
            *(error(peer, name) if name == first else "" for peer in peers),
        ]


def main() -> None:
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    header = ["Reactor at", "Paper's rise (°C)", "Plant's rise (°C)", "RMS deviation (°C)", "Largest (°C)"]
    print_table(header, reactor_rows())
    print_table(["Superheater", "Plant", "Found by `integration`"], superheater_rows())
    header = [
        "Opening (%)",
        "Gain (°C/s)",
        "Lag (s)",
        "Delay (s)",
        "Error to 3 min (%)",
        "Error to 30 min (%)",
    ]
    print_table(header, reduction_rows())
    print_table(["Column A", "Reference", "Plant"], column_a_rows())
    header = [
        "Plant",
        "Conditions",
        "Mean error (%)",
        "Median (%)",
        "Worst run (%)",
        "Lag chain alone (%)",
        "Nearest run (%)",
        "Own fit (%)",
    ]
    plants = (
        Reactor(),
        Reactor(reaction_heat=1500),
        Furnace(),
        Superheater(),
        HeatExchanger(),
        Column(),
        ColumnA(),
    )
    print_table(
        header, itertools.chain(map(accuracy_row, plants), map(accuracy_row, [Column()], [WIDE_COLUMN]))
    )
    header = [
        "Log of",
        "Temperature",
        "Error (%)",
        "Claimed (%)",
        "In the band (%)",
        "One input (%)",
        "Lag chain from steps (%)",
    ]
    print_table(
        header, itertools.chain(log_rows(Oven(), 3), log_rows(HeatExchanger(), 1), log_rows(Column(), 2))
    )


if __name__ == "__main__":
    main()
