"""How `tune` presents settings at one operating point, and a gain schedule."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from genmodel.cli._output import show, show_table

if TYPE_CHECKING:
    from genmodel.control import GainSchedule, Margins, TunedLoop, Tuning

_Columns = dict[str, list[Any]]

LAW = "power = Kc·(e + ∫e dt/Ti − Td·dy/dt), with e = setpoint − y and y the measured °C"
DERIVATIVE = "The derivative acts on the measurement, through a filter of Td/10."
_FORM = f"Ideal (ISA) form: {LAW}.\n{DERIVATIVE}"
_MARGINS = {
    "peak_sensitivity": "Ms",
    "gain": "gain margin",
    "phase": "phase margin (°)",
    "delay": "delay margin (s)",
}


class PointView:
    def __init__(
        self,
        tuning: "Tuning",
        loops: list["TunedLoop"],
        at: dict[str, Any],
        place: str,
        unit: str,
        full_power: float | None,
    ) -> None:
        self.tuning, self.loops, self.at, self.place, self.unit = tuning, loops, at, place, unit
        self.holding: tuple[float, str] | None = None
        self.names = _fields(loops, {"method": "method", "kind": "kind"})
        units = {"Kc": f"{unit}/°C", "Ti": "s", "Td": "s", "Ki": f"{unit}/°C/s", "Kd": f"{unit}·s/°C"}
        laws = [loop.settings for loop in loops]
        self.bands = _bands([law.Kc for law in laws], full_power)
        self.settings = _fields(laws, {name: f"{name} ({per})" for name, per in units.items()}) | self.bands
        self.quality = _fields([loop.margins for loop in loops], _MARGINS)
        self.quality |= _fields(loops, {"overshoot": "overshoot (%)", "load_iae": f"load IAE (°C·s/{unit})"})
        self.worst = _fields([loop.worst for loop in loops], _MARGINS) if tuning.plausible else {}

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
            "setpoint": self.holding and self.holding[0],
            "process": asdict(self.tuning.chain),
            "tuned_on": asdict(self.tuning.process),
            "loops": loops,
            "notes": self.tuning.notes,
        }

    def show(self) -> None:
        if self.holding:
            show(f"To hold {self.holding[0]:g} °C: {self.holding[1]}")
        show(f"For small changes at {self.place}: {self.tuning.chain} °C/{self.unit}")
        if self.tuning.process.leads:
            show("That holds at the loop's own speed. The margins are the whole model's.")
        show(_FORM)
        nominal = _readable(self.quality, [loop.margins for loop in self.loops])
        for title, part in (
            ("Settings; for the parallel form take Kp = Kc, Ki and Kd", self.settings),
            ("On the model, with its exact delay", nominal),
            (
                f"At worst, over {len(self.tuning.plausible)} plausible models",
                _readable(self.worst, [loop.worst for loop in self.loops]),
            ),
        ):
            if part:
                _show_columns(self.names | part, title)

    def remarks(self) -> list[str]:
        return [
            f"warning: the {loop.method} {loop.kind} loop is unstable on "
            f"{'some plausible models' if loop.margins.stable else 'the model'}. "
            "Take the optimised one, with --robust."
            for loop in self.loops
            if not (loop.worst or loop.margins).stable
        ] + list(self.tuning.notes)


class ScheduleView:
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
            ("Kc", "Ti", "Td", "peak_sensitivity", "worst_peak_sensitivity", "holding"),
        )
        points = [
            {
                "conditions": dict(zip(names, row, strict=False)),
                **dict(zip(results, row[len(names) :], strict=False)),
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
        columns = self.columns()
        for header in ("peak sensitivity", "worst peak sensitivity"):
            columns[header] = ["unstable" if value == math.inf else value for value in columns[header]]
        _show_columns(columns, f"{self.schedule.kind} gain schedule, {self.schedule.method}")

    def remarks(self) -> list[str]:
        unstable = int((self.schedule.table[..., -1] == math.inf).sum())
        warning = (
            f"warning: at {unstable} points the loop is unstable on some plausible models. See --robust."
        )
        return [warning] * bool(unstable) + list(self.schedule.notes)


def _fields(items: list[Any], headers: dict[str, str]) -> _Columns:
    return {header: [getattr(item, field) for item in items] for field, header in headers.items()}


def _readable(columns: _Columns, margins: "list[Margins | None]") -> _Columns:
    """An unstable loop has no margins to speak of."""

    def cell(header: str, value: Any, each: "Margins | None") -> Any:
        if each and not each.stable:
            return "unstable" if header == _MARGINS["peak_sensitivity"] else None
        return "unlimited" if value == math.inf else value

    return {
        header: [cell(header, *pair) for pair in zip(values, margins, strict=True)]
        for header, values in columns.items()
    }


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
