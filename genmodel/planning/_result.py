"""A plan as users hold it."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._types import Array, Indices
from genmodel._wording import counted, number
from genmodel.model import Simulation
from genmodel.planning._shortfalls import Shortfall, clock_time
from genmodel.reading import conversion, csv_text

if TYPE_CHECKING:
    import pandas as pd

# Two slopes that differ by less than this share of the steepest differ by rounding, or by too little to show.
_STRAIGHT = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HeatingPlan:
    """What `plan` found. Every array has one value for each of `time`, in s.

    Attributes:
        inputs: each input that the plan sets, held from one sample to the next.
        simulation: what the model expects under them, with its band.
        target: the °C wanted of each output that has a goal; NaN where any will do.
        reachable: whether the goal is met within `tolerance` °C, and every bound is kept.
        message: in words. For a goal that is not met: what binds, from when, and what is possible.
        shortfalls: each miss, the gravest first.
        arrivals: when each segment at full speed comes within the tolerance; NaN for one that does not.
        limits: the range of each of `inputs`.
        rate_limits: the largest change a second, of each that has one. Such an input moves in ramps.
        ceilings: in °C, of each output that has one.
        units: of `inputs`.
        warnings: the model's warnings about this run, which were also issued unless the plan was quiet.
    """

    time: Array
    inputs: dict[str, Array]
    simulation: Simulation
    target: dict[str, Array]
    reachable: bool
    message: str
    shortfalls: tuple[Shortfall, ...]
    arrivals: tuple[float, ...]
    tolerance: float
    limits: dict[str, tuple[float, float]]
    rate_limits: dict[str, float]
    ceilings: dict[str, float]
    units: dict[str, str]
    warnings: tuple[str, ...]

    @property
    def duration(self) -> float:
        """In s."""
        return float(self.time[-1] - self.time[0])

    @property
    def energy(self) -> dict[str, float]:
        """The integral of each input, in its unit times s: kJ for a power in kW."""
        return {name: float(values[:-1] @ np.diff(self.time)) for name, values in self.inputs.items()}

    @property
    def corners(self) -> Indices:
        """The first and the last sample, and those at which an input steps or its ramp begins or ends."""
        steps, turns = np.diff(self.time), np.zeros(len(self.time) - 2, bool)
        for name, values in self.inputs.items():
            if name in self.rate_limits:
                slopes = np.divide(np.diff(values), steps, out=np.zeros(len(steps)), where=steps > 0)
                turns |= np.abs(np.diff(slopes)) > _STRAIGHT * np.abs(slopes).max()
            else:
                turns |= np.diff(values)[:-1] != 0
        return np.flatnonzero([True, *turns, True])

    def columns(self) -> dict[str, Array]:
        """The schedule under headers that state the units: the start, each change, and the end."""
        kept = self._changes()
        headers = {name: f"{name} ({unit})" if unit else name for name, unit in self.units.items()}
        return {"time (s)": self.time[kept]} | {headers[name]: v[kept] for name, v in self.inputs.items()}

    def to_csv(self) -> str:
        """The schedule as a profile for `genmodel simulate --profile`."""
        return csv_text(self.columns())

    def to_pandas(self) -> "pd.DataFrame":
        """One row a sample: the time, the inputs, and each output with its band and its target."""
        import pandas as pd

        columns = {_unlike("time", self.inputs): self.time, **self.inputs}
        for name, curves in self._curves().items():
            for curve, values in curves.items():
                header = (
                    curve
                    if len(self.simulation.outputs) == 1
                    else f"{name}_{curve}".removesuffix("_temperature")
                )
                columns[_unlike(header, columns)] = values
        return pd.DataFrame(columns)

    def to_dict(self) -> dict[str, Any]:
        """Everything, for strict JSON: arrays are lists, and a number that is not finite is None."""
        kept = self._changes()
        document = {
            "reachable": self.reachable,
            "message": self.message,
            "shortfalls": [asdict(shortfall) for shortfall in self.shortfalls],
            "warnings": self.warnings,
            "duration": self.duration,
            "energy": self.energy,
            "arrivals": self.arrivals,
            "tolerance": self.tolerance,
            "units": self.units,
            "limits": self.limits,
            "rate_limits": self.rate_limits,
            "ceilings": self.ceilings,
            "schedule": {"time": self.time[kept], "inputs": {n: v[kept] for n, v in self.inputs.items()}},
            "time": self.time,
            "inputs": self.inputs,
            "outputs": self._curves(),
        }
        return dict(_plain(document))

    def __str__(self) -> str:
        used = [f"{name} {_energy(value, self.units[name])}" for name, value in self.energy.items()]
        steps = counted(len(self.corners) - 1, "ramp" if self.rate_limits else "step")
        return f"{self.message}\n{steps} in {clock_time(self.duration)}. Energy: {', '.join(used)}."

    def __repr__(self) -> str:
        verdict = "reachable" if self.reachable else "not reachable"
        return f"HeatingPlan({', '.join(self.inputs)} over {clock_time(self.duration)}, {verdict})"

    def _changes(self) -> Indices:
        changed = np.count_nonzero(np.diff(list(self.inputs.values())), axis=0) > 0
        return np.flatnonzero([True, *changed[:-1], True])

    def _curves(self) -> dict[str, dict[str, Array]]:
        free = np.full(len(self.time), np.nan)
        return {
            name: {
                "temperature": self.simulation[name].temperature,
                "lower": self.simulation[name].lower,
                "upper": self.simulation[name].upper,
                "target": self.target.get(name, free),
            }
            for name in self.simulation.outputs
        }


def _energy(integral: float, unit: str) -> str:
    watts = unit and conversion(unit, "W")
    if not watts:
        return f"{number(integral / 3600)} {unit or 'units'}·h"
    watt_hours = integral * watts / 3600
    return f"{number(watt_hours / 1000)} kWh" if abs(watt_hours) >= 100 else f"{number(watt_hours)} Wh"


def _unlike(name: str, taken: dict[str, Any]) -> str:
    return _unlike(f"{name}_", taken) if name in taken else name


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
