"""`genmodel tune`: PI and PID settings from a model or a log, at one point or as a gain schedule."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from genmodel._errors import GenmodelError, warn
from genmodel._wording import amount, number, operating_point
from genmodel.cli._conditions import spread_levels, typed_levels
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._goal_options import parsed
from genmodel.cli._options import AsCsv, AsJson, ConditionWords, option, output_option, plot_option
from genmodel.cli._output import say, show_csv, show_json, write_csv, write_plot
from genmodel.cli._reading_options import with_curve_options
from genmodel.cli._tune_views import DERIVATIVE, LAW, PointView, ScheduleView

if TYPE_CHECKING:
    from genmodel.control import TunedLoop, Tuning

_USUAL_SETPOINTS = 5


@with_curve_options
def tune(
    model_file: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A model file that train wrote, or one logged run.")
    ],
    words: ConditionWords = None,
    setpoint: Annotated[
        list[str] | None,
        option(
            metavar="CELSIUS",
            help="In place of the power. For a schedule: LOW:HIGH, LOW:HIGH:COUNT, or repeat it.",
        ),
    ] = None,
    ambient: Annotated[
        float | None,
        option(metavar="CELSIUS", help="Where the object rests without heating; by default as in training."),
    ] = None,
    pair: Annotated[
        str | None,
        option(
            metavar="INPUT,OUTPUT", help="What the controller sets and reads; by default the first of each."
        ),
    ] = None,
    max_sensitivity: Annotated[
        float,
        option(metavar="MS", help="The optimised settings' limit: 1.4 is cautious, 2 brisk; by default 1.6."),
    ] = 1.6,
    interval: Annotated[
        float, option(metavar="SECONDS", help="The controller's sampling or PWM period.")
    ] = 0.0,
    robust: Annotated[bool, option("--robust", help="Keep the limit on every plausible model too.")] = False,
    full_power: Annotated[
        float | None, option(metavar="NUMBER", help="The power at 100 % output; adds the proportional band.")
    ] = None,
    method: Annotated[
        str | None,
        option(metavar="NAME", help="Only simc, amigo or optimised; a schedule's default is optimised."),
    ] = None,
    kind: Annotated[
        str | None, option(metavar="NAME", help="Only PI or PID; a schedule's default is PID.")
    ] = None,
    seed: Annotated[int, option(metavar="NUMBER", help="Draws other plausible models.")] = 0,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    output: Annotated[Path | None, output_option("Write the settings or the schedule as CSV.")] = None,
    plot: Annotated[Path | None, plot_option("the closed loops, or the schedule")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Give PI and PID settings with their margins, or a gain schedule.

    Give the setpoint, or the power that holds it. Several values of it or of any condition make a gain
    schedule. A log in place of a model is identified first.

    \b
    Examples:
      genmodel tune model.json loading=90 composition=0.5 --setpoint 650 --plot loop.png
      genmodel tune model.json power=17 loading=90 composition=0.5 --interval 2 --full-power 25 --robust
      genmodel tune model.json power=all loading=20:100:9 composition=0.5 -o schedule.csv
      genmodel tune model.json loading=90 composition=0.5 --setpoint 500:750:6
      genmodel tune run.csv --power 17
    """
    check_table_output(output, as_json=as_json, as_csv=as_csv)
    check_outputs({"--output": output, "--plot": plot}, [model_file])
    if full_power is not None and not 0 < full_power < math.inf:
        raise GenmodelError(f"--full-power is {full_power:g}. Give the positive power at 100 % output.")
    options = {"max_sensitivity": max_sensitivity, "interval": interval, "robust": robust, "seed": seed}
    shown, setpoints = _Shown(method, kind, full_power), _setpoints(setpoint)
    view: PointView | ScheduleView
    if _is_log(model_file):
        if words or pair or len(setpoints) > 1:
            raise GenmodelError(
                f"{model_file} is a log, which has one operating point. Leave out the conditions, or train a "
                "model on several runs."
            )
        given = reading if ambient is None else reading | {"ambient": ambient}
        view, unit = _of_log(model_file, given, setpoints, options, shown)
    elif reading:
        raise GenmodelError(
            f"--{next(iter(reading)).replace('_', '-')} is for reading a log, and {model_file} is a model. "
            "Write a condition as NAME=VALUE."
        )
    else:
        view, unit = _of_model(
            model_file, words, setpoints, options | {"ambient": ambient} | _pair(pair), shown
        )
    if plot is not None:
        write_plot(view.figure(), plot)
    if output is not None:
        write_csv(view.columns(), output)
    if as_json:
        form = {"law": LAW, "derivative": DERIVATIVE, "Kc": f"{unit}/°C", "Ti": "s", "Td": "s"}
        show_json({"form": form} | view.document())
    elif as_csv:
        show_csv(view.columns())
    else:
        view.show()
    for remark in view.remarks():
        say(remark)


