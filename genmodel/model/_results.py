"""What `simulate` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from genmodel._types import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Simulation:
    """`temperature` in °C at each `time` in s: (samples,), or (scenarios, samples) for a batch.

    `lower` and `upper` bound the 90 % band for a new measured run, and are computed when first read.
    `warnings` holds the doubts that were also issued as `GenmodelWarning`.
    """

    time: Array
    temperature: Array
    _find_half_width: Callable[[], Array] = field(repr=False)
    warnings: tuple[str, ...] = ()

    @cached_property
    def _half_width(self) -> Array:
        return self._find_half_width().reshape(self.temperature.shape)

    @cached_property
    def lower(self) -> Array:
        return self.temperature - self._half_width

    @cached_property
    def upper(self) -> Array:
        return self.temperature + self._half_width

    def to_pandas(self) -> "pd.DataFrame":
        """One row a sample; a batch also gets the column `scenario`."""
        import pandas as pd

        columns = {"time": np.broadcast_to(self.time, self.temperature.shape)}
        if self.temperature.ndim == 2:
            columns = {"scenario": np.indices(self.temperature.shape)[0], **columns}
        columns |= {"temperature": self.temperature, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
