"""One twin in memory, and the statements that store what happens to it. Nothing here waits or writes."""

import copy
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import astuple
from weakref import WeakSet

from genmodel._compiler import compile_from_now_on
from genmodel._wording import listed
from genmodel.model import Model
from genmodel.service import _limits as limits
from genmodel.service._refusals import Refusal
from genmodel.service._storage._store import Statement, Store
from genmodel.service._twins._ahead import Ahead
from genmodel.service._twins._entries import Names, TwinEntry
from genmodel.service._twins._history import StoredRows
from genmodel.service._twins._past import Past
from genmodel.service._twins._schemas import FaultJson, TwinState, TwinSummary
from genmodel.service._twins._timeline import Checkpoint, Timeline, estimates_of

_CHECKPOINT = "UPDATE twins SET checkpoint_time = ?, checkpoint_count = ?, checkpoint = ? WHERE key = ?"
_STEPPED: WeakSet[Model] = WeakSet()
# Longer than a balance's own step, for all but the slowest objects.
_SECONDS_OF_FIRST_STEP = 3600.0


class LoadedTwin:
    def __init__(self, store: Store, row: sqlite3.Row, model: Model) -> None:
        self._key, self._settings = row["key"], json.loads(row["settings"])
        self.summary = TwinSummary(id=row["id"], model=row["model"], created=row["created"])
        checkpoint = Checkpoint(row["checkpoint_time"], row["checkpoint_count"], row["checkpoint"])
        self.timeline, self._grade = Timeline(model, checkpoint), model.training.grade
        self._rows, self._ahead = StoredRows(store, self._key, self.timeline.names), Ahead(row["ahead"])
        for entry in self._rows.after(checkpoint.time):
            self.timeline.take(entry)
        if model not in _STEPPED:
            # The first steps and readings wait for the compiler. Later ones may run on the event loop.
            compile_from_now_on()
            trial = copy.copy(self.timeline.twin)
            for _ in range(2):
                trial.step(0.0, measured=max(trial.step(_SECONDS_OF_FIRST_STEP), 0.0))
            _STEPPED.add(model)

    def state(self) -> TwinState:
        twin = self.timeline.twin
        return TwinState(
            **self.summary.__dict__,
            grade=self._grade,
            time=self.timeline.time,
            observations=self.timeline.count,
            set_aside=len(self._ahead),
            at=twin.conditions,
            temperature=twin.temperature,
            **estimates_of(twin),
            standard_deviation=twin.standard_deviation,
            model_temperature=twin.model_temperature,
            spike=twin.spike,
            disagrees=twin.disagrees,
            fault=self._fault(),
            warnings=[*twin.warnings, *self._ahead.warnings(self.timeline.recent)],
        )

    def _fault(self) -> FaultJson | None:
        twin, now = self.timeline.twin, self.timeline.time
        if (fault := twin.fault) is None or now is None:
            return None
        since = now - twin.time + fault.since
        return FaultJson(kind=fault.kind, output=fault.output, since=since, message=fault.message)

    def past(self) -> Past:
        start = {name: self._settings[name] for name in ("initial_temperature", "power_before", "ambient")}
        timeline = self.timeline
        return self._rows.past(timeline.twin.conditions, start, timeline.count).known_to(timeline.model)

    def is_too_late(self, time: float) -> bool:
        settled = self.timeline.checkpoint.time
        return settled is not None and time <= settled

    def lacking(self, entries: Sequence[TwinEntry], *, amend: bool) -> dict[float, TwinEntry]:
        """Those that are news, by time, in the order of their arrival.

        One that differs from another of its time is refused, or, with `amend`, joined to it.
        """
        newest, new = self.timeline.time, dict[float, TwinEntry]()
        for entry in entries:
            known = new.get(entry.time)
            if known is None and newest is not None and entry.time <= newest:
                known = self._rows.at(entry.time)
            if known is not None and amend:
                entry = known.amended(entry)
            if entry == known or self._ahead.holds(entry):
                continue
            if known is not None and not amend:
                raise _conflict(known, self.timeline.names)
            if self.is_too_late(entry.time):
                raise _too_late(entry, self.timeline)
            new[entry.time] = entry
        return new

    def advance(self, new: dict[float, TwinEntry]) -> list[Statement]:
        """Take what `lacking` gave. After an error, this twin is of no use."""
        timeline, before, ahead = self.timeline, self.timeline.checkpoint, self._ahead
        statements: list[Statement] = []
        held, jump = len(ahead), ahead.jump_after(timeline.recent, timeline.time, new)
        released = ahead.release(timeline.recent, new) if jump is None else []
        due = new | {entry.time: entry for entry in released}
        if timeline.time is not None and min(due) <= timeline.time:
            due = {entry.time: entry for entry in self._rows.after(before.time)} | due
            timeline.rewind()
        if jump is not None:
            beyond = [due.pop(time) for time in sorted(due) if time > jump]
            for entry in beyond:
                timeline.check(entry)
            ahead.hold(beyond, jump)
            statements.append(self._rows.removing_after(jump))
        if jump is not None or len(ahead) != held:
            statements.append(("UPDATE twins SET ahead = ? WHERE key = ?", (ahead.text, self._key)))
        entries = [due[time] for time in sorted(due)]
        statements.append(self._rows.saving((entry, timeline.take(entry)) for entry in entries))
        if timeline.checkpoint is not before:
            statements.append((_CHECKPOINT, (*astuple(timeline.checkpoint), self._key)))
            if (excess := timeline.checkpoint.count - max(before.count, limits.HISTORY)) > 0:
                statements += self._rows.forgetting(excess, entries)
        return statements

    def moving(self, model_id: str, model: Model) -> list[Statement]:
        """Make `model` the twin's, by running it through the history. The stored estimates stay."""
        _check_same_signals(self.timeline.model, model)
        past = self.past().known_to(model)
        state = model.twin(past.at, **past.start, quiet=True).dumps()
        timeline = Timeline(model, Checkpoint(past.time, self.timeline.count - len(past.entries), state))
        for entry in past.entries:
            timeline.take(entry)
        return [
            ("UPDATE twins SET model = ? WHERE key = ?", (model_id, self._key)),
            (_CHECKPOINT, (*astuple(timeline.checkpoint), self._key)),
        ]


def _check_same_signals(present: Model, other: Model) -> None:
    for kind, had, has in (
        ("inputs", present.inputs, other.inputs),
        ("temperatures", present.outputs, other.outputs),
        ("conditions", *(_with_units(model) for model in (present, other))),
    ):
        if had != has:
            raise Refusal(
                "conflict",
                f"The twin's history has the {kind} {listed(had, 16)}, but that model has {listed(has, 16)}. "
                "Choose a model with the same, or create a new twin.",
            )


def _with_units(model: Model) -> list[str]:
    return sorted(f"{name} ({c.unit})" if c.unit else name for name, c in model.conditions.items())


def _conflict(known: TwinEntry, names: Names) -> Refusal:
    measured = known.readings.get(names.outputs[0]) if names.ordinary else known.readings
    return Refusal(
        "conflict",
        f"There is already another observation at time {known.time:.15g} (measured {json.dumps(measured)}, "
        f"conditions {known.changes}). Give each its own time.",
    )


def _too_late(entry: TwinEntry, timeline: Timeline) -> Refusal:
    return Refusal(
        "too_late",
        f"The observation at time {entry.time:.15g} comes too late: the twin is at {timeline.time:.15g}, and "
        f"can go back only to times after {timeline.checkpoint.time:.15g}. Nothing of this request was "
        "taken. Leave that observation out, or, if the clock was set back, create a new twin.",
    )
