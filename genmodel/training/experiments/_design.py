"""A first design of experiments, from ranges alone."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array

MAX_DESIGN_RUNS = 100_000
# Beyond this a plain Latin hypercube already fills the space, and comparing all pairs is slow.
_MOST_RUNS_TO_SPREAD = 300
_SWAPS = 1500


def space_filling(ranges: Mapping[str, Sequence[Any]], count: int, *, seed: int = 0) -> dict[str, Any]:
    """Spread `count` runs over `ranges`, each (low, high) or a list of categories; name -> array.

    The design is a Latin hypercube that includes both ends of each range, since a model is most
    accurate between its runs. Its points are then moved apart.
    """
    if not isinstance(count, Integral) or not 1 <= count <= MAX_DESIGN_RUNS:
        raise GenmodelError(f"The number of runs is {count!r}. Ask for 1 to {MAX_DESIGN_RUNS:,}.")
    if not ranges:
        raise GenmodelError("No ranges were given. Give at least one, such as power from 10 to 25.")
    random = np.random.default_rng(seed)
    names = sorted(ranges)
    levels = np.linspace(0, 1, count) if count > 1 else np.array([0.5])
    unit = np.column_stack([random.permutation(levels) for _ in names])
    if len(names) > 1 and 2 < count <= _MOST_RUNS_TO_SPREAD:
        _spread(unit, random)
    return {name: _scale(name, ranges[name], unit[:, names.index(name)]) for name in ranges}


def _spread(unit: Array, random: np.random.Generator) -> None:
    """Swap values within columns wherever that lowers the points' mutual repulsion."""

    def repulsion(rows: Any) -> float:
        distances = ((unit[rows, None] - unit) ** 2).sum(axis=-1)
        return float((distances[distances > 0] ** -4.0).sum())

    for _ in range(_SWAPS):
        rows, column = random.integers(len(unit), size=2), random.integers(unit.shape[1])
        before = repulsion(rows)
        unit[rows, column] = unit[rows[::-1], column]
        if repulsion(rows) >= before:
            unit[rows, column] = unit[rows[::-1], column]


def _scale(name: str, allowed: Sequence[Any], unit: Array) -> Any:
    values = list(allowed) if np.ndim(allowed) == 1 else []
    if values and all(isinstance(value, str) for value in values):
        return np.array(values)[np.minimum((unit * len(values)).astype(int), len(values) - 1)]
    if len(values) != 2 or not all(isinstance(value, Real) and np.isfinite(float(value)) for value in values):
        raise GenmodelError(
            f"The range of {name!r} is {allowed!r}. Give (low, high), or a list of categories."
        )
    low, high = map(float, values)
    if low > high:
        raise GenmodelError(
            f"The range of {name!r} runs from {low:g} down to {high:g}. Put the low end first."
        )
    return np.clip(low + unit * (high - low), low, high)
