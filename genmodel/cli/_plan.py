"""`genmodel plan`: the schedule that gives a temperature."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError, warn
from genmodel._wording import listed
from genmodel.cli._conditions import beside, heading, read_history
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._goal_options import (
    Ambient,
    InitialTemperatures,
    Limits,
    PowerBefore,
    ProgrammeOption,
    given_programme,
    input_limits,
    named,
    parsed,
    programme_file,
    single_conditions,
    starting_temperatures,
    temperatures,
)
from genmodel.cli._options import (
    AsCsv,
    AsJson,
    ModelFile,
    SingleConditions,
    option,
    output_option,
    plot_option,
)
from genmodel.cli._output import (
    say,
    show,
    show_csv,
    show_json,
    show_paragraph,
    show_table,
    write_csv,
    write_plot,
)
from genmodel.cli._reading_options import with_programme_options

if TYPE_CHECKING:
    from genmodel.model import Model
    from genmodel.planning import HeatingPlan

_MOST_ROWS = 60


@with_programme_options
def plan(
    model_file: ModelFile,
    words: SingleConditions = None,
    reach: Annotated[
        list[str] | None,
        option(metavar="[OUTPUT=]CELSIUS", help="A temperature to reach; without --by, as fast as possible."),
    ] = None,
    by: Annotated[str | None, option(metavar="TIME", help="When to reach it: 600, 10min or 1h30.")] = None,
    hold: Annotated[str | None, option(metavar="TIME", help="How long to hold it then.")] = None,
    programme: ProgrammeOption = None,
    limit: Limits = None,
    rate_limit: Annotated[
        list[str] | None, option(metavar="[INPUT=]NUMBER", help="An input's largest change a second.")
    ] = None,
    ceiling: Annotated[
        list[str] | None, option(metavar="[OUTPUT=]CELSIUS", help="A temperature that must not be passed.")
    ] = None,
    cautious: Annotated[
        bool, option("--cautious", help="Keep the band's upper edge below the ceiling.")
    ] = False,
    max_difference: Annotated[
        list[str] | None, option(metavar="[A,B=]CELSIUS", help="The most that two temperatures may differ.")
    ] = None,
    tolerance: Annotated[
        float | None,
        option(metavar="CELSIUS", help="The largest miss that will do; by default 1 % of the span."),
    ] = None,
    max_steps: Annotated[
        int | None, option(metavar="COUNT", help="The most steps that an input may take.")
    ] = None,
    initial_temperature: InitialTemperatures = None,
    power_before: PowerBefore = None,
    ambient: Ambient = None,
    twin: Annotated[
        Path | None, option(metavar="FILE", help="Start from the state that a twin saved.")
    ] = None,
    history: Annotated[
        Path | None,
        option(metavar="FILE", help="A log of the inputs and temperatures just before, to go on from."),
    ] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    output: Annotated[
        Path | None, output_option("Write the schedule as CSV, for simulate --profile.")
    ] = None,
    plot: Annotated[Path | None, plot_option("the temperature and the schedule")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Find the power for a temperature or a programme.

    A goal that cannot be met gives the closest plan, with a warning that says which limit binds.

    \b
    Examples:
      genmodel plan model.json loading=60 composition=0.5 --reach 450 --by 10min
      genmodel plan model.json loading=60 composition=0.5 --reach 700 --limit 0:22 --plot plan.png
      genmodel plan model.json loading=60 composition=0.5 --programme "30 C/min to 450, hold 1h" -o plan.csv
      genmodel plan model.json loading=60 composition=0.5 --programme firing.csv --ceiling 720 --cautious
    """
    from genmodel import planning
    from genmodel.model import Twin, load

    check_table_output(output, as_json=as_json, as_csv=as_csv)
    check_outputs(
        {"--output": output, "--plot": plot}, [model_file, programme_file(programme), twin, history]
    )
    model = load(model_file)
    target = _target(model, reach, by, hold, programme, reading)
    start = starting_temperatures(model, initial_temperature, None if twin or history else target)
    of_logs = {name: value for name, value in reading.items() if name != "temperature"}
    found = planning.plan(
        model,
        None,
        target,
        single_conditions(model, words),
        start,
        limits=input_limits(model, limit),
        rate_limits=_numbers("--rate-limit", rate_limit),
        ceiling=temperatures("--ceiling", ceiling),
        max_difference=_differences(max_difference),
        cautious=cautious,
        tolerance=tolerance,
        max_steps=max_steps,
        power_before=power_before,
        ambient=ambient,
        history=None if history is None else read_history(model, history, of_logs),
        twin=None if twin is None else Twin.load(model, twin, quiet=True),
        quiet=True,
    )
    for message in found.warnings:
        warn(message)
    if plot is not None:
        from genmodel.report import plot_plan

        write_plot(plot_plan(found), plot)
    if output is not None:
        write_csv(found.columns(), output)
    if as_json:
        show_json(found.to_dict())
    elif as_csv:
        show_csv(found.columns())
    else:
        _show(model, found)
    if not found.reachable:
        say(f"warning: {found.message if as_json or as_csv else 'the goal cannot be met.'}")


