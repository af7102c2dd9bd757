"""`genmodel tune`: PI and PID settings from a model, at one operating point or as a gain schedule."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError
from genmodel._wording import operating_point
from genmodel.cli._conditions import typed_levels
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._options import AsCsv, AsJson, ConditionWords, ModelFile, option, output_option, plot_option
from genmodel.cli._output import say, show, show_csv, show_json, show_table, write_csv, write_plot

if TYPE_CHECKING:
    from genmodel.control import GainSchedule, TunedLoop, Tuning

_Columns = dict[str, list[Any]]

_LAW = "power = Kc·(e + ∫e dt/Ti − Td·dy/dt), with e = setpoint − y and y the measured °C"
_DERIVATIVE = "The derivative acts on the measurement, through a filter of Td/10."
_FORM = f"Ideal (ISA) form: {_LAW}.\n{_DERIVATIVE}"
_MARGINS = {
    "peak_sensitivity": "Ms",
    "gain": "gain margin",
    "phase": "phase margin (°)",
    "delay": "delay margin (s)",
}


def tune(
    model_file: ModelFile,
    words: ConditionWords = None,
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
) -> None:
    """Give PI and PID settings with their margins, or a gain schedule.

    Power is the level that holds the setpoint. Several values of any condition make a gain schedule.

    \b
    Examples:
      genmodel tune model.json power=17 loading=90 composition=0.5 --plot loop.png
      genmodel tune model.json power=17 loading=90 composition=0.5 --interval 2 --full-power 25 --robust
      genmodel tune model.json power=all loading=20:100:9 composition=0.5 -o schedule.csv
    """
    from genmodel import control
    from genmodel.model import load

    check_table_output(output, as_json=as_json, as_csv=as_csv)
    check_outputs({"--output": output, "--plot": plot}, [model_file])
    if full_power is not None and not 0 < full_power < math.inf:
        raise GenmodelError(f"--full-power is {full_power:g}. Give the positive power at 100 % output.")
    model = load(model_file)
    levels, unit = typed_levels(model, words), model.conditions["power"].unit or "unit"
    options: dict[str, Any] = {
        "max_sensitivity": max_sensitivity,
        "interval": interval,
        "robust": robust,
        "seed": seed,
    }
    view: _ScheduleView | _PointView
    if any(len(values) > 1 for values in levels.values()):
        schedule = control.gain_schedule(
            model, levels, method=method or "optimised", kind=kind or "PID", **options
        )
        view = _ScheduleView(schedule, full_power)
    else:
        at = {name: values[0] for name, values in levels.items()}
        tuning = control.tune(model, at, **options)
        loops = _chosen(tuning, method, kind)
        view = _PointView(tuning, loops, at, operating_point(model, at), unit, full_power)
    if plot is not None:
        write_plot(view.figure(), plot)
    if output is not None:
        write_csv(view.columns(), output)
    if as_json:
        show_json(
            {"form": {"law": _LAW, "derivative": _DERIVATIVE, "Kc": f"{unit}/°C", "Ti": "s", "Td": "s"}}
            | view.document()
        )
    elif as_csv:
        show_csv(view.columns())
    else:
        view.show()
    for remark in view.remarks():
        say(remark)


def _chosen(tuning: "Tuning", method: str | None, kind: str | None) -> list["TunedLoop"]:
    like = tuning[method or "optimised", kind or "PID"]
    return [
        loop
        for loop in tuning.loops
        if (not method or loop.method == like.method) and (not kind or loop.kind == like.kind)
    ]


class _PointView:
    def __init__(
        self,
        tuning: "Tuning",
        loops: list["TunedLoop"],
        at: dict[str, Any],
        place: str,
        unit: str,
        full_power: float | None,
    ) -> None:
        from genmodel.dynamics import Parameters

        process = tuning.process
        self.tuning, self.loops, self.at, self.place, self.unit = tuning, loops, at, place, unit
        self.local = Parameters(process.K, process.lags[0], process.delay, process.orders[0])
        self.names = _fields(loops, {"method": "method", "kind": "kind"})
        units = {"Kc": f"{unit}/°C", "Ti": "s", "Td": "s", "Ki": f"{unit}/°C/s", "Kd": f"{unit}·s/°C"}
        laws = [loop.settings for loop in loops]
        self.bands = _bands([law.Kc for law in laws], full_power)
        self.settings = _fields(laws, {name: f"{name} ({per})" for name, per in units.items()}) | self.bands
        self.quality = _fields([loop.margins for loop in loops], _MARGINS)
        self.quality |= _fields(loops, {"overshoot": "overshoot (%)", "load_iae": f"load IAE (°C·s/{unit})"})
        self.worst = _fields([loop.worst for loop in loops], _MARGINS)

    def figure(self) -> Any:
        from genmodel.report import plot_tuning

        return plot_tuning(self.tuning, unit=self.unit, title=f"Closed loops at {self.place}")

    def columns(self) -> _Columns:
        return (
            self.names | self.settings | self.quality | {f"worst {key}": v for key, v in self.worst.items()}
        )

    def document(self) -> dict[str, Any]:
        loops = _with_bands([asdict(loop) for loop in self.loops], self.bands)
        return {
            "conditions": self.at,
            "process": asdict(self.local),
            "loops": loops,
            "notes": self.tuning.notes,
        }

    def show(self) -> None:
        show(f"For small changes at {self.place}: {self.local} °C/{self.unit}\n{_FORM}")
        for title, part in (
            ("Settings; for the parallel form take Kp = Kc, Ki and Kd", self.settings),
            ("On the model, with its exact delay", self.quality),
            (f"At worst, over {len(self.tuning.plausible)} plausible models", self.worst),
        ):
            _show_columns(self.names | part, title)

    def remarks(self) -> list[str]:
        return [
            f"warning: the {loop.method} {loop.kind} loop is unstable on "
            f"{'some plausible models' if loop.margins.stable else 'the model'}. "
            "Take the optimised one, with --robust."
            for loop in self.loops
            if loop.worst and not loop.worst.stable
        ] + list(self.tuning.notes)


class _ScheduleView:
    def __init__(self, schedule: "GainSchedule", full_power: float | None) -> None:
        self.schedule = schedule
        self.bands = _bands(schedule.table[..., 0].ravel().tolist(), full_power)

    def figure(self) -> Any:
        from genmodel.report import plot_schedule

        return plot_schedule(self.schedule)

    def columns(self) -> _Columns:
        return self.schedule.columns() | self.bands

    def document(self) -> dict[str, Any]:
        names, results = (
            list(self.schedule.levels),
            ("Kc", "Ti", "Td", "peak_sensitivity", "worst_peak_sensitivity"),
        )
        points = [
            {
                "conditions": dict(zip(names, row, strict=False)),
                **dict(zip(results, row[len(names) :], strict=True)),
            }
            for row in zip(*self.schedule.columns().values(), strict=True)
        ]
        return {
            "method": self.schedule.method,
            "kind": self.schedule.kind,
            "schedule": _with_bands(points, self.bands),
        }

    def show(self) -> None:
        show(_FORM)
        _show_columns(self.columns(), f"{self.schedule.kind} gain schedule, {self.schedule.method}")

    def remarks(self) -> list[str]:
        unstable = int((self.schedule.table[..., -1] == math.inf).sum())
        warning = (
            f"warning: at {unstable} points the loop is unstable on some plausible models. See --robust."
        )
        return [warning] * bool(unstable) + list(self.schedule.notes)


def _fields(items: list[Any], headers: dict[str, str]) -> _Columns:
    return {header: [getattr(item, field) for item in items] for field, header in headers.items()}


def _bands(gains: list[float], full_power: float | None) -> _Columns:
    """The error that takes the output from 0 to 100 %, which many devices ask for in place of Kc."""
    return {} if full_power is None else {"proportional band (°C)": [full_power / abs(Kc) for Kc in gains]}


def _with_bands(entries: list[dict[str, Any]], bands: _Columns) -> list[dict[str, Any]]:
    for column in bands.values():
        entries = [entry | {"proportional_band": band} for entry, band in zip(entries, column, strict=True)]
    return entries


def _show_columns(columns: _Columns, title: str) -> None:
    show()
    show_table(list(columns), zip(*columns.values(), strict=True), title=title)
