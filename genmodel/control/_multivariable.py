"""Predictive control of several inputs and outputs on a linear model.

With the input u held over each interval h, the state tends to x∞ = −A⁻¹·B·u, and the output k intervals on is

    y(k) = C·(x∞ + exp(A·k·h)·(x − x∞)) + d,    d ← d + correction·(measured − C·x − d)

where d is a constant disturbance of the outputs. `MoveSolver` adds the effect of the moves.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.control._checks import finite_array, share
from genmodel.control._moves import MoveSolver, Plan
from genmodel.control._predictive_settings import (
    INTERVALS_PER_MEAN_TIME,
    PredictiveSettings,
    checked_settings,
)


class LinearPredictiveController:
    """Predictive control on a stable dx/dt = A·x + B·u, y = C·x, with time in s.

    Call `step` once every `interval`. The difference between measured and modelled outputs corrects the
    whole forecast, so a lasting disturbance or a wrong gain leaves no offset.

    Args:
        system: anything with A, B and C, such as a plant's `linearise()` or python-control's `StateSpace`.
        inputs, outputs: the steady values about which the model holds, and where the plant starts.
        correction: the share of a new difference that is taken up at each step; less filters noise more.

    Attributes:
        state: the model's x.
        plan: the latest `Plan`, or None before the first step.
    """

    def __init__(
        self,
        system: Any,
        settings: PredictiveSettings | None = None,
        *,
        inputs: ArrayLike = 0.0,
        outputs: ArrayLike = 0.0,
        correction: float = 0.5,
    ) -> None:
        settings = checked_settings(settings)
        A, B, self._C = _matrices(system)
        slowest = np.linalg.eigvals(A).real.max()
        if slowest > -1e-12 * np.abs(A).max() or not A.any():
            raise GenmodelError(
                "The linear model does not settle by itself. Close a stabilising loop around it first."
            )
        self._correction = share("correction", correction)
        self.interval = float(settings.interval or -1 / slowest / INTERVALS_PER_MEAN_TIME)
        self._resting_inputs = self._inputs = finite_array("inputs", inputs, B.shape[1:])
        self._offset = finite_array("outputs", outputs, (len(self._C),))
        self._solver = MoveSolver(
            settings, self.interval, B.shape[1], [f"output {row + 1}" for row in range(len(self._C))]
        )

        self._transition = expm(A * self.interval)
        self._settled = -np.linalg.solve(A, B)
        fading = [self._C @ self._transition]
        for _ in range(self._solver.horizon - 1):
            fading.append(fading[-1] @ self._transition)
        self._fading = np.array(fading)
        self._effect = self._solver.effect((self._C - self._fading) @ self._settled)
        self.state: Array = np.zeros(len(A))
        self.plan: Plan | None = None

    def step(self, *, setpoint: ArrayLike, measured: ArrayLike) -> Array:
        """Return the inputs for the next interval.

        `setpoint` is one value for each output, or (prediction horizon, outputs) for the coming intervals.
        """
        shape = (self._solver.horizon, len(self._C))
        measured, wanted = (
            finite_array("measured", measured, shape[1:]),
            finite_array("setpoint", setpoint, shape),
        )
        if self.plan is not None:
            final = self._final_state()
            self.state = final + self._transition @ (self.state - final)
        self._offset = self._offset + self._correction * (measured - self._C @ self.state - self._offset)
        final = self._final_state()
        free = self._offset + self._C @ final + self._fading @ (self.state - final)
        now = self._offset + self._C @ self.state
        self.plan = self._solver.plan(self._effect, free, wanted, last=self._inputs, now=now)
        self._inputs = self.plan.inputs[0]
        return self._inputs.copy()

    def _final_state(self) -> Array:
        return self._settled @ (self._inputs - self._resting_inputs)


def _matrices(system: Any) -> tuple[Array, Array, Array]:
    try:
        A, B, C = (np.array(getattr(system, name), dtype=float, ndmin=2) for name in "ABC")
        usable = A.shape == (len(B), C.shape[1]) == A.T.shape and all(np.isfinite(m).all() for m in (A, B, C))
    except (AttributeError, TypeError, ValueError):
        usable = False
    if not usable:
        raise GenmodelError("system must have finite matrices A (n, n), B (n, inputs) and C (outputs, n).")
    if getattr(system, "dt", None) or np.any(getattr(system, "D", 0)):
        raise GenmodelError("system is discrete or has a direct term D. Give a continuous one with D = 0.")
    return A, B, C
