"""What every family of map is: a few named arrays, and a formula in numpy."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from genmodel._types import Array

COORDINATES = 4
# Roughly how much a unit of each coordinate moves a heating curve, as a share of its rise.
IMPORTANCE = np.array([1.0, 0.4, 0.15, 0.02])
# Points evaluated at once, which bounds memory and keeps the work in the processor's cache.
BLOCK = 4096


class Map(Protocol):
    """A frozen dataclass of arrays that turns inputs (points, inputs) into coordinates (points, 4)."""

    family: ClassVar[str]
    # The axes of each array. "inputs", "affine" (one more) and numbers are fixed; other names must agree.
    axes: ClassVar[dict[str, tuple[str | int, ...]]]

    def __call__(self, inputs: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted mean of maps; the weights sum to one."""

    parts: tuple[tuple[float, Map], ...]

    def __call__(self, inputs: Array) -> Array:
        """Coordinates (..., 4) for inputs (..., inputs)."""
        points = inputs.reshape(-1, inputs.shape[-1])
        coordinates = np.zeros((len(points), COORDINATES))
        for start in range(0, len(points), BLOCK):
            for weight, part in self.parts:
                coordinates[start : start + BLOCK] += weight * part(points[start : start + BLOCK])
        return coordinates.reshape(*inputs.shape[:-1], COORDINATES)


def affine(inputs: Array) -> Array:
    """The inputs behind a column of ones."""
    return np.concatenate([np.ones((*inputs.shape[:-1], 1)), inputs], axis=-1)
