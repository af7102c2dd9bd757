"""Watching a twin's readings for faults.

A frozen sensor shows in the readings themselves. Everything else shows as a correction that grows: the
monitor keeps the last few mean times of it at *marks*, and asks `_signatures` for the cause only when it has
grown by more than the model's own errors explain. An ordinary step therefore costs next to nothing.

The constants were chosen as those of `_signatures` were.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from genmodel._types import Array
from genmodel.forms import Mixture, State
from genmodel.model._twin._filter import Point, Sensor
from genmodel.model._twin._signatures import Kind, Residuals, explanation

MARKS, MARKS_IN_A_MEAN_TIME = 32, 10
_FEWEST_MARKS, _MARKS_TO_REVISE = 4, 16
# A correction is suspect once it has grown by this many of the model's standard deviations, this share of the
# span and this many standard deviations of the noise, taken together.
_SUSPECT_DEVIATIONS, _SUSPECT_SHARE, _SUSPECT_NOISES = 3.0, 0.08, 4.0
# A fault is over when the correction is back to this share of what raised it.
_OVER = 0.5
# A sensor is frozen after so many equal readings, if the model has moved meanwhile by this share of the span
# and this many of the sensor's least steps.
_REPEATS, _FROZEN_SHARE, _FROZEN_STEPS = 8, 0.08, 5.0
# Noise of two least steps repeats a reading one time in five, so this many repeats are no chance.
_NOISY_STEPS, _NOISY_MEAN_REPEATS, _NOISY_REPEATS, _SERIES_IN_THE_MEAN = 2.0, 0.5, 12, 8
# A logger may hold its value between updates: a hold must outdo the earlier ones by this factor.
_LONGER_HOLD = 3.0

_SENTENCES: dict[Kind, str] = {
    "heater dead": "The heater{heater} seems dead since about {since} s: {output} goes as it would without "
    "power. Check its supply, fuse and element.",
    "heater stuck on": "The heater{heater} seems stuck on since about {since} s: {output} goes as it would "
    "with more power than is asked for. Cut its supply, and check its relay.",
    "sensor frozen": "The sensor of {output} seems frozen since about {since} s: it repeats one value where "
    "it should move. Check it and its logger, and leave its readings out meanwhile.",
    "sensor loose": "The sensor of {output} seems loose since about {since} s: its reading went toward the "
    "surroundings faster than the object can. Check its seat, and leave its readings out meanwhile.",
    "losses changed": "The losses seem to have changed at about {since} s: {output} followed the model until "
    "then, and has left it as if they had. Check doors, lids, insulation, flows and the load.",
}
_CAUTION = " This is a guess from the readings, and no safety system."


@dataclass(frozen=True)
class Fault:
    """What seems to be wrong with the object. It is a guess from the readings, and no safety system.

    Attributes:
        kind: "heater dead", "heater stuck on", "sensor frozen", "sensor loose" or "losses changed".
        output: the temperature that shows it.
        heater: the input that it is about, or None.
        since: the twin's time in s at which it seems to have begun.
        message: the same in words, with what to check.
    """

    kind: Kind
    output: str
    heater: str | None
    since: float
    message: str


class Finding(NamedTuple):
    """A fault as the monitor keeps it. It lasts while the correction's size exceeds `until` °C."""

    kind: Kind
    output: int
    # Its index among the inputs.
    heater: int | None
    since: float
    until: float

    def described(self, mixture: Mixture) -> Fault:
        output, heater = (
            mixture.outputs[self.output],
            None if self.heater is None else mixture.inputs[self.heater],
        )
        sentence = _SENTENCES[self.kind].format(
            heater=f" {heater!r}" if len(mixture.inputs) > 1 else "",
            output=repr(output) if len(mixture.outputs) > 1 else "the temperature",
            since=f"{self.since:.0f}",
        )
        return Fault(self.kind, output, heater, self.since, sentence + _CAUTION)


class Answers(NamedTuple):
    """How the model answers its heaters from where it is now."""

    mixture: Mixture
    state: State
    conditions: list[float]

    def highest_power(self, heater: int) -> float:
        trained = self.mixture.space.conditions[heater]
        return max(trained.low, trained.high, key=abs) or 1.0

    def under(self, time: Array, heaters: list[int], powers: Array) -> Array:
        """°C (scenarios, outputs, time) with `heaters` held at `powers` (scenarios, heaters)."""
        pairs = zip(self.mixture.space.conditions, self.conditions, strict=True)
        held = {c.name: np.array([[value]]) for c, value in pairs}
        held |= {self.mixture.inputs[heater]: powers[:, [k]] for k, heater in enumerate(heaters)}
        return self.state.run(time, held)

    def mean_time(self, horizon: float) -> float:
        """In s: the form's own, or else that of the main heater's step response up to `horizon`."""
        if stated := self.state.read().mean_time:
            return stated
        time = horizon * np.linspace(0, 1, 65) ** 2
        off, on = self.under(time, [0], np.array([[0.0], [self.highest_power(0)]]))
        changes = np.abs(np.diff(on - off)).sum(axis=0)
        return float(np.average(time[1:], weights=changes)) if changes.any() else horizon


class Mark(NamedTuple):
    time: float
    # The integral of each heater's power since the mark before.
    energies: list[float]
    # For each output, in °C.
    temperatures: list[float]
    corrections: list[float]


