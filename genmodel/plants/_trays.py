"""A tray column with a reboiler and a total condenser: Mukhitdinov et al., equations 4 to 11.

Stage j holds N_j kmol of each component, at the mole fractions x_j. The liquid L_j falls from it, the vapour
V_j of fractions y_j rises from it, and F is the feed:

    dN_j/dt = L_(j+1)·x_(j+1) + V_(j−1)·y_(j−1) − L_j·x_j − V_j·y_j + F_j·x_F

L_j follows the holdup by Francis's weir formula, y_j approaches equilibrium by Murphree's efficiency, and V_j
closes the energy balance, in which h and H are the enthalpies of liquid and vapour.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.plants._plant import Inputs
from genmodel.plants._solution import IdealSolution

_MINUTE = 60.0
_LEVEL_TIME = 0.1  # min in which the product draws restore the levels of reboiler and drum
_BELOW_WEIR = 0.5  # share of a tray's design holdup that never flows over


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """A column from the reboiler (index 0, stage 1) up to the condenser. Flows are in kmol/min.

    Attributes:
        temperature: (..., stages) in °C.
        liquid: mole fractions (..., stages, components).
        vapour: mole fractions (..., stages − 1, components) rising from each stage below the condenser.
        liquid_flow: (..., stages − 1), falling onto each stage below the condenser; the last is the reflux.
        vapour_flow: (..., stages − 1), rising from the same stages.
    """

    temperature: Array
    liquid: Array
    vapour: Array
    liquid_flow: Array
    vapour_flow: Array
    distillate: Any
    bottoms: Any


class Trays:
    """The equations, on holdups in kmol of shape (..., stages, components)."""

    def __init__(
        self,
        solution: IdealSolution,
        *,
        design_holdup: Array,
        design_flow: Array,
        feed_index: int,
        efficiency: float,
    ) -> None:
        self.solution, self.design_holdup = solution, design_holdup
        self._design_flow, self._feed_index = design_flow, feed_index
        # Murphree's y_j = (1 − η)·y_(j−1) + η·y*_j, solved once. The reboiler is in equilibrium.
        below = len(design_holdup) - 1
        recursion = np.eye(below) - (1 - efficiency) * np.eye(below, k=-1)
        self._murphree = np.linalg.inv(recursion) * np.append(1.0, np.full(below - 1, efficiency))

    def profile(self, holdups: Array, feed: Array, inputs: Inputs) -> Profile:
        total = holdups.sum(axis=-1)
        liquid = holdups / total[..., None]
        temperature, ideal = self.solution.bubble_point(liquid)
        vapour = self._murphree @ ideal[..., :-1, :]
        surplus = (total - self.design_holdup) / _LEVEL_TIME
        # Francis's weir formula.
        crest = np.maximum(total / self.design_holdup - _BELOW_WEIR, 0)[..., 1:] / (1 - _BELOW_WEIR)
        falling = self._design_flow * crest * np.sqrt(crest)
        falling[..., -1] = inputs["reflux"]

        h = self.solution.liquid_enthalpy(liquid, temperature)
        H = self.solution.vapour_enthalpy(vapour, temperature[..., :-1])
        brought = falling * np.diff(h)
        brought[..., 0] += inputs["power"] * _MINUTE
        feed_enthalpy = self.solution.liquid_enthalpy(feed, self.solution.bubble_point(feed)[0])
        brought[..., self._feed_index] += inputs["feed"] * (feed_enthalpy - h[..., self._feed_index])
        rising = _vapour_flows(brought, h[..., :-1], H, most_boiled=falling[..., 0] + surplus[..., 0])

        condensed = np.maximum(rising[..., -1] + surplus[..., -1], 0)
        falling[..., -1] = np.minimum(falling[..., -1], condensed)
        return Profile(
            temperature=temperature,
            liquid=liquid,
            vapour=vapour,
            liquid_flow=falling,
            vapour_flow=rising,
            distillate=condensed - falling[..., -1],
            bottoms=np.maximum(falling[..., 0] - rising[..., 0] + surplus[..., 0], 0),
        )

    def rates(self, holdups: Array, feed: Array, inputs: Inputs) -> Array:
        """Each component's balance on each stage, in kmol/s."""
        now = self.profile(holdups, feed, inputs)
        upward = now.vapour_flow[..., None] * now.vapour - now.liquid_flow[..., None] * now.liquid[..., 1:, :]
        rates = np.zeros_like(holdups)
        rates[..., :-1, :] -= upward
        rates[..., 1:, :] += upward
        rates[..., 0, :] -= now.bottoms[..., None] * now.liquid[..., 0, :]
        rates[..., -1, :] -= now.distillate[..., None] * now.liquid[..., -1, :]
        rates[..., self._feed_index, :] += np.asarray(inputs["feed"])[..., None] * feed
        return rates / _MINUTE


def _vapour_flows(brought: Array, h: Array, H: Array, most_boiled: Array) -> Array:
    """Solve V_j·(H_j − h_j) = V_(j−1)·(H_(j−1) − h_j) + brought_j upward (equation 11)."""
    evaporation = H - h
    raised = brought / evaporation
    raised[..., 0] = np.maximum(np.minimum(raised[..., 0], most_boiled), 0)
    passed = np.ones_like(H)
    passed[..., 1:] = np.cumprod((H[..., :-1] - h[..., 1:]) / evaporation[..., 1:], axis=-1)
    return np.maximum(passed * np.cumsum(raised / passed, axis=-1), 0)
