"""Everything that a trained model computes with."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import map_power
from genmodel.maps import POWER, Blend, Space, Uncertainty, to_input


@dataclass(frozen=True, eq=False)
class Core:
    """The map's gain is the steady rise from `reference_power` to a power, divided by that step."""

    space: Space
    map: Blend
    uncertainty: Uncertainty
    sign: float
    reference_power: float
    # The time constant in s of the working power.
    memory: float
    # The power at which the map is read while the heater is off; 0 where the runs reach down to that.
    idle_power: float
    # Standard deviations: what the model's form cannot follow as a share of the span, and sensor noise in °C.
    misfit: float
    noise: float
    # What no run showed. The standard deviation of the log mean time at the idle power; the time in s up to
    # which unsettled runs were followed; and the temperature above which a start is hardly a rest.
    cooling_doubt: float = 0.0
    horizon: float | None = None
    warmest_rest: float | None = None

    def inputs(self, conditions: Mapping[str, Array], power: Array) -> Array:
        """The map's inputs at a steady `power` and the other `conditions`."""
        return self.space.encode({**conditions, POWER: map_power(power, power, self.idle_power)})

    def cooling_error(self, inputs: Array) -> Array:
        """The part of `cooling_doubt` that applies: none at trained powers, and all at the idle power."""
        if not (self.cooling_doubt and 0 < self.idle_power < self.space.power.low):
            return np.zeros(inputs.shape[:-1])
        idle, lowest = to_input(self.space.power, np.array([self.idle_power, self.space.power.low]))
        return self.cooling_doubt * np.clip((lowest - inputs[..., 0]) / max(lowest - idle, 1e-9), 0, 1) ** 2

    def anchor(self, rest_power: Array | float) -> Array:
        return anchor_power(rest_power, self.reference_power, self.space.power.low)


def anchor_power(rest_power: Array | float, reference_power: float, lowest_trained: float) -> Array:
    """The power from which gains count, for an object whose resting temperature belongs to `rest_power`.

    The steady temperature is K(p)·(p − anchor) plus a constant, so heating and then cooling returns to
    where it began. Below all that was trained nothing is known of that curve, and K counts from the rest.
    """
    return np.where(rest_power < min(reference_power, lowest_trained), rest_power, reference_power)