@dataclass(slots=True, eq=False)
class Hold:
    """One sensor's present series of equal readings, and what is usual for it."""

    reading: float | None = None
    read_at: float = 0.0
    repeats: int = 0
    # When the series began, and the model's temperature then.
    since: float = 0.0
    anchor: float = 0.0
    # The smallest step between readings; 0 until there has been one.
    least_step: float = 0.0
    # Of the series that ended: the recent mean of the repeats, and the furthest that the model moved
    # meanwhile.
    mean_repeats: float = 0.0
    most_moved: float = 0.0
    frozen: bool = False

    def take(self, reading: float, time: float, temperature: float, span: float, noise: float) -> None:
        self.read_at = time
        if reading == self.reading:
            self.repeats += 1
            if self.repeats >= _REPEATS and self.least_step and not self.frozen:
                usual = max(_LONGER_HOLD * self.most_moved, _FROZEN_STEPS * self.least_step)
                noisy = math.sqrt(noise) > max(_NOISY_STEPS * self.least_step, 1e-4 * span)
                self.frozen = abs(temperature - self.anchor) > max(usual, _FROZEN_SHARE * span) or (
                    noisy and self.mean_repeats < _NOISY_MEAN_REPEATS and self.repeats >= _NOISY_REPEATS
                )
            return
        if self.reading is not None:
            step = abs(reading - self.reading)
            self.least_step = min(self.least_step or step, step)
        if not self.frozen:
            self.mean_repeats += (self.repeats - self.mean_repeats) / _SERIES_IN_THE_MEAN
            if self.repeats:
                self.most_moved = max(self.most_moved, abs(temperature - self.anchor))
        self.reading, self.since, self.anchor = reading, time, temperature
        self.repeats, self.frozen = 0, False


@dataclass(slots=True, eq=False)
class Monitor:
    """`interval` is the least time in s between marks, and `energies` count from the last of them.

    `heaters` are the indices of the inputs that give heat.
    """

    interval: float
    heaters: list[int]
    energies: list[float]
    holds: list[Hold]
    marks: tuple[Mark, ...] = ()
    explained: Finding | None = None

    @classmethod
    def started(cls, mean_time: float, heaters: list[int], outputs: int) -> Self:
        holds = [Hold() for _ in range(outputs)]
        return cls(mean_time / MARKS_IN_A_MEAN_TIME, heaters, [0.0] * len(heaters), holds)

    def copy(self) -> Self:
        other = copy(self)
        other.holds, other.energies = [copy(hold) for hold in self.holds], self.energies.copy()
        return other

    @property
    def finding(self) -> Finding | None:
        for output, hold in enumerate(self.holds):
            if hold.frozen:
                return Finding("sensor frozen", output, None, hold.since, 0.0)
        return self.explained

    def is_due(self, time: float) -> bool:
        return not self.marks or time - self.marks[-1].time >= self.interval

    def mark(self, time: float, temperatures: list[float], sensors: Sequence[Sensor]) -> None:
        mark = Mark(time, self.energies, temperatures, [sensor.correction for sensor in sensors])
        self.marks, self.energies = (*self.marks[1 - MARKS :], mark), [0.0] * len(self.heaters)
        if (found := self.explained) and abs(mark.corrections[found.output]) < found.until:
            self.explained = None

    def examine(self, sensors: Sequence[Sensor], points: Sequence[Point], model: Answers) -> None:
        """Name a fault, if a correction has grown beyond what is allowed and one fits."""
        if len(self.marks) < _FEWEST_MARKS:
            return
        allowed = {
            output: _allowed(sensors[output], points[output])
            for output, hold in enumerate(self.holds)
            if hold.read_at > self.marks[-2].time and not (hold.least_step and hold.repeats >= _REPEATS)
        }
        suspect, most, until = None, 1.0, 0.0
        for output, limit in allowed.items():
            if (size := abs(sensors[output].correction)) > limit:
                least = min(abs(mark.corrections[output]) for mark in self.marks)
                if size - least > most * limit:
                    suspect, most, until = output, (size - least) / limit, least + _OVER * limit
        if suspect is not None:
            self._explain({suspect: allowed[suspect]} | allowed, until, model)

    def _explain(self, allowed: dict[int, float], until: float, model: Answers) -> None:
        outputs, standing = list(allowed), self.explained
        time, energies, temperatures, residuals = (np.array(each).T for each in zip(*self.marks, strict=True))
        highest = np.array([model.highest_power(heater) for heater in self.heaters])
        power = energies[:, 1:] / np.diff(time) / highest[:, None]
        found = explanation(
            Residuals(time, power, temperatures[outputs], residuals[outputs], np.array([*allowed.values()])),
            standing
            and (standing.kind, None if standing.heater is None else self.heaters.index(standing.heater)),
            lambda ahead, shares: model.under(ahead, self.heaters, shares * highest)[:, outputs],
        )
        if found is None:
            return
        # The first marks after an onset tell its kind best. Later, only a new onset counts.
        if standing and (time > standing.since).sum() > _MARKS_TO_REVISE:
            anew = (time[: found.onset] > standing.since).sum() > _MARKS_TO_REVISE
            if not anew or standing.kind != "losses changed":
                return
        heater = None if found.heater is None else self.heaters[found.heater]
        self.explained = found.kind and Finding(
            found.kind, outputs[0], heater, float(time[found.onset]), until
        )


def _allowed(sensor: Sensor, point: Point) -> float:
    model = _SUSPECT_DEVIATIONS**2 * point.variance + (_SUSPECT_SHARE * point.span) ** 2
    return math.sqrt(model + _SUSPECT_NOISES**2 * sensor.noise)
