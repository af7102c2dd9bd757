"""The SQLite database in the data folder. A write returns only once it is on the disk."""

import asyncio
import secrets
import sqlite3
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError
from genmodel.service._storage._folder import (
    DATABASE,
    RESTORE,
    check_log_belongs,
    check_pages,
    claimed,
    connect,
    mark_log,
)
from genmodel.service._storage._tables import migrate, version_of

_SECONDS_TO_WAIT_FOR_LOCK = 2.0
_SECONDS_BETWEEN_TRIES = 0.02
# Writers never block a reader of a write-ahead log. Only recovery does, and for moments.
_SECONDS_A_READER_WAITS = 0.1
# macOS's plain fsync leaves the data in the drive's cache. Other systems ignore `fullfsync`.
_SETTINGS = (
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA foreign_keys = ON"
)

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
        # Once SQLite has met a damaged page, the service is not healthy, whatever else still works.
        self.damage: str | None = None
        with ExitStack() as opened:
            try:
                opened.enter_context(claimed(folder))
                check_log_belongs(folder)
                self._writer = opened.enter_context(closing(connect(self._path, _SECONDS_TO_WAIT_FOR_LOCK)))
                self._prepare()
            except (OSError, sqlite3.Error) as error:
                raise GenmodelError(
                    f"{self._path}: cannot be opened ({getattr(error, 'strerror', None) or error}). "
                    f"Give --data a folder that you may write to. If the file is damaged: {RESTORE}"
                ) from None
            self._committer = opened.enter_context(ThreadPoolExecutor(1, "commit"))
            self._opened = opened.pop_all()
        self._readers: list[sqlite3.Connection] = []
        self._waiting: list[tuple[Sequence[Statement], asyncio.Future[None]]] = []
        self._flusher: asyncio.Task[None] | None = None

    def _prepare(self) -> None:
        version = version_of(self._writer, self._path, "Choose another --data.")
        check_pages(self._writer, self._path, RESTORE)
        self._writer.executescript(_SETTINGS)
        migrate(self._writer, version)
        mark_log(self._writer, self.folder)
        self._writer.execute("PRAGMA busy_timeout = 0")

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        try:
            reader = self._readers.pop()
        except IndexError:
            reader = connect(self._path, _SECONDS_A_READER_WAITS)
        try:
            return reader.execute(query, values).fetchall()
        except sqlite3.DatabaseError as error:
            self._note_damage(error)
            raise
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
                await self._begin()
                # Statements take microseconds and run here; only the wait for the disk leaves the loop.
                failures = [self._attempt(statements) for statements, _ in writes]
                await asyncio.wrap_future(self._committer.submit(self._writer.commit))
            except Exception as error:
                failures = [error] * len(writes)
                self._note_damage(error)
                self._writer.rollback()
            for (_, done), failure in zip(writes, failures, strict=True):
                if not done.cancelled():
                    done.set_exception(failure) if failure else done.set_result(None)

    async def _begin(self) -> None:
        """SQLite's own waiting for another program's lock would stall the event loop."""
        deadline = time.monotonic() + _SECONDS_TO_WAIT_FOR_LOCK
        while True:
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                    raise
            await asyncio.sleep(_SECONDS_BETWEEN_TRIES)

    def _note_damage(self, error: Exception) -> None:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            self.damage = str(error)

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
        """The last connection to close moves the write-ahead log into the database, and deletes it."""
        while self._readers:
            self._readers.pop().close()
        self._opened.close()
