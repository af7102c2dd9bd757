"""Training jobs: a queue in the database, worked off one at a time."""

import asyncio
import json
import shutil
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from genmodel._errors import GenmodelError
from genmodel.service import _limits as limits
from genmodel.service._jobs._process import Interrupted, run_apart
from genmodel.service._jobs._schemas import Job, Progress
from genmodel.service._models._stored import Models
from genmodel.service._refusals import Refusal, log, not_found
from genmodel.service._storage._store import Statement, Store, new_id, now

_UNFINISHED = "status IN ('queued', 'running')"
_ADD = "INSERT INTO jobs (id, name, created, settings) VALUES (?, ?, ?, ?)"
_FORGET_OLDEST = f"DELETE FROM jobs WHERE NOT {_UNFINISHED} AND rowid <= (SELECT max(rowid) FROM jobs) - ?"
_SECONDS_AFTER_FAILURE = 5.0
# Time for the server to act on a signal that reached the worker first.
_SECONDS_AFTER_STOP_SIGNAL = 1.0


class Work(NamedTuple):
    """A job's name, and the task of the worker that makes its model."""

    name: str
    arguments: dict[str, Any]
    task: str = "train"


class Jobs:
    def __init__(self, store: Store, models: Models) -> None:
        self._store, self._models = store, models
        self._uploads = store.folder.resolve() / "uploads"
        self._arriving = 0
        self._wake = asyncio.Event()
        self._running: dict[str, asyncio.Task[None]] = {}
        self._news: dict[str, dict[str, Any]] = {}
        self._discard_spent_uploads()

    def list(self) -> list[Job]:
        return [self._view(row) for row in self._store.rows("SELECT * FROM jobs ORDER BY rowid DESC")]

    def get(self, job_id: str) -> Job:
        row = self._store.row("SELECT * FROM jobs WHERE id = ?", job_id)
        if row is None:
            raise not_found("job", job_id)
        return self._view(row)

    def _view(self, row: sqlite3.Row) -> Job:
        news = self._news.get(row["id"], {}) if row["status"] == "running" else {}
        return Job(
            **{name: row[name] for name in ("id", "name", "created", "finished", "status", "error", "model")},
            attempts=row["attempts"],
            campaign=row["campaign"] or news.get("campaign"),
            warnings=news.get("warnings") or json.loads(row["warnings"]),
            grade=row["model"] and self._models.summary(row["model"]).grade,
            twin=json.loads(row["settings"]).get("twin"),
            comparison=json.loads(row["comparison"] or "null"),
            progress=Progress.model_validate(news) if "stage" in news else None,
        )

    async def submit(self, lay_out: Callable[[Path], Work]) -> Job:
        """Queue a job. `lay_out` writes its files into the folder that it is given, in a thread."""
        if self._arriving + self._store.count(f"jobs WHERE {_UNFINISHED}") >= limits.UNFINISHED_JOBS:
            detail = f"The queue holds its limit of {limits.UNFINISHED_JOBS} jobs. Wait for one to end."
            raise Refusal("busy", detail, {"Retry-After": "10"})
        self._models.check_room()
        job_id = new_id()
        folder = self._uploads / job_id
        self._arriving += 1
        try:
            name, arguments, task = await asyncio.to_thread(lay_out, folder)
            await self._store.write(
                (_ADD, (job_id, name, now(), json.dumps({**arguments, "task": task}))),
                (_FORGET_OLDEST, (limits.KEPT_JOBS,)),
            )
        except Exception:
            await self._discard(job_id)
            raise
        finally:
            self._arriving -= 1
        self._wake.set()
        return self.get(job_id)

    async def delete(self, job_id: str) -> None:
        self.get(job_id)
        await self._store.write(("DELETE FROM jobs WHERE id = ?", (job_id,)))
        if task := self._running.get(job_id):
            task.cancel()
            await asyncio.wait([task])
        await self._discard(job_id)

    async def work(self) -> None:
        """Run jobs until cancelled. A job found running was interrupted, and simply comes first."""
        while True:
            self._wake.clear()
            row = self._store.row(f"SELECT * FROM jobs WHERE {_UNFINISHED} ORDER BY rowid LIMIT 1")
            if row is None:
                await self._wake.wait()
                continue
            task = self._running[row["id"]] = asyncio.create_task(self._run(row))
            try:
                await asyncio.wait([task])
            except asyncio.CancelledError:
                # An orderly stop is not the job's fault, and does not use up an attempt.
                task.cancel()
                await asyncio.wait([task])
                await self._store.write(self._marking(row, "queued", row["attempts"]))
                raise
            finally:
                self._running.clear()
                self._news.clear()
            if not task.cancelled() and task.exception():
                log.error("Job %s could not go on", row["id"], exc_info=task.exception())
                await asyncio.sleep(_SECONDS_AFTER_FAILURE)

    def _marking(self, row: sqlite3.Row, status: str, attempts: int) -> Statement:
        sql = f"UPDATE jobs SET status = ?, attempts = ? WHERE id = ? AND {_UNFINISHED}"
        return sql, (status, attempts, row["id"])

    async def _run(self, row: sqlite3.Row) -> None:
        news = self._news[row["id"]] = {}
        model_id, error, adding = None, None, []
        try:
            file = await self._train(row, news)
            model_id, statement = await self._models.prepare(file, row["name"], news.get("learnt_from"))
            adding = [statement]
        except Interrupted as cause:
            if cause.by_request:
                await self._store.write(self._marking(row, "queued", row["attempts"]))
                await asyncio.sleep(_SECONDS_AFTER_STOP_SIGNAL)
            else:
                log.warning("Job %s was interrupted: %s", row["id"], cause)
            return
        except GenmodelError as cause:
            error = _storable(str(cause))
        outcome = (
            "failed" if error else "succeeded",
            now(),
            _storable(news.get("campaign")),
            json.dumps(news.get("warnings", [])),
            error,
            model_id,
            json.dumps(news.get("comparison")),
        )
        changes = "status = ?, finished = ?, campaign = ?, warnings = ?, error = ?, model = ?, comparison = ?"
        sql = f"UPDATE jobs SET {changes} WHERE id = ?"
        await self._store.write(*adding, (sql, (*outcome, row["id"])))
        await self._discard(row["id"])

    async def _train(self, row: sqlite3.Row, news: dict[str, Any]) -> bytes:
        folder = self._uploads / row["id"]
        if row["attempts"] >= limits.JOB_ATTEMPTS:
            raise GenmodelError(
                f"Training was interrupted {row['attempts']} times: the server or the training process was "
                "killed, perhaps for lack of memory. Upload the campaign again, or use `genmodel train`."
            )
        if not folder.is_dir():
            raise GenmodelError("The uploaded files are no longer in the data folder. Upload them again.")
        await self._store.write(self._marking(row, "running", row["attempts"] + 1))
        arguments = {"folder": str(folder), **json.loads(row["settings"])}
        try:
            return await run_apart(arguments.pop("task", "train"), arguments, news.update, limits.JOB_SECONDS)
        except TimeoutError:
            raise GenmodelError(
                f"Training took longer than the limit of {limits.JOB_SECONDS:,} s. "
                "Use `genmodel train` for it."
            ) from None

    async def _discard(self, job_id: str) -> None:
        await asyncio.to_thread(shutil.rmtree, self._uploads / job_id, ignore_errors=True)

    def _discard_spent_uploads(self) -> None:
        """What a killed server left behind. The folder may hold a user's own files too; those stay."""
        needed = {row["id"] for row in self._store.rows(f"SELECT id FROM jobs WHERE {_UNFINISHED}")}
        for folder in self._uploads.glob("[0-9a-f]" * len(new_id())):
            if folder.name not in needed:
                shutil.rmtree(folder, ignore_errors=True)


def _storable(text: str | None) -> str | None:
    return text and text.encode(errors="replace").decode()
