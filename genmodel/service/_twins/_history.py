"""A twin's rows in the table of observations."""

import json
import math
import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any

from genmodel.service._storage._store import Statement, Store
from genmodel.service._twins._entries import Names, TwinEntry
from genmodel.service._twins._past import Past
from genmodel.service._twins._schemas import HistoryJson, PastObservation
from genmodel.service._twins._timeline import Outcome

_COLUMNS = ("twin", "time", "measured", "changes", *Outcome._fields)
_SAVE = (
    f"INSERT OR REPLACE INTO observations ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})"
)
_ESTIMATES = ("temperature", "standard_deviation", "model_temperature")
_ROWS = "SELECT * FROM observations WHERE twin = ?"


class StoredRows:
    def __init__(self, store: Store, key: int, names: Names) -> None:
        self._store, self._key, self._names = store, key, names

    def at(self, time: float) -> TwinEntry | None:
        row = self._store.row(f"{_ROWS} AND time = ?", self._key, time)
        return None if row is None else self._entry(row)

    def after(self, time: float | None, limit: int = -1) -> list[TwinEntry]:
        return list(map(self._entry, self._rows_after(time, limit)))

    def _rows_after(self, time: float | None, limit: int = -1) -> list[sqlite3.Row]:
        query = f"{_ROWS} AND time > ? ORDER BY time LIMIT ?"
        return self._store.rows(query, self._key, -math.inf if time is None else time, limit)

    def _entry(self, row: sqlite3.Row) -> TwinEntry:
        measured = json.loads(row["signals"])["readings"] if row["signals"] else row["measured"]
        changes = {self._names.condition(name) or name: value for name, value in _changes(row).items()}
        return TwinEntry(row["time"], self._names.readings(measured), changes)

    def saving(self, taken: Iterable[tuple[TwinEntry, Outcome]]) -> Statement:
        first = self._names.outputs[0]
        return _SAVE, [
            (self._key, entry.time, entry.readings.get(first), _json(entry.changes), *numbers, _json(signals))
            for entry, (*numbers, signals) in taken
        ]

    def removing_after(self, time: float) -> Statement:
        return "DELETE FROM observations WHERE twin = ? AND time > ?", (self._key, time)

    def forgetting(self, count: int, unsaved: Sequence[TwinEntry]) -> list[Statement]:
        """Drop the oldest `count`, and keep the conditions that they leave in force."""
        by_time = {entry.time: entry for entry in (*self.after(None, count), *unsaved)}
        oldest, earliest = sorted(by_time)[:count], self._earliest()
        for time in oldest:
            earliest |= by_time[time].changes
        return [
            ("DELETE FROM observations WHERE twin = ? AND time <= ?", (self._key, oldest[-1])),
            ("UPDATE twins SET earliest = ? WHERE key = ?", (json.dumps(earliest), self._key)),
        ]

    def _earliest(self) -> dict[str, Any]:
        (row,) = self._store.rows("SELECT earliest FROM twins WHERE key = ?", self._key)
        return self._names.changes(json.loads(row["earliest"]))

    def past(self, present: dict[str, Any], start: dict[str, Any], count: int) -> Past:
        """Of a twin that began with `start`, and after `count` observations has the conditions `present`."""
        rows, heater = self._rows_after(None), self._names.inputs[0]
        entries = list(map(self._entry, rows))
        changed = {name for entry in entries for name in entry.changes}
        at = {name: value for name, value in present.items() if name not in changed} | self._earliest()
        estimates = [
            json.loads(row["signals"])["temperatures"]
            if row["signals"]
            else {"temperature": row["temperature"]}
            for row in rows
        ]
        flags = ([bool(row[name]) for row in rows] for name in ("spike", "disagrees"))
        past = Past(None, at, start, entries, estimates, *flags)
        return (
            past if len(rows) == count else past._replace(at=at | {heater: rows[0]["power"]}).after(0, heater)
        )


def page(store: Store, key: int, after: float | None, before: float | None, limit: int) -> HistoryJson:
    rows = store.rows(
        f"{_ROWS} AND time > ? AND time < ? ORDER BY time {'DESC' if after is None else 'ASC'} LIMIT ?",
        key,
        -math.inf if after is None else after,
        math.inf if before is None else before,
        limit + 1,
    )
    kept = sorted(rows[:limit], key=lambda row: row["time"])
    return HistoryJson(observations=list(map(_past_observation, kept)), more=len(rows) > limit)


def _past_observation(row: sqlite3.Row) -> PastObservation:
    signals: dict[str, Any] = json.loads(row["signals"] or "null") or {
        "inputs": {"power": row["power"]},
        "readings": {} if row["measured"] is None else {"temperature": row["measured"]},
        **{f"{name}s": {"temperature": row[name]} for name in _ESTIMATES},
    }
    return PastObservation(**row, **signals, at=_changes(row))


def _changes(row: sqlite3.Row) -> dict[str, Any]:
    return json.loads(row["changes"]) if row["changes"] else {}


def _json(value: Any) -> str | None:
    return json.dumps(value) if value else None
