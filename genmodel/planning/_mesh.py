"""When the inputs may change, and the times at which the optimiser simulates."""

import math
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices
from genmodel.planning._limits import MovedInput
from genmodel.planning._request import Probe, step_means
from genmodel.planning._target import Target, outline, stretches

# The grid has this many even steps, or so many for each move; its error is then far below a tolerance.
_GRID_STEPS = 160
_GRID_STEPS_PER_MOVE = 2
_DENSITY_CELLS = 1000
# As a share of the span. A smaller change may be noise, or a corner that is not worth an abrupt move.
_NOTABLE_CHANGE = 0.3


@dataclass(frozen=True, eq=False)
class Mesh:
    """Each input has one level for each move, and `starts` are the samples at which the moves begin.

    A level is held until the next. An input with a rate limit goes in a straight line to the next instead.
    From the move `first_idle` on nothing more is wanted, so the inputs can rest.
    """

    time: Array
    starts: Indices
    first_idle: int
    grid: Array

    def schedule(self, moved: MovedInput, levels: Array) -> Array:
        """The input at each sample."""
        if math.isfinite(moved.rate):
            return np.interp(self.time, self.time[self.starts], levels)
        return np.repeat(levels, np.diff(self.starts, append=len(self.time)))

    def basis(self, moved: MovedInput) -> Array:
        """(moves, grid): the input on the grid is levels @ basis."""
        units = np.eye(len(self.starts))
        if math.isfinite(moved.rate):
            return np.array([step_means(self.grid, self.time, self.schedule(moved, unit)) for unit in units])
        return units[:, self.time[self.starts].searchsorted(self.grid, "right") - 1]


def lay_mesh(target: Target, probe: Probe, moves: int) -> Mesh:
    """Half of the moves are spread evenly, and half go where the target changes."""
    time = target.time
    edges = np.linspace(time[0], time[-1], _DENSITY_CELLS + 1)
    share = np.append(0, np.cumsum(1 / _DENSITY_CELLS + _activity(target, probe, edges)))
    times = np.interp(np.linspace(0, share[-1], moves, endpoint=False), share, edges)

    wanted = [stretch for row in target.wanted for stretch in stretches(np.isfinite(row))]
    marks = np.array([*target.corners, *(time[k] for first, past in wanted for k in (first, past - 1))])
    marks = np.unique(marks[(marks >= time[0]) & (marks <= time[-1])])
    marks = marks if len(marks) <= moves else marks[:0]
    # A schedule is easier to read where its steps fall on the programme's own times.
    for mark in marks[(marks > time[0]) & (marks < time[-1])]:
        times[max(np.abs(times - mark).argmin(), 1) % moves] = mark
    last_wanted = time[np.isfinite(target.aim).any(axis=0)][-1]
    times = np.unique(time[time.searchsorted([time[0], *times, last_wanted])])
    times = times[times < time[-1]]

    within = np.interp(np.arange(0, len(times), 1 / _GRID_STEPS_PER_MOVE), range(len(times)), times)
    fixed = np.unique([*within, *marks, time[-1]])
    cuts = np.ceil(np.diff(fixed) / (time[-1] - time[0]) * _GRID_STEPS).astype(int)
    pieces = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(fixed, fixed[1:], cuts, strict=False)]
    grid = np.unique(np.concatenate([*pieces, time[-1:]]))
    return Mesh(time, time.searchsorted(times), int(times.searchsorted(last_wanted)), grid)


def haste(target: Target, probe: Probe, times: Array) -> Array:
    """The input that the target needs around each of `times`, over what its span needs in the whole plan."""
    windows = (target.time[-1] - target.time[0]) * np.geomspace(1e-4, 1, 17)[:, None]
    before, after = (outline(target, probe.start, (times + side * windows / 2).ravel()) for side in (-1, 1))
    change = np.abs(after - before).max(axis=0).reshape(len(windows), -1) / target.span
    reached = np.maximum(np.interp(windows, probe.ages, probe.shares), 1e-6)
    return np.where(change > _NOTABLE_CHANGE, change / reached, 0).max(axis=0).clip(1)


def _activity(target: Target, probe: Probe, edges: Array) -> Array:
    """Each cell's share of the target's changes, blurred over the time that the object needs for one."""
    change = np.diff(outline(target, probe.start, edges)).sum(axis=0)
    covering = np.interp(target.span, probe.shares * np.abs(probe.effect).max(), probe.ages)
    width = np.clip(min(probe.response_time, covering) / (edges[1] - edges[0]), 1, len(change) / 8)
    kernel = np.exp(-np.abs(np.arange(-int(3 * width), int(3 * width) + 1)) / width)
    activity = np.abs(np.convolve(change, kernel, "same"))
    activity /= activity.sum() or 1.0
    # An approach at full speed needs its moves where it brakes, however slowly the object answers otherwise.
    hurried = np.zeros(len(change))
    for first, past in (each for row in target.pursued for each in stretches(np.isfinite(row))):
        begin, arrival = target.time[first], target.time[min(past, len(target.time) - 1)]
        hurried += np.diff(np.interp(edges, [begin, arrival + (arrival - begin) / 2], [0, 1]))
    return activity if not hurried.any() else (activity + 2 * hurried / hurried.sum()) / 3
