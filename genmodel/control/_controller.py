"""What a closed loop asks of a controller."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from genmodel._arguments import checked_number
from genmodel._types import Array

Conditions: TypeAlias = Mapping[str, Any]
# A temperature, or a programme: a function from an array of seconds ahead to the temperatures wanted then.
Setpoint: TypeAlias = float | Callable[[Array], Any]


class Controller(Protocol):
    """One temperature in, one power out. `at` holds the present conditions other than power."""

    def reset(self, *, temperature: float, power: float = 0.0, at: Conditions | None = None) -> None:
        """Take over an object that rests at `temperature` under `power`."""

    def step(self, dt: float, *, setpoint: Setpoint, measured: float, at: Conditions | None = None) -> float:
        """Return the power to apply from now on, `dt` s after the last call or the reset."""


def present(setpoint: Setpoint) -> float:
    """The temperature wanted now."""
    return checked_number(
        "The setpoint", np.ravel(setpoint(np.zeros(1)))[0] if callable(setpoint) else setpoint
    )


def filtered_slope(slope: float, change: float, dt: float, lag: float) -> float:
    """Update a first-order filtered derivative; exact where the signal moves evenly between samples."""
    if dt == 0:
        return slope
    kept = float(np.exp(-dt / lag)) if lag else 0.0
    return kept * slope + (1 - kept) * change / dt
