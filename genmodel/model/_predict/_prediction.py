"""K, T, τ and n at given conditions, with their intervals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._arguments import checked_seed
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.dynamics import Parameters, from_coordinates
from genmodel.maps import COORDINATES

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 20_000_000
_NAMES = ("K", "T", "tau", "n")
_DRAWS = 512
_POINTS_AT_ONCE = 512

# From standard normal numbers (draws, 4) and some of the flattened points: the change of the log gain
# (draws, points), and the coordinates (draws, points, 4) that give T, τ and n.
Scatter = Callable[[Array, slice], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Prediction(Parameters):
    """The parameters at some conditions.

    `lower` and `upper` hold each parameter's 90 % interval for a new run there. T, τ and n trade off, so
    their intervals are wide even where the curve is certain; `samples` keeps the trade-off.

    For a model with a heat balance they are the lag chain nearest to the model's own step response over
    the first `window` seconds, and `deviation` is the RMS difference of the two in percent of the rise.
    For a lag chain alone it is 0, and `window` is None.
    """

    deviation: Any
    window: float | None
    warnings: tuple[str, ...] = field(repr=False)
    _scatter: Scatter = field(repr=False)
    _index: Any = field(repr=False)

    @property
    def lower(self) -> Parameters:
        return self._interval[0]

    @property
    def upper(self) -> Parameters:
        return self._interval[1]

    def samples(self, count: int = 100, seed: int = 0) -> Parameters:
        """Plausible parameters of a new run, as arrays (count, ...)."""
        if not isinstance(count, Integral) or not 1 <= count * max(np.size(self.K), 1) <= MAX_POINTS:
            raise GenmodelError(
                f"count is {count!r}. Ask for at least 1, and {MAX_POINTS:,} values in all at most."
            )
        normal = np.random.default_rng(checked_seed(seed)).standard_normal((count, COORDINATES))
        return Parameters(*self._drawn(normal, slice(None)).reshape(4, count, *np.shape(self.K)))

    def to_pandas(self, *, intervals: bool = False) -> "pd.DataFrame":
        """One row for each operating point: K, T, tau and n, and if asked K_lower, K_upper and so on.

        Conditions given as a DataFrame or as Series hand on their index.
        """
        import pandas as pd

        sources = {"": self, "_lower": self.lower, "_upper": self.upper} if intervals else {"": self}
        return pd.DataFrame(
            {
                name + end: np.ravel(getattr(source, name))
                for name in _NAMES
                for end, source in sources.items()
            },
            index=self._index,
        )

    def _drawn(self, normal: Array, points: slice) -> Array:
        """(4, draws, points) for standard normal numbers (draws, 4)."""
        log_gain, coordinates = self._scatter(normal, points)
        _, T, tau, n = from_coordinates(coordinates)
        return np.stack([np.ravel(self.K)[points] * np.exp(log_gain.clip(-50, 50)), T, tau, n])

    @cached_property
    def _interval(self) -> tuple[Parameters, Parameters]:
        half = np.random.default_rng(0).standard_normal((_DRAWS // 2, COORDINATES))
        half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
        bounds = np.empty((2, 4, np.size(self.K)))
        for start in range(0, np.size(self.K), _POINTS_AT_ONCE):
            points = slice(start, start + _POINTS_AT_ONCE)
            bounds[..., points] = np.quantile(
                self._drawn(np.vstack([half, -half]), points), [0.05, 0.95], axis=1
            )
        centre = np.array([np.ravel(getattr(self, name)) for name in _NAMES])
        lower, upper = np.minimum(bounds[0], centre), np.maximum(bounds[1], centre)
        return tuple(Parameters(*unpacked(x.reshape(4, *np.shape(self.K)))) for x in (lower, upper))  # type: ignore[return-value]


def unpacked(values: Any) -> list[Any]:
    """With plain floats for one operating point."""
    return [value if np.ndim(value) else float(value) for value in values]
