"""An electric oven of two zones, with a fan and a load that lies in both. The constants are chosen ones.

Each zone has an element E, air Z and a lining W. With the other zone's air Z', the load L, the outdoor
temperature T_o, the heater's setting u, the mains voltage v in parts of its rating and the fan f from 0 to 1:

    C_e·dE/dt = u·v² − q,    q = G_e·d·(E − Z) + R_e·(E⁴ − Z⁴),    d = 0.5 + f
    C_z·dZ/dt = q − (G_x + G_f·f)·(Z − T_o) − G_w·(Z − W) − G_m·d·(Z − Z') − G_l·d·(Z − L)
    C_w·dW/dt = G_w·(Z − W) − G_o·(W − T_o) − R_o·(W⁴ − T_o⁴)
    C_l·dL/dt = Σ G_l·d·(Z − L)

Fourth powers are of kelvins. A thermocouple with a lag of its own reads each zone's air, and one the load.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.plants._operation import DAY, HOUR, Drift, Loop, Operation, Steps
from genmodel.plants._plant import Condition, Inputs, Plant, radiated
from genmodel.plants._stiff import newton

# In the state, each pair is front and rear.
_ELEMENTS, _AIR, _LININGS, _LOAD, _SENSORS = slice(0, 2), slice(2, 4), slice(4, 6), 6, slice(7, 10)

_ELEMENT_CAPACITY = 1.2  # C_e, kJ/K
_AIR_CAPACITY = 9.0  # C_z, with the racks and baffles
_LINING_CAPACITY = 40.0  # C_w
_LOAD_CAPACITY = 25.0  # C_l
_ELEMENT_CONDUCTANCE = 0.014  # G_e, kW/K
_LEAKAGE = (0.005, 0.002)  # G_x: the door is at the front
_EXHAUST = (0.004, 0.009)  # G_f: the flue is at the rear
_LINING_CONDUCTANCE = 0.03  # G_w
_MIXING = 0.012  # G_m
_LOAD_CONDUCTANCE = (0.007, 0.011)  # G_l
_INSULATION = 0.006  # G_o
_ELEMENT_RADIATION = 4e-12  # R_e, kW/K⁴
_SHELL_RADIATION = 8e-12  # R_o
_SENSOR_LAGS = (20.0, 25.0, 45.0)  # s
_RATING = 6.0  # kW of each heater

_HEATER = Condition(unit="kW", nominal=3.0, usual=(1, _RATING), possible=(0, _RATING))


@dataclass(frozen=True, kw_only=True)
class Oven(Plant):
    """Power is the front heater in kW, and the output the front zone. `readings` adds the rear and the load.

    The state is both elements, both zones, both linings, the load and the three thermocouples, in °C.
    """

    conditions: ClassVar = {
        "power": _HEATER,
        "rear_heater": _HEATER,
        "fan": Condition(unit="%", nominal=50.0, usual=(10, 100), possible=(0, 100)),
        "outdoor": Condition(unit="°C", nominal=12.0, usual=(0, 25), possible=(-60, 60)),
        "mains": Condition(unit="%", nominal=100.0, usual=(98, 102), possible=(50, 120)),
    }
    duration = 4 * HOUR
    interval = 10.0
    noise = 0.3
    _operation = Operation(
        inputs={
            "power": Loop("front", Steps(90, 260, 3 * HOUR), 0.12, 900, (0, _RATING)),
            "rear_heater": Loop("rear", Steps(90, 260, 4 * HOUR), 0.12, 900, (0, _RATING)),
            "fan": Steps(10, 100, 2 * HOUR),
            "outdoor": Drift(12, 4, 2 * DAY, daily=5),
            "mains": Drift(100, 0.5, HOUR),
        },
        power_logged_as="front_heater",
        unlogged=("mains",),
        roles={"outdoor": "ambient"},
        period=10.0,
        duration=3 * DAY,
        settling=10 * HOUR,
    )

    def temperature(self, state: Array) -> Any:
        return state[_SENSORS][0]

    def readings(self, state: Array) -> dict[str, Any]:
        return dict(zip(("front", "rear", "load"), state[_SENSORS], strict=True))

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        elements, air, linings, load = state[_ELEMENTS], state[_AIR], state[_LININGS], state[_LOAD]
        fan, outdoor, voltage = inputs["fan"] / 100, inputs["outdoor"], inputs["mains"] / 100
        draught, above_outdoor = 0.5 + fan, air - outdoor
        given = _ELEMENT_CONDUCTANCE * draught * (elements - air) + radiated(
            _ELEMENT_RADIATION, elements, air
        )
        vented = _each(_LEAKAGE, above_outdoor) + fan * _each(_EXHAUST, above_outdoor)
        to_linings, to_load = (
            _LINING_CONDUCTANCE * (air - linings),
            draught * _each(_LOAD_CONDUCTANCE, air - load),
        )
        mixed = _MIXING * draught * (air - air[::-1])
        lost = _INSULATION * (linings - outdoor) + radiated(_SHELL_RADIATION, linings, outdoor)
        rates = np.empty_like(state)
        for zone, heater in enumerate(("power", "rear_heater")):
            rates[zone] = (inputs[heater] * voltage**2 - given[zone]) / _ELEMENT_CAPACITY
        rates[_AIR] = (given - vented - to_linings - mixed - to_load) / _AIR_CAPACITY
        rates[_LININGS] = (to_linings - lost) / _LINING_CAPACITY
        rates[_LOAD] = (to_load[0] + to_load[1]) / _LOAD_CAPACITY
        rates[_SENSORS] = ((state[[2, 3, _LOAD]] - state[_SENSORS]).T / _SENSOR_LAGS).T
        return rates

    def _rest(self, inputs: Inputs) -> Array:
        cold = np.array([inputs["outdoor"]] * _SENSORS.stop, dtype=float)
        return newton(lambda state: self._derivative(state, inputs), cold)


def _each(factors: tuple[float, float], zones: Array) -> Array:
    return (zones.T * factors).T
