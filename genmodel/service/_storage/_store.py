"""The SQLite database in the data folder. A write returns only once it is on the disk."""

import asyncio
import secrets
import sqlite3
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError
from genmodel._version import __version__

SCHEMA_VERSION = 1
DATABASE = "genmodel.sqlite"
_SCHEMA = """
CREATE TABLE models (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    created TEXT NOT NULL,
    summary TEXT NOT NULL,  -- JSON: what a list shows without loading the file
    file TEXT NOT NULL
);
CREATE TABLE jobs (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    created TEXT NOT NULL,
    settings TEXT NOT NULL,  -- JSON
    status TEXT NOT NULL DEFAULT 'queued',
    attempts INTEGER NOT NULL DEFAULT 0,
    finished TEXT,
    campaign TEXT,  -- what was read, in words
    warnings TEXT NOT NULL DEFAULT '[]',  -- JSON: the doubts on reading it
    error TEXT,
    model TEXT REFERENCES models (id) ON DELETE SET NULL
);
CREATE TABLE twins (
    key INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    model TEXT NOT NULL REFERENCES models (id),
    created TEXT NOT NULL,
    settings TEXT NOT NULL,  -- JSON
    checkpoint TEXT NOT NULL,  -- JSON: the state from which the newest observations are replayed
    checkpoint_time REAL,
    checkpoint_count INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX twins_of_model ON twins (model);
CREATE TABLE observations (
    twin INTEGER NOT NULL REFERENCES twins (key) ON DELETE CASCADE,
    time REAL NOT NULL,
    measured REAL,
    changes TEXT,  -- JSON: the conditions that were posted with it
    power REAL NOT NULL,
    temperature REAL NOT NULL,
    standard_deviation REAL NOT NULL,
    model_temperature REAL NOT NULL,
    spike INTEGER NOT NULL,
    disagrees INTEGER NOT NULL,
    PRIMARY KEY (twin, time)
) WITHOUT ROWID;
"""
_SHARED: dict[str, Any] = {"check_same_thread": False, "isolation_level": None, "timeout": 0.0}

# SQL with one tuple of values, or with a list of them to run it many times.
Statement = tuple[str, tuple[Any, ...] | list[tuple[Any, ...]]]


def new_id() -> str:
    return secrets.token_hex(6)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")


class Store:
    """Reads come from any thread. Writes come from the event loop, and those that wait share one commit."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / DATABASE
        with ExitStack() as opened:
            try:
                folder.mkdir(parents=True, exist_ok=True, mode=0o700)
                _claim(opened.enter_context(closing(sqlite3.connect(folder / "lock", **_SHARED))), folder)
                self._writer = opened.enter_context(closing(self._connect()))
                _prepare(self._writer, self._path)
            except (OSError, sqlite3.Error) as error:
                raise GenmodelError(
                    f"{self._path}: cannot be opened ({getattr(error, 'strerror', None) or error}). "
                    "Give --data a folder that you may write to, or restore the file from a copy."
                ) from None
            self._committer = opened.enter_context(ThreadPoolExecutor(1, "commit"))
            self._opened = opened.pop_all()
        self._readers: list[sqlite3.Connection] = []
        self._waiting: list[tuple[Sequence[Statement], asyncio.Future[None]]] = []
        self._flusher: asyncio.Task[None] | None = None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, **{**_SHARED, "timeout": 2.0})
        connection.row_factory = sqlite3.Row
        return connection

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        try:
            reader = self._readers.pop()
        except IndexError:
            reader = self._connect()
        try:
            return reader.execute(query, values).fetchall()
        finally:
            self._readers.append(reader)

    def row(self, query: str, *values: Any) -> sqlite3.Row | None:
        return next(iter(self.rows(query, *values)), None)

    def count(self, source: str, *values: Any) -> int:
        return self.rows(f"SELECT count(*) FROM {source}", *values)[0][0]

    async def write(self, *statements: Statement) -> None:
        """Carry out all of `statements` or none."""
        done = asyncio.get_running_loop().create_future()
        self._waiting.append((statements, done))
        if self._flusher is None or self._flusher.done():
            self._flusher = asyncio.create_task(self._flush())
        await done

    async def _flush(self) -> None:
        while self._waiting:
            writes, self._waiting = self._waiting, []
            try:
                # Statements take microseconds and run here; only the wait for the disk leaves the loop.
                self._writer.execute("BEGIN IMMEDIATE")
                failures = [self._attempt(statements) for statements, _ in writes]
                await asyncio.wrap_future(self._committer.submit(self._writer.commit))
            except Exception as error:
                failures = [error] * len(writes)
                self._writer.rollback()
            for (_, done), failure in zip(writes, failures, strict=True):
                if not done.cancelled():
                    done.set_exception(failure) if failure else done.set_result(None)

    def _attempt(self, statements: Sequence[Statement]) -> Exception | None:
        """A write that breaks a constraint fails alone. Any other error fails the whole commit."""
        failure = None
        self._writer.execute("SAVEPOINT one")
        try:
            for sql, values in statements:
                self._writer.executemany(sql, values if isinstance(values, list) else [values])
        except sqlite3.IntegrityError as error:
            self._writer.execute("ROLLBACK TO one")
            failure = error
        self._writer.execute("RELEASE one")
        return failure

    async def drain(self) -> None:
        if self._flusher is not None:
            await self._flusher

    def close(self) -> None:
        while self._readers:
            self._readers.pop().close()
        self._opened.close()


def _claim(lock: sqlite3.Connection, folder: Path) -> None:
    """Twins live in memory, so one folder has one server. The system frees the lock however that ends."""
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise GenmodelError(
            f"{folder}: another `genmodel serve` is using this folder. Stop it, or choose another --data."
        ) from None


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > SCHEMA_VERSION:
        raise GenmodelError(
            f"{path}: has schema version {version}, from a newer genmodel; this one ({__version__}) reads up "
            f"to version {SCHEMA_VERSION}. Upgrade genmodel, or choose another --data."
        )
    if version < 1 and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise GenmodelError(f"{path}: is the database of another program. Choose another --data.")
    connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON")
    if version < 1:
        connection.executescript(f"BEGIN; {_SCHEMA} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT")
