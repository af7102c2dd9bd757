"""One run of a balance, a step at a time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field

from genmodel._types import Array
from genmodel.forms._codec import LARGEST_REAL, Real, Stored, array_from_plain, validated
from genmodel.forms._protocol import Reading
from genmodel.forms.balance._course import Course
from genmodel.forms.balance._equations import BODY_VARIABLES, FEED_VARIABLES, SENSOR, Coefficients, Variables
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._stepping import LONGEST_HOLD, sensed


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


class BalanceState:
    """A `State`. `conditions` are those that are no inputs."""

    def __init__(self, course: Course, conditions: list[float]) -> None:
        self._course, self._conditions = course, conditions
        network = self._network = course.network
        self._levels, self._energy = network.scales.levels.tolist(), course.energy.tolist()
        self._sets = np.arange(course.behind.shape[1] // LANES)[:, None]
        self._coefficients: Coefficients | None = None
        self._covariance: Array | None = None
        self._ends: tuple[Array, Array] | None = None

    def step(self, dt: float, conditions: list[float]) -> None:
        course, count = self._course, len(self._levels)
        if conditions[count:] != self._conditions:
            self._conditions, self._coefficients, self._covariance = conditions[count:], None, None
        length = min(dt / self._network.scales.step, LONGEST_HOLD)
        shares = [value / level for value, level in zip(conditions, self._levels, strict=False)]
        steps = int(course.phase + length)
        held = 1 - course.phase if steps else length
        self._energy = [so_far + share * held for so_far, share in zip(self._energy, shares, strict=True)]
        course.phase = course.phase + length - steps
        if not steps:
            return
        drives = np.empty((1, steps, count))
        drives[0], drives[0, 0] = shares, self._energy
        self._energy = [share * course.phase for share in shares]
        if self._coefficients is None:
            self._coefficients = course.coefficients(np.array([self._conditions]))
        course.behind = course.now.body[:, SENSOR].copy()
        passed = sensed(self._coefficients, self._sets, course.now, drives, compiled=True)
        if steps > 1:
            course.behind = passed[-2].copy()
        self._ends = None

    def read(self) -> Reading:
        course, network = self._course, self._network
        if self._ends is None:
            behind = course.behind @ network.readout
            change = course.now.body[:, SENSOR] @ network.readout - behind
            behind[:, 0] += network.scales.low
            self._ends = behind, change
        both = self._ends[0] + course.phase * self._ends[1]
        return Reading(both[:, 0], both[:, 1:])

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
        batch = self.forecasts(time, conditions)
        return Reading(batch.temperatures[0], batch.sensitivities[0])

    def forecasts(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        network, count = self._network, max(map(len, conditions.values()))
        both = self._present().onward(
            time, conditions, count, lambda sensors: (sensors @ network.readout).transpose(3, 2, 1, 0)
        )
        both = both.transpose(1, 3, 2, 0)
        return Reading(network.scales.low + both[..., 0], both[..., 1:])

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
