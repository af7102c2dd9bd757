"""Observations under the names that the twin's model gives its signals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from genmodel._arguments import folded
from genmodel._errors import GenmodelError, did_you_mean
from genmodel.model import Model

POWER, MEASURED = "power", "measured"


class TwinEntry(NamedTuple):
    """An observation. `changes` hold from `time` on, as the rows of a log do in `simulate`."""

    time: float
    readings: dict[str, float]
    changes: dict[str, Any]

    def amended(self, other: "TwinEntry") -> "TwinEntry":
        return TwinEntry(self.time, self.readings | other.readings, self.changes | other.changes)


class Names:
    """A model's signals, in any case. "power" also means the first input, "measured" the first output."""

    def __init__(self, model: Model) -> None:
        self.inputs, self.outputs = model.inputs, model.outputs
        self.ordinary = (self.inputs, self.outputs) == ((POWER,), ("temperature",))
        self._conditions = {POWER: self.inputs[0]} | {folded(name): name for name in model.conditions}
        self._outputs = {folded(name): name for name in self.outputs}
        if MEASURED not in self._conditions:
            self._outputs.setdefault(MEASURED, self.outputs[0])

    def condition(self, name: str) -> str | None:
        return self._conditions.get(folded(name))

    def output(self, name: str) -> str | None:
        return self._outputs.get(folded(name))

    def changes(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """An unknown name stays as it is, for the twin to refuse."""
        changes = {self.condition(name) or name: value for name, value in given.items()}
        if len(changes) < len(given):
            raise GenmodelError(f"it gives one condition twice, among {', '.join(given)}. Give each once.")
        return changes

    def readings(self, measured: float | Mapping[str, float | None] | None) -> dict[str, float]:
        if not isinstance(measured, Mapping):
            return {} if measured is None else {self.outputs[0]: measured}
        readings: dict[str, float] = {}
        for name, value in measured.items():
            output = self.output(name)
            if output is None:
                known = f"only {', '.join(self.outputs)}.{did_you_mean(name, self.outputs)}"
                raise GenmodelError(f"the model has no temperature {name!r}, {known}")
            if output in readings:
                raise GenmodelError(f"it gives {output!r} twice. Give each reading once.")
            if value is not None:
                readings[output] = value
        return readings

    def entry(self, time: float, measured: Any, changes: Mapping[str, Any]) -> TwinEntry:
        try:
            return TwinEntry(time, self.readings(measured), self.changes(changes))
        except GenmodelError as error:
            raise at_time(time, error) from None


def at_time(time: float, error: object) -> GenmodelError:
    return GenmodelError(f"The observation at time {time:.15g}: {error}")
