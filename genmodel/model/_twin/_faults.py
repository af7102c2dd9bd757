"""Watching a twin's readings for faults.

A frozen sensor shows in the readings themselves. Everything else shows as a correction that grows: the
monitor keeps the last few mean times of it at *marks*, and asks `_signatures` for the cause only when it has
grown by more than the model's own errors explain. An ordinary step therefore costs next to nothing.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from genmodel._types import Array
from genmodel.forms import Mixture
from genmodel.model._twin._filter import Point, Sensor
from genmodel.model._twin._signatures import Kind, Stretch, explanation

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
        since: the twin's time in s at which it seems to have begun.
        message: the same in words, with what to check.
    """

    kind: Kind
    output: str
    since: float
    message: str


class Finding(NamedTuple):
    """A fault as the monitor keeps it. It lasts while the correction's size exceeds `until` °C."""

    kind: Kind
    output: int
    since: float
    until: float

    def described(self, mixture: Mixture) -> Fault:
        output = mixture.outputs[self.output]
        sentence = _SENTENCES[self.kind].format(
            heater=f" {mixture.inputs[0]!r}" if len(mixture.inputs) > 1 else "",
            output=repr(output) if len(mixture.outputs) > 1 else "the temperature",
            since=f"{self.since:.0f}",
        )
        return Fault(self.kind, output, self.since, sentence + _CAUTION)


class Mark(NamedTuple):
    time: float
    # The integral of the main heater's power since the mark before.
    energy: float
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
        self.reading, self.repeats, self.since, self.anchor, self.frozen = (
            reading,
            0,
            time,
            temperature,
            False,
        )


@dataclass(slots=True, eq=False)
class Monitor:
    """`interval` is the least time in s between marks, and `energy` counts from the last of them."""

    interval: float
    holds: list[Hold]
    marks: tuple[Mark, ...] = ()
    energy: float = 0.0
    explained: Finding | None = None

    def copy(self) -> Self:
        other = copy(self)
        other.holds = [copy(hold) for hold in self.holds]
        return other

    @property
    def finding(self) -> Finding | None:
        for output, hold in enumerate(self.holds):
            if hold.frozen:
                return Finding("sensor frozen", output, hold.since, 0.0)
        return self.explained

    def is_due(self, time: float) -> bool:
        return not self.marks or time - self.marks[-1].time >= self.interval

    def add(self, mark: Mark) -> None:
        self.marks, self.energy = (*self.marks[1 - MARKS :], mark), 0.0
        if (found := self.explained) and abs(mark.corrections[found.output]) < found.until:
            self.explained = None

    def suspect(self, sensors: Sequence[Sensor], points: Sequence[Point]) -> tuple[int, float] | None:
        """The output whose correction has grown most beyond what is allowed, and the size that it passed."""
        marks, found, most = self.marks, None, 1.0
        if len(marks) < _FEWEST_MARKS:
            return None
        for output, (sensor, point, hold) in enumerate(zip(sensors, points, self.holds, strict=True)):
            allowed = math.sqrt(
                _SUSPECT_DEVIATIONS**2 * point.variance
                + (_SUSPECT_SHARE * point.span) ** 2
                + _SUSPECT_NOISES**2 * sensor.noise
            )
            size, stale = abs(sensor.correction), hold.read_at <= marks[-2].time
            if size <= allowed or stale or (hold.least_step and hold.repeats >= _REPEATS):
                continue
            least = min(abs(mark.corrections[output]) for mark in marks)
            if size - least > most * allowed:
                found, most = (output, least + _OVER * allowed), (size - least) / allowed
        return found

    def explain(
        self, output: int, until: float, highest: float, run: Callable[[Array, Array], Array]
    ) -> None:
        """Name the fault that `output` shows, if one fits. `highest` and `run` are as in `explanation`."""
        time, energy, temperature, residual = np.array(
            [(m.time, m.energy, m.temperatures[output], m.corrections[output]) for m in self.marks]
        ).T
        standing = self.explained
        stretch = Stretch(time, energy[1:] / np.diff(time), temperature, residual)
        found = explanation(stretch, standing.kind if standing else None, highest, run)
        if found is None:
            return
        since = self.marks[found.onset].time
        # The first marks after an onset tell its kind best. Later, only a new onset counts.
        if standing and (time > standing.since).sum() > _MARKS_TO_REVISE:
            anew = (time[: found.onset] > standing.since).sum() > _MARKS_TO_REVISE
            if not anew or standing.kind != "losses changed":
                return
        self.explained = Finding(found.kind, output, since, until) if found.kind else None
