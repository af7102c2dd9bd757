"""Conditions that varied together, so that the runs cannot tell their effects apart.

Cross-validation is blind to this: a left-out run lies on the same line as all the others.
"""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.maps import Space

# The standard deviation of the inputs along a direction. Runs that fill the ranges evenly have 0.58.
_LEAST_SPREAD = 0.12
_NAMED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Confounding:
    """Rows of `distances` take [1, inputs] to how far a point lies from the runs, in half ranges."""

    distances: Array
    names: tuple[str, ...]

    def warnings(self) -> list[str]:
        if not self.names:
            return []
        return [
            f"{', '.join(self.names[:-1])} and {self.names[-1]} vary together in the runs, so their effects "
            "cannot be told apart. The error holds for combinations like those of the runs; elsewhere the "
            "band is wider. `suggest` proposes runs that separate them."
        ]


def find_confounding(space: Space, inputs: Array) -> Confounding:
    """From the inputs (points, inputs) at which the runs taught the map."""
    inputs = np.unique(inputs.clip(-1, 1), axis=0)
    numeric = [not space.conditions[owner].categories for owner in space.owners]
    columns = np.flatnonzero(numeric & (np.ptp(inputs, axis=0) > 1))
    if len(columns) < 2:
        return Confounding(np.zeros((0, 1 + inputs.shape[1])), ())
    variances, axes = np.linalg.eigh(np.cov(inputs[:, columns].T, bias=True))
    # A narrow spread teaches something, so the unknown trend fades as it grows.
    unknown = 1 - np.sqrt(variances.clip(0)) / _LEAST_SPREAD
    involved = np.linalg.norm(axes[:, unknown > 0], axis=1)
    across = np.zeros((len(columns), inputs.shape[1]))
    across[:, columns] = (axes * np.sqrt(unknown.clip(0))).T
    across = across[unknown > 0]
    named = columns[involved > _NAMED_SHARE * involved.max()]
    names = tuple(space.conditions[owner].name for owner in space.owners[named])
    return Confounding(
        np.column_stack([-across @ inputs.mean(axis=0), across]), names if len(names) > 1 else ()
    )