def _target(
    model: "Model",
    reach: Sequence[str] | None,
    by: str | None,
    hold: str | None,
    programme: str | None,
    reading: dict[str, Any],
) -> Any:
    from genmodel.reading import parse_duration
    from genmodel.runs import Programme, Segment

    if (programme is None) == (not reach) or (programme is not None and (by or hold)):
        raise GenmodelError(
            "Give one goal: --reach 450, with --by and --hold if wanted; or else --programme."
        )
    if programme is not None:
        return given_programme(model, programme, reading)
    within = None if by is None else parsed("--by", parse_duration, by)
    held = 0.0 if hold is None else parsed("--hold", parse_duration, hold)
    if (within is not None and within <= 0) or held < 0:
        raise GenmodelError("--by and --hold take positive times. Leave out --by for as fast as possible.")
    wanted = temperatures("--reach", reach)
    wanted = wanted if isinstance(wanted, dict) else {model.outputs[0]: wanted}
    return {name: Programme([Segment(value, within=within, hold=held)]) for name, value in wanted.items()}


def _numbers(flag: str, words: Sequence[str] | None) -> Any:
    found = {name: parsed(flag, float, text) for name, text in named(flag, words, None).items()}
    if None in found and len(found) > 1:
        raise GenmodelError(f"{flag} is given with and without a name. Give the name in each.")
    return found.get(None, found or None)


def _differences(words: Sequence[str] | None) -> Any:
    found = _numbers("--max-difference", words)
    if isinstance(found, dict):
        return {tuple(name.strip() for name in pair.split(",")): value for pair, value in found.items()}
    return found


def _show(model: "Model", found: "HeatingPlan") -> None:
    import numpy as np

    from genmodel.planning import clock_time

    corners = found.corners
    rows = corners[np.unique(np.linspace(0, len(corners) - 1, _MOST_ROWS).round().astype(int))]
    inputs = {heading(model, name): values[rows].tolist() for name, values in found.inputs.items()}
    results: dict[str, list[Any]] = {}
    for name in model.outputs:
        run, own = found.simulation[name], f"{name} " * (len(model.outputs) > 1)
        results[f"{name} (°C)"] = run.temperature[rows].tolist()
        results[f"{own}± (90 %)"] = (run.upper - run.temperature)[rows].tolist()
        if name in found.target:
            results[f"{own}target"] = [None if np.isnan(x) else x for x in found.target[name][rows].tolist()]
    columns = beside({"from": [clock_time(t) for t in found.time[rows]], **inputs}, results)
    decimals = dict.fromkeys(range(1 + len(inputs), len(columns)), 1 if found.tolerance > 0.5 else 2)
    show_table(list(columns), zip(*columns.values(), strict=True), decimals=decimals)
    if len(rows) < len(corners):
        show(f"These are {len(rows)} of {len(corners)} rows. --csv prints them all.")
    elif found.rate_limits:
        show(f"Between these rows, {listed([*found.rate_limits])} follows a straight line.")
    show()
    for paragraph in str(found).splitlines():
        show_paragraph(paragraph)
