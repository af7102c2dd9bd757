"""A programme's segments on a clock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.runs import Segment


class Leg(NamedTuple):
    """A segment from `origin` at `begin` to `goal` at `arrival`. It is held until `end`.

    Before it, `origin` was held for `rested` s.
    """

    begin: float
    arrival: float
    end: float
    origin: float
    goal: float
    rested: float

    @property
    def rising(self) -> bool:
        return self.goal >= self.origin

    def short_of(self, temperatures: Array) -> Array:
        """The °C still to go; negative past the goal."""
        return (self.goal - temperatures) * (1 if self.rising else -1)


class WantedCourse(NamedTuple):
    """A programme on a clock from 0: stretches of (times, temperatures), with nothing wanted between.

    `approaches` are its segments at full speed, and `ramps` those whose time is given.
    """

    stretches: list[tuple[Array, Array]]
    approaches: list[Leg]
    ramps: Sequence[Leg] = ()

    @property
    def duration(self) -> float:
        return max((float(times[-1]) for times, _ in self.stretches), default=0.0)

    def at(self, time: Array) -> Array:
        """°C, or NaN. A single point that falls between two samples is moved to the nearer."""
        wanted = np.full(len(time), np.nan)
        slack = 1e-9 * (time[-1] - time[0])
        for times, temperatures in self.stretches:
            inside = (time >= times[0] - slack) & (time <= times[-1] + slack)
            if not inside.any() and time[0] <= times[0] <= time[-1]:
                inside[np.abs(time - times[0]).argmin()] = True
            wanted[inside] = np.interp(time[inside], times, temperatures)
        return wanted


def lay_out(segments: Sequence[Segment], start: float, approach_times: Sequence[float]) -> WantedCourse:
    """From the temperature `start`. The segments at full speed take `approach_times`, in order.

    The course ends at the first one for which there is no time: its arrival is then infinite.
    """
    now, level, rested = 0.0, start, 0.0
    pieces: list[list[tuple[float, float]]] = [[]]
    approaches: list[Leg] = []
    ramps = []
    for segment in segments:
        goal = level if segment.target is None else segment.target
        if segment.is_fastest:
            takes = (*approach_times[len(approaches) :], math.inf)[0]
            approaches.append(Leg(now, now + takes, now + takes + segment.hold, level, goal, rested))
            if takes == math.inf:
                break
        else:
            takes = (
                abs(goal - level) / segment.rate if segment.rate else segment.duration or segment.within or 0
            )
            ramps.append(Leg(now, now + takes, now + takes + segment.hold, level, goal, rested))
        if segment.is_fastest or segment.within:
            pieces.append([])
        else:
            pieces[-1].append((now, level))
        pieces[-1] += [(now + takes, goal), (now + takes + segment.hold, goal)]
        now, level, rested = now + takes + segment.hold, goal, segment.hold
    arrays = [np.array(list(dict.fromkeys(piece))).T for piece in pieces if piece]
    return WantedCourse([(times, temperatures) for times, temperatures in arrays], approaches, ramps)
