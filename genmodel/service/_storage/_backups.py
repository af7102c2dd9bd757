"""A data folder's database as one checked file, and back."""

import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel._files import file_name
from genmodel._wording import counted
from genmodel.service._storage._folder import (
    DATABASE,
    LOCK,
    LOG,
    LOG_INDEX,
    check_log_belongs,
    check_pages,
    claimed,
    connect,
)
from genmodel.service._storage._tables import version_of

_SECONDS_TO_WAIT_FOR_LOCK = 10.0


@dataclass(frozen=True)
class Copied:
    """What a backup holds. After `restore`, `replaced` is the folder that keeps the former database."""

    models: int
    twins: int
    observations: int
    replaced: Path | None = None

    def __str__(self) -> str:
        parts = counted(self.models, "model"), counted(self.twins, "twin")
        return f"{', '.join(parts)} and {counted(self.observations, 'observation')}"


def backup(file: str | os.PathLike[str], *, data: str | os.PathLike[str] = "genmodel-data") -> Copied:
    """Write the database of the folder `data` to `file`, whether its service runs, stopped or was killed."""
    target, folder = file_name(file), file_name(data)
    if not (folder / DATABASE).is_file():
        raise GenmodelError(f"{folder}: holds no {DATABASE}. Give the --data that the service has.")
    if target.resolve().parent == folder.resolve():
        raise GenmodelError(f"{target}: lies in the data folder itself. Keep the backup elsewhere.")
    if target.exists() and not target.is_file():
        raise GenmodelError(f"{target}: is not a file. Give the name of one, such as backup.sqlite.")
    with _failing_as(f"{folder} cannot be backed up to {target}"):
        check_log_belongs(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        with _checked_copy(folder / DATABASE, target.resolve().parent) as (draft, counts):
            draft.replace(target.resolve())
    return Copied(*counts)


def restore(file: str | os.PathLike[str], *, data: str | os.PathLike[str] = "genmodel-data") -> Copied:
    """Make the backup `file` the database of the folder `data`, whose service must not be running."""
    source, folder = file_name(file), file_name(data)
    if not source.is_file():
        raise GenmodelError(f"{source}: there is no such file. Give one that `genmodel backup` wrote.")
    if source.resolve() == (folder / DATABASE).resolve():
        raise GenmodelError(f"{source}: is the database itself. Give a file that `genmodel backup` wrote.")
    with (
        _failing_as(f"{source} cannot be restored to {folder}"),
        claimed(folder),
        _checked_copy(source, folder) as (draft, counts),
    ):
        replaced = _keep_aside(folder)
        _remove_log(folder)
        _hand_over(folder, [draft, folder / LOCK])
        draft.replace(folder / DATABASE)
    return Copied(*counts, replaced)


@contextmanager
def _failing_as(what: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise GenmodelError(f"{what} ({cause}). Check the file, your rights and the free space.") from None


@contextmanager
def _checked_copy(source: Path, folder: Path) -> Iterator[tuple[Path, tuple[int, int, int]]]:
    """A draft in `folder` that is on the disk, whole and in need of no log; and the rows that it holds."""
    draft, remedy = folder / f".{secrets.token_hex(8)}.tmp", "Use an earlier backup."
    try:
        draft.touch(0o600)
        with (
            closing(
                connect(f"{source.resolve().as_uri()}?mode=ro", _SECONDS_TO_WAIT_FOR_LOCK, uri=True)
            ) as old,
            closing(connect(draft, 0.0)) as new,
        ):
            if not version_of(old, source, "Give one of genmodel."):
                raise GenmodelError(
                    f"{source}: holds no tables, as if copied without its -wal file. {remedy}"
                )
            new.execute("PRAGMA fullfsync = ON")
            # In one step, the copy is of one moment, and the service goes on writing meanwhile.
            old.backup(new)
            check_pages(new, source, remedy)
            new.executescript("PRAGMA journal_mode = DELETE; PRAGMA application_id = 0")
            models, twins, observations = (
                new.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
                for table in ("models", "twins", "observations")
            )
        yield draft, (models, twins, observations)
    finally:
        for ending in ("", "-journal", "-wal", "-shm"):
            Path(f"{draft}{ending}").unlink(missing_ok=True)


def _keep_aside(folder: Path) -> Path | None:
    """Plain copies, because a database that is being replaced may well be damaged."""
    present = [path for path in (folder / DATABASE, folder / LOG) if path.exists()]
    if not present:
        return None
    aside = folder / f"replaced-{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    aside.mkdir()
    for path in present:
        shutil.copy2(path, aside)
    return aside


def _hand_over(folder: Path, files: list[Path]) -> None:
    """What root restores must belong to the service's user, who owns the folder."""
    if os.name == "posix" and os.geteuid() == 0:
        owner = folder.stat()
        for path in files:
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _remove_log(folder: Path) -> None:
    """It goes into the old database first, so that a crash from here on leaves the old or the new whole."""
    if (folder / DATABASE).exists():
        with suppress(sqlite3.DatabaseError), closing(connect(folder / DATABASE, 0.0)) as old:
            old.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    for name in (LOG, LOG_INDEX, f"{DATABASE}-journal"):
        (folder / name).unlink(missing_ok=True)
