"""Stored twins. Each takes one request at a time, and answers it only after the disk has the result."""

import asyncio
import json
import math
import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import astuple, dataclass
from weakref import WeakValueDictionary

from genmodel.service import _limits as limits
from genmodel.service._models._stored import Models
from genmodel.service._refusals import Refusal, not_found
from genmodel.service._storage._store import Statement, Store, new_id, now
from genmodel.service._twins._schemas import (
    History,
    PastObservation,
    Receipt,
    TwinRequest,
    TwinState,
    TwinSummary,
)
from genmodel.service._twins._timeline import Checkpoint, Entry, Outcome, Timeline

# So few steps take less time than handing them to a thread.
_STEPS_WITHOUT_THREAD = 8
_ENTRIES = "SELECT time, measured, changes FROM observations WHERE twin = ?"
_SAVE = f"INSERT OR REPLACE INTO observations VALUES (?, ?, ?, ?{', ?' * len(Outcome._fields)})"
_CHECKPOINT = "UPDATE twins SET checkpoint_time = ?, checkpoint_count = ?, checkpoint = ? WHERE key = ?"
_FORGET_OLDEST = (
    "DELETE FROM observations WHERE twin = ?1 AND time IN "
    "(SELECT time FROM observations WHERE twin = ?1 ORDER BY time LIMIT ?2)"
)


@dataclass(frozen=True)
class Loaded:
    key: int
    summary: TwinSummary
    timeline: Timeline

    def state(self) -> TwinState:
        twin = self.timeline.twin
        return TwinState(
            **self.summary.__dict__,
            time=self.timeline.time,
            observations=self.timeline.count,
            at=twin.conditions,
            temperature=twin.temperature,
            standard_deviation=twin.standard_deviation,
            model_temperature=twin.model_temperature,
            spike=twin.spike,
            disagrees=twin.disagrees,
            warnings=list(twin.warnings),
        )


