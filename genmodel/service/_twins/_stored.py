"""Stored twins. Each takes one request at a time, and answers it only after the disk has the result."""

import asyncio
import json
import sqlite3
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from genmodel.service import _limits as limits
from genmodel.service._models._stored import Models
from genmodel.service._refusals import Refusal, not_found
from genmodel.service._storage._store import Store, new_id, now
from genmodel.service._twins._entries import Names, TwinEntry
from genmodel.service._twins._history import page
from genmodel.service._twins._loaded import LoadedTwin
from genmodel.service._twins._schemas import HistoryJson, Receipt, TwinRequest, TwinSummary

# So few steps take less time than handing them to a thread.
_STEPS_WITHOUT_THREAD = 8
_ADD = "INSERT INTO twins (id, model, created, settings, checkpoint, earliest) VALUES (?, ?, ?, ?, ?, ?)"
_ALARMS = """
SELECT id, disagrees, fault FROM twins CROSS JOIN observations
WHERE twin = key AND time = (SELECT max(time) FROM observations WHERE twin = key)
AND (disagrees OR fault IS NOT NULL)
"""
_T = TypeVar("_T")


async def _computed(work: Callable[[], _T], *, brief: bool) -> _T:
    return work() if brief else await asyncio.to_thread(work)


class Twins:
    def __init__(self, store: Store, models: Models, count: Callable[[int], None]) -> None:
        """`count` hears of the observations that are taken."""
        self._store, self._models, self._count = store, models, count
        self._loaded: dict[str, LoadedTwin] = {}
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._arriving = 0

    def list(self, model_id: str | None = None) -> list[TwinSummary]:
        query = "SELECT id, model, created FROM twins WHERE ?1 IS NULL OR model = ?1 ORDER BY key DESC"
        return [TwinSummary(**row) for row in self._store.rows(query, model_id)]

    def models(self) -> dict[str, str]:
        """The id of each twin's model."""
        return {row["id"]: row["model"] for row in self._store.rows("SELECT id, model FROM twins")}

    def alarms(self) -> Sequence[sqlite3.Row]:
        """The `id`, `disagrees` and `fault` of each twin that has either after its newest observation."""
        return self._store.rows(_ALARMS)

    def _lock(self, twin_id: str) -> asyncio.Lock:
        return self._locks.setdefault(twin_id, asyncio.Lock())

    def _row(self, twin_id: str) -> sqlite3.Row:
        row = self._store.row("SELECT * FROM twins WHERE id = ?", twin_id)
        if row is None:
            raise not_found("twin", twin_id)
        return row

    @asynccontextmanager
    async def held(self, twin_id: str) -> AsyncIterator[LoadedTwin]:
        """The twin, which no other request touches meanwhile."""
        async with self._lock(twin_id):
            if twin_id not in self._loaded:
                row = self._row(twin_id)
                model = await self._models.get(row["model"])
                self._loaded[twin_id] = await asyncio.to_thread(LoadedTwin, self._store, row, model)
            yield self._loaded[twin_id]

    async def create(self, asked: TwinRequest) -> tuple[str, bool]:
        """The twin's id, and whether it is new."""
        twin_id, settings = asked.id or new_id(), asked.model_dump(exclude={"id"})
        async with self._lock(twin_id):
            if row := self._store.row("SELECT model, settings FROM twins WHERE id = ?", twin_id):
                # After a move to another model, a logger may repeat its request with either.
                first = json.loads(row["settings"])
                if settings not in (first, {**first, "model": row["model"]}):
                    remedy = "Choose another id, or delete that twin first."
                    raise Refusal("conflict", f"The twin {twin_id!r} exists with other settings. {remedy}")
                return twin_id, False
            model = await self._models.get(asked.model)
            start: dict[str, Any] = {"power_before": asked.power_before, "ambient": asked.ambient}
            twin = await asyncio.to_thread(
                model.twin, asked.at, asked.initial_temperature, **start, quiet=True
            )
            if self._arriving + self._store.count("twins") >= limits.TWINS:
                raise Refusal("full", f"The service holds its limit of {limits.TWINS:,} twins. Delete some.")
            values = (
                twin_id,
                asked.model,
                now(),
                json.dumps(settings),
                twin.dumps(),
                json.dumps(twin.conditions),
            )
            self._arriving += 1
            try:
                await self._store.write((_ADD, values))
            finally:
                self._arriving -= 1
        return twin_id, True

    async def delete(self, twin_id: str) -> None:
        async with self._lock(twin_id):
            key = self._row(twin_id)["key"]
            self._loaded.pop(twin_id, None)
            await self._store.write(("DELETE FROM twins WHERE key = ?", (key,)))

    async def move(self, twin_id: str, model_id: str) -> None:
        async with self.held(twin_id) as loaded:
            model = await self._models.get(model_id)
            if model_id != loaded.summary.model:
                statements = await asyncio.to_thread(loaded.moving, model_id, model)
                del self._loaded[twin_id]
                await self._store.write(*statements)

    async def observe(
        self, twin_id: str, named: Callable[[Names], Sequence[TwinEntry]], count: int
    ) -> Receipt:
        """Take all or none of the `count` entries that `named` makes."""
        async with self.held(twin_id) as loaded:
            new, late = await self.take(loaded, named, count, amend=False)
            return Receipt(accepted=new, late=late, repeated=count - new, twin=loaded.state())

    async def take(
        self, loaded: LoadedTwin, named: Callable[[Names], Sequence[TwinEntry]], count: int, *, amend: bool
    ) -> tuple[int, int]:
        """`observe` for a twin that is held: how many were new, and late. For `amend`, see `lacking`."""
        timeline, few = loaded.timeline, count <= _STEPS_WITHOUT_THREAD
        new = await _computed(lambda: loaded.lacking(named(timeline.names), amend=amend), brief=few)
        late = sum(timeline.time is not None and time <= timeline.time for time in new)
        if new:
            # Until the disk has it, the changed twin is nobody's: if anything fails, it is loaded afresh.
            del self._loaded[loaded.summary.id]
            await self._store.write(*await _computed(lambda: loaded.advance(new), brief=few and not late))
            self._loaded[loaded.summary.id] = loaded
            self._count(len(new))
        return len(new), late

    def history(self, twin_id: str, after: float | None, before: float | None, limit: int) -> HistoryJson:
        return page(self._store, self._row(twin_id)["key"], after, before, limit)
