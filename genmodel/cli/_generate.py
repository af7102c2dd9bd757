"""`genmodel generate`: a simulated campaign, or a log of ordinary operation, from a virtual rig."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.cli._destinations import check_outputs
from genmodel.cli._options import AsJson, option, plot_option
from genmodel.cli._output import say, show, show_json, show_table, write_plot

if TYPE_CHECKING:
    from genmodel.runs import Campaign


def generate(
    plant: Annotated[
        str,
        typer.Argument(
            metavar="[PLANT]", show_default=False, help="One that --list shows; by default reactor."
        ),
    ] = "reactor",
    conditions: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=LOW:HIGH]...", help="A range or one value, in place of the usual range."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        option(
            "--output", "-o", metavar="FOLDER", help="Where to write; by default PLANT-runs or PLANT-log."
        ),
    ] = None,
    log: Annotated[
        bool, option("--log", help="Write one log of ordinary operation, in place of step tests.")
    ] = False,
    runs: Annotated[
        int | None, option(metavar="COUNT", help="How many to spread over the ranges; by default 12.")
    ] = None,
    seed: Annotated[int, option(metavar="NUMBER", help="The same seed gives the same design and noise.")] = 0,
    noise: Annotated[float | None, option(metavar="DEGREES", help="The sensor's standard deviation.")] = None,
    duration: Annotated[
        float | None, option(metavar="SECONDS", help="The length of each run, or of the log.")
    ] = None,
    interval: Annotated[float | None, option(metavar="SECONDS", help="The time between samples.")] = None,
    plot: Annotated[Path | None, plot_option("the runs")] = None,
    force: Annotated[bool, option("--force", help="Replace files that are already there.")] = False,
    listing: Annotated[
        bool, option("--list", help="Show the plants, their conditions and defaults.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Simulate heating runs, or a log, on a virtual rig.

    The folder holds runs.csv and one log for each run, ready for `genmodel train`. With --log it holds
    log.csv: several inputs and temperatures of a plant under its controllers.

    \b
    Examples:
      genmodel generate reactor -o reactor-runs
      genmodel generate reactor power=12:20 composition=0.5 --runs 8 --noise 10
      genmodel generate column --runs 24 --plot column.png
      genmodel generate oven --log --duration 604800
      genmodel generate --list
    """
    from genmodel.plants import PLANTS, generate_campaign, generate_log, write_campaign, write_log

    if listing:
        return _show_plants(as_json)
    if "=" in plant:
        plant, conditions = "reactor", [plant, *(conditions or [])]
    plant = _plant_name(plant)
    check_outputs({"--plot": plot})
    logger: dict[str, Any] = {"seed": seed, "noise": noise, "duration": duration, "interval": interval}
    if log and (conditions or runs is not None):
        raise GenmodelError("--log takes neither ranges nor --runs: the plant's controllers move the inputs.")
    if log:
        campaign = generate_log(PLANTS[plant], **logger)
        table = write_log(campaign, output or Path(f"{plant}-log"), overwrite=force)
    else:
        design: dict[str, Any] = {} if runs is None else {"runs": runs}
        campaign = generate_campaign(PLANTS[plant], ranges=_ranges(conditions or []), **design, **logger)
        table = write_campaign(campaign, output or Path(f"{plant}-runs"), overwrite=force)
    if plot is not None:
        from genmodel.report import plot_campaign, plot_log

        title = f"Simulated {'log' if log else 'runs'} of the {plant}"
        write_plot(plot_log(campaign, title=title) if log else plot_campaign(campaign, title=title), plot)
    common = {"plant": plant, "simulated": True, "table": str(table), "units": campaign.units}
    (_show_log if log else _show_runs)(campaign, common, as_json)
    say(f"{campaign.notes[0]} Wrote {table}")


def _show_runs(campaign: "Campaign", common: dict[str, object], as_json: bool) -> None:
    rows = [{"file": run.name, **run.conditions} for run in campaign]
    if as_json:
        return show_json({**common, "runs": rows})
    header = [f"{name} ({campaign.units[name]})" if name in campaign.units else name for name in rows[0]]
    show_table(header, [list(row.values()) for row in rows])


def _show_log(log: "Campaign", common: dict[str, object], as_json: bool) -> None:
    signals = log.runs[0].signals
    if as_json:
        names = {"inputs": log.inputs, "outputs": log.outputs, "roles": log.roles}
        return show_json({**common, **names, "samples": signals.time.size})
    rows = [
        *((name, "input", log.units.get(name, ""), v.min(), v.max()) for name, v in signals.inputs.items()),
        *((name, "output", "°C", v.min(), v.max()) for name, v in signals.outputs.items()),
    ]
    title = f"{signals.time.size:,} samples over {signals.time[-1] / 3600:.4g} h"
    show_table(["signal", "kind", "unit", "least", "most"], rows, title=title)


def _plant_name(typed: str) -> str:
    from genmodel.plants import PLANTS

    name = typed.casefold().replace("_", "-")
    if name not in PLANTS:
        raise GenmodelError(
            f"There is no plant {typed!r}.{did_you_mean(typed, PLANTS)} Choose from {', '.join(PLANTS)}."
        )
    return name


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

    from genmodel.plants import PLANTS

    if as_json:
        return show_json(
            {
                name: {key: asdict(item) for key, item in plant.conditions.items()}
                for name, plant in PLANTS.items()
            }
        )
    for name, plant in PLANTS.items():
        title = (
            f"{name}: steps from power {plant.power_before:g}, {plant.duration:g} s long, "
            f"sampled every {plant.interval:g} s with noise of {plant.noise:g} °C"
            + "; also --log"
            * (plant._operation is not None)
        )
        rows = [
            [key, item.unit, "{:g}:{:g}".format(*item.usual), "{:g}:{:g}".format(*item.possible)]
            for key, item in plant.conditions.items()
        ]
        show_table(["condition", "unit", "usual", "possible"], rows, title=title)
        show()
