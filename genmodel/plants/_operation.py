"""How a plant is run from day to day: what the operator sets, what drifts, and what a controller moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

from genmodel._types import Array

HOUR = 3600.0
DAY = 24 * HOUR


@dataclass(frozen=True)
class Steps:
    """Levels drawn evenly from `low` to `high`, each held for 0.25 to 1.75 times `hold` seconds."""

    low: float
    high: float
    hold: float

    def draw(self, time: Array, random: np.random.Generator) -> Array:
        most = math.ceil(4 * (time[-1] - time[0]) / self.hold) + 1
        holds, levels = random.random((most, 2)).T
        ends = time[0] + self.hold * np.cumsum(0.25 + 1.5 * holds)
        return (self.low + (self.high - self.low) * levels)[np.searchsorted(ends, time)]


@dataclass(frozen=True)
class Drift:
    """mean + daily·sin(2π·t/day) + x, where x is an Ornstein–Uhlenbeck process.

    x has the standard deviation `spread` and the correlation time `memory` in s. The sum is least at 03:00.
    """

    mean: float
    spread: float
    memory: float
    daily: float = 0.0

    def draw(self, time: Array, random: np.random.Generator) -> Array:
        kept = math.exp(-(time[1] - time[0]) / self.memory)
        shocks = self.spread * random.standard_normal(time.size)
        shocks[1:] *= math.sqrt(1 - kept**2)
        cycle = -self.daily * np.cos(2 * math.pi * (time - 3 * HOUR) / DAY)
        return self.mean + cycle + lfilter([1], [1, -kept], shocks)


@dataclass(frozen=True)
class Loop:
    """A PI controller that moves an input within `limits`, to hold the reading `output` at `setpoint`.

    `gain` is in the input's unit per °C, and `integral_time` in s.
    """

    output: str
    setpoint: Steps
    gain: float
    integral_time: float
    limits: tuple[float, float]

    def act(self, error: Array, integral: Array, dt: float) -> tuple[Array, Array]:
        """The input, and the next integral. That is a lag of the limited input, so it cannot wind up."""
        applied = np.clip(self.gain * error + integral, *self.limits)
        return applied, integral + (applied - integral) * (dt / self.integral_time)


@dataclass(frozen=True, kw_only=True)
class Operation:
    """A plant's ordinary operation. Times are in s.

    Attributes:
        inputs: what moves each condition, "power" first. The others keep their nominal values.
        power_logged_as: the name of "power" in the log.
        unlogged: conditions that disturb the plant and that no one records.
        roles: as in `Campaign`, where the physics leaves no doubt.
        period: of the controllers, and the log's usual interval.
        duration: the log's usual length.
        settling: after which plant and controllers have forgotten how they started.
        side_by_side: the most stretches of a log that are worth simulating at once.
    """

    inputs: Mapping[str, Steps | Drift | Loop]
    power_logged_as: str
    unlogged: tuple[str, ...] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    period: float
    duration: float
    settling: float
    side_by_side: int = 256
