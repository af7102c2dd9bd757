"""One run of the lag chain in progress, by the rule of `genmodel.dynamics._schedule`.

With the power u, the chain heads for the rise r = ±K·(u − anchor) + shift at the pace 1/T, and is read at the
order n and the delay τ. K, T, τ and n come from the map at the working power.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import FORGOTTEN, OFF_SHARE, ON_FLOOR, SUBSTEPS, Averages, from_coordinates
from genmodel.forms._protocol import Reading, Scenarios, Start
from genmodel.forms.lag._batch import history_alone
from genmodel.forms.lag._stepper._course import LagCourse
from genmodel.forms.lag._stepper._lags import Lags, sensitivities
from genmodel.forms.lag._stepper._table import MapTable

if TYPE_CHECKING:
    from genmodel.forms.lag._form import Lag

_SUBSTEPS: list[float] = SUBSTEPS.tolist()


class Origin(NamedTuple):
    """What the start of a run fixes for good."""

    initial_temperature: float
    power_before: float
    warm: bool
    anchor: float
    shift: float
    # The part of the shift that is the way from the initial temperature to the ambient.
    cooling: float

    def heating(self, rise: Any, n: Any, age: Any) -> Any:
        """The part of the rise that the gain scales: all but a warm start's cooling."""
        if not self.cooling:
            return rise
        from scipy.special import gammainc

        return rise - self.cooling * gammainc(n, age)


def _origin(form: "Lag", start: Start) -> Origin:
    conditions = {c.name: np.array(v) for c, v in zip(form.space.conditions, start.conditions, strict=True)}
    initial, ambient = float(start.temperatures[0]), start.ambient
    rest_power = start.power_before if ambient is None else 0.0
    anchor = float(form.anchor(rest_power))
    rest_gain = float(from_coordinates(form.map(form.inputs(conditions, np.array(rest_power))))[0])
    cooling = 0.0 if ambient is None else ambient - initial
    shift = cooling - form.sign * rest_gain * (rest_power - anchor)
    return Origin(initial, start.power_before, ambient is not None, anchor, shift, cooling)


