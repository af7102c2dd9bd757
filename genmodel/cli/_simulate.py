"""genmodel simulate"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError, warn
from genmodel.cli._conditions import (
    operating_points,
    read_history,
    read_schedule,
    start_after,
    typed_temperatures,
)
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._options import AsCsv, AsJson, ConditionWords, ModelFile, option, output_option, plot_option
from genmodel.cli._output import show_csv, write_csv
from genmodel.cli._reading_options import with_profile_options
from genmodel.cli._simulation_views import (
    SimulatedPoints,
    columns_of,
    draw,
    show_course,
    show_document,
    show_ends,
)

if TYPE_CHECKING:
    from genmodel._types import Array
    from genmodel.model import Model

_PROFILE_ONLY = ("time", "time_unit", "time_format", "day_first")
_SHORTEST, _LONGEST = 1e-9, 1e12


@with_profile_options
def simulate(
    model_file: ModelFile,
    words: ConditionWords = None,
    profile: Annotated[
        Path | None,
        option(metavar="FILE", help="A table of time and power, or other conditions, held from row to row."),
    ] = None,
    table: Annotated[
        Path | None, option("--table", metavar="FILE", help="A table of conditions, one row a scenario.")
    ] = None,
    duration: Annotated[
        float | None,
        option(metavar="SECONDS", help="By default until it settles, or as long as the training runs."),
    ] = None,
    interval: Annotated[
        float | None, option(metavar="SECONDS", help="Between samples; by default a few hundred are made.")
    ] = None,
    off_at: Annotated[
        float | None, option(metavar="SECONDS", help="Return to the power before at this time, and cool.")
    ] = None,
    initial_temperature: Annotated[
        list[str] | None,
        option(
            metavar="[NAME=]CELSIUS", help="At the start; 20 by default. Repeat it for several temperatures."
        ),
    ] = None,
    history: Annotated[
        Path | None,
        option(metavar="FILE", help="A log of the inputs and temperatures just before, to go on from."),
    ] = None,
    power_before: Annotated[
        float | None,
        option(metavar="NUMBER", help="The power under which the object rests at first; 0 by default."),
    ] = None,
    ambient: Annotated[
        float | None, option(metavar="CELSIUS", help="For a warm start: what it would cool to without power.")
    ] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    output: Annotated[Path | None, output_option("Write every sample as CSV.")] = None,
    plot: Annotated[Path | None, plot_option("the temperature with its band")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Simulate heating and cooling, with a 90 % band.

    \b
    Examples:
      genmodel simulate model.json power=17 loading=90 composition=0.5 --plot heating.png
      genmodel simulate model.json power=17 loading=90 composition=0.5 --off-at 600 -o curve.csv
      genmodel simulate model.json power=12:24:4 loading=90 composition=0.5 --plot powers.png
      genmodel simulate model.json loading=90 composition=0.5 --profile profile.csv --json
      genmodel simulate model.json power=0 loading=90 composition=0.5 --initial-temperature 500 --ambient 20
      genmodel simulate oven.json heater=60 fan=40 outdoor=5 --history last-hours.csv --plot next.png
    """
    from genmodel.model import load

    check_table_output(output, as_json=as_json, as_csv=as_csv)
    for flag, seconds in {"--duration": duration, "--interval": interval, "--off-at": off_at}.items():
        if seconds is not None and not _SHORTEST <= seconds <= _LONGEST:
            raise GenmodelError(f"{flag} is {seconds:g}. Give a positive number of seconds, up to 1e12.")
    if off_at is not None and profile is not None:
        raise GenmodelError("--off-at and --profile both say when the power changes. Give one of them.")
    check_outputs({"--output": output, "--plot": plot}, [model_file, profile, table, history])
    model = load(model_file)
    changes, schedule = ([0.0], {}) if profile is None else read_schedule(model, profile, reading)
    for_table = {name: value for name, value in reading.items() if name not in _PROFILE_ONLY}
    past = None if history is None else read_history(model, history, reading)
    if past is not None:
        offset = past["time"][-1] if profile is None else start_after(past, profile, schedule, reading)
        changes = [offset + change for change in changes]
    given = {
        "initial_temperature": typed_temperatures(model, initial_temperature),
        "power_before": power_before,
        "ambient": ambient,
    }
    points, count = operating_points(model, words, table, for_table, given, elsewhere=list(schedule))
    start = {name: points.get(name) if value is None else value for name, value in given.items()}
    timing = _TimeOptions(changes, schedule, duration, interval, off_at, past)
    result = _simulated(model, points, count, timing, start)
    if past is None and _stays_at_rest(result, {**points, **schedule}[model.inputs[0]], start):
        warn(
            "The temperature never moves, because the object starts at rest under this very power. For a "
            "warm object that cools, give --ambient, or the --power-before that kept it warm."
        )
    if plot is not None:
        draw(result, off_at, plot)
    if output is not None:
        write_csv(columns_of(result), output)
    if as_json:
        show_document(result, several=count > 1 or table is not None)
    elif as_csv:
        show_csv(columns_of(result))
    elif count == 1:
        show_course(result)
    else:
        show_ends(result)


