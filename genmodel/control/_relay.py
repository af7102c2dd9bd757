"""A three-position relay, as drives a motorised valve or a heater with three levels.

It switches on the error to come, e = setpoint − y − lead·y', with y' filtered over lead/10: on where
|e| > dead band, and off where |e| ≤ dead band − hysteresis.
"""

import math

from genmodel._arguments import checked_number
from genmodel._errors import GenmodelError
from genmodel.control._controller import Conditions, Setpoint, filtered_slope, present

_FILTER_RATIO = 10


class ThreePositionRelay:
    """Gives `levels` = (too hot, inside the dead band, too cold).

    Args:
        dead_band: °C on either side of the setpoint within which the relay rests.
        hysteresis: once on, it stays on until the error is this many °C inside the band.
        lead: s. The relay acts on the error that the present slope would give this much later.
        pulse: the longest time in s that it stays on, by default without limit.
        pause: the least time in s that it rests before switching on again, so that a slow object can answer.
    """

    def __init__(
        self,
        *,
        dead_band: float,
        hysteresis: float = 0.0,
        lead: float = 0.0,
        pulse: float | None = None,
        pause: float = 0.0,
        levels: tuple[float, float, float] = (-1.0, 0.0, 1.0),
    ) -> None:
        self._band = checked_number("dead_band", dead_band, least=0)
        self._hysteresis = checked_number("hysteresis", hysteresis, least=0)
        if self._hysteresis > self._band:
            raise GenmodelError(
                f"hysteresis is {hysteresis:g} °C, more than the dead band of {dead_band:g} °C. Lower it."
            )
        self._lead, self._pause = (
            checked_number("lead", lead, least=0),
            checked_number("pause", pause, least=0),
        )
        self._pulse = math.inf if pulse is None else checked_number("pulse", pulse, above=0)
        self._levels = [checked_number("A level", level) for level in levels]
        if len(self._levels) != 3:
            raise GenmodelError(f"levels is {levels!r:.60}. Give three: too hot, in the band, too cold.")
        self._measured: float | None = None

    def reset(self, *, temperature: float, power: float = 0.0, at: Conditions | None = None) -> None:
        """Start in the middle position."""
        self._measured = checked_number("The temperature", temperature)
        self._position, self._held, self._slope = 0, math.inf, 0.0

    def step(self, dt: float, *, setpoint: Setpoint, measured: float, at: Conditions | None = None) -> float:
        """Return the level to apply from now on, `dt` s after the last call."""
        dt, wanted = checked_number("dt", dt, least=0), present(setpoint)
        measured = checked_number("The measured temperature", measured)
        if self._measured is None:
            self.reset(temperature=measured)
        assert self._measured is not None
        self._slope = filtered_slope(self._slope, measured - self._measured, dt, self._lead / _FILTER_RATIO)
        self._measured = measured
        # The allowance keeps a sum of steps such as 0.1 s from missing its total.
        self._held += dt * (1 + 1e-9)
        error = wanted - measured - self._lead * self._slope
        satisfied = self._position * error <= self._band - self._hysteresis
        if self._position and (satisfied or self._held >= self._pulse):
            self._position, self._held = 0, 0.0
        if not self._position and abs(error) > self._band and self._held >= self._pause:
            self._position, self._held = (1 if error > 0 else -1), 0.0
        return self._levels[self._position + 1]
