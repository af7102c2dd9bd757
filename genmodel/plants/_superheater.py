"""The steam superheater of the superheater paper, equations 5 and 6."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from genmodel._types import Array
from genmodel.plants._plant import Condition, Inputs, Linearisation, Plant


@dataclass(frozen=True, kw_only=True)
class Superheater(Plant):
    """dx/dt = A·x + f·power + b·control, in deviations from the nominal mode; the output is the second state.

    The paper's input z is `power` here, because it alone reaches the output: gain/(s + pole). Its input u is
    `control`, which moves the third state only. The paper gives no units. The defaults are those of its
    matrices, and `Superheater(gain=0.283e-3, pole=0.134)` is the model that it identifies (equation 31).
    """

    gain: float = 82.4
    pole: float = 2.2
    nominal_temperature: float = 540.0

    conditions: ClassVar = {
        "power": Condition(unit="", nominal=0.5, usual=(0.1, 1), possible=(-1e6, 1e6)),
        "control": Condition(unit="", nominal=0.0, usual=(0, 0), possible=(-1e6, 1e6)),
    }
    duration = 5.0
    interval = 0.02
    noise = 0.1

    def __post_init__(self) -> None:
        self._require("gain", math.isfinite(self.gain), "a finite number")
        self._require("pole", 0 < self.pole < math.inf, "a positive rate in 1/s")
        self._require("nominal_temperature", math.isfinite(self.nominal_temperature), "a finite temperature")

    def temperature(self, state: Array) -> Any:
        return self.nominal_temperature + state[1]

    def linearise(self) -> Linearisation:
        """The matrices, with the inputs (power, control)."""
        return Linearisation(
            A=np.diag(-self._rates),
            B=np.array([[5.02, 0.0], [self.gain, 0.0], [0.0, 5.92e-3]]),
            C=np.array([[0.0, 1.0, 0.0]]),
        )

    @property
    def _rates(self) -> Array:
        return np.array([0.5, self.pole, 0.12])

    def _rest(self, inputs: Inputs) -> Array:
        settled = self.linearise().B / self._rates[:, None]
        return np.tensordot(settled, np.array([inputs["power"], inputs["control"]]), axes=1)

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        return ((self._rest(inputs).T - state.T) * self._rates).T

    def _advance(self, state: Array, dt: float, inputs: Inputs) -> Array:
        final = self._rest(inputs).T
        return (final + (state.T - final) * np.exp(-self._rates * dt)).T
