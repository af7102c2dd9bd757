"""A fired pyrolysis reactor, from heat balances.

The burner heats a firebox. Hot gas carries the heat up through three layers of the charge (Schumann's
packed bed), and a sensor in a thermowell reads the top one. The constants are effective ones, chosen so
that at composition 0.5 the step responses follow the two models of Maksymov et al. 2025, Table 4.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.plants._plant import Condition, Inputs, Plant

_KELVIN = 273.15
_LAYERS = 3

_BURNER_LAG = 5.0  # s
_SENSOR_LAG = 4.0  # s
_FIREBOX_CAPACITY = 0.812  # kJ/K
_SHELL_CAPACITY = 0.147  # kJ/K, beside each layer
_CHARGE_CAPACITY = 1.95  # kJ/K of one layer, fully loaded at composition 0.5
_CAPACITY_BY_COMPOSITION = 0.3  # plastics hold more heat than rubber
_DRAUGHT = 0.0141  # kW/K: the gas flow times its heat capacity, with the burner off
_FLUE_GAS = 0.000389  # further kW/K for each kW fired
_VAPOUR_LOSS = 0.0012  # kW/K carried out of one layer, fully loaded with plastics
_FIREBOX_RADIATION = 1.5e-12  # kW/K⁴: emissivity · area · σ
_LAYER_RADIATION = 3e-13  # kW/K⁴

_NEWTON_STEPS = 12


@dataclass(frozen=True, kw_only=True)
class Reactor(Plant):
    """The pyrolysis reactor: power in kW, loading in % of the vessel, composition as the share of plastics.

    The state is the heat released in kW, then the firebox, the three layers and the sensor in °C.
    """

    ambient: float = 20.0

    conditions: ClassVar = {
        "power": Condition(unit="kW", nominal=17.0, usual=(10, 25), possible=(0, 60)),
        "loading": Condition(unit="%", nominal=60.0, usual=(20, 100), possible=(0, 100)),
        "composition": Condition(unit="", nominal=0.5, usual=(0, 1), possible=(0, 1)),
    }
    duration = 900.0
    interval = 2.0
    noise = 5.0

    def __post_init__(self) -> None:
        self._require("ambient", -100 <= self.ambient <= 500, "a temperature from -100 to 500 °C")

    def temperature(self, state: Array) -> Any:
        return state[-1]

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        fired, firebox, layers, sensor = state[0], state[1], state[2:-1], state[-1]
        flow = _DRAUGHT + _FLUE_GAS * fired
        specific_heat = 1 + _CAPACITY_BY_COMPOSITION * (inputs["composition"] - 0.5)
        capacity = _SHELL_CAPACITY + _CHARGE_CAPACITY * specific_heat * inputs["loading"] / 100
        rates = np.empty_like(state)
        rates[0] = (inputs["power"] - fired) / _BURNER_LAG
        rates[1] = (fired - self._loss(firebox, flow, _FIREBOX_RADIATION)) / _FIREBOX_CAPACITY
        lost = self._loss(layers, _vapour_loss(inputs), _LAYER_RADIATION)
        rates[2:-1] = (flow * (state[1:-2] - layers) - lost) / capacity
        rates[-1] = (layers[-1] - sensor) / _SENSOR_LAG
        return rates

    def _rest(self, inputs: Inputs) -> Array:
        fired = inputs["power"]
        flow = _DRAUGHT + _FLUE_GAS * fired
        temperatures = [self._balanced(fired, flow, _FIREBOX_RADIATION)]
        for _ in range(_LAYERS):
            brought = flow * (temperatures[-1] - self.ambient)
            temperatures.append(self._balanced(brought, flow + _vapour_loss(inputs), _LAYER_RADIATION))
        return np.array([fired, *temperatures, temperatures[-1]])

    def _loss(self, temperature: Any, conductance: Any, radiation: float) -> Any:
        """Heat in kW that leaves a body by convection and by the Stefan–Boltzmann law."""
        radiated = radiation * ((temperature + _KELVIN) ** 4 - (self.ambient + _KELVIN) ** 4)
        return conductance * (temperature - self.ambient) + radiated

    def _balanced(self, heat: Any, conductance: Any, radiation: float) -> Any:
        """The temperature at which a body loses `heat`. The loss is convex, so Newton's method converges."""
        temperature = self.ambient + heat / conductance
        for _ in range(_NEWTON_STEPS):
            slope = conductance + 4 * radiation * (temperature + _KELVIN) ** 3
            temperature = temperature - (self._loss(temperature, conductance, radiation) - heat) / slope
        return temperature


def _vapour_loss(inputs: Inputs) -> Any:
    return _VAPOUR_LOSS * inputs["composition"] * inputs["loading"] / 100
