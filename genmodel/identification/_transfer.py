"""The structures that methods return: chains of lags with a delay, and rational functions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gammainc, gammaln, hyp1f1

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


@dataclass(frozen=True)
class Rational(TransferFunction):
    """A stable ratio of polynomials in s, highest power first, whose denominator has the higher degree."""

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    delay: float = field(default=0.0, init=False)
    gain: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "gain", self.numerator[-1] / self.denominator[-1])

    @property
    def order(self) -> int:
        return len(self.denominator) - 1

    def unit_step(self, time: ArrayLike) -> Array:
        since = np.maximum(np.asarray(time, dtype=float), 0)
        response = np.ones(since.shape)
        # Partial fractions are safe here: poles estimated from data never coincide.
        slope = np.polyder(np.array(self.denominator))
        for pole in np.roots(self.denominator):
            residue = np.polyval(self.numerator, pole) / (self.gain * pole * np.polyval(slope, pole))
            response += (residue * np.exp(pole * since)).real
        return np.where(since > 0, response, 0.0)

    def polynomials(self) -> tuple[Array, Array]:
        return np.array(self.numerator), np.array(self.denominator)

    def to_dict(self) -> dict[str, Any]:
        polynomials = {"numerator": list(self.numerator), "denominator": list(self.denominator)}
        return {"gain": self.gain, "delay": self.delay, **polynomials}

    def __str__(self) -> str:
        return f"{_polynomial(self.numerator)} / {_polynomial(self.denominator)}"


def _polynomial(coefficients: tuple[float, ...]) -> str:
    powers = ["", "s", *(f"s^{power}" for power in range(2, len(coefficients)))][: len(coefficients)]
    terms = " + ".join(f"{value:.4g}{power}" for value, power in zip(coefficients, powers[::-1], strict=True))
    return f"({terms.replace('+ -', '− ')})" if len(coefficients) > 1 else terms


def two_link_step(since: Array, single: Array | float, T: Array | float, n: float) -> Array:
    """Return the unit step response of 1/((single·s + 1)(Ts + 1)^n), also where the two lags are equal."""
    if n == 1:
        slow, fast = since / np.maximum(single, T), since / np.minimum(single, T)
        return 1 - np.exp(-slow) * (1 + slow * exprel(slow - fast))
    x = since / T
    gap = x - since / single
    # What the single lag holds back is x^n·e^−x·M(1, n+1, gap)/Γ(n+1), with Kummer's function M.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        near = np.exp(n * np.log(x) - x - gammaln(n + 1)) * hyp1f1(1, n + 1, np.minimum(gap, 1))
        far = np.exp(gap - x) * (x / gap) ** n * gammainc(n, gap)
    return gammainc(n, x) - np.where(gap > 1, far, near)
