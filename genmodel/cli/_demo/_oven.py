"""The second example: an oven learnt from one log of ordinary operation, and tested on the day after."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from genmodel._wording import number, percent
from genmodel.cli._demo._folder import quoted, result_files, show_next_steps
from genmodel.cli._output import show, show_json, show_paragraph, show_table
from genmodel.model import Model, Simulation, simulate_quietly
from genmodel.plants import Oven, generate_log, write_log
from genmodel.reading import read_campaign
from genmodel.report import plot_log, save_figure, write_report
from genmodel.runs import Campaign, Run, Signals
from genmodel.training import train

_DAY = 86_400.0
_TRAINED_DAYS = 3
_USUAL = "front_heater=3 rear_heater=3 fan=50 outdoor=10"


def run(folder: Path, seed: int, *, force: bool, as_json: bool) -> None:
    files = result_files(folder, "log.csv", force=force)
    whole = generate_log(Oven(), duration=(_TRAINED_DAYS + 1) * _DAY, seed=seed)
    earlier, later = _part(whole, 0, _TRAINED_DAYS * _DAY), _part(whole, _TRAINED_DAYS * _DAY, np.inf)
    log = write_log(earlier, folder, overwrite=force)
    next_day = write_log(later, folder / "next-day", overwrite=force)
    if not as_json:
        show_paragraph(
            f"Logged a simulated oven for {_TRAINED_DAYS} days under its own controllers, with no step test: "
            "two heaters, a fan, the outdoor temperature and three thermocouples. Training on that log..."
        )
    model = train(read_campaign(log, inputs=whole.inputs, outputs=whole.outputs, ambient="outdoor"))
    model.save(files["model"])
    write_report(model, files["report"], title="Model of a simulated oven")

    past, future = earlier.runs[0].signals, later.runs[0].signals
    history = pd.DataFrame({"time": past.time, **past.inputs, **past.outputs})
    first = {name: values[0] for name, values in future.outputs.items()}
    simulation = simulate_quietly(model, future.time, future.inputs, first, history=history)
    title = "A day that the model never saw, predicted from the inputs alone (simulated oven)"
    save_figure(plot_log(later, simulation=simulation, title=title), files["plot"])
    figures = {name: _figures(simulation[name], values) for name, values in future.outputs.items()}
    if as_json:
        paths = {kind: str(path) for kind, path in {"log": log, "next_day": next_day, **files}.items()}
        means = {key: np.mean([each[key] for each in figures.values()]) for key in ("error", "rms")}
        return show_json({"simulated": True, **means, "outputs": figures, "files": paths})
    _show_result(model, figures)
    notes = {
        files["plot"]: "that day's log, with the prediction over it",
        files["report"]: "the verdict, and what the model takes each input to do",
        files["model"]: "the model",
        log: "the log that it learnt from: put your own in its place",
        next_day: "the day after",
    }
    saved = quoted(files["model"])
    commands = [
        f"predict {saved} {_USUAL} --input rear_heater --temperature load",
        f"simulate {saved} {_USUAL} --history {quoted(log)} --duration 14400 --plot next-hours.png",
        f"export {saved} -o oven.fmu",
    ]
    show_next_steps(notes, commands)


def _part(log: Campaign, start: float, end: float) -> Campaign:
    (whole,) = log.runs
    signals = whole.signals
    kept = (signals.time >= start) & (signals.time < end)
    inputs, outputs = (
        {name: v[kept] for name, v in each.items()} for each in (signals.inputs, signals.outputs)
    )
    return replace(log, runs=(Run(whole.name, Signals(signals.time[kept], inputs, outputs)),))


def _figures(simulation: Simulation, measured: np.ndarray) -> dict[str, float]:
    rms = float(np.sqrt(np.mean((simulation.temperature - measured) ** 2)))
    inside = (simulation.lower <= measured) & (measured <= simulation.upper)
    return {"rms": rms, "error": 100 * rms / float(np.ptp(measured)), "coverage": 100 * float(inside.mean())}


def _show_result(model: Model, figures: dict[str, dict[str, float]]) -> None:
    show()
    show_table(("input", "taken to be"), model.training.roles.items())
    show(f"\nThe model's grade is {model.training.grade}. The next 24 hours, from the inputs alone:\n")
    show_table(
        ("thermocouple", "RMS error, °C", "of its span", "inside the 90 % band"),
        (
            (name, number(each["rms"], 2), percent(each["error"]), percent(each["coverage"]))
            for name, each in figures.items()
        ),
    )
    show()
