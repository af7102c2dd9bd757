"""`genmodel tune`: PI and PID settings from a model, at one operating point or as a gain schedule."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.cli._output import say, show, show_json, show_table

if TYPE_CHECKING:
    from genmodel.control import GainSchedule, Tuning
    from genmodel.model import Model

_USUAL_LEVELS = 5
_MOST_LEVELS = 200
_FORM = "power = Kc·(e + ∫e dt/Ti − Td·dy/dt), with e = setpoint − y and y the measured °C"
_FILTER = "The derivative acts on the measurement, through a filter of Td/10."


def tune(
    model: Annotated[Path, typer.Argument(help="A model file that `train` wrote.")],
    conditions: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...",
            help="The operating point; power is the level that holds the setpoint. For a gain schedule write "
            "LOW:HIGH, LOW:HIGH:COUNT or all, or give a name several times.",
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the settings as CSV.")] = None,
    max_sensitivity: Annotated[
        float, typer.Option(help="The optimised settings' limit on Ms: 1.4 is cautious, 2 is brisk.")
    ] = 1.6,
    interval: Annotated[float, typer.Option(help="The controller's sampling or PWM period in s.")] = 0.0,
    robust: Annotated[
        bool, typer.Option("--robust", help="Keep that limit on every plausible model.")
    ] = False,
    method: Annotated[
        str | None, typer.Option(help="Only simc, amigo or optimised; a schedule's default is optimised.")
    ] = None,
    kind: Annotated[str | None, typer.Option(help="Only PI or PID; a schedule's default is PID.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the plausible models.")] = 0,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the closed loops, or the schedule (png, svg, pdf).")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Give PI and PID settings with their margins, or a gain schedule.

    \b
    Examples:
      genmodel tune model.json power=17 loading=90 composition=0.5 --plot loop.png
      genmodel tune model.json power=17 loading=90 composition=0.5 --interval 2 --robust
      genmodel tune model.json power=all loading=20:100:9 composition=0.5 -o schedule.csv
    """
    from genmodel import control
    from genmodel._files import write_atomically
    from genmodel.model import load
    from genmodel.reading import csv_text

    if output and output.exists() and model.exists() and output.samefile(model):
        raise GenmodelError(f"{output} is the model itself. Choose another name for the settings.")
    loaded = load(model)
    levels, unit = _levels(loaded, conditions or []), loaded.conditions["power"].unit
    options: dict[str, Any] = {
        "max_sensitivity": max_sensitivity,
        "interval": interval,
        "robust": robust,
        "seed": seed,
    }
    form = {"law": _FORM, "derivative": _FILTER, "Kc": f"{unit or 'power'}/°C", "Ti": "s", "Td": "s"}
    if any(len(values) > 1 for values in levels.values()):
        method, kind = method or "optimised", kind or "PID"
        schedule = control.gain_schedule(loaded, levels, method=method, kind=kind, **options)
        columns = schedule.columns()
        _report_schedule(schedule, f"{kind.upper()} gain schedule, {method}", form, plot, as_json)
    else:
        at = {name: values[0] for name, values in levels.items()}
        tuning = control.tune(loaded, at, **options)
        columns = _report_tuning(tuning, at, _chosen(tuning, method, kind), form, plot, as_json)
    if output:
        say(f"Wrote {write_atomically(output, csv_text(columns))}.")


def _levels(model: "Model", conditions: list[str]) -> dict[str, list[Any]]:
    by_folded = {name.casefold(): condition for name, condition in model.conditions.items()}
    levels: dict[str, list[Any]] = {}
    for typed in conditions:
        name, equals, text = (part.strip() for part in typed.partition("="))
        if not equals:
            raise GenmodelError(f"{typed!r} is no condition. Write it as name=value, such as power=17.")
        if name.casefold() not in by_folded:
            known = model.conditions
            raise GenmodelError(
                f"Unknown condition {name!r}: the model takes {', '.join(known)}.{did_you_mean(name, known)}"
            )
        condition = by_folded[name.casefold()]
        if condition.categories:
            every = text == "all" and text not in map(str.casefold, condition.categories)
            values = list(condition.categories) if every else [text]
        else:
            values = _numbers(typed, f"{condition.low!r}:{condition.high!r}" if text == "all" else text)
        levels[condition.name] = list(dict.fromkeys(levels.get(condition.name, []) + values))
    return levels


def _numbers(typed: str, text: str) -> list[Any]:
    parts = text.split(":")
    try:
        if len(parts) == 1:
            return [float(text)]
        low, high, count = (*map(float, parts[:2]), *map(int, parts[2:] or [_USUAL_LEVELS]))
    except ValueError:
        raise GenmodelError(
            f"{typed!r}: give a number such as 0.5, or LOW:HIGH, LOW:HIGH:COUNT or all."
        ) from None
    if not low <= high or not 2 <= count <= _MOST_LEVELS:
        raise GenmodelError(f"{typed!r}: put the low end first, and ask for 2 to {_MOST_LEVELS} levels.")
    inner = (low + (high - low) * index / (count - 1) for index in range(1, int(count) - 1))
    return [low, *(float(f"{level:.12g}") for level in inner if low < high), high]


