"""Simulated campaigns: a plant run over a design of experiments, and its folder of CSV files."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

from genmodel._arguments import by_name, checked_seed, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.plants._folders import with_unit, write_folder
from genmodel.plants._logger import checked_noise, logged, origin, setting_decimals, time_axis
from genmodel.plants._plant import Plant
from genmodel.reading import Campaign, Curve, Run, csv_text
from genmodel.training import space_filling

MAX_RUNS = 10_000
# Bounds the memory of a column's Jacobians.
_RUNS_AT_ONCE = 200

_ADVICE = """\
To use this folder for your own rig, put your logs in `curves/`, give each one a row in `runs.csv`, and
delete this file. A log needs a time and a temperature column, and may log the power too. In `runs.csv`,
keep `file` and `power`, and rename, add or remove the other columns to match your conditions. Then run

    genmodel train runs.csv -o model.json
"""


def generate_campaign(
    plant: Plant,
    *,
    runs: int = 12,
    seed: int = 0,
    ranges: Mapping[str, float | Sequence[float]] | None = None,
    noise: float | None = None,
    duration: float | None = None,
    interval: float | None = None,
) -> Campaign:
    """Step `plant` from rest at `runs` points of a space-filling design, and add sensor noise.

    `ranges` replaces a condition's usual range with (low, high), or fixes it at a number. `noise` (standard
    deviation in °C), `duration` and `interval` (s) default to the plant's own.

    Examples:
        >>> from genmodel.plants import Reactor, generate_campaign
        >>> campaign = generate_campaign(Reactor(), runs=3, ranges={"power": (10, 20)})
        >>> sorted(run.conditions["power"] for run in campaign)
        [10.0, 15.0, 20.0]
    """
    require("plant", plant, Plant, "one from genmodel.plants, such as Reactor()")
    noise = checked_noise(plant, noise)
    if not isinstance(runs, Integral) or not 1 <= runs <= MAX_RUNS:
        raise GenmodelError(f"The number of runs is {runs!r}. Ask for 1 to {MAX_RUNS:,}.")
    seed = checked_seed(seed)
    duration = plant.duration if duration is None else duration
    interval = plant.interval if interval is None else interval
    time = time_axis(duration, interval, runs)
    design = _design(plant, by_name("ranges", ranges), runs, seed)
    blocks = [slice(first, first + _RUNS_AT_ONCE) for first in range(0, runs, _RUNS_AT_ONCE)]
    temperatures = np.vstack(
        [plant.simulate(time, {name: design[name][block, None] for name in design}) for block in blocks]
    )
    temperatures = logged(
        temperatures + np.random.default_rng([seed, 1]).normal(0, noise, temperatures.shape), noise
    )
    made = []
    for index, temperature in enumerate(temperatures):
        name = f"curves/simulated-{index + 1:0{max(len(str(runs)), 2)}}.csv"
        at = {condition: float(values[index]) for condition, values in design.items()}
        curve = Curve(time, temperature, at["power"], power_before=plant.power_before or None, name=name)
        made.append(Run(name, curve, at))
    return Campaign(
        made,
        units={name: condition.unit for name, condition in plant.conditions.items() if condition.unit},
        notes=[origin(plant, seed, noise)],
    )


def write_campaign(campaign: Campaign, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a generated campaign as runs.csv, curves/ and SIMULATED.md, and return the path of runs.csv.

    Where one of these files exists with other content, nothing is written unless `overwrite` is set.
    """
    if campaign.named_signals:
        raise GenmodelError("The campaign is a log with named signals. Write it with `write_log`.")
    width = max(len(str(len(campaign))), 2)
    names = [f"curves/simulated-{number:0{width}}.csv" for number in range(1, len(campaign) + 1)]
    files = {name: _curve_text(run.curve) for name, run in zip(names, campaign, strict=True)}
    # The table comes last, so that it never lists a curve that is not there yet.
    files["runs.csv"] = _table_text(campaign, names)
    write_folder(folder, files, campaign.notes, _ADVICE, overwrite=overwrite)
    return Path(folder, "runs.csv")


def _design(
    plant: Plant, ranges: Mapping[str, float | Sequence[float]], runs: int, seed: int
) -> dict[str, Array]:
    spans: dict[str, Sequence[float]] = {name: item.usual for name, item in plant.conditions.items()}
    for name, span in ranges.items():
        ends = plant._inputs({name: span})[name]
        spans[name] = (ends, ends) if np.ndim(ends) == 0 else tuple(map(float, ends.ravel()))
    design = space_filling(spans, runs, seed=seed)
    if np.all(design["power"] == plant.power_before):
        raise GenmodelError(
            f"The power would never leave its resting level of {plant.power_before:g}. Give another range."
        )
    for name, (low, high) in spans.items():
        if high > low:
            design[name] = design[name].round(setting_decimals(low, high)).clip(low, high)
    return design


def _curve_text(curve: Curve) -> str:
    power = {} if curve.power is None else {"power": curve.power}
    return csv_text({"time": curve.time, "temperature": curve.temperature, **power})


def _table_text(campaign: Campaign, names: list[str]) -> str:
    columns: dict[str, Sequence[object]] = {"file": names}
    for name in campaign.runs[0].conditions:
        columns[with_unit(name, campaign.units)] = [run.conditions[name] for run in campaign]
    for start in ("power_before", "ambient"):
        values = [getattr(run.curve, start) for run in campaign]
        if any(value is not None for value in values):
            columns[start] = values
    return csv_text(columns)
