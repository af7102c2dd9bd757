"""A fired pyrolysis reactor, from heat balances.

The burner heats a firebox. Hot gas carries the heat up through three layers of the charge (Schumann's
packed bed), and a sensor in a thermowell reads the top one. The constants are effective ones, chosen so
that at composition 0.5 the step responses follow the two models of Maksymov et al. 2025, Table 4.

With the heat released q, the gas flow W = W₀ + w·q, the ambient T_a, loading ℓ and composition c:

    firebox   C_f·dT_f/dt = q − W·(T_f − T_a) − R_f·(T_f⁴ − T_a⁴)
    layer i   (C_s + C_c·ℓ·(1 + 0.3·(c − 0.5)))·dT_i/dt
                  = W·(T_(i−1) − T_i) − G·c·ℓ·(T_i − T_a) − R·(T_i⁴ − T_a⁴) + Q·ℓ/3·k(T_i)·x_i
    feed      dx_i/dt = −k(T_i)·x_i

The reaction of heat Q is of first order in the share x of the feed that is left. Its rate follows Arrhenius's
law until transport limits it: 1/k = t_r·exp(E/R·(1/T − 1/T_r)) + t_min.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.plants._plant import KELVIN, Condition, Inputs, Plant, radiated

_LAYERS = 3
_CHARGE, _FEED = slice(2, 2 + _LAYERS), slice(2 + _LAYERS, -1)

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

_GAS_CONSTANT = 8.314462618e-3  # kJ/(mol·K)
_REACTION_TIME = 100.0  # t_r, s
_TRANSPORT_TIME = 10.0  # t_min, s: five steps of integration, which keeps them accurate
_RESTED = 86_400.0  # s for which a reactor at rest has been so, using up its feed if it is hot

_NEWTON_STEPS = 12


@dataclass(frozen=True, kw_only=True)
class Reactor(Plant):
    """The pyrolysis reactor: power in kW, loading in % of the vessel, composition as the share of plastics.

    The charge reacts if `reaction_heat` is not 0: the kJ that a full load gives off, or takes up if negative.
    At `reaction_temperature` in °C that takes about 100 s. `activation_energy` is in kJ/mol.

    The state is the heat released in kW, then the firebox, the three layers and the sensor in °C. With a
    reaction, the share of each layer's feed that is left stands before the sensor.
    """

    ambient: float = 20.0
    reaction_heat: float = 0.0
    reaction_temperature: float = 350.0
    activation_energy: float = 80.0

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
        self._require("reaction_heat", abs(self.reaction_heat) <= 5000, "a heat from -5000 to 5000 kJ")
        self._require("reaction_temperature", 100 <= self.reaction_temperature <= 1500, "100 to 1500 °C")
        self._require("activation_energy", 20 <= self.activation_energy <= 400, "20 to 400 kJ/mol")

    def temperature(self, state: Array) -> Any:
        return state[-1]

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        fired, firebox, layers, sensor = state[0], state[1], state[_CHARGE], state[-1]
        flow = _DRAUGHT + _FLUE_GAS * fired
        specific_heat = 1 + _CAPACITY_BY_COMPOSITION * (inputs["composition"] - 0.5)
        capacity = _SHELL_CAPACITY + _CHARGE_CAPACITY * specific_heat * inputs["loading"] / 100
        rates = np.empty_like(state)
        rates[0] = (inputs["power"] - fired) / _BURNER_LAG
        rates[1] = (fired - self._loss(firebox, flow, _FIREBOX_RADIATION)) / _FIREBOX_CAPACITY
        lost = self._loss(layers, _vapour_loss(inputs), _LAYER_RADIATION)
        if self.reaction_heat:
            rates[_FEED] = -self._reaction_rate(layers) * state[_FEED]
            lost = lost + self.reaction_heat * inputs["loading"] / 100 / _LAYERS * rates[_FEED]
        rates[_CHARGE] = (flow * (state[1 : 1 + _LAYERS] - layers) - lost) / capacity
        rates[-1] = (layers[-1] - sensor) / _SENSOR_LAG
        return rates

    def _rest(self, inputs: Inputs) -> Array:
        fired = inputs["power"]
        flow = _DRAUGHT + _FLUE_GAS * fired
        temperatures = [self._balanced(fired, flow, _FIREBOX_RADIATION)]
        for _ in range(_LAYERS):
            brought = flow * (temperatures[-1] - self.ambient)
            temperatures.append(self._balanced(brought, flow + _vapour_loss(inputs), _LAYER_RADIATION))
        feed = (
            np.exp(-_RESTED * self._reaction_rate(np.array(temperatures[1:]))) if self.reaction_heat else ()
        )
        return np.array([fired, *temperatures, *feed, temperatures[-1]])

    def _reaction_rate(self, temperature: Array) -> Array:
        """k in 1/s."""
        colder = 1 / (temperature + KELVIN) - 1 / (self.reaction_temperature + KELVIN)
        return 1 / (
            _REACTION_TIME * np.exp(self.activation_energy / _GAS_CONSTANT * colder) + _TRANSPORT_TIME
        )

    def _loss(self, temperature: Any, conductance: Any, radiation: float) -> Any:
        """Heat in kW that leaves a body by convection and by the Stefan–Boltzmann law."""
        return conductance * (temperature - self.ambient) + radiated(radiation, temperature, self.ambient)

    def _balanced(self, heat: Any, conductance: Any, radiation: float) -> Any:
        """The temperature at which a body loses `heat`. The loss is convex, so Newton's method converges."""
        temperature = self.ambient + heat / conductance
        for _ in range(_NEWTON_STEPS):
            slope = conductance + 4 * radiation * (temperature + KELVIN) ** 3
            temperature = temperature - (self._loss(temperature, conductance, radiation) - heat) / slope
        return temperature


def _vapour_loss(inputs: Inputs) -> Any:
    return _VAPOUR_LOSS * inputs["composition"] * inputs["loading"] / 100