@dataclass(slots=True, eq=False)
class LagState:
    """`conditions` are in the model's order, the power first, and a category is its index."""

    form: "Lag"
    origin: Origin
    conditions: list[float]
    time: float = 0.0
    # Until when long steps are cut, because the working power may still be moving.
    unsettled_until: float = 0.0
    averages: Averages = field(default_factory=Averages)
    lags: Lags = field(default_factory=Lags)
    # Of the last step: the working power, the map's input for it, and how far the map's inputs moved.
    working: float = 0.0
    position: float = 0.0
    moved: float = 0.0
    table: MapTable = field(init=False)

    def __post_init__(self) -> None:
        self.table = MapTable(self.form, self.conditions[1:])

    @classmethod
    def started(cls, form: "Lag", start: Start) -> Self:
        if start.history is not None:
            return cls._after_history(form, start, -float(start.history.time[-1]))
        state = cls(form, _origin(form, start), list(start.conditions))
        state._advance(0.0)
        return state

    @classmethod
    def _after_history(cls, form: "Lag", start: Start, gap: float) -> Self:
        """As `_history` lays down. The history ends `gap` seconds before the run."""
        lead = history_alone(form, Scenarios.of(start, [c.name for c in form.space.conditions]))
        state = cls.started(form, lead.start(0))
        held = np.vstack(
            [np.broadcast_to(values, (1, len(lead.time))) for values in lead.conditions.values()]
        )
        for dt, conditions in zip([*np.diff(lead.time).tolist(), gap], held.T.tolist(), strict=True):
            state.step(dt, conditions)
        state.step(0.0, start.conditions)
        rise = state.lags.read(state.averages.n)[0]
        state.origin = state.origin._replace(initial_temperature=float(start.temperatures[0]) - rise)
        return state

    def step(self, dt: float, conditions: list[float]) -> None:
        position, self.moved = self.position, 0.0
        if conditions != self.conditions:
            if conditions[1:] != self.conditions[1:]:
                others = self.table.others
                self.table.move(conditions[1:])
                self.moved = math.dist(self.table.others, others)
            self.conditions = list(conditions)
            self.unsettled_until = self.time + _SUBSTEPS[-1] * self.form.memory
        self._advance(dt)
        self.moved += abs(self.position - position)

    def _advance(self, dt: float) -> None:
        """Hold the conditions for `dt` seconds. With 0, only look the parameters up before the first step."""
        memory, done = self.form.memory, 0.0
        if self.time < self.unsettled_until:
            for cut in _SUBSTEPS[: bisect_left(_SUBSTEPS, dt / memory - _SUBSTEPS[0] / 2)]:
                self._hold(self.time + done, cut * memory - done)
                done = cut * memory
        if dt > 0 or not self.time:
            self._hold(self.time + done, dt - done)
        self.time += dt
        self.lags.advance(self.time - self.averages.tau)

    def _hold(self, since: float, duration: float) -> None:
        form, origin, power = self.form, self.origin, self.conditions[0]
        length = min(duration / form.memory, FORGOTTEN)
        offset = self.averages.working_offset(power - origin.power_before, length) if length else 0.0
        level = self.working = power + offset
        if (idle := form.idle_power) > 0:
            level = max(level, min(power, ON_FLOOR * idle) if power > OFF_SHARE * idle else idle)
        self.position = self.table.position(level)
        gain, T, tau, n = self.table.parameters(self.position)
        self.averages.smooth(T, tau, n, length, warm=origin.warm)
        self.lags.hold(since, form.sign * gain * (power - origin.anchor) + origin.shift, 1 / T)

    def read(self) -> Reading:
        averages, lags = self.averages, self.lags
        rise, by_T, by_n = lags.read(averages.n)
        heating = self.origin.heating(rise, averages.n, lags.age)
        slopes = sensitivities(heating, by_T, by_n, averages.n, averages.tau, averages.lag_time)
        columns = np.array(((self.origin.initial_temperature + rise, *slopes),))
        return Reading(columns, lags.queue[-1][1], averages.tau + averages.lag_time, self.moved)

    def covariance(self) -> Array:
        return self.table.covariance(self.position)

    def run(self, time: Array, conditions: Mapping[str, Array]) -> Array:
        return LagCourse(self, time, conditions).temperatures()[:, None]

    def forecast(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        return Reading(self.forecasts(time, conditions).columns[0])

    def forecasts(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        return LagCourse(self.copy(), time, conditions).reading()

    def mean_time(self, conditions: Mapping[str, Array]) -> float:
        """In s: the longer of now and at the steady `conditions`, one value each."""
        form = self.form
        _, T, tau, n = from_coordinates(form.map(form.inputs(conditions, conditions[form.space.power.name])))
        return max((tau + n * T).item(), self.averages.tau + self.averages.lag_time, form.memory)

    def copy(self) -> Self:
        other = copy(self)
        other.averages, other.lags, other.table = copy(self.averages), copy(self.lags), copy(self.table)
        other.lags.states, other.lags.queue = self.lags.states.copy(), self.lags.queue.copy()
        return other

    def to_plain(self) -> dict[str, Any]:
        origin, averages, lags = self.origin, self.averages, self.lags
        return {
            "time": self.time,
            "conditions": list(self.conditions),
            "unsettled_until": self.unsettled_until,
            "working": self.working,
            "position": self.position,
            "start": {
                "initial_temperature": origin.initial_temperature,
                "power_before": origin.power_before,
                "warm": origin.warm,
                "anchor": origin.anchor,
                "shift": origin.shift,
                "cooling": origin.cooling,
            },
            "schedule": {
                "peak": averages.peak,
                "activity": averages.activity,
                "weight": averages.weight,
                "total": averages.total,
                "tau": averages.tau,
                "n": averages.n,
                "lag_time": averages.lag_time,
                "smoothed": averages.smoothed,
            },
            "lags": {
                "clock": lags.clock,
                "age": lags.age,
                "states": lags.states.tolist(),
                "queue": [list(segment) for segment in lags.queue],
            },
        }
