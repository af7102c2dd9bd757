"""A twin on the clock of its observations, with a checkpoint from which the newest can be replayed.

Storing a state with every observation would multiply the writing. So the observations are the record, and
replaying those after the checkpoint both restores a twin and makes room for one that comes late.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from genmodel._errors import GenmodelError
from genmodel.model import MAX_STEP, Model, Twin
from genmodel.service import _limits as limits


class Entry(NamedTuple):
    """An observation. `changes` hold from `time` on, as the rows of a log do in `simulate`."""

    time: float
    measured: float | None
    changes: dict[str, Any]


class Outcome(NamedTuple):
    power: float
    temperature: float
    standard_deviation: float
    model_temperature: float
    spike: bool
    disagrees: bool


@dataclass(frozen=True)
class Checkpoint:
    """The twin's `state` after `count` observations, of which the last was at `time`."""

    time: float | None
    count: int
    state: str


class Timeline:
    def __init__(self, model: Model, checkpoint: Checkpoint) -> None:
        self.model, self.checkpoint = model, checkpoint
        self.rewind()

    def rewind(self) -> None:
        self.twin = Twin.loads(self.model, self.checkpoint.state, quiet=True)
        self.time, self.count = self.checkpoint.time, self.checkpoint.count
        self._next_checkpoint = self.checkpoint

    def take(self, entry: Entry) -> Outcome:
        """Go on to an observation that is newer than `time`. After an error, this timeline is of no use."""
        twin, step = self.twin, 0.0 if self.time is None else entry.time - self.time
        try:
            if step > MAX_STEP:
                raise GenmodelError(
                    f"it is {step:g} s after the one before. Give all times in s on one clock."
                )
            temperature = twin.step(step, measured=entry.measured)
            found = (temperature, twin.standard_deviation, twin.model_temperature)
            flags = (entry.measured is not None and bool(twin.spike), bool(twin.disagrees))
            conditions = twin.conditions
            if not entry.changes.items() <= conditions.items():
                twin.step(0.0, at=entry.changes)
                conditions = twin.conditions
        except GenmodelError as error:
            raise GenmodelError(f"The observation at time {entry.time:.15g}: {error}") from None
        self.time, self.count = entry.time, self.count + 1
        if self.count - self._next_checkpoint.count == limits.LATE_OBSERVATIONS:
            self.checkpoint = self._next_checkpoint
            self._next_checkpoint = Checkpoint(self.time, self.count, twin.dumps())
        return Outcome(float(conditions["power"]), *found, *flags)
