"""The parameters of a balance as one vector, and how a map's four coordinates move them."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.forms.balance._equations import PIECES, POWER_KNOTS
from genmodel.maps import COORDINATES

# Runs that the compiled loop steps at once. Eight floats fill the widest vector registers.
LANES = 8


class Named(NamedTuple):
    """Views of a parameter vector, in the units of `_equations`. The order is part of the model file."""

    # For each output. Rates are per unit of capacity.
    log_heat: Any
    log_loss: Any
    log_coupling: Any
    log_mass_lag: Any
    log_sensor_lag: Any
    # The surroundings while the inputs are at their usual values, and how far one run's differ.
    room: Any
    drift: Any
    # How far the first reading is off; and how far below it the body and the mass begin, as shares of how
    # much warmer the object is than its rest.
    start_error: Any
    body_start: Any
    mass_start: Any
    # For each input. η = power^exponent·exp(wiggles at the knots).
    log_delay: Any
    log_heater_lag: Any
    exponent: Any
    wiggles: Any
    link_draught: Any
    # For each output and input.
    heat_weight: Any
    draught: Any
    share: Any
    log_link: Any
    # Of log h, log c and log g: the change over the whole range, and each piece's departure from that line.
    curve_trend: Any
    curve_bends: Any
    # The slope of the radiated heat at the top of the trained range, against h = 1.
    log_radiation: Any
    # Where no ambient is stated: 0 if a run rests where it begins, 1 if all runs share the `room`.
    pull: Any
    # How much of their first power the heaters of a warm object already give.
    heater_start: Any


@dataclass(frozen=True)
class Layout:
    outputs: int
    inputs: int

    @cached_property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        m, n = self.outputs, self.inputs
        of_inputs = [(n,), (n,), (n,), (n, len(POWER_KNOTS)), (n,)]
        return (*[(m,)] * 10, *of_inputs, *[(m, n)] * 3, (m, m), (3,), (3, PIECES), (1,), (1,), (1,))

    @cached_property
    def _slices(self) -> list[slice]:
        ends = np.cumsum([prod(shape) for shape in self.shapes]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @property
    def size(self) -> int:
        return self._slices[-1].stop

    def named(self, vector: Any) -> Named:
        """Writable views of a C-ordered `vector` (size, ...)."""
        pairs = zip(self._slices, self.shapes, strict=True)
        return Named(*(vector[part].reshape(shape + vector.shape[1:]) for part, shape in pairs))

    @cached_property
    def moves(self) -> Array:
        """(size, outputs, 4): what a unit of each of an output's coordinates adds to the parameters.

        The coordinates answer to the lag chain's, so that the maps' priors hold for both: log gain, log
        time, a third of the log coupling to the hidden mass, and the log of the short lags over the time.
        """
        moves = np.zeros((self.size, self.outputs, COORDINATES))
        to = self.named(moves)
        short_lags = np.array([0.0, 0.5, 0.0, 1.0])
        for j in range(self.outputs):
            to.log_heat[j, j] = 1, -1, 0, 0
            to.log_loss[j, j] = 0, -1, 0, 0
            to.log_coupling[j, j] = 0, -0.5, 3, 0
            to.log_mass_lag[j, j] = 0, 0.5, 0, 0
            to.log_link[j, np.arange(self.outputs) != j, j] = 0, -0.5, 0, 0
            to.log_sensor_lag[j, j] = short_lags
        to.log_delay[:] = to.log_heater_lag[:] = short_lags / self.outputs
        return moves
