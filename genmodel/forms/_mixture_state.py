"""One run of a mixture in progress: its forms' states side by side.

With the weights wᵢ, and each form's temperatures Tᵢ, sensitivities Sᵢ and covariance Pᵢ, a real run is about

    T + Σ wᵢ·(Sᵢ·eᵢ + (Tᵢ − T)·cᵢ),      cov(eᵢ) = f²·Pᵢ/wᵢ,   var(cᵢ) = f²/wᵢ

whose variance is that of `_band`. The error cᵢ is the share by which form i should count more, so a filter
that estimates it reweighs the forms. The mixture's first two errors are the weighted means of the forms'
errors of gain and of mean time. Each form's own errors follow, less those means, and the cᵢ come last.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from genmodel._types import Array
from genmodel.forms._band import mixed
from genmodel.forms._protocol import Reading, State

_SHARED_ERRORS = 2
# A controller moves the power to and fro among a few of the lag chain's covariances.
_MOST_COVARIANCES = 12


@lru_cache(maxsize=64)
def _layout(weights: tuple[float, ...], sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """The matrices that take the forms' columns [Tᵢ, Sᵢ]… to the mixture's, and [eᵢ…, cᵢ…] to its errors."""
    w, own = np.array(weights), sum(sizes)
    means = np.zeros((_SHARED_ERRORS, own + len(w)))
    for error, row in enumerate(means):
        row[np.cumsum(sizes) - sizes + error] = w
    weighted = np.diag(np.append(np.repeat(w, sizes), w))
    weighted[own:, own:] -= np.outer(w, w)
    readout = np.column_stack([np.append(np.zeros(own), w), means.T, weighted])
    # So far its rows are for [Sᵢ…, Tᵢ…].
    order = np.insert(np.arange(own), np.cumsum(sizes) - sizes, own + np.arange(len(w)))
    return readout[order], np.vstack([means, np.eye(own + len(w)) - (means.T > 0) @ means])


class MixtureState:
    """A `State`. A mixture of one form has just that form's errors."""

    def __init__(self, weights: Sequence[float], parts: Sequence[State], band_factor: float) -> None:
        self.weights, self.parts, self._band_factor = tuple(weights), list(parts), band_factor
        # How many of the last errors reweigh the forms.
        self.choices = len(parts) if len(parts) > 1 else 0
        self._sizes = tuple(len(part.covariance()) for part in parts)
        self._readout, self._errors = _layout(self.weights, self._sizes)
        # By the identities of the forms' covariances, which the values keep from being used again.
        self._covariances: dict[tuple[int, ...], tuple[list[Array], Array]] = {}

    def step(self, dt: float, conditions: list[float]) -> None:
        for part in self.parts:
            part.step(dt, conditions)

    def read(self) -> Reading:
        return self._mixed([part.read() for part in self.parts])

    def _mixed(self, readings: list[Reading]) -> Reading:
        if not self.choices:
            return readings[0]
        own = np.concatenate([r.columns for r in readings], -1)
        columns = own.dot(self._readout) if own.ndim == 2 else own @ self._readout
        # Where the run is heading is taken from the first form that says.
        guide = ([r for r in readings if r.mean_time is not None] or readings)[0]
        if guide.elsewhere is None:
            return Reading(columns, guide.heading, guide.mean_time, guide.moved)
        return guide._replace(
            columns=columns,
            elsewhere=partial(self._weighted, [r.elsewhere for r in readings]),
            unread=partial(self._weighted, [r.unread for r in readings]),
        )

    def _weighted(self, variances: list[Callable[[], Array] | None]) -> Array:
        return np.sum([w * find() for w, find in zip(self.weights, variances, strict=True) if find], axis=0)

    def covariance(self) -> Array:
        """The same array for as long as the forms give the same ones. Do not change it."""
        own = [part.covariance() for part in self.parts]
        key = tuple(map(id, own))
        if (known := self._covariances.get(key)) is None:
            if len(self._covariances) >= _MOST_COVARIANCES:
                self._covariances = {}
            known = self._covariances[key] = own, self._band_factor**2 * self._joined(own)
        return known[1]

    def _joined(self, own: list[Array]) -> Array:
        if not self.choices:
            return own[0]
        errors = self._errors
        blocks, first = np.zeros((errors.shape[1],) * 2), 0
        for index, (weight, block) in enumerate(zip(self.weights, own, strict=True), start=-len(own)):
            blocks[first : first + len(block), first : first + len(block)] = block / weight
            blocks[index, index], first = 1 / weight, first + len(block)
        return errors @ blocks @ errors.T

    def run(self, time: Array, conditions: Mapping[str, Array]) -> Array:
        return mixed(self.weights, [part.run(time, conditions) for part in self.parts])

    def forecast(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        return self._mixed([part.forecast(time, conditions) for part in self.parts])

    def forecasts(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        return self._mixed([part.forecasts(time, conditions) for part in self.parts])

    def __getstate__(self) -> dict[str, Any]:
        """Identities mean nothing in a pickle or a deep copy."""
        return self.__dict__ | {"_covariances": {}}

    def copy(self) -> Self:
        other = copy(self)
        other.parts, other._covariances = [part.copy() for part in self.parts], self._covariances.copy()
        return other

    def to_plain(self) -> dict[str, Any]:
        return {"forms": [part.to_plain() for part in self.parts]}
