"""The map, tabulated as far as it is needed, because one call of it costs several steps.

Along the power it is interpolated between close nodes. Across the other conditions it is linearised about the
nearest point of a grid, so that one that jitters or creeps seldom costs a call. Nodes and grid are fixed, so
no value depends on what was read before.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from genmodel._compiler import SmallLoop
from genmodel._types import Array
from genmodel.dynamics import MAX_ORDER, MIN_ORDER, from_coordinates
from genmodel.forms._encoding import PointEncoder

if TYPE_CHECKING:
    from genmodel.forms.lag._form import Lag

# Sensitivities are given for the first three coordinates: gain, mean time and spread.
ERRORS = 3
_CELLS_PER_INPUT = 128
_CELLS_PER_BLOCK = 16
# The uncertainty is smooth and needs no accuracy.
_COVARIANCES_PER_INPUT = 8
_MOST_KEPT = 32


@SmallLoop
def _interpolated(block: Array, row: int, share: float, offsets: Array) -> tuple[float, float, float, float]:
    """The four values of a `block` at `share` of the way from a `row` to the next, and at the `offsets`."""
    log_K = log_T = tau = n = 0.0
    for node, weight in ((row, 1 - share), (row + 1, share)):
        for column in range(len(offsets)):
            part = weight * offsets[column]
            log_K += part * block[node, 0, column]
            log_T += part * block[node, 1, column]
            tau += part * block[node, 2, column]
            n += part * block[node, 3, column]
    return math.exp(log_K), math.exp(log_T), float(tau), float(n)


class MapTable:
    """The map over power, at the other conditions last given to `move`."""

    def __init__(self, form: "Lag", others: Sequence[float]) -> None:
        self.form = form
        self._encoder = PointEncoder(form.space.conditions)
        self._numeric = [
            k for k, owner in enumerate(form.space.owners[1:]) if not form.space.conditions[owner].categories
        ]
        self._blocks: dict[tuple[int, ...], Array] = {}
        self._covariances: dict[tuple[int, ...], Array] = {}
        self.move(others)

    def move(self, others: Sequence[float]) -> None:
        """Set all conditions but the power; `self.others` becomes the map's inputs for them."""
        self.others = self._encoder.inputs(others, 1)
        self._node = tuple([round(x * _CELLS_PER_INPUT) for x in self.others])
        self._region = tuple([round(x * _COVARIANCES_PER_INPUT) for x in self.others])
        self._offsets = np.array(
            [1.0, *[self.others[k] * _CELLS_PER_INPUT - self._node[k] for k in self._numeric]]
        )

    def position(self, level: float) -> float:
        """The map's input for a power."""
        return self._encoder.input(0, level)

    def parameters(self, position: float) -> tuple[float, float, float, float]:
        """|K|, T, τ and n."""
        cell = math.floor(position * _CELLS_PER_INPUT)
        block, row = divmod(cell, _CELLS_PER_BLOCK)
        share = position * _CELLS_PER_INPUT - cell
        K, T, tau, n = _interpolated.run(self._block(block), row, share, self._offsets)
        return K, T, max(tau, 0.0), min(max(n, MIN_ORDER), MAX_ORDER)

    def _block(self, block: int) -> Array:
        """(nodes, 4, 1 + numeric conditions): log |K|, log T, τ and n, and their change across one cell."""
        key = (block, *self._node)
        if key not in self._blocks:
            shifts = np.eye(1 + len(self.others))[[k + 1 for k in self._numeric]] / 2
            cells = np.tile(np.array([0.0, *self._node]), (_CELLS_PER_BLOCK + 1, 1 + 2 * len(shifts), 1))
            cells[..., 0] = block * _CELLS_PER_BLOCK + np.arange(_CELLS_PER_BLOCK + 1)[:, None]
            cells[:, 1:] += np.vstack([shifts, -shifts])
            K, T, tau, n = from_coordinates(self.form.map(cells / _CELLS_PER_INPUT))
            middle, above, below = np.split(
                np.stack([np.log(K), np.log(T), tau, n], 1), [1, 1 + len(shifts)], -1
            )
            _keep(self._blocks, key, np.concatenate([middle, above - below], axis=-1))
        return self._blocks[key]

    def covariance(self, position: float) -> Array:
        """Of those three coordinates of a new run near here."""
        key = (round(position * _COVARIANCES_PER_INPUT), *self._region)
        if key not in self._covariances:
            covariance = self.form.uncertainty.covariance(np.array(key) / _COVARIANCES_PER_INPUT)
            _keep(self._covariances, key, covariance[:ERRORS, :ERRORS].copy())
        return self._covariances[key]


def _keep(kept: dict[tuple[int, ...], Array], key: tuple[int, ...], value: Array) -> None:
    if len(kept) >= _MOST_KEPT:
        del kept[next(iter(kept))]
    kept[key] = value
