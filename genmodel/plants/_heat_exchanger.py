"""A district-heating substation: Shilin and Bukreev, equations 1 to 17.

The paper states k_exc = 0.9 and no other constant, so the rest are chosen for a small building.

The valve's motor u moves the share K of supply water in the mix: dK/dt = (k_mx − K)·k_h/T_vlv·u. Each
temperature is a first-order lag toward a weighted mean of others:

    mixed      spent + K·(supply − spent)              delivered  heated
    heated     returned + k_exc·(mixed − returned)     a riser    delivered + k_cl·(room − delivered)
    spent      mixed + k_exc·(returned − mixed)        returned   risers + k_cw·(cold water − risers)
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import floats
from genmodel._types import Array
from genmodel.dynamics import respond
from genmodel.plants._operation import DAY, HOUR, Drift, Loop, Operation, Steps
from genmodel.plants._plant import Condition, Inputs, Linearisation, Plant

# The first five states. The risers' links follow, and the last is the return after the cold-water inlet.
_MIXING, _MIXED, _HEATED, _SPENT, _DELIVERED = range(5)
_RISERS = slice(5, -1)
_RETURN = -1

_VALVE_CURVATURE = 2.0  # k_h
_MIXING_LIMIT = 1 / (1 - math.exp(-_VALVE_CURVATURE))  # k_mx, such that the open valve passes supply alone
_ROOM = 20.0  # °C
_COLD_WATER = 8.0  # °C
_MOST_LINKS = 1000
_SUPPLY = Condition(unit="°C", nominal=90.0, usual=(70, 110), possible=(20, 180))
_DRAW = Condition(unit="", nominal=0.1, usual=(0, 0.3), possible=(0, 1))


@dataclass(frozen=True, kw_only=True)
class ReducedHeatExchanger:
    """gain·exp(−delay·s)/(s·(lag·s + 1)) from the motor's command to °C (equation 17); times in s."""

    gain: float
    lag: float
    delay: float

    def simulate(self, time: ArrayLike, motor: ArrayLike) -> Array:
        """The rise in °C from rest, with the command `motor` (−1, 0 or 1) held between samples."""
        time = floats("time", time)
        motor = np.broadcast_to(np.asarray(motor, dtype=float), time.shape)
        travel = np.concatenate([[0.0], np.cumsum(motor[:-1] * np.diff(time))])
        # 1/(s(Ts + 1)) = 1/s − T/(Ts + 1)
        lagging = self.lag * respond(time, motor, self.lag, self.delay, 1.0)
        return self.gain * (np.interp(time - self.delay, time, travel) - lagging)


