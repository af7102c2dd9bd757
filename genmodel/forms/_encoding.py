"""`Space.encode` for one point in plain floats, at a twentieth of its cost. A twin needs it at every step."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from genmodel.maps import Condition, centre_and_half_range, to_input

_scaling = lru_cache(maxsize=1024)(centre_and_half_range)


class PointEncoder:
    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._conditions, self._scalings = conditions, [_scaling(condition) for condition in conditions]

    def input(self, index: int, value: float) -> float:
        """`to_input` for the numeric condition at `index`."""
        condition, (centre, half_range) = self._conditions[index], self._scalings[index]
        if condition.exponent == 1:
            bent = value
        else:
            ratio = max(value / condition.high, 1e-300)
            bent = ratio**condition.exponent if condition.exponent else math.log(ratio)
        scaled = (bent - centre) / half_range
        return scaled if abs(scaled) <= 1 + condition.reach else float(to_input(condition, np.array(value)))

    def inputs(self, values: Sequence[float], first: int = 0) -> list[float]:
        """For the `values` of the conditions from `first` on."""
        found: list[float] = []
        for index, value in enumerate(values, first):
            if categories := self._conditions[index].categories:
                found += [1.0 if value == code else -1.0 for code in range(len(categories))]
            else:
                found.append(self.input(index, value))
        return found
