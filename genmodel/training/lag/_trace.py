"""A run averaged down to a few dozen values, which is all that the joint fit needs of it."""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices, Mask
from genmodel.dynamics import readout_weight, respond, substeps, working_power
from genmodel.identification import Fit
from genmodel.reading import Curve, Run
from genmodel.training._logged import span_of

_FEWEST_BINS = 40
_MOST_BINS = 600
_BINS_A_RISE_TIME = 6
_MOST_JUMPS = 200
_EARLY_SAMPLES = 30


@dataclass(frozen=True, eq=False)
class Trace:
    """Power on a coarse grid `time`, and mean temperatures at the grid's points `outputs`."""

    run: Run
    fit: Fit
    time: Array
    power: Array
    working: Array
    readout: Array
    outputs: Indices
    temperature: Array
    counts: Array
    # The variance in °C² of the samples about their bins' means, once the curve's own course is removed.
    within: float
    span: float
    # The temperature at the start, and its standard error.
    start: float
    start_error: float

    @property
    def rest_power(self) -> float:
        return 0.0 if self.fit.ambient is not None else self.fit.power_before

    @property
    def started(self) -> Mask:
        """The steps from the heater's first real move on."""
        return self.readout >= 0.1 * self.readout[-1]

    @property
    def held(self) -> Array:
        return np.diff(self.time, append=self.time[-1])


def make_trace(run: Run, fit: Fit, memory: float) -> Trace:
    curve = run.curve
    assert curve.power is not None
    time, power = curve.time - curve.time[0], curve.power
    before = fit.power_before if fit.ambient is None else curve.power_before or 0.0
    steady = bool((power == power[0]).all())
    edges = _bin_edges(time[-1], fit, steady=steady)
    bins = np.unique(edges.searchsorted(time[fit.kept], side="right"), return_inverse=True)[1]
    counts = np.bincount(bins).astype(float)
    centres = np.bincount(bins, time[fit.kept]) / counts
    grid = np.unique(
        np.append(0.0, centres) if steady else np.concatenate([edges, centres, _jumps(time, power)])
    )
    outputs = grid.searchsorted(centres)
    coarse_power, working = _coarse_inputs(time, power, before, memory, grid)

    # Averaging the residual of the run's own fit, not the temperature, avoids the bias of averaging a bend.
    own_rise = _own_rise(fit, time, power, time)
    residual = (curve.temperature - own_rise)[fit.kept]
    mean_residual = np.bincount(bins, residual) / counts
    start, start_error = _start(curve, fit, own_rise)
    measured = curve.temperature[fit.kept]
    return Trace(
        run=run,
        fit=fit,
        time=grid,
        power=coarse_power,
        working=working,
        readout=readout_weight(coarse_power, before, warm=fit.ambient is not None),
        outputs=outputs,
        temperature=mean_residual + _own_rise(fit, grid, coarse_power, centres),
        counts=counts,
        within=float(np.mean((residual - mean_residual[bins]) ** 2)),
        span=span_of(measured),
        start=start,
        start_error=start_error,
    )


def _bin_edges(duration: float, fit: Fit, *, steady: bool) -> Array:
    """The left edges. After a single step they crowd toward the start, where most happens."""
    rise_times = duration / (np.sqrt(fit.n) * fit.T)
    if steady:
        count = int(np.clip(_BINS_A_RISE_TIME * np.sqrt(rise_times) * 2, _FEWEST_BINS, _MOST_BINS))
        return duration * (np.arange(count) / count) ** 1.5
    count = int(np.clip(_BINS_A_RISE_TIME * rise_times, _FEWEST_BINS, _MOST_BINS))
    return duration * np.arange(count) / count


def _jumps(time: Array, power: Array) -> Array:
    """When the power jumps, unless it does so often that its mean serves as well."""
    moments = time[1:][np.abs(np.diff(power)) > 0.1 * np.ptp(power)]
    return moments if len(moments) <= _MOST_JUMPS else moments[:1]


def _coarse_inputs(
    time: Array, power: Array, before: float, memory: float, grid: Array
) -> tuple[Array, Array]:
    """The means of the power and of the working power over each step of `grid`."""
    changed = np.diff(power, prepend=power[0]) != 0
    if not changed.any():
        return np.full(len(grid), power[0]), np.full(len(grid), power[0])
    if finer := substeps(time, changed, memory):
        time, power = finer[0], power[finer[1]]
    working = working_power(time, power, before, memory)

    def means(values: Array) -> Array:
        integral = np.append(0.0, np.cumsum((values[:-1] - before) * np.diff(time)))
        found = np.diff(np.interp(grid, time, integral)) / np.diff(grid) + before
        return np.clip(np.append(found, found[-1]), values.min(), values.max())

    return means(power), means(working)


def _own_rise(fit: Fit, time: Array, power: Array, at: Array) -> Array:
    warmth = 0.0 if fit.ambient is None else fit.ambient - fit.initial_temperature
    return respond(time, fit.K * (power - fit.power_before) + warmth, fit.T, fit.tau, fit.n, at)


def _start(curve: Curve, fit: Fit, own_rise: Array) -> tuple[float, float]:
    """The mean of the samples before the object moves by more than the noise.

    The fit's own offset would not do: it also absorbs misfit, and a simulation is given the true start.
    """
    rise = own_rise[fit.kept]
    rest = curve.temperature[fit.kept] - rise
    # A hot or boiling object is noisier than one at rest. The margin is for so short an estimate.
    early = np.diff(rest[:_EARLY_SAMPLES], 2)
    noise = float(np.clip(1.5 * np.sqrt(early @ early / 6 / max(len(early), 1)), 0.1 * fit.noise, fit.noise))
    moved = np.flatnonzero(np.abs(rise) > 2 * noise)
    count = max(int(moved[0]) if moved.size else len(rise), 1)
    # A rounded onset begins before the fit's delay ends.
    while count > 1 and _departs(rest[:count], noise):
        count //= 2
    return float(np.mean(rest[:count])), noise / np.sqrt(count)


def _departs(values: Array, noise: float) -> bool:
    """Whether the later half differs from the earlier by more than noise explains."""
    earlier, later = np.array_split(values, 2)
    return bool(abs(later.mean() - earlier.mean()) > 3 * noise * np.sqrt(1 / len(earlier) + 1 / len(later)))


def pooled_starts(traces: list[Trace]) -> tuple[Array, Array]:
    """Starts and their errors, drawn together as far as the runs began at the same temperature.

    Under heavy noise the start is the least certain part of a curve, and its error goes straight into K.
    """
    starts = np.array([trace.start for trace in traces])
    variances = np.array([max(trace.start_error, 1e-9 * trace.span) ** 2 for trace in traces])
    alike = np.abs(starts - np.median(starts)) < 4 * np.sqrt(variances + np.median(variances) / len(starts))
    if alike.sum() < max(4, 0.6 * len(starts)):
        return starts, np.sqrt(variances)
    # DerSimonian and Laird's estimate of the variance between runs.
    weights = 1 / variances[alike]
    excess = weights @ (starts[alike] - np.average(starts[alike], weights=weights)) ** 2 - (alike.sum() - 1)
    between = max(excess / (weights.sum() - weights @ weights / weights.sum()), 0.05 * np.median(variances))
    weights = 1 / (variances[alike] + between)
    common, kept = (
        np.average(starts[alike], weights=weights),
        np.where(alike, between / (between + variances), 1),
    )
    errors = np.sqrt(kept * variances + (1 - kept) ** 2 / weights.sum())
    return common + kept * (starts - common), errors
