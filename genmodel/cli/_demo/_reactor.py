"""genmodel demo"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError
from genmodel._wording import number, operating_point, percent
from genmodel.cli._destinations import check_outputs
from genmodel.cli._options import AsJson, option
from genmodel.cli._output import show, show_json, show_paragraph, show_table

if TYPE_CHECKING:
    from genmodel._types import Array
    from genmodel.model import Model, Simulation
    from genmodel.plants import Plant
    from genmodel.reading import Campaign

_FOLDER = "genmodel-demo"
_FILES = {"model": "model.json", "report": "report.html", "plot": "prediction.png"}
# The operating point of the pyrolysis paper's first identified model.
_UNSEEN = {"power": 17.0, "loading": 90.0, "composition": 0.5}
_ROWS = 7


def demo(
    folder: Annotated[
        Path,
        option("--output", "-o", metavar="FOLDER", help=f"Where to leave the files; {_FOLDER} by default."),
    ] = Path(_FOLDER),
    seed: Annotated[int, option(metavar="NUMBER", help="Of the runs' design and noise; 0 by default.")] = 0,
    force: Annotated[bool, option("--force", help="Replace files that are already there.")] = False,
    as_json: AsJson = False,
) -> None:
    """Train on a simulated reactor, and predict a run never seen.

    The folder that it leaves holds a campaign to copy for your own rig.

    \b
    Examples:
      genmodel demo
      genmodel demo -o my-rig --seed 3
    """
    import numpy as np

    from genmodel.plants import Reactor, generate_campaign
    from genmodel.reading import read_campaign
    from genmodel.report import write_report
    from genmodel.training import train

    def tell(text: str) -> None:
        if not as_json:
            show_paragraph(text)

    files = {kind: folder / name for kind, name in _FILES.items()}
    plant = Reactor()
    table = _write_runs(generate_campaign(plant, seed=seed), folder, files, force=force)
    campaign = read_campaign(table)
    tell(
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


def _write_runs(campaign: "Campaign", folder: Path, files: dict[str, Path], *, force: bool) -> Path:
    """A folder that holds this very campaign is the demo's own; in any other, nothing is replaced unasked."""
    from genmodel.plants import write_campaign

    for path in files.values():
        check_outputs({"--output": path})
        if path.exists() and not force and not (folder / "runs.csv").exists():
            raise GenmodelError(
                f"{path} already exists, so nothing was written. Choose another folder with -o, or replace "
                "it with --force."
            )
    return write_campaign(campaign, folder, overwrite=force)


def _draw(
    model: "Model", plant: "Plant", simulation: "Simulation", truth: "Array", seed: int, path: Path
) -> None:
    import numpy as np

    from genmodel.reading import Curve
    from genmodel.report import plot_simulation, save_figure

    logged = Curve(
        simulation.time, truth + np.random.default_rng([seed, 2]).normal(0, plant.noise, len(truth))
    )
    title = f"A run that the model never saw: {operating_point(model, _UNSEEN)} (simulated reactor)"
    save_figure(plot_simulation(simulation, measured=logged, labels=["predicted"], title=title), path)


def _show_result(model: "Model", simulation: "Simulation", truth: "Array", figures: dict[str, Any]) -> None:
    show(f"\nAt {operating_point(model, _UNSEEN)}, where no run was made:")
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
    width = max(len(str(path)) for path in notes)
    for path, note in notes.items():
        show(f"{path!s:{width}}  {note}")
    model, words = shlex.quote(files["model"].as_posix()), " ".join(f"{k}={v:g}" for k, v in _UNSEEN.items())
    show("\nTry next:")
    show(f"  genmodel predict {model} {words}")
    show(f"  genmodel simulate {model} {words} --off-at 600 --plot cooling.png")
    show(f"  genmodel train {shlex.quote(table.as_posix())} -o fuzzy.json --map fuzzy")
