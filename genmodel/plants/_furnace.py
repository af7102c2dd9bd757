"""The miniature electric furnace of the furnace paper (equation 19), driven by pulse-width modulation.

With the heater's state u, 0 or 100 %, its rise h and the air's rise a:

    15.6 s·h' = 1.15·u − h,    231.6 s·a' = h − a

Both are solved exactly between two switchings.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.plants._plant import Condition, Inputs, Plant

_GAIN = 1.15  # °C per %
_HEATER_LAG = 0.26 * 60  # s
_AIR_LAG = 3.86 * 60  # s
_FULL = 100.0
_SHORTEST_PERIOD = 0.01


@dataclass(frozen=True, kw_only=True)
class Furnace(Plant):
    """1.15/((15.6s + 1)(231.6s + 1)) °C/%, where power is the duty cycle of an on/off heater.

    The heater is on for the first `power` % of every `pwm_period` s; None gives it the mean power instead.
    The state is the heater's and the air's rise in °C, and the time in s since the period began.
    """

    ambient: float = 20.0
    pwm_period: float | None = 4.0

    conditions: ClassVar = {"power": Condition(unit="%", nominal=30.0, usual=(10, 100), possible=(0, _FULL))}
    duration = 1200.0
    interval = 3.0
    noise = 0.2

    def __post_init__(self) -> None:
        self._require("ambient", math.isfinite(self.ambient), "a finite temperature")
        valid = self.pwm_period is None or _SHORTEST_PERIOD <= self.pwm_period < math.inf
        self._require("pwm_period", valid, f"at least {_SHORTEST_PERIOD} s, or None for a continuous heater")

    def temperature(self, state: Array) -> Any:
        return self.ambient + state[1]

    def _rest(self, inputs: Inputs) -> Array:
        rise = _GAIN * inputs["power"]
        return np.array([rise, rise, np.zeros_like(rise)])

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        heater, air, clock = state
        drive = inputs["power"]
        if self.pwm_period is not None:
            drive = _FULL * (clock % self.pwm_period < drive / _FULL * self.pwm_period)
        return np.array([(_GAIN * drive - heater) / _HEATER_LAG, (heater - air) / _AIR_LAG, 1 + 0 * clock])

    @property
    def _longest_step(self) -> float:
        return self.pwm_period or _AIR_LAG

    def _integrate(self, state: Array, h: float, inputs: Inputs) -> Array:
        """Exact from one switching instant to the next. A step touches two periods at most."""
        heater, air, clock = state
        if self.pwm_period is None:
            return np.array([*_relax(heater, air, inputs["power"], h), clock])
        on_time = inputs["power"] / _FULL * self.pwm_period
        in_this_period = np.minimum(h, self.pwm_period - clock)
        for start, length in ((clock, in_this_period), (0.0, h - in_this_period)):
            on = np.clip(on_time - start, 0, length)
            heater, air = _relax(*_relax(heater, air, _FULL, on), 0.0, length - on)
        return np.array([heater, air, (clock + h) % self.pwm_period])


def _relax(heater: Any, air: Any, drive: Any, seconds: Any) -> tuple[Any, Any]:
    final = _GAIN * drive
    fast, slow = np.exp(-seconds / _HEATER_LAG), np.exp(-seconds / _AIR_LAG)
    handed_on = (heater - final) * (slow - fast) * _HEATER_LAG / (_AIR_LAG - _HEATER_LAG)
    return final + (heater - final) * fast, final + (air - final) * slow + handed_on
