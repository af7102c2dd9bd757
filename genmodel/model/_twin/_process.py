"""The uncorrected model, one step at a time. It follows the rule of `genmodel.dynamics._schedule`."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import IDLE_WEIGHT, NO_WEIGHT, OFF_SHARE, ON_FLOOR, SUBSTEPS, from_coordinates
from genmodel.forms.lag import Lag
from genmodel.model._twin._lags import Lags
from genmodel.model._twin._table import MapTable

_SUBSTEPS: list[float] = SUBSTEPS.tolist()
LONGEST_STEP = 200.0


class Start(NamedTuple):
    """What the start of a run fixes for good. The target is sign·K·(power − anchor) + shift."""

    initial_temperature: float
    power_before: float
    warm: bool
    anchor: float
    shift: float
    # The part of the shift that is the way from the initial temperature to the ambient.
    cooling: float


def start_of(
    core: Lag, conditions: dict[str, Array], initial: float, power_before: float, ambient: float | None
) -> Start:
    rest_power = power_before if ambient is None else 0.0
    anchor = float(core.anchor(rest_power))
    rest_gain = float(from_coordinates(core.map(core.inputs(conditions, np.array(rest_power))))[0])
    cooling = 0.0 if ambient is None else ambient - initial
    shift = cooling - core.sign * rest_gain * (rest_power - anchor)
    return Start(initial, power_before, ambient is not None, anchor, shift, cooling)


@dataclass(slots=True, eq=False)
class Schedule:
    """The moving averages by which parameters follow the power."""

    # The largest and the recent size of the power's departure from `power_before`.
    peak: float = 0.0
    activity: float = 0.0
    # The working power is power_before + total/weight.
    weight: float = 0.0
    total: float = 0.0
    # The smoothed τ, n and nT, and the weight behind them.
    tau: float = 0.0
    n: float = 1.0
    lag_time: float = 1.0
    smoothed: float = 0.0

    def working_offset(self, departure: float, length: float) -> float:
        """Take a step of `length` memories; return the working power in its middle, minus the power."""
        half_decay = math.exp(-length / 2)
        decay, size = half_decay * half_decay, abs(departure)
        self.peak = max(self.peak, size)
        lasting, fading = size + IDLE_WEIGHT * self.peak, self.activity - size
        gained = max(lasting * (1 - half_decay) + fading * length / 2 * half_decay, NO_WEIGHT)
        offset = (self.total - self.weight * departure) * half_decay / (self.weight * half_decay + gained)
        gained = lasting * (1 - decay) + fading * length * decay
        # The floor keeps a decaying activity out of the subnormal numbers.
        self.activity = size + fading * decay + NO_WEIGHT
        self.weight = self.weight * decay + gained
        self.total = self.total * decay + gained * departure
        return offset

    def smooth(self, T: float, tau: float, n: float, length: float, *, warm: bool) -> None:
        gained = -math.expm1(-length) * (1.0 if warm else self.peak + NO_WEIGHT)
        self.smoothed = self.smoothed * math.exp(-length) + gained
        share = gained / self.smoothed if self.smoothed else 1.0
        self.tau += share * (tau - self.tau)
        self.n += share * (n - self.n)
        self.lag_time += share * (n * T - self.lag_time)


@dataclass(slots=True, eq=False)
class Process:
    """`conditions` are in the model's order, the power first, and a category is its index."""

    core: Lag
    start: Start
    conditions: list[float]
    time: float = 0.0
    # Until when long steps are cut, because the working power may still be moving.
    unsettled_until: float = 0.0
    schedule: Schedule = field(default_factory=Schedule)
    lags: Lags = field(default_factory=Lags)
    # Of the last step: the working power, and the map's input for it.
    working: float = 0.0
    position: float = 0.0
    table: MapTable = field(init=False)

    def __post_init__(self) -> None:
        self.table = MapTable(self.core, self.conditions[1:])

    def set(self, conditions: list[float]) -> None:
        if conditions == self.conditions:
            return
        if conditions[1:] != self.conditions[1:]:
            self.table.move(conditions[1:])
        self.conditions = conditions
        self.unsettled_until = self.time + _SUBSTEPS[-1] * self.core.memory

    def advance(self, dt: float) -> None:
        """Hold the conditions for `dt` seconds. With 0, only look the parameters up before the first step."""
        memory, done = self.core.memory, 0.0
        if self.time < self.unsettled_until:
            for cut in _SUBSTEPS[: bisect_left(_SUBSTEPS, dt / memory - _SUBSTEPS[0] / 2)]:
                self._hold(self.time + done, cut * memory - done)
                done = cut * memory
        if dt > 0 or not self.time:
            self._hold(self.time + done, dt - done)
        self.time += dt
        self.lags.advance(self.time - self.schedule.tau)

    def _hold(self, since: float, duration: float) -> None:
        core, start, power = self.core, self.start, self.conditions[0]
        length = min(duration / core.memory, LONGEST_STEP)
        offset = self.schedule.working_offset(power - start.power_before, length) if length else 0.0
        level = self.working = power + offset
        if (idle := core.idle_power) > 0:
            level = max(level, min(power, ON_FLOOR * idle) if power > OFF_SHARE * idle else idle)
        self.position = self.table.position(level)
        gain, T, tau, n = self.table.parameters(self.position)
        self.schedule.smooth(T, tau, n, length, warm=start.warm)
        self.lags.hold(since, core.sign * gain * (power - start.anchor) + start.shift, 1 / T)
