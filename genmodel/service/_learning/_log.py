"""A twin's history as columns, cut into stretches that can each be simulated as one run."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.model import Model
from genmodel.runs import Run, Signals
from genmodel.service._twins._past import Past

# Nothing is known of the inputs during an outage. Signals that arrive separately make most steps tiny,
# so an outage is measured against the longer ones.
_OUTAGE_IN_STEPS = 20
_USUAL_STEP_PERCENTILE = 95
# A condition goes through the maps, which take one value a run. It may wander by this share of its range.
_WANDER = 0.05
_FEWEST_READINGS = 10


@dataclass(frozen=True)
class HistoryLog:
    """Arrays as long as `time`. `conditions` include the inputs; `readings` are NaN where there is none."""

    model: Model
    time: Array
    conditions: dict[str, np.ndarray]
    readings: dict[str, Array]

    @classmethod
    def of(cls, model: Model, past: Past, after: float | None = None) -> "HistoryLog":
        """A spike is no reading."""
        at, kept, states = past.at, [], []
        for entry, spike in zip(past.entries, past.spikes, strict=True):
            at = at | entry.changes
            if after is None or entry.time > after:
                kept.append(entry._replace(readings={}) if spike else entry)
                states.append(at)
        return cls(
            model,
            np.array([entry.time for entry in kept]),
            {name: np.array([state[name] for state in states]) for name in model.conditions},
            {name: np.array([e.readings.get(name, np.nan) for e in kept]) for name in model.outputs},
        )

    @property
    def has_reading(self) -> np.ndarray:
        return np.logical_or.reduce([np.isfinite(values) for values in self.readings.values()])

    def between_outages(self) -> list[slice]:
        steps = np.diff(self.time)
        outages = np.flatnonzero(steps > _OUTAGE_IN_STEPS * np.percentile(steps, _USUAL_STEP_PERCENTILE))
        return [slice(*ends) for ends in pairwise([0, *(outages + 1).tolist(), self.time.size])]

    def stretches(self) -> list[slice]:
        """Without an outage, and without a change of any condition that is no input."""
        held = [(self.conditions[name].tolist(), self._tolerance(name)) for name in self._held_names()]
        starts = []
        for rows in self.between_outages():
            starts.append(rows.start)
            for row in range(rows.start + 1, rows.stop):
                if any(_differ(values[row], values[starts[-1]], tolerance) for values, tolerance in held):
                    starts.append(row)
        return [slice(*ends) for ends in pairwise([*starts, self.time.size])]

    def is_usable(self, rows: slice) -> bool:
        counts = [np.isfinite(values[rows]).sum() for values in self.readings.values()]
        return bool(max(counts) >= _FEWEST_READINGS)

    def _held_names(self) -> list[str]:
        return [name for name in self.conditions if name not in self.model.inputs]

    def _tolerance(self, name: str) -> float | None:
        condition = self.model.conditions[name]
        return (
            None
            if condition.categories
            else _WANDER * (condition.high - condition.low or abs(condition.high))
        )

    def held(self, rows: slice) -> dict[str, float | str]:
        """The conditions of a stretch."""
        return {
            name: values.item(0) if self.model.conditions[name].categories else float(np.median(values))
            for name in self._held_names()
            for values in [self.conditions[name][rows]]
        }

    def inputs(self, rows: slice) -> dict[str, Array]:
        return {name: self.conditions[name][rows].astype(float) for name in self.model.inputs}

    def outputs(self, rows: slice) -> dict[str, Array]:
        return {name: values[rows] for name, values in self.readings.items()}

    def run(self, rows: slice) -> Run:
        name = f"from {self.time[rows.start]:.15g} s"
        time = self.time[rows] - self.time[rows.start]
        return Run(name, Signals(time, self.inputs(rows), self.outputs(rows), name=name), self.held(rows))


def _differ(one: Any, other: Any, tolerance: float | None) -> bool:
    return one != other if tolerance is None else abs(one - other) > tolerance
