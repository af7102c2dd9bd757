"""One run of a balance, a step at a time."""

from collections.abc import Mapping
from dataclasses import replace
from operator import truediv
from typing import Any, Self

import numpy as np
from pydantic import Field

from genmodel._compiler import SmallLoop
from genmodel._types import Array
from genmodel.forms._codec import LARGEST_REAL, Real, Stored, array_from_plain, validated
from genmodel.forms._protocol import Reading
from genmodel.forms.balance._course import Course
from genmodel.forms.balance._equations import BODY_VARIABLES, FEED_VARIABLES, SENSOR, Coefficients, Variables
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._stepping import LONGEST_HOLD, sensed

# Bounds the memory of a long step.
_STEPS_AT_ONCE = 1024


class _StoredBalanceState(Stored):
    conditions: list[Real]
    phase: float = Field(strict=True, ge=0, lt=1)
    energy: list[Any]
    offsets: list[Any] | None
    bodies: list[Any]
    feeds: list[Any]
    behind: list[Any]


def mean_of(network: Network, sensors: Array) -> Array:
    """A `read` for `Course.onward` that gives the temperatures alone."""
    return (network.scales.low + sensors @ network.mean_readout).transpose(3, 2, 1, 0)


@SmallLoop
def _read_between(
    behind: Array, ahead: Array, phase: float, readout: Array, low: float, columns: Array
) -> None:
    """Add the reading at `phase` between two moments' sensors (outputs, lanes) to `columns`."""
    for output in range(len(columns)):
        for lane in range(len(readout)):
            sensor = behind[output, lane] + phase * (ahead[output, lane] - behind[output, lane])
            for column in range(readout.shape[1]):
                columns[output, column] += sensor * readout[lane, column]
        columns[output, 0] += low


class BalanceState:
    """A `State`. `conditions` are those that are no inputs."""

    def __init__(self, course: Course, conditions: list[float]) -> None:
        self._course, self._conditions = course, conditions
        network = self._network = course.network
        self._levels, self._energy = network.scales.levels.tolist(), course.energy.tolist()
        self._sets = np.arange(course.behind.shape[1] // LANES)[:, None]
        self._coefficients: Coefficients | None = None
        self._covariance: Array | None = None

    def step(self, dt: float, conditions: list[float]) -> None:
        course, count = self._course, len(self._levels)
        if conditions[count:] != self._conditions:
            self._conditions, self._coefficients, self._covariance = conditions[count:], None, None
        length = min(dt / self._network.scales.step, LONGEST_HOLD)
        shares = list(map(truediv, conditions, self._levels))
        steps = int(course.phase + length)
        held = 1 - course.phase if steps else length
        for index, share in enumerate(shares):
            self._energy[index] += share * held
        course.phase = course.phase + length - steps
        if not steps:
            return
        if self._coefficients is None:
            self._coefficients = course.coefficients(np.array([self._conditions]))
        for first in range(0, steps, _STEPS_AT_ONCE):
            drives = np.empty((1, min(steps - first, _STEPS_AT_ONCE), count))
            drives[0], drives[0, 0] = shares, shares if first else self._energy
            course.behind = course.now.body[:, SENSOR].copy()
            passed = sensed(self._coefficients, self._sets, course.now, drives, compiled=True)
            if len(passed) > 1:
                course.behind = passed[-2].copy()
        self._energy = [share * course.phase for share in shares]

    def read(self) -> Reading:
        course, network = self._course, self._network
        columns = np.zeros((len(course.behind), network.readout.shape[1]))
        _read_between.run(
            course.behind,
            course.now.body[:, SENSOR],
            course.phase,
            network.readout,
            network.scales.low,
            columns,
        )
        return Reading(columns)

    def covariance(self) -> Array:
        if self._covariance is None:
            self._covariance = self._network.covariances(np.array([self._conditions]))[0]
        return self._covariance

    def _present(self) -> Course:
        return replace(self._course, energy=np.array(self._energy))

    def run(self, time: Array, conditions: Mapping[str, Array]) -> Array:
        course, network = self._present(), self._network
        members = slice(len(network.mean_readout))
        now = Variables(*(values[..., members] for values in course.now))
        course = replace(course, band=False, now=now, behind=course.behind[:, members])
        count = max(map(len, conditions.values()))
        return course.onward(time, conditions, count, lambda sensors: mean_of(network, sensors))[0]

    def forecast(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        return Reading(self.forecasts(time, conditions).columns[0])

    def forecasts(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        network, count = self._network, max(map(len, conditions.values()))
        columns = self._present().onward(
            time, conditions, count, lambda sensors: (sensors @ network.readout).transpose(3, 2, 1, 0)
        )
        columns[0] += network.scales.low
        return Reading(columns.transpose(1, 3, 2, 0))

    def copy(self) -> Self:
        now = Variables(*(values.copy() for values in self._course.now))
        other = type(self)(replace(self._present(), now=now), self._conditions)
        other._coefficients, other._covariance = self._coefficients, self._covariance
        return other

    def to_plain(self) -> dict[str, Any]:
        course = self._course
        return {
            "conditions": [float(value) for value in self._conditions],
            "phase": float(course.phase),
            "energy": list(self._energy),
            "offsets": course.offsets[:, 0].tolist() if course.offsets.any() else None,
            "bodies": course.now.body.tolist(),
            "feeds": course.now.feed.tolist(),
            "behind": course.behind.tolist(),
        }


def restored(network: Network, plain: Mapping[str, Any]) -> BalanceState:
    stored = validated(_StoredBalanceState, plain)
    if len(stored.conditions) != len(network.conditions.conditions):
        raise ValueError("conditions: they are not the model's")
    lanes, outputs, inputs = len(network.readout), len(network.outputs), len(network.roles)

    def array(key: str, *shape: int) -> Array:
        plain = getattr(stored, key)
        return np.zeros(shape) if plain is None else array_from_plain(plain, shape, {}, key, LARGEST_REAL)

    offsets = array("offsets", network.scales.layout.size, len(network.members))[:, None]
    now = Variables(
        array("bodies", outputs, BODY_VARIABLES, lanes), array("feeds", inputs, FEED_VARIABLES, lanes)
    )
    behind, energy = array("behind", outputs, lanes), array("energy", inputs)
    return BalanceState(Course(network, True, offsets, now, behind, stored.phase, energy), stored.conditions)
