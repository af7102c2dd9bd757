"""A run as plain arrays, cleared of the readings that are no temperatures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from genmodel._types import Array
from genmodel.identification import Fit, screened
from genmodel.runs import Run


@dataclass(frozen=True, eq=False)
class Logged:
    """In the user's units, with NaN for readings that are missing or faulty."""

    time: Array
    inputs: Array  # (inputs, samples)
    readings: Array  # (samples, outputs)
    noise: Array  # (outputs,)
    power_before: float
    ambient: float | None
    # All but the inputs.
    conditions: Mapping[str, float | str]

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def readings_of_best_output(self) -> int:
        return int((~np.isnan(self.readings)).sum(axis=0).max())

    @property
    def first_readings(self) -> Array:
        """(outputs,), NaN for one that was never read."""
        return self.readings[np.argmax(~np.isnan(self.readings), axis=0), np.arange(self.readings.shape[1])]

    def part(self, samples: slice) -> "Logged":
        return replace(
            self,
            time=self.time[samples],
            inputs=self.inputs[:, samples],
            readings=self.readings[samples],
            power_before=0.0 if samples.start else self.power_before,
        )


def span_of(readings: Array) -> float:
    """The range without its outer half percents, against which errors are measured."""
    readings = readings[~np.isnan(readings)]
    return float(np.ptp(np.percentile(readings, [0.5, 99.5])) or np.ptp(readings)) if readings.size else 0.0


def temperature_range(runs: Sequence[Logged]) -> tuple[tuple[float, float], ...]:
    """For each output, the lowest and the highest reading."""
    readings = np.concatenate([run.readings for run in runs])
    return tuple(zip(np.nanmin(readings, axis=0).tolist(), np.nanmax(readings, axis=0).tolist(), strict=True))


def logged_step(run: Run, fit: Fit, start: float, usual_power_before: float) -> Logged:
    """Of a run whose curve was identified, which also told its spikes. `start` replaces the first reading.

    How the run began is what was stated, or what `simulate` assumes. What its own curve suggests is not used:
    that may be wrong, and nobody knows it of a run that is still to come.
    """
    curve = run.curve
    assert curve.power is not None
    last = np.append(curve.time[1:] > curve.time[:-1], True)
    readings = np.where(fit.kept, curve.temperature, np.nan)[last, None]
    readings[0] = start
    assumed = usual_power_before if curve.ambient is None else 0.0
    before = assumed if curve.power_before is None else curve.power_before
    conditions = {name: value for name, value in run.conditions.items() if name != "power"}
    noise = np.array([fit.noise])
    return Logged(
        curve.time[last], curve.power[None, last], readings, noise, before, curve.ambient, conditions
    )


def logged_operation(run: Run, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> Logged:
    signals = run.signals
    readings, noise = np.column_stack([signals.outputs[name] for name in outputs]), np.zeros(len(outputs))
    for output, column in enumerate(readings.T):
        read = np.flatnonzero(~np.isnan(column))
        if len(read) > 2:
            kept, noise[output] = screened(column[read])
            column[read[~kept]] = np.nan
    levels = np.array([signals.inputs[name] for name in inputs])
    before = signals.power_before or 0.0
    return Logged(signals.time, levels, readings, noise, before, signals.ambient, run.conditions)