@dataclass(frozen=True, kw_only=True)
class HeatExchanger(Plant):
    """The system with a positioner: power is the valve opening asked for, in %.

    The motor opens, rests or closes at one speed until the stem is there. `supply` is the network's
    temperature, and `cold_water` the share k_cw of the return that is replaced. The output is the water
    leaving the storage tank. Times are in s, and the paper's symbols stand beside the fields.

    The 6 + n·m states are K_mix, T_to1, T_to2, T_bk1, T_to3, the links of each riser in turn, and T_bk2.
    """

    valve_time: float = 60.0  # T_vlv, from shut to open
    mixing_lag: float = 5.0  # T_mix
    exchanger_lag: float = 8.0  # T_exc
    tank_lag: float = 60.0  # T_cp
    inlet_lag: float = 10.0  # T_cw
    efficiency: float = 0.9  # k_exc
    cooling: float = 0.3  # k_cl
    riser_delays: tuple[float, ...] = (180.0, 300.0)  # τ_z, one for each of the n risers
    riser_shares: tuple[float, ...] = (0.6, 0.4)  # k_z
    links: int = 5  # m

    conditions: ClassVar = {
        "power": Condition(unit="%", nominal=50.0, usual=(30, 100), possible=(0, 100)),
        "supply": _SUPPLY,
        "cold_water": _DRAW,
    }
    power_before = 20.0
    duration = 1200.0
    interval = 4.0
    noise = 0.1
    _operation: ClassVar[Operation | None] = Operation(
        inputs={
            "power": Loop("delivered", Steps(55, 72, HOUR), 2.5, 90, (0, 100)),
            "supply": Drift(92, 4, 6 * HOUR, daily=-6),
            "cold_water": Steps(0, 0.3, HOUR / 2),
        },
        power_logged_as="valve",
        period=4.0,
        duration=DAY,
        settling=HOUR,
    )

    def __post_init__(self) -> None:
        for field in ("valve_time", "mixing_lag", "exchanger_lag", "tank_lag", "inlet_lag"):
            self._require(field, 0 < getattr(self, field) < math.inf, "a positive time in s")
        for field in ("efficiency", "cooling"):
            self._require(field, 0 < getattr(self, field) <= 1, "a share above 0, up to 1")
        delays, shares = np.asarray(self.riser_delays), np.asarray(self.riser_shares)
        positive = delays.ndim == 1 and bool(np.all((delays > 0) & np.isfinite(delays)))
        self._require("riser_delays", positive, "a positive time in s for each riser")
        whole = shares.shape == delays.shape and bool(np.all(shares >= 0)) and math.isclose(shares.sum(), 1)
        self._require("riser_shares", whole, "one share for each riser, with a sum of 1")
        self._require("links", self.links in range(1, _MOST_LINKS + 1), f"a count from 1 to {_MOST_LINKS}")

    def temperature(self, state: Array) -> Any:
        return state[_DELIVERED]

    def readings(self, state: Array) -> dict[str, Any]:
        """The water that leaves the tank, that goes back to the network, and that returns from the risers."""
        return {"delivered": state[_DELIVERED], "spent": state[_SPENT], "returned": state[_RETURN]}

    def opening(self, state: Array) -> Any:
        """The position of the valve's stem in %."""
        return -100 * np.log1p(-state[_MIXING] / _MIXING_LIMIT) / _VALVE_CURVATURE

    def equilibrium(self, at: Mapping[str, ArrayLike] | None = None) -> Array:
        """The steady state with the motor at rest (equation 2)."""
        return self._rest(self._inputs(at))

    def linearise(self, at: Mapping[str, float] | None = None) -> Linearisation:
        """Equation 4 at `equilibrium(at)`. From the motor's command to the temperature."""
        inputs, rest = self._inputs(at), self.equilibrium(at)
        mixing, kept = rest[_MIXING], 1 - self.efficiency
        # Each temperature relaxes, at its own rate, toward a weighted sum of other states.
        weights = -np.eye(len(rest))
        weights[_MIXED, [_MIXING, _SPENT]] = inputs["supply"] - rest[_SPENT], 1 - mixing
        weights[_HEATED, [_MIXED, _RETURN]] = self.efficiency, kept
        weights[_SPENT, [_MIXED, _RETURN]] = kept, self.efficiency
        weights[_DELIVERED, _HEATED] = 1
        links = np.arange(len(rest))[_RISERS].reshape(-1, self.links)
        weights[links[:, 0], _DELIVERED] = 1 - self.cooling
        weights[links[:, 1:], links[:, :-1]] = 1
        weights[_RETURN, links[:, -1]] = (1 - inputs["cold_water"]) * np.array(self.riser_shares)
        B = np.zeros((len(rest), 1))
        B[_MIXING] = self._valve_gain(mixing)
        return Linearisation(
            A=np.append(0, 1 / self._lags)[:, None] * weights, B=B, C=np.eye(len(rest))[[_DELIVERED]]
        )

    def reduce(self, at: Mapping[str, float] | None = None) -> ReducedHeatExchanger:
        """Second order with delay at `equilibrium(at)` (equation 16), for a constant return."""
        rest = self.equilibrium(at)
        feedback = (1 - self.efficiency) * (1 - rest[_MIXING])
        head = self._inputs(at)["supply"] - rest[_SPENT]
        gain = self._valve_gain(rest[_MIXING]) * self.efficiency * head / (1 - feedback)
        # The paper only bounds k_tt·T_mix. This value keeps the mean time of the primary circuit.
        primary = (self.mixing_lag + feedback * self.exchanger_lag) / (1 - feedback)
        *shorter, longest = sorted([primary, self.exchanger_lag, self.tank_lag])
        return ReducedHeatExchanger(gain=float(gain), lag=float(longest), delay=float(sum(shorter)))

    @property
    def _lags(self) -> Array:
        links = np.repeat(self.riser_delays, self.links) / self.links
        primary = [self.mixing_lag, self.exchanger_lag, self.exchanger_lag, self.tank_lag]
        return np.concatenate([primary, links, [self.inlet_lag]])

    @property
    def _longest_step(self) -> float:
        return min(self._lags.min() / 2.5, self.valve_time / 20)

    def _valve_gain(self, mixing: Any) -> Any:
        return (_MIXING_LIMIT - mixing) * _VALVE_CURVATURE / self.valve_time

    def _resting_opening(self, inputs: Inputs) -> Any:
        return inputs["power"]

    def _goal(self, state: Array, inputs: Inputs) -> Any:
        """The opening toward which the motor runs."""
        return inputs["power"]

    def _rest(self, inputs: Inputs) -> Array:
        mixing = -_MIXING_LIMIT * np.expm1(-_VALVE_CURVATURE * self._resting_opening(inputs) / 100)
        efficiency, draw = self.efficiency, inputs["cold_water"]
        # The mixed water is `fresh` + `recycled`·return, and the return is `base` + `share`·delivered.
        loop = 1 - (1 - mixing) * (1 - efficiency)
        fresh, recycled = mixing * inputs["supply"] / loop, (1 - mixing) * efficiency / loop
        base, share = draw * _COLD_WATER + (1 - draw) * self.cooling * _ROOM, (1 - draw) * (1 - self.cooling)
        through = efficiency * recycled + 1 - efficiency
        delivered = (efficiency * fresh + through * base) / (1 - through * share)
        returned = base + share * delivered
        mixed = fresh + recycled * returned
        spent = efficiency * returned + (1 - efficiency) * mixed
        risers = [delivered + self.cooling * (_ROOM - delivered)] * (len(self.riser_delays) * self.links)
        return np.array(np.broadcast_arrays(mixing, mixed, delivered, spent, delivered, *risers, returned))

    def _motor(self, state: Array, inputs: Inputs, within: float) -> Any:
        """The motor's mean command over the next `within` s: ±1, or less where it arrives and stops."""
        distance = (self._goal(state, inputs) - self.opening(state)) / 100
        return np.clip(distance.round(12) * self.valve_time / within, -1, 1)

    def _integrate(self, state: Array, h: float, inputs: Inputs) -> Array:
        return super()._integrate(state, h, {**inputs, "motor": self._motor(state, inputs, h)})

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        mixing, mixed, heated, spent, delivered = state[:5]
        returned, risers = state[_RETURN], state[_RISERS].reshape(-1, self.links, *state.shape[1:])
        from_risers = (risers[:, -1].T @ self.riser_shares).T
        toward = np.empty_like(state)
        toward[_MIXED] = spent + mixing * (inputs["supply"] - spent)
        toward[_HEATED] = returned + self.efficiency * (mixed - returned)
        toward[_SPENT] = mixed + self.efficiency * (returned - mixed)
        toward[_DELIVERED] = heated
        toward[_RISERS] = state[4:-2]
        toward[_RISERS][:: self.links] = delivered + self.cooling * (_ROOM - delivered)
        toward[_RETURN] = from_risers + inputs["cold_water"] * (_COLD_WATER - from_risers)
        rates = np.empty_like(state)
        rates[1:] = ((toward[1:] - state[1:]).T / self._lags).T
        motor = inputs["motor"] if "motor" in inputs else self._motor(state, inputs, 1e-12)
        rates[_MIXING] = self._valve_gain(mixing) * motor
        return rates


@dataclass(frozen=True, kw_only=True)
class MotorHeatExchanger(HeatExchanger):
    """The system as the paper controls it: power is the motor's command, rounded to −1, 0 or 1.

    The stem starts at `initial_opening` % and stops at either end.
    """

    initial_opening: float = 50.0

    conditions: ClassVar = {
        "power": Condition(unit="", nominal=0.0, usual=(1, 1), possible=(-1, 1)),
        "supply": _SUPPLY,
        "cold_water": _DRAW,
    }
    power_before = 0.0
    _operation = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("initial_opening", 0 <= self.initial_opening <= 100, "an opening from 0 to 100 %")

    def _resting_opening(self, inputs: Inputs) -> Any:
        return self._toward(inputs["power"], self.initial_opening)

    def _goal(self, state: Array, inputs: Inputs) -> Any:
        return self._toward(inputs["power"], self.opening(state))

    @staticmethod
    def _toward(command: Any, opening: Any) -> Any:
        return np.clip(opening + 100 * np.round(command), 0, 100)
