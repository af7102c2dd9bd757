"""The first example: a reactor learnt from step tests, and tested at conditions where no run was made."""

from pathlib import Path
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel._wording import number, operating_point, percent
from genmodel.cli._demo._folder import quoted, result_files, show_next_steps
from genmodel.cli._output import show, show_json, show_paragraph, show_table
from genmodel.model import Model, Simulation
from genmodel.plants import Plant, Reactor, generate_campaign, write_campaign
from genmodel.reading import Curve, read_campaign
from genmodel.report import plot_simulation, save_figure, write_report
from genmodel.training import train

# The operating point of the pyrolysis paper's first identified model.
_UNSEEN = {"power": 17.0, "loading": 90.0, "composition": 0.5}
_ROWS = 7


def run(folder: Path, seed: int, *, force: bool, as_json: bool) -> None:
    files, plant = result_files(folder, "runs.csv", force=force), Reactor()
    table = write_campaign(generate_campaign(plant, seed=seed), folder, overwrite=force)
    campaign = read_campaign(table)
    if not as_json:
        show_paragraph(
            f"Heated a simulated pyrolysis reactor {len(campaign)} times at different power, loading and "
            f"composition, with {plant.noise:g} °C of sensor noise. Training on those logs..."
        )
    model = train(campaign)
    model.save(files["model"])
    write_report(model, files["report"], title="Model of a simulated pyrolysis reactor")

    time = campaign.runs[0].curve.time
    truth = plant.simulate(time, _UNSEEN)
    simulation = model.simulate(time, _UNSEEN, initial_temperature=truth[0])
    rms = float(np.sqrt(np.mean((simulation.temperature - truth) ** 2)))
    figures = {"error": 100 * rms / float(np.ptp(truth)), "rms": rms}
    _draw(model, plant, simulation, truth, seed, files["plot"])
    if as_json:
        paths = {kind: str(path) for kind, path in {"runs": table, **files}.items()}
        show_json({"simulated": True, "conditions": _UNSEEN, **figures, "files": paths})
    else:
        _show_result(model, simulation, truth, figures)
        _show_next_steps(table, files)


def _draw(model: Model, plant: Plant, simulation: Simulation, truth: Array, seed: int, path: Path) -> None:
    logged = Curve(
        simulation.time, truth + np.random.default_rng([seed, 2]).normal(0, plant.noise, len(truth))
    )
    title = f"A run that the model never saw: {operating_point(model, _UNSEEN)} (simulated reactor)"
    save_figure(plot_simulation(simulation, measured=logged, labels=["predicted"], title=title), path)


def _show_result(model: Model, simulation: Simulation, truth: Array, figures: dict[str, Any]) -> None:
    show(f"\nThe model's grade is {model.training.grade}.")
    show(f"At {operating_point(model, _UNSEEN)}, where no run was made:")
    show(f"W(s) = {model.predict(_UNSEEN)}\n")
    columns = (simulation.time, truth, simulation.temperature, simulation.lower, simulation.upper)
    show_table(
        ("time, s", "reactor, °C", "model, °C", "90 % from", "to"),
        ([float(column[k]) for column in columns] for k in range(0, len(truth), len(truth) // (_ROWS - 1))),
        decimals=dict.fromkeys(range(1, len(columns)), 1),
    )
    show(
        f"\nError against the reactor: {number(figures['rms'], 2)} °C RMS, or {percent(figures['error'])} "
        "of the rise.\n"
    )


def _show_next_steps(table: Path, files: dict[str, Path]) -> None:
    notes = {
        files["plot"]: "that prediction, against a noisy log of the run",
        files["report"]: "the verdict, every run, the parameters and the rules",
        files["model"]: "the model",
        table: "the campaign: put your own logs and conditions in its place",
    }
    model, words = quoted(files["model"]), " ".join(f"{name}={value:g}" for name, value in _UNSEEN.items())
    others = words.partition(" ")[2]
    commands = [
        f"predict {model} {words}",
        f"simulate {model} {words} --off-at 600 --plot cooling.png",
        f"plan {model} {others} --reach 700 --hold 10min --plot plan.png",
        f"train {quoted(table)} -o fuzzy.json --map fuzzy",
    ]
    show_next_steps(notes, commands)
