"""The structures that methods return: chains of lags with a delay, and rational functions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln, hyp1f1

from genmodel._errors import GenmodelError
from genmodel._types import Array


class TransferFunction(ABC):
    """A linear object from power to temperature. `str()` gives its formula, with s in 1/s.

    Attributes:
        gain: °C per unit of power, once settled.
        delay: seconds.
    """

    gain: float
    delay: float

    @abstractmethod
    def unit_step(self, time: ArrayLike) -> Array:
        """Return the share of its final value that the response has `time` seconds after a step."""

    @abstractmethod
    def polynomials(self) -> tuple[Array, Array]:
        """Return the numerator and denominator without the delay, highest power of s first."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the structure's own parameters as plain values."""

    def step_response(self, time: ArrayLike) -> Array:
        """Return the rise in °C `time` seconds after a step of one unit of power."""
        return self.gain * self.unit_step(time)


@dataclass(frozen=True)
class LagChain(TransferFunction):
    """gain·exp(−delay·s) / Π(Ts + 1)^n over `lags`: one pair (T, n), or a single lag (T, 1) and one pair."""

    gain: float
    lags: tuple[tuple[float, float], ...]
    delay: float = 0.0

    def unit_step(self, time: ArrayLike) -> Array:
        since = np.maximum(np.asarray(time, dtype=float) - self.delay, 0)
        T, n = self.lags[-1]
        return gammainc(n, since / T) if len(self.lags) == 1 else two_link_step(since, self.lags[0][0], T, n)

    def polynomials(self) -> tuple[Array, Array]:
        denominator = np.ones(1)
        for T, n in self.lags:
            if n != round(n):
                raise GenmodelError(f"The order {n:.3g} is not whole, so there are no polynomials.")
            for _ in range(round(n)):
                denominator = np.convolve(denominator, [T, 1.0])
        return np.array([self.gain]), denominator

    def to_dict(self) -> dict[str, Any]:
        return {"gain": self.gain, "delay": self.delay, "lags": [{"T": T, "n": n} for T, n in self.lags]}

    def __str__(self) -> str:
        links = "".join(f"({T:.4g}s + 1)" + (f"^{n:.3g}" if f"{n:.3g}" != "1" else "") for T, n in self.lags)
        delay = f"·exp(−{self.delay:.4g}s)" if self.delay else ""
        return f"{self.gain:.4g}{delay} / " + (f"({links})" if len(self.lags) > 1 else links)


def two_link_step(since: Array, single: Array | float, T: Array | float, n: float) -> Array:
    """Return the unit step response of 1/((single·s + 1)(Ts + 1)^n), also where the two lags are equal."""
    x = since / T
    gap = x - since / single
    # What the single lag holds back is x^n·e^−x·M(1, n+1, gap)/Γ(n+1), with Kummer's function M.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        near = np.exp(n * np.log(x) - x - gammaln(n + 1)) * hyp1f1(1, n + 1, np.minimum(gap, 1))
        far = np.exp(gap - x) * (x / gap) ** n * gammainc(n, gap)
    return gammainc(n, x) - np.where(gap > 1, far, near)
