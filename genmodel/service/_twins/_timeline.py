"""A twin on the clock of its observations, with a checkpoint from which the newest can be replayed.

Storing a state with every observation would multiply the writing. So the observations are the record, and
replaying those after the checkpoint both restores a twin and makes room for one that comes late.
"""

import copy
import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from genmodel._errors import GenmodelError
from genmodel.model import MAX_STEP, Model, Twin
from genmodel.service import _limits as limits
from genmodel.service._twins._entries import Names, TwinEntry, at_time


class Outcome(NamedTuple):
    """What the twin made of an observation. The numbers are those of its first input and first output."""

    power: float
    temperature: float
    standard_deviation: float
    model_temperature: float
    spike: bool
    disagrees: bool
    fault: str | None
    # All inputs, readings and estimates by name, unless the model has one power and one temperature.
    signals: dict[str, dict[str, Any]] | None


@dataclass(frozen=True)
class Checkpoint:
    """The twin's `state` after `count` observations, of which the last was at `time`."""

    time: float | None
    count: int
    state: str


def estimates_of(twin: Twin) -> dict[str, Any]:
    return {
        "temperatures": twin.temperatures,
        "standard_deviations": twin.standard_deviations,
        "model_temperatures": twin.model_temperatures,
    }


class Timeline:
    """`recent` holds the checkpoint's time, and that of every observation since."""

    def __init__(self, model: Model, checkpoint: Checkpoint) -> None:
        self.model, self.names, self.checkpoint = model, Names(model), checkpoint
        self.rewind()

    def rewind(self) -> None:
        self.twin = Twin.loads(self.model, self.checkpoint.state, quiet=True)
        self.time, self.count = self.checkpoint.time, self.checkpoint.count
        self.recent = deque([] if self.time is None else [self.time], 2 * limits.LATE_OBSERVATIONS + 1)
        self._next_checkpoint = self.checkpoint

    def take(self, entry: TwinEntry) -> Outcome:
        """Go on to an observation that is newer than `time`. After an error, this timeline is of no use."""
        outcome = self._step(self.twin, 0.0 if self.time is None else entry.time - self.time, entry)
        self.time, self.count = entry.time, self.count + 1
        self.recent.append(entry.time)
        if self.count - self._next_checkpoint.count == limits.LATE_OBSERVATIONS:
            self.checkpoint = self._next_checkpoint
            self._next_checkpoint = Checkpoint(self.time, self.count, self.twin.dumps())
        return outcome

    def check(self, entry: TwinEntry) -> None:
        """Refuse an observation whose values the twin could not take at any time."""
        self._step(copy.copy(self.twin), 0.0, entry)

    def _step(self, twin: Twin, seconds: float, entry: TwinEntry) -> Outcome:
        names = self.names
        if seconds > MAX_STEP:
            cause = f"it is {seconds:g} s after the one before. Give all times in s on one clock."
            raise at_time(entry.time, cause)
        try:
            estimate = (
                twin.step(seconds, measured=entry.readings or None),
                twin.standard_deviation,
                twin.model_temperature,
            )
            flags = (
                bool(entry.readings and twin.spike),
                bool(twin.disagrees),
                fault.kind if (fault := twin.fault) else None,
            )
            conditions = twin.conditions
            if not entry.changes.items() <= conditions.items():
                twin.step(0.0, at=entry.changes)
                conditions = twin.conditions
        except GenmodelError as error:
            raise at_time(entry.time, error) from None
        if not all(map(math.isfinite, estimate)):
            raise GenmodelError(f"The observation at time {entry.time:.15g} is too extreme to follow.")
        signals: dict[str, dict[str, Any]] | None = None
        if not names.ordinary:
            inputs = {name: conditions[name] for name in names.inputs}
            signals = {"inputs": inputs, "readings": entry.readings, **estimates_of(twin)}
        return Outcome(float(conditions[names.inputs[0]]), *estimate, *flags, signals)
