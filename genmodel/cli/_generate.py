"""`genmodel generate`: a simulated campaign from one of the papers' plants."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.cli._destinations import check_outputs
from genmodel.cli._options import AsJson, option, plot_option
from genmodel.cli._output import say, show, show_json, show_table, write_plot

if TYPE_CHECKING:
    from genmodel.plants import Plant

_PLANTS = {
    "reactor": "Reactor",
    "furnace": "Furnace",
    "superheater": "Superheater",
    "heat-exchanger": "HeatExchanger",
    "column": "Column",
    "column-a": "ColumnA",
}


def generate(
    plant: Annotated[
        str,
        typer.Argument(
            metavar="[PLANT]", show_default=False, help=f"One of {', '.join(_PLANTS)}; by default the first."
        ),
    ] = "reactor",
    conditions: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=LOW:HIGH]...", help="A range or one value, in place of the usual range."
        ),
    ] = None,
    output: Annotated[
        Path | None, option("--output", "-o", metavar="FOLDER", help="Where to write; by default PLANT-runs.")
    ] = None,
    runs: Annotated[
        int, option(metavar="COUNT", help="How many to spread over the ranges; by default 12.")
    ] = 12,
    seed: Annotated[int, option(metavar="NUMBER", help="The same seed gives the same design and noise.")] = 0,
    noise: Annotated[float | None, option(metavar="DEGREES", help="The sensor's standard deviation.")] = None,
    duration: Annotated[float | None, option(metavar="SECONDS", help="The length of each run.")] = None,
    interval: Annotated[float | None, option(metavar="SECONDS", help="The time between samples.")] = None,
    plot: Annotated[Path | None, plot_option("the runs")] = None,
    force: Annotated[bool, option("--force", help="Replace files that are already there.")] = False,
    listing: Annotated[
        bool, option("--list", help="Show the plants, their conditions and defaults.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a campaign of heating runs on a virtual rig.

    The folder holds runs.csv and one log for each run, ready for `genmodel train`.

    \b
    Examples:
      genmodel generate reactor -o reactor-runs
      genmodel generate reactor power=12:20 composition=0.5 --runs 8 --noise 10
      genmodel generate column --runs 24 --plot column.png
      genmodel generate --list
    """
    from genmodel.plants import generate_campaign, write_campaign

    if listing:
        return _show_plants(as_json)
    if "=" in plant:
        plant, conditions = "reactor", [plant, *(conditions or [])]
    plant = _plant_name(plant)
    check_outputs({"--plot": plot})
    campaign = generate_campaign(
        _build(plant),
        runs=runs,
        seed=seed,
        ranges=_ranges(conditions or []),
        noise=noise,
        duration=duration,
        interval=interval,
    )
    table = write_campaign(campaign, output or Path(f"{plant}-runs"), overwrite=force)
    if plot is not None:
        from genmodel.report import plot_campaign

        write_plot(plot_campaign(campaign, title=f"Simulated runs of the {plant}"), plot)
    rows = [{"file": run.name, **run.conditions} for run in campaign]
    if as_json:
        show_json(
            {"plant": plant, "simulated": True, "table": str(table), "units": campaign.units, "runs": rows}
        )
    else:
        header = [f"{name} ({campaign.units[name]})" if name in campaign.units else name for name in rows[0]]
        show_table(header, [list(row.values()) for row in rows])
    say(f"{campaign.notes[0]} Wrote {table}")


def _plant_name(typed: str) -> str:
    name = typed.casefold().replace("_", "-")
    if name not in _PLANTS:
        raise GenmodelError(
            f"There is no plant {typed!r}.{did_you_mean(typed, _PLANTS)} Choose from {', '.join(_PLANTS)}."
        )
    return name


def _build(name: str) -> "Plant":
    from genmodel import plants

    return getattr(plants, _PLANTS[name])()


def _ranges(conditions: list[str]) -> dict[str, float | list[float]]:
    ranges: dict[str, float | list[float]] = {}
    for typed in conditions:
        name, _, text = (part.strip() for part in typed.casefold().partition("="))
        try:
            ends = [float(end) for end in text.split(":", 1)]
        except ValueError:
            raise GenmodelError(f"{typed!r} is no range. Write it as power=10:25, or as power=17.") from None
        if name in ranges:
            raise GenmodelError(f"{name} is given twice. Give it once, as a value or as low:high.")
        ranges[name] = ends if len(ends) > 1 else ends[0]
    return ranges


def _show_plants(as_json: bool) -> None:
    from dataclasses import asdict

    plants = {name: _build(name) for name in _PLANTS}
    if as_json:
        return show_json(
            {
                name: {key: asdict(item) for key, item in plant.conditions.items()}
                for name, plant in plants.items()
            }
        )
    for name, plant in plants.items():
        title = (
            f"{name}: steps from power {plant.power_before:g}, {plant.duration:g} s long, "
            f"sampled every {plant.interval:g} s with noise of {plant.noise:g} °C"
        )
        rows = [
            [key, item.unit, "{:g}:{:g}".format(*item.usual), "{:g}:{:g}".format(*item.possible)]
            for key, item in plant.conditions.items()
        ]
        show_table(["condition", "unit", "usual", "possible"], rows, title=title)
        show()
