"""What `simulate` returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from genmodel._types import Array
from genmodel.model._inputs import ABSOLUTE_ZERO, position_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class _AllOutputs:
    """Arrays (outputs, ..., samples) that the views of one simulation share."""

    names: tuple[str, ...]
    temperatures: Array
    find_half_widths: Callable[[], Array]

    @cached_property
    def half_widths(self) -> Array:
        found = self.find_half_widths().reshape(-1, len(self.names), self.temperatures.shape[-1])
        return found.swapaxes(0, 1).reshape(self.temperatures.shape)


@dataclass(frozen=True, eq=False)
class Simulation:
    """`temperature` in °C at each `time` in s: (samples,), or (scenarios, samples) for a batch.

    `lower` and `upper` bound the 90 % band for a new measured run, and are computed when first read.
    `warnings` holds the messages that were also issued as `GenmodelWarning`.

    With several `outputs` these are the first one's, and `result["core"]` gives the same for another.
    """

    time: Array
    temperature: Array
    outputs: tuple[str, ...]
    _all: _AllOutputs = field(repr=False)
    warnings: tuple[str, ...] = ()

    @cached_property
    def lower(self) -> Array:
        return np.maximum(self.temperature - self._half_width, np.minimum(self.temperature, ABSOLUTE_ZERO))

    @cached_property
    def upper(self) -> Array:
        return self.temperature + self._half_width

    @property
    def _half_width(self) -> Array:
        return self._all.half_widths[self._all.names.index(self.outputs[0])]

    def __getitem__(self, output: str) -> "Simulation":
        index = position_of(output, self._all.names, "output")
        return replace(self, temperature=self._all.temperatures[index], outputs=(self._all.names[index],))

    # Python would otherwise loop by calling `__getitem__` with 0, 1, 2…
    __iter__ = None

    def to_pandas(self) -> "pd.DataFrame":
        """One row a sample: time, temperature, lower and upper. A batch also gets the column `scenario`.

        Several outputs have three columns each, such as core, core_lower and core_upper.
        """
        import pandas as pd

        columns = {"time": np.broadcast_to(self.time, self.temperature.shape)}
        if self.temperature.ndim == 2:
            columns = {"scenario": np.indices(self.temperature.shape)[0], **columns}
        for name in self.outputs:
            own, alone = self[name], len(self.outputs) == 1
            labels = ("temperature", "lower", "upper") if alone else (name, f"{name}_lower", f"{name}_upper")
            columns |= zip(labels, (own.temperature, own.lower, own.upper), strict=True)
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def simulation_of(
    time: Array,
    outputs: Sequence[str],
    temperatures: Array,
    find_half_widths: Callable[[], Array],
    warnings: Iterable[str] = (),
    *,
    batched: bool = False,
) -> Simulation:
    """From temperatures (scenarios, outputs, samples), and a function for their band in the same shape.

    Unless `batched`, there is one scenario, and its axis may be left out.
    """
    by_output = np.moveaxis(temperatures, -2, 0)
    by_output = by_output if batched else by_output.reshape(len(outputs), -1)
    shared = _AllOutputs(tuple(outputs), by_output, find_half_widths)
    return Simulation(time, by_output[0], shared.names, shared, tuple(warnings))