def _stays_at_rest(result: SimulatedPoints, power: Any, start: dict[str, Any]) -> bool:
    """A short simulation is flat too, but only because it ends within the delay."""
    before = 0.0 if start["power_before"] is None else start["power_before"]
    levels = {*power.tolist()}
    unchanged = levels == {before} if isinstance(before, float) else levels <= {*before.tolist()}
    return start["ambient"] is None and unchanged and result.simulation.temperature.std(axis=1).max() < 1e-9


@dataclass(frozen=True)
class _TimeOptions:
    """The times at which the inputs change, the profile's values there, and the options about time."""

    changes: Any
    schedule: dict[str, "Array"]
    duration: float | None
    interval: float | None
    off_at: float | None
    history: Any


def _simulated(
    model: "Model", points: dict[str, "Array"], count: int, timing: _TimeOptions, start: dict[str, Any]
) -> SimulatedPoints:
    import numpy as np

    from genmodel.cli._timeline import is_log, sample_times, settling_time
    from genmodel.model import simulation_of

    changes = np.array(
        timing.changes if timing.off_at is None else [timing.changes[0], timing.changes[0] + timing.off_at],
        float,
    )
    at = {name: values[:, None] for name, values in points.items() if name in model.conditions}
    duration = timing.duration or float(changes[-1] - changes[0])
    ends_on_a_change = (
        any(len(v) < 2 or v[-1] != v[-2] for v in timing.schedule.values()) or not timing.schedule
    )
    if timing.duration is None and (duration == 0 or (ends_on_a_change and not is_log(changes))):
        duration += settling_time(model, at | {name: values[-1] for name, values in timing.schedule.items()})
    shown = sample_times(changes, duration, timing.interval, count)
    # Computing at the changes too keeps a pulse that falls between two samples.
    time = np.union1d(shown, changes[changes < shown[-1]])
    held, picked = changes.searchsorted(time, side="right") - 1, time.searchsorted(shown)
    varying = {name: values[held] for name, values in timing.schedule.items()}
    if timing.off_at is not None:
        rest = 0.0 if start["power_before"] is None else np.reshape(start["power_before"], (-1, 1))
        varying[model.inputs[0]] = np.where(held == 0, at[model.inputs[0]], rest)
    stated = {
        name: value[:, None] if np.ndim(value) else value
        for name, value in start.items()
        if value is not None
    }
    # One start for each scenario makes even a single one a batch.
    stated["power_before"] = np.full((count, 1), stated.get("power_before", 0.0))
    full = model.simulate(time, at | varying, **stated, history=timing.history)
    each = [full[name] for name in model.outputs]
    simulation = simulation_of(
        shown,
        model.outputs,
        np.stack([one.temperature[:, picked] for one in each], axis=1),
        lambda: np.stack([(one.upper - one.temperature)[:, picked] for one in each], axis=1),
        full.warnings,
        batched=True,
    )
    return SimulatedPoints(
        model, points, {name: values[..., picked] for name, values in varying.items()}, simulation
    )
