"""The parameters of a lag chain alone, read from its map.

The map's gain K(p) counts from the anchor a. From a held power b, the gain is the secant

    (K(p)·(p − a) − K(b)·(b − a)) / (p − b)
"""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import Parameters, from_coordinates
from genmodel.forms.lag import Lag
from genmodel.maps import POWER

# As a share of the powers: the step over which a secant stands for the slope.
_SMALLEST_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class MapScatter:
    """The covariance that the lag chain holds for its coordinates."""

    lag: Lag
    inputs: Array
    # Of a gain that counts from a held power: the map's inputs there, and how much the gain leans on them.
    held: tuple[Array, Array] | None

    def __call__(self, normal: Array, points: slice) -> tuple[Array, Array]:
        inputs = self.inputs.reshape(-1, self.inputs.shape[-1])[points]
        root = np.linalg.cholesky(self.lag.uncertainty.covariance(inputs))
        shift = np.einsum("pcr,dr->dpc", root, normal)
        log_gain = shift[..., 0]
        if self.held is not None:
            log_gain = log_gain * np.hypot(1, self._slope_error(inputs, points) / root[:, 0, 0])
        return log_gain, self.lag.map(inputs) + shift

    def _slope_error(self, inputs: Array, points: slice) -> Array:
        """What the log gain's standard deviation gains from being a difference of two steady rises."""
        assert self.held is not None
        held, lean = self.held[0].reshape(-1, inputs.shape[-1])[points], self.held[1].reshape(-1, 1)[points]
        here, there = (self.lag.uncertainty.loadings(x)[:, 0] for x in (inputs, held))
        return np.sqrt(np.maximum(((here + lean * (here - there)) ** 2 - here**2).sum(axis=1), 0))


def mapped(lag: Lag, conditions: dict[str, Array], before: Array) -> tuple[Parameters, MapScatter]:
    inputs = lag.inputs(conditions, conditions[POWER])
    gain, T, tau, n = from_coordinates(lag.map(inputs))
    held = None
    if (before != lag.anchor(before)).any():
        gain, held = _secant_gain(lag, conditions, gain, before)
    return Parameters(lag.sign * gain, T, tau, n), MapScatter(lag, inputs, held)


def _secant_gain(
    lag: Lag, conditions: dict[str, Array], gain: Array, before: Array
) -> tuple[Array, tuple[Array, Array]]:
    anchor, power, trained = lag.anchor(before), conditions[POWER], lag.space.power
    least = _SMALLEST_STEP * (max(abs(trained.low), abs(trained.high)) + np.abs(power) + 1e-300)
    start = np.where(np.abs(power - before) < least, power - least, before)
    start_inputs = lag.inputs(conditions, start)
    at_start = from_coordinates(lag.map(start_inputs))[0] * (start - anchor)
    rise = gain * (power - anchor) - at_start
    lean = np.divide(at_start, rise, out=np.zeros(rise.shape), where=rise != 0)
    return rise / (power - start), (start_inputs, lean)
