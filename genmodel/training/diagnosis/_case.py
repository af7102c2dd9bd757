"""What the checks look at: each run averaged down to an outline, beside the record of its training."""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.model import Sketch, TrainedRun, Training
from genmodel.runs import Campaign, Run

# A fault that spoils a whole campaign shows in a sample of its runs.
_MOST_RUNS = 120
_MOST_BLOCKS = 300
# A median of so many samples passes over a spike or two.
_LEAST_SAMPLES_A_BLOCK = 5
_FEWEST_BLOCKS = 40
# The median absolute deviation of a normal variable's second differences, in its standard deviations.
_SECOND_DIFFERENCE_MAD = 0.6745 * np.sqrt(6)


@dataclass(frozen=True, eq=False)
class RunOutline:
    """One run in blocks of samples. `record` is None where training could not use the run."""

    run: Run
    record: TrainedRun | None
    time: Array  # (blocks,) in s from the first sample
    inputs: Array  # (blocks, inputs), means
    temperature: Array  # (blocks,) in °C, medians of the first output
    noise: float  # the sensor's standard deviation in °C

    @property
    def power(self) -> Array:
        return self.inputs[:, 0]

    @property
    def rise(self) -> Array:
        return self.temperature - self.temperature[0]

    @property
    def span(self) -> float:
        return float(np.ptp(self.temperature))

    @property
    def sketch(self) -> Sketch | None:
        """The run against its left-out prediction, if the record has one in which anything moves."""
        sketch = self.record.sketch if self.record else None
        return sketch if sketch and np.ptp(sketch.measured) > 0 < np.ptp(sketch.time) else None

    @property
    def steady(self) -> bool:
        """Whether the logged power is one level, but for the ripple of a meter."""
        return bool(np.ptp(self.power) <= 0.01 * np.abs(self.power).max())


@dataclass(frozen=True, eq=False)
class Case:
    """A tested model that is not good. `error` is its left-out error in percent of the span."""

    campaign: Campaign
    training: Training
    error: float
    outlines: list[RunOutline]

    @property
    def trusted(self) -> list[RunOutline]:
        """The runs behind `error`."""
        return [one for one in self.outlines if one.record and not one.record.suspect]


def outlines_of(campaign: Campaign, training: Training) -> list[RunOutline]:
    records = {record.name: record for record in training.runs}
    runs = campaign.runs
    if len(runs) > _MOST_RUNS:
        sketched = [run for run in runs if run.name in records and records[run.name].sketch] or list(runs)
        runs = tuple(sketched[:: len(sketched) // (2 * _MOST_RUNS) + 1])
    return [_outline(run, records.get(run.name)) for run in runs]


def _outline(run: Run, record: TrainedRun | None) -> RunOutline:
    curve = run.curve
    count = len(curve.time)
    size = max(count // _MOST_BLOCKS, min(_LEAST_SAMPLES_A_BLOCK, count // _FEWEST_BLOCKS), 1)

    def blocks(values: Array) -> Array:
        return values[: count - count % size].reshape(-1, size)

    if run.named_signals:
        rows = run.signals.time.searchsorted(curve.time)
        inputs = [values[rows] for values in run.signals.inputs.values()]
    else:
        inputs = [np.asarray(curve.power)]
    bends = np.abs(np.diff(curve.temperature, 2))
    return RunOutline(
        run=run,
        record=record,
        time=blocks(curve.time - curve.time[0]).mean(axis=1),
        inputs=np.column_stack([blocks(values).mean(axis=1) for values in inputs]),
        temperature=np.median(blocks(curve.temperature), axis=1),
        noise=float(np.median(bends)) / _SECOND_DIFFERENCE_MAD if bends.size else 0.0,
    )


def time_weights(time: Array | tuple[float, ...]) -> Array:
    """Each point's share of the duration."""
    held = np.abs(np.gradient(time))
    return held / held.sum()


def left_over(columns: Array, values: Array) -> Array:
    """`values` less their least-squares fit by a constant and `columns` (rows, columns)."""
    design = np.column_stack([np.ones(len(values)), columns])
    design = design / np.maximum(np.abs(design).max(axis=0), 1e-300)
    return values - design @ np.linalg.lstsq(design, values, rcond=1e-9)[0]
