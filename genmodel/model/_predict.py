"""K, T, τ and n at given conditions, with their intervals."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._arguments import checked_seed
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.dynamics import Parameters, from_coordinates
from genmodel.forms import Mixture
from genmodel.forms.lag import Lag
from genmodel.maps import COORDINATES, POWER
from genmodel.model._inputs import checked_conditions, common_shape, numbers
from genmodel.model._warnings import condition_warnings, rest_warnings

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 20_000_000
_NAMES = ("K", "T", "tau", "n")
_DRAWS = 512
_POINTS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Prediction(Parameters):
    """The parameters at some conditions.

    `lower` and `upper` hold each parameter's 90 % interval for a new run there. T, τ and n trade off, so
    their intervals are wide even where the curve is certain; `samples` keeps the trade-off.
    """

    _core: Lag = field(repr=False)
    _inputs: Array = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    _index: Any = field(default=None, repr=False)
    # Of a gain that counts from a held power: the map's inputs there, and how much the gain leans on them.
    _held: tuple[Array, Array] | None = field(default=None, repr=False)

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
        inputs = self._inputs.reshape(-1, self._inputs.shape[-1])[points]
        centre, root = self._core.map(inputs), np.linalg.cholesky(self._core.uncertainty.covariance(inputs))
        shift = np.einsum("pcr,dr->dpc", root, normal)
        _, T, tau, n = from_coordinates(centre + shift)
        gain_shift = shift[..., 0]
        if self._held is not None:
            gain_shift = gain_shift * np.hypot(1, self._slope_error(inputs, points) / root[:, 0, 0])
        return np.stack([np.ravel(self.K)[points] * np.exp(gain_shift.clip(-50, 50)), T, tau, n])

    def _slope_error(self, inputs: Array, points: slice) -> Array:
        """What the log gain's standard deviation gains from being a difference of two steady rises."""
        assert self._held is not None
        held, lean = self._held[0].reshape(-1, inputs.shape[-1])[points], self._held[1].reshape(-1, 1)[points]
        here, there = (self._core.uncertainty.loadings(x)[:, 0] for x in (inputs, held))
        return np.sqrt(np.maximum(((here + lean * (here - there)) ** 2 - here**2).sum(axis=1), 0))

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
        return tuple(Parameters(*_unpacked(x.reshape(4, *np.shape(self.K)))) for x in (lower, upper))  # type: ignore[return-value]


def _unpacked(values: Any) -> list[Any]:
    return [value if np.ndim(value) else float(value) for value in values]


def predict(mixture: Mixture, at: Any, power_before: Any) -> Prediction:
    core = mixture.lag
    assert core is not None
    conditions = checked_conditions(core.space, at)
    before = numbers("power_before", core.reference_power if power_before is None else power_before)
    shape = common_shape(
        {**conditions, "power_before": before}, "Give arrays of one length, or single values."
    )
    if np.prod(shape, dtype=float) > MAX_POINTS:
        raise GenmodelError(f"More than {MAX_POINTS:,} operating points were asked for. Split the call.")
    conditions[POWER] = np.broadcast_to(conditions[POWER], shape)
    inputs = core.inputs(conditions, conditions[POWER])
    gain, T, tau, n = from_coordinates(core.map(inputs))
    held = None
    if (before != core.anchor(before)).any():
        gain, held = _secant_gain(core, conditions, gain, before)
    found = condition_warnings(mixture, conditions)
    if power_before is not None:
        found.extend(
            rest_warnings(mixture, np.where(before == conditions[POWER], core.reference_power, before))
        )
    K, T, tau, n = _unpacked([core.sign * gain, T, tau, n])
    return Prediction(K, T, tau, n, core, inputs, tuple(found), _index(at, shape), held)


def _index(at: Any, shape: tuple[int, ...]) -> Any:
    """The pandas index of the operating points, without which a join would pair the wrong rows."""
    indexes = [value.index for _, value in at.items() if hasattr(value, "iloc") and value.shape == shape]
    return indexes[0] if indexes else None


def _secant_gain(
    core: Lag, conditions: dict[str, Array], gain: Array, before: Array
) -> tuple[Array, tuple[Array, Array]]:
    """The steady rise from `before` to the power, per unit; the slope where the two are the same."""
    anchor, power = core.anchor(before), conditions[POWER]
    least = 1e-5 * (max(abs(core.space.power.low), abs(core.space.power.high)) + np.abs(power) + 1e-300)
    start = np.where(np.abs(power - before) < least, power - least, before)
    start_inputs = core.inputs(conditions, start)
    at_start = from_coordinates(core.map(start_inputs))[0] * (start - anchor)
    rise = gain * (power - anchor) - at_start
    lean = np.divide(at_start, rise, out=np.zeros(rise.shape), where=rise != 0)
    return rise / (power - start), (start_inputs, lean)