class Twins:
    def __init__(self, store: Store, models: Models) -> None:
        self._store, self._models = store, models
        self._loaded: dict[str, Loaded] = {}
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._arriving = 0

    def list(self, model_id: str | None = None) -> list[TwinSummary]:
        query = "SELECT id, model, created FROM twins WHERE ?1 IS NULL OR model = ?1 ORDER BY key DESC"
        return [TwinSummary(**row) for row in self._store.rows(query, model_id)]

    def _lock(self, twin_id: str) -> asyncio.Lock:
        return self._locks.setdefault(twin_id, asyncio.Lock())

    def _row(self, twin_id: str) -> sqlite3.Row:
        row = self._store.row("SELECT * FROM twins WHERE id = ?", twin_id)
        if row is None:
            raise not_found("twin", twin_id)
        return row

    @asynccontextmanager
    async def held(self, twin_id: str) -> AsyncIterator[Loaded]:
        """The twin, which no other request touches meanwhile."""
        async with self._lock(twin_id):
            if twin_id not in self._loaded:
                row = self._row(twin_id)
                checkpoint = Checkpoint(row["checkpoint_time"], row["checkpoint_count"], row["checkpoint"])
                summary = TwinSummary(id=twin_id, model=row["model"], created=row["created"])
                loaded = Loaded(
                    row["key"], summary, Timeline(await self._models.get(row["model"]), checkpoint)
                )
                if entries := self._after_checkpoint(loaded):
                    await asyncio.to_thread(lambda: [loaded.timeline.take(entry) for entry in entries])
                self._loaded[twin_id] = loaded
            yield self._loaded[twin_id]

    async def create(self, asked: TwinRequest) -> tuple[str, bool]:
        """The twin's id, and whether it is new."""
        twin_id, settings = asked.id or new_id(), asked.model_dump(exclude={"id"})
        async with self._lock(twin_id):
            if row := self._store.row("SELECT settings FROM twins WHERE id = ?", twin_id):
                if json.loads(row["settings"]) != settings:
                    remedy = "Choose another id, or delete that twin first."
                    raise Refusal("conflict", f"The twin {twin_id!r} exists with other settings. {remedy}")
                return twin_id, False
            model = await self._models.get(asked.model)
            if self._arriving + self._store.count("twins") >= limits.TWINS:
                raise Refusal("full", f"The service holds its limit of {limits.TWINS:,} twins. Delete some.")
            start = {"power_before": asked.power_before, "ambient": asked.ambient}
            state = model.twin(asked.at, asked.initial_temperature, **start, quiet=True).dumps()
            sql = "INSERT INTO twins (id, model, created, settings, checkpoint) VALUES (?, ?, ?, ?, ?)"
            self._arriving += 1
            try:
                await self._store.write((sql, (twin_id, asked.model, now(), json.dumps(settings), state)))
            finally:
                self._arriving -= 1
        return twin_id, True

    async def delete(self, twin_id: str) -> None:
        async with self._lock(twin_id):
            key = self._row(twin_id)["key"]
            self._loaded.pop(twin_id, None)
            await self._store.write(("DELETE FROM twins WHERE key = ?", (key,)))

    async def observe(self, twin_id: str, entries: Sequence[Entry]) -> Receipt:
        """Take all of `entries` or none."""
        async with self.held(twin_id) as loaded:
            timeline, few = loaded.timeline, len(entries) <= _STEPS_WITHOUT_THREAD
            new = self._new(loaded, entries) if few else await asyncio.to_thread(self._new, loaded, entries)
            late = sum(timeline.time is not None and entry.time < timeline.time for entry in new)
            if new:
                # Until the disk has it, the changed twin is nobody's: if anything fails, it is loaded afresh.
                del self._loaded[twin_id]
                if few and not late:
                    statements = self._advance(loaded, new, rewind=False)
                else:
                    statements = await asyncio.to_thread(self._advance, loaded, new, rewind=late > 0)
                await self._store.write(*statements)
                self._loaded[twin_id] = loaded
            return Receipt(
                accepted=len(new), late=late, repeated=len(entries) - len(new), twin=loaded.state()
            )

    def _new(self, loaded: Loaded, entries: Sequence[Entry]) -> Sequence[Entry]:
        """Those that the twin lacks, each once and in order."""
        timeline = loaded.timeline
        new: dict[float, Entry] = {}
        for entry in entries:
            known = new.get(entry.time)
            if known is None and timeline.time is not None and entry.time <= timeline.time:
                row = self._store.row(f"{_ENTRIES} AND time = ?", loaded.key, entry.time)
                known = None if row is None else _entry(row)
            if known is None:
                _check_in_time(timeline, entry)
                new[entry.time] = entry
            elif known != entry:
                raise Refusal(
                    "conflict",
                    f"There is already another observation at time {entry.time:.15g} (measured "
                    f"{json.dumps(known.measured)}, conditions {known.changes}). Give each its own time.",
                )
        return sorted(new.values())

    def _after_checkpoint(self, loaded: Loaded) -> Sequence[Entry]:
        time = loaded.timeline.checkpoint.time
        query = f"{_ENTRIES} AND time > ? ORDER BY time"
        return [
            _entry(row) for row in self._store.rows(query, loaded.key, -math.inf if time is None else time)
        ]

    def _advance(self, loaded: Loaded, entries: Sequence[Entry], *, rewind: bool) -> Sequence[Statement]:
        timeline, before = loaded.timeline, loaded.timeline.checkpoint
        if rewind:
            entries = sorted([*self._after_checkpoint(loaded), *entries])
            timeline.rewind()
        rows = []
        for entry in entries:
            outcome = timeline.take(entry)
            if not all(map(math.isfinite, outcome)):
                raise Refusal(
                    "invalid", f"The observation at time {entry.time:.15g} is too extreme to follow."
                )
            changes = json.dumps(entry.changes) if entry.changes else None
            rows.append((loaded.key, entry.time, entry.measured, changes, *outcome))
        statements: list[Statement] = [(_SAVE, rows)]
        if timeline.checkpoint is not before:
            excess = timeline.checkpoint.count - max(before.count, limits.HISTORY)
            statements.append((_CHECKPOINT, (*astuple(timeline.checkpoint), loaded.key)))
            statements.append((_FORGET_OLDEST, (loaded.key, max(excess, 0))))
        return statements

    def history(self, twin_id: str, after: float | None, before: float | None, limit: int) -> History:
        rows = self._store.rows(
            "SELECT * FROM observations WHERE twin = ? AND time > ? AND time < ? "
            f"ORDER BY time {'DESC' if after is None else 'ASC'} LIMIT ?",
            self._row(twin_id)["key"],
            -math.inf if after is None else after,
            math.inf if before is None else before,
            limit + 1,
        )
        kept = sorted(rows[:limit], key=lambda row: row["time"])
        observations = [PastObservation(**row, at=_entry(row).changes) for row in kept]
        return History(observations=observations, more=len(rows) > limit)


def _entry(row: sqlite3.Row) -> Entry:
    return Entry(row["time"], row["measured"], json.loads(row["changes"] or "{}"))


def _check_in_time(timeline: Timeline, entry: Entry) -> None:
    settled = timeline.checkpoint.time
    if settled is not None and entry.time <= settled:
        raise Refusal(
            "too_late",
            f"The observation at time {entry.time:.15g} comes too late: the twin is at {timeline.time:.15g}, "
            f"and can go back only to times after {settled:.15g}. Nothing of this request was taken. Leave "
            "that observation out, or, if the clock was set back, create a new twin.",
        )