def _chosen(tuning: "Tuning", method: str | None, kind: str | None) -> list[Any]:
    like = tuning[method or "optimised", kind or "PID"]
    return [
        loop
        for loop in tuning.loops
        if (not method or loop.method == like.method) and (not kind or loop.kind == like.kind)
    ]


def _report_tuning(
    tuning: "Tuning",
    at: dict[str, Any],
    loops: list[Any],
    form: dict[str, str],
    plot: Path | None,
    as_json: bool,
) -> dict[str, list[Any]]:
    """Print the loops, and return them as the columns of one table."""
    from dataclasses import asdict

    from genmodel.dynamics import Parameters

    process, unit = tuning.process, form["Kc"].removesuffix("/°C")
    local = Parameters(process.K, process.lags[0], process.delay, process.orders[0])
    place = ", ".join(
        f"{name} {value if isinstance(value, str) else format(value, 'g')}" for name, value in at.items()
    )
    if plot:
        from genmodel.report._control_plots import tuning_figure

        _draw(tuning_figure(tuning, unit=unit, title=f"Closed loops at {place}"), plot)
    names = {"method": [loop.method for loop in loops], "kind": [loop.kind for loop in loops]}
    settings, quality = _settings_columns(loops, unit), _quality_columns(loops, unit)
    worst = _margin_columns([loop.worst for loop in loops])
    if as_json:
        described = [asdict(loop) for loop in loops]
        show_json(
            {"at": at, "process": asdict(local), "form": form, "loops": described, "notes": tuning.notes}
        )
    else:
        show(f"For small changes at {place}: {local} °C per {unit}\nIdeal form: {_FORM}.\n{_FILTER}")
        for title, part in (
            ("Settings. For a controller in parallel form take Kp = Kc, Ki and Kd.", settings),
            ("On the model, with its exact delay", quality),
            (f"At worst, over {len(tuning.plausible)} plausible models", worst),
        ):
            show()
            _show_columns(names | part, title)
    for loop in loops:
        if not loop.worst.stable:
            where = "some plausible models" if loop.margins.stable else "the model"
            say(f"warning: the {loop.method} {loop.kind} loop is unstable on {where}. See --robust.")
    for note in tuning.notes:
        say(note)
    return names | settings | quality | {f"worst {header}": values for header, values in worst.items()}


def _settings_columns(loops: list[Any], unit: str) -> dict[str, list[Any]]:
    headers = {"Kc": f"{unit}/°C", "Ti": "s", "Td": "s", "Ki": f"{unit}/°C/s", "Kd": f"{unit}·s/°C"}
    return {
        f"{name} ({units})": [getattr(loop.settings, name) + 0.0 for loop in loops]
        for name, units in headers.items()
    }


def _quality_columns(loops: list[Any], unit: str) -> dict[str, list[Any]]:
    return _margin_columns([loop.margins for loop in loops]) | {
        "overshoot (%)": [loop.overshoot for loop in loops],
        f"load IAE (°C·s/{unit})": [loop.load_iae for loop in loops],
    }


def _margin_columns(margins: list[Any]) -> dict[str, list[Any]]:
    headers = {
        "peak_sensitivity": "Ms",
        "gain": "gain margin",
        "phase": "phase margin (°)",
        "delay": "delay margin (s)",
    }
    return {header: [getattr(item, name) for item in margins] for name, header in headers.items()}


def _report_schedule(
    schedule: "GainSchedule", title: str, form: dict[str, str], plot: Path | None, as_json: bool
) -> None:
    if plot:
        from genmodel.report._control_plots import schedule_figure

        _draw(schedule_figure(schedule, title=title), plot)
    if as_json:
        results = ("Kc", "Ti", "Td", "peak_sensitivity", "worst_peak_sensitivity")
        count, rows = len(schedule.levels), zip(*schedule.columns().values(), strict=True)
        points = [
            {
                "at": dict(zip(schedule.levels, row, strict=False)),
                **dict(zip(results, row[count:], strict=True)),
            }
            for row in rows
        ]
        show_json({"form": form, "schedule": points})
    else:
        _show_columns(schedule.columns(), f"{title}.\nIdeal form: {_FORM}.\n{_FILTER}\n")
    unstable = int((schedule.table[..., -1] == float("inf")).sum())
    if unstable:
        say(f"warning: at {unstable} points the loop is unstable on some plausible models. See --robust.")


def _show_columns(columns: dict[str, list[Any]], title: str) -> None:
    show_table(list(columns), zip(*columns.values(), strict=True), title=title)


def _draw(figure: Any, path: Path) -> None:
    from genmodel.report._figures import save_figure

    say(f"Drew {save_figure(figure, path)}.")
