"""The reactor paper's three tables, computed for 1/(Ts + 1)^n with T = 1.

Maksymov et al. 2025, doi:10.21303/2461-4262.2025.003802.
"""

from math import exp, gamma
from typing import NamedTuple

from scipy.special import gammainc, gammaincinv


class Tangent(NamedTuple):
    """The tangent at the inflection of a normalised step response.

    Attributes:
        time: when the inflection comes (t_d, or t_i).
        height: the response there.
        rise: how long the tangent takes from 0 to 1 (t_b, or T_0).
    """

    time: float
    height: float
    rise: float

    @property
    def lag(self) -> float:
        """When the tangent leaves 0 (t_a)."""
        return self.time - self.height * self.rise

    @property
    def rest(self) -> float:
        """From the inflection until the tangent reaches 1 (t_e)."""
        return (1 - self.height) * self.rise


def strejc_tangent(n: int) -> Tangent:
    """Table 1: the tangent of order `n`."""
    return Tangent(n - 1, float(gammainc(n, n - 1)), gamma(n) * exp(n - 1) / (n - 1) ** (n - 1))


def two_point_factor(n: int, level: float) -> float:
    """Table 2: T over the time from the inflection to `level`."""
    return 1 / (float(gammaincinv(n, level)) - (n - 1))


def extended_factors(n: int, first: float, second: float) -> tuple[float, float]:
    """Table 3: t₁/t₂ and T/t₂, for the times at which the response reaches two levels."""
    early, late = gammaincinv(n, [first, second]).tolist()
    return early / late, 1 / late
