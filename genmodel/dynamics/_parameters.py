"""K, T, τ and n as one value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._types import Array


@dataclass(frozen=True, eq=False)
class Parameters:
    """K·exp(−tau·s)/(T·s + 1)^n: K in °C per unit of power, T and tau in s, n a real order.

    The four are all numbers, or all arrays of one shape.
    """

    K: Any
    T: Any
    tau: Any
    n: Any

    @property
    def mean_time(self) -> Any:
        """τ + nT in s: the area between the unit step response and its final value."""
        return self.tau + self.n * self.T

    def step_response(self, time: ArrayLike) -> Array:
        """The rise in °C at `time` s after a step of one unit of power; shape (..., samples)."""
        from scipy.special import gammainc

        time = np.asarray(time, dtype=float)
        K, T, tau, n = (
            np.reshape(value, np.shape(value) + (1,) * time.ndim)
            for value in (self.K, self.T, self.tau, self.n)
        )
        return K * gammainc(n, np.maximum(time - tau, 0) / T)

    def integer_order(self) -> "Parameters":
        """The whole order whose step response is closest, with T and τ refitted and K kept."""
        from genmodel.dynamics._whole_order import closest_whole_order

        T, tau, n = closest_whole_order(*np.broadcast_arrays(self.T, self.tau, self.n))
        if T.ndim == 0:
            return Parameters(float(self.K), float(T), float(tau), int(n))
        return Parameters(np.array(self.K, dtype=float), T, tau, n.astype(int))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in ("K", "T", "tau", "n")
        )

    def __str__(self) -> str:
        if np.ndim(self.K):
            return f"K, T, τ and n at {np.size(self.K)} operating points"
        return f"{self.K:.4g}·exp(−{self.tau:.4g}s)/({self.T:.4g}s + 1)^{self.n:.3g}"
