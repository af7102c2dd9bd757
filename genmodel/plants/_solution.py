"""Ideal vapour–liquid equilibrium and enthalpies: Mukhitdinov et al., equations 2 and 3.

With the mole fractions x of the liquid and y of the vapour, the pressure P, and for each component Antoine's
vapour pressure p(T), the heat capacity c and the latent heat r:

    y = x·p(T)/P,    Σ y = 1,    h = T·Σ x·c,    H = T·Σ y·c + Σ y·r
"""

import math
from dataclasses import dataclass

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array

_MMHG_PER_KPA = 760 / 101.325
# From the mean of the boiling points, these reach the precision of a float.
_NEWTON_STEPS = 4


@dataclass(frozen=True, kw_only=True)
class Component:
    """A pure substance.

    Attributes:
        antoine: A, B and C of log10(p/mmHg) = A − B/(T/°C + C).
        latent_heat: kJ/kmol.
        heat_capacity: of the liquid, in kJ/(kmol·K).
    """

    name: str
    antoine: tuple[float, float, float]
    latent_heat: float
    heat_capacity: float

    def __post_init__(self) -> None:
        numbers = [*self.antoine, self.latent_heat, self.heat_capacity]
        if len(self.antoine) != 3 or not all(map(math.isfinite, numbers)) or self.antoine[1] <= 0:
            raise GenmodelError(
                f"Component {self.name!r}: give finite numbers, and Antoine's A, B > 0 and C."
            )
        if self.latent_heat <= 0 or self.heat_capacity < 0:
            raise GenmodelError(f"Component {self.name!r}: give a positive latent heat and heat capacity.")

    def boiling_point(self, pressure: float = 101.325) -> float:
        """In °C, at `pressure` in kPa."""
        A, B, C = self.antoine
        return B / (A - math.log10(pressure * _MMHG_PER_KPA)) - C


AROMATICS = (
    Component(name="benzene", antoine=(6.90565, 1211.033, 220.79), latent_heat=30_720, heat_capacity=148),
    Component(name="toluene", antoine=(6.95464, 1344.8, 219.482), latent_heat=33_180, heat_capacity=178),
    Component(name="p-xylene", antoine=(6.99052, 1453.43, 215.307), latent_heat=35_670, heat_capacity=210),
)


class IdealSolution:
    """Components at one pressure. Mole fractions have the shape (..., components)."""

    def __init__(self, components: tuple[Component, ...], pressure: float) -> None:
        A, B, self._C = np.array([component.antoine for component in components]).T
        self._A, self._B = A * math.log(10) - math.log(pressure * _MMHG_PER_KPA), B * math.log(10)
        self._boiling = np.array([component.boiling_point(pressure) for component in components])
        self._latent = np.array([component.latent_heat for component in components], dtype=float)
        self._capacity = np.array([component.heat_capacity for component in components], dtype=float)

    def bubble_point(self, liquid: Array) -> tuple[Array, Array]:
        """The temperature in °C at which `liquid` boils, and the vapour in equilibrium with it.

        Newton's method on the logarithm of the total pressure, which is almost linear in temperature.
        """
        temperature = liquid @ self._boiling
        for _ in range(_NEWTON_STEPS):
            inverse = 1 / (temperature[..., None] + self._C)
            partial = liquid * np.exp(self._A - self._B * inverse)
            total = partial @ np.ones(len(self._B))
            temperature = temperature - np.log(total) * total / ((partial * inverse**2) @ self._B)
        return temperature, partial / total[..., None]

    def liquid_enthalpy(self, fractions: Array, temperature: Array) -> Array:
        """In kJ/kmol, from the liquid at 0 °C."""
        return (fractions @ self._capacity) * temperature

    def vapour_enthalpy(self, fractions: Array, temperature: Array) -> Array:
        return self.liquid_enthalpy(fractions, temperature) + fractions @ self._latent
