"""A discrete PID with anti-windup, a filtered derivative, bumpless scheduling and feedforward.

    u = u_ff + Kc·(b·r − y − Td·y'_f) + I,    I' = Kc/Ti·(r − y),    (Td/N)·y''_f + y'_f = y'

with the setpoint r, its weight b, the measurement y and the feedforward u_ff. A plan expects a course y_p of
its own, which rounds the programme's corners. Feedback then acts on the departure from it: y − y_p stands for
y, and the setpoint less the plan's target for r.
"""

import math
from collections.abc import Callable

import numpy as np

from genmodel._arguments import by_name, checked_number, interval_of, require
from genmodel._errors import GenmodelError
from genmodel.control._controller import Conditions, Setpoint, filtered_slope, present
from genmodel.control._linear import PIDSettings
from genmodel.control._schedule import SETPOINT, GainSchedule
from genmodel.planning import HeatingPlan


class PID:
    """The law of `PIDSettings`, at any and uneven sampling.

    Args:
        settings: fixed, or a function of the conditions, such as a `GainSchedule`. Its "power" is the
            controller's own output, averaged over Ti, and its "setpoint" the present one. A change of
            settings never makes the output jump.
        limits: (low, high) of the power. The integral stops while it would push further into a limit.
        rate_limit: the largest change of power per second.
        setpoint_weight: the share of a setpoint change that the proportional term sees; less gives less
            overshoot.
        feedforward: a plan for one input, whose clock starts at `reset`. Its schedule is applied, and
            feedback only corrects it. After its end, its last level holds.
    """

    def __init__(
        self,
        settings: PIDSettings | Callable[[Conditions], PIDSettings],
        *,
        limits: tuple[float | None, float | None] | None = None,
        rate_limit: float | None = None,
        setpoint_weight: float = 1.0,
        feedforward: HeatingPlan | None = None,
    ) -> None:
        if feedforward is not None:
            require("feedforward", feedforward, HeatingPlan, "the result of genmodel.plan")
            if len(feedforward.inputs) > 1 or len(feedforward.target) > 1:
                raise GenmodelError(
                    "A PID joins one input and one temperature. Give a plan for that pair alone."
                )
        self._plan = feedforward
        if not isinstance(settings, PIDSettings) and not callable(settings):
            raise GenmodelError(f"settings is {settings!r:.40}. Give PIDSettings(Kc, Ti, Td) or a schedule.")
        self.settings = settings
        self._low, self._high = interval_of("The power's limits", limits)
        self._rate = None if rate_limit is None else checked_number("rate_limit", rate_limit, above=0)
        self._weight = checked_number("setpoint_weight", setpoint_weight, least=0)
        self._active: PIDSettings | None = None

    def reset(self, *, temperature: float, power: float = 0.0, at: Conditions | None = None) -> None:
        """Take over, without a bump, an object that rests at `temperature` under `power`."""
        self._elapsed, self._asked = 0.0, checked_number("The temperature", temperature)
        self._measured = self._setpoint = self._asked - self._planned(self._asked)[1]
        self._power = self._mean_power = checked_number("The power", power)
        self._slope, self._refused, self._at = 0.0, 0.0, by_name("at", at)
        self._active = self._scheduled()
        self._integral = (0.0 if self._plan else self._power) - self._direct(self._active)

    def step(self, dt: float, *, setpoint: Setpoint, measured: float, at: Conditions | None = None) -> float:
        """Return the power to apply from now on, `dt` s after the last call. `at` updates the conditions."""
        dt, wanted = checked_number("dt", dt, least=0), present(setpoint)
        measured = checked_number("The measured temperature", measured)
        if self._active is None:
            self.reset(temperature=measured, at=at)
        assert self._active is not None
        self._elapsed, self._asked = self._elapsed + dt, wanted
        feedforward, expected, target = self._planned(wanted)
        wanted, measured = wanted - target, measured - expected
        self._at.update(by_name("at", at))
        self._mean_power += -math.expm1(-dt / self._active.Ti) * (self._power - self._mean_power)
        law = self._scheduled()
        # The integral absorbs what new settings would add at the last sample's signals.
        self._integral += self._direct(self._active) - self._direct(law)
        gained = law.Ki * dt * (self._setpoint - (self._measured + measured) / 2)
        # Not back-calculation: near a limit, that turns the derivative's clipped noise into a lasting offset.
        if gained * self._refused <= 0:
            self._integral += gained
        self._slope = filtered_slope(self._slope, measured - self._measured, dt, law.Td / law.N)
        self._active, self._setpoint, self._measured = law, wanted, measured

        demand = feedforward + self._direct(law) + self._integral
        reach = math.inf if self._rate is None else self._rate * dt
        allowed = min(max(demand, self._power - reach), self._power + reach)
        self._power = min(max(allowed, self._low), self._high)
        self._refused = demand - self._power
        return self._power

    def _scheduled(self) -> PIDSettings:
        if isinstance(self.settings, PIDSettings):
            return self.settings
        if not isinstance(self.settings, GainSchedule):
            return self.settings({**self._at, "power": self._mean_power})
        by_setpoint = {} if self.settings.holding is None else {SETPOINT: self._asked}
        return self.settings({**self._at, self.settings.input: self._mean_power, **by_setpoint})

    def _planned(self, wanted: float) -> tuple[float, float, float]:
        """The plan's input, temperature and target now. Where it has no target, `wanted` stands for one."""
        if self._plan is None:
            return 0.0, 0.0, 0.0
        (levels,), ((output, targets),), time = (
            self._plan.inputs.values(),
            self._plan.target.items(),
            self._plan.time,
        )
        now = time[0] + self._elapsed
        held = min(time.searchsorted(now + 1e-9 * self._plan.duration, "right"), len(time)) - 1
        expected, target = (
            float(np.interp(now, time, x)) for x in (self._plan.simulation[output].temperature, targets)
        )
        return float(levels[held]), expected, wanted if math.isnan(target) else target

    def _direct(self, law: PIDSettings) -> float:
        """The proportional and derivative terms."""
        return law.Kc * (self._weight * self._setpoint - self._measured - law.Td * self._slope)