class _Shown(NamedTuple):
    method: str | None
    kind: str | None
    full_power: float | None

    def loops(self, tuning: "Tuning") -> list["TunedLoop"]:
        like = tuning[self.method or "optimised", self.kind or "PID"]
        return [
            loop
            for loop in tuning.loops
            if (not self.method or loop.method == like.method) and (not self.kind or loop.kind == like.kind)
        ]


def _is_log(file: Path) -> bool:
    """A model is JSON. What is called so or cannot be read is left to `load`, which says what is wrong."""
    try:
        with file.open("rb") as stream:
            head = stream.read(64) if file.is_file() else b"{"
    except (OSError, ValueError):
        return False
    return file.suffix.lower() != ".json" and not head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(
        b"{"
    )


def _setpoints(words: list[str] | None) -> list[float]:
    from genmodel.reading import parse_temperature

    found = []
    for word in words or ():
        parts = word.split(":")
        ends = [parsed("--setpoint", parse_temperature, part) for part in parts[:2]]
        count = parsed("--setpoint", int, ":".join(parts[2:])) if parts[2:] else _USUAL_SETPOINTS
        found += ends if len(ends) == 1 else spread_levels(word, ends[0], ends[1], int(count))
    return list(dict.fromkeys(found))


def _pair(text: str | None) -> dict[str, str | None]:
    names = [name.strip() or None for name in (text or ",").split(",")]
    if len(names) != 2:
        raise GenmodelError(f"--pair is {text!r:.60}. Name an input and an output, as in heater,core.")
    return {"input": names[0], "output": names[1]}


def _of_model(
    file: Path, words: list[str] | None, setpoints: list[float], options: dict[str, Any], shown: _Shown
) -> tuple[PointView | ScheduleView, str]:
    from genmodel import control
    from genmodel.model import load, position_of

    model = load(file)
    heater = model.conditions[
        model.inputs[position_of(options["input"] or model.inputs[0], model.inputs, "input")]
    ]
    levels, unit = typed_levels(model, words), heater.unit or "unit"
    if not setpoints and heater.name not in levels:
        raise GenmodelError(
            f"The operating point is missing. Give --setpoint CELSIUS, or {heater.name}=VALUE."
        )
    if any(len(values) > 1 for values in (setpoints, *levels.values())):
        method, kind = shown.method or "optimised", shown.kind or "PID"
        schedule = control.gain_schedule(
            model, levels, setpoints=setpoints or None, method=method, kind=kind, **options
        )
        return ScheduleView(schedule, shown.full_power), unit
    at = {name: values[0] for name, values in levels.items()}
    tuning = control.tune(model, at, setpoint=setpoints[0] if setpoints else None, **options)
    place = operating_point(model, tuning.conditions)
    view = PointView(tuning, shown.loops(tuning), tuning.conditions, place, unit, shown.full_power)
    if setpoints:
        view.holding = setpoints[0], f"{heater.name} {amount(heater, tuning.conditions[heater.name])}"
    return view, unit


def _of_log(
    file: Path, reading: dict[str, Any], setpoints: list[float], options: dict[str, Any], shown: _Shown
) -> tuple[PointView, str]:
    from genmodel import control, identify, read_curve

    try:
        curve = read_curve(file, **reading)
    except GenmodelError as error:
        raise GenmodelError(
            f"This is no model file, and no single run either. For a table of runs or a log of several "
            f"signals, call train first.\n{error}"
        ) from None
    if curve.power is None:
        raise GenmodelError(f"{file} logs no power, so it gives no gain. State the step with --power NUMBER.")
    fit = identify(curve)
    logged_unit = curve.record.units.get("power", "")
    unit, tuning = logged_unit or "unit", control.tune(fit, **options)
    say(
        f"Identified {file} to {number(fit.rms, 2)} °C RMS. "
        "One run gives a linear model, which holds near its own temperatures."
    )
    at: dict[str, float] = {}
    view = PointView(
        tuning, shown.loops(tuning), at, f"the temperatures of {file.name}", unit, shown.full_power
    )
    if setpoints:
        rest = fit.initial_temperature if fit.ambient is None else fit.ambient
        at["power"] = fit.power_before + (setpoints[0] - rest) / fit.K
        view.holding = setpoints[0], f"power {number(at['power'])} {logged_unit}".rstrip()
        if not curve.temperature.min() <= setpoints[0] <= curve.temperature.max():
            warn(f"{file} never reaches {number(setpoints[0])} °C, so that power is an extrapolation.")
    return view, unit
