"""A twin's history in a form through which any model can be run."""

import json
from typing import Any, NamedTuple

from genmodel._arguments import folded
from genmodel.model import Model
from genmodel.service._twins._entries import TwinEntry


class Past(NamedTuple):
    """`entries` follow on the conditions `at` and on `start`, the keywords that start a twin or a simulation.

    `time` is that of the observation before the first entry, or None where there was none. The last three
    say what the twin made of each entry.
    """

    time: float | None
    at: dict[str, Any]
    start: dict[str, Any]
    entries: list[TwinEntry]
    estimates: list[dict[str, float]]
    spikes: list[bool]
    disagreements: list[bool]

    @classmethod
    def loads(cls, text: bytes) -> "Past":
        past = cls(*json.loads(text))
        return past._replace(entries=[TwinEntry(*entry) for entry in past.entries])

    def after(self, index: int, heater: str) -> "Past":
        """What follows that entry. The hidden states are lost, so the object is taken to rest there."""
        at = dict(self.at)
        for entry in self.entries[: index + 1]:
            at |= entry.changes
        start = {"initial_temperature": self.estimates[index], "power_before": at[heater]}
        columns = (self.entries, self.estimates, self.spikes, self.disagreements)
        rest: list[Any] = [column[index + 1 :] for column in columns]
        return Past(self.entries[index].time, at, start, *rest)

    def known_to(self, model: Model) -> "Past":
        """From where every condition is known, and no category occurs that `model` lacks."""
        at, first = dict(self.at), None
        for index, entry in enumerate(self.entries):
            if not knows(model, at):
                first = index
            at |= entry.changes
        return self if first is None else self.after(first, model.inputs[0])


def knows(model: Model, at: dict[str, Any]) -> bool:
    return all(
        name in at and (not c.categories or folded(at[name]) in map(folded, c.categories))
        for name, c in model.conditions.items()
    )
