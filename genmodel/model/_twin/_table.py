"""The map over power, tabulated as far as it is needed, because one call of it costs several steps."""

import math
from collections.abc import Sequence

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import from_coordinates
from genmodel.maps import to_input
from genmodel.model._core import Core

# The filter corrects the first three coordinates: gain, mean time and spread.
CORRECTED = 3
_CELLS_PER_INPUT = 128
_CELLS_PER_BLOCK = 32
_REMEMBERED_LEVELS = 8


class MapTable:
    """The map at fixed other conditions. Its nodes are fixed too, so no value depends on what was read before."""

    def __init__(self, core: Core, others: Sequence[float]) -> None:
        self.core = core
        names = [condition.name for condition in core.space.conditions]
        self._inputs = core.space.encode(dict(zip(names, np.array([0.0, *others]), strict=True)))
        self._positions: dict[float, float] = {}
        self._blocks: dict[int, list[list[float]]] = {}
        self._covariances: dict[int, Array] = {}

    def position(self, level: float) -> float:
        """The map's input for a power."""
        found = self._positions.get(level)
        if found is None:
            if len(self._positions) >= _REMEMBERED_LEVELS:
                self._positions.clear()
            found = self._positions[level] = float(to_input(self.core.space.power, np.float64(level)))
        return found

    def inputs(self, positions: Array | float) -> Array:
        inputs = np.tile(self._inputs, (*np.shape(positions), 1))
        inputs[..., 0] = positions
        return inputs

    def parameters(self, position: float) -> list[float]:
        """|K|, T, τ and n."""
        cell = math.floor(position * _CELLS_PER_INPUT)
        block, row = divmod(cell, _CELLS_PER_BLOCK)
        rows = self._blocks.get(block)
        if rows is None:
            nodes = (block * _CELLS_PER_BLOCK + np.arange(_CELLS_PER_BLOCK + 1)) / _CELLS_PER_INPUT
            coordinates = self.core.map(self.inputs(nodes))
            rows = self._blocks[block] = np.column_stack(from_coordinates(coordinates)).tolist()
        share = position * _CELLS_PER_INPUT - cell
        return [low + share * (high - low) for low, high in zip(rows[row], rows[row + 1], strict=True)]

    def covariance(self, position: float) -> Array:
        """Of the corrected coordinates of a new run, in the middle of the position's block."""
        block = math.floor(position * _CELLS_PER_INPUT) // _CELLS_PER_BLOCK
        if block not in self._covariances:
            middle = self.inputs((block + 0.5) * _CELLS_PER_BLOCK / _CELLS_PER_INPUT)
            self._covariances[block] = self.core.uncertainty.covariance(middle)[:CORRECTED, :CORRECTED]
        return self._covariances[block]
