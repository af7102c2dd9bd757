"""The files of a data folder: the lock, the database, and its write-ahead log.

After `kill -9` the newest changes are in the log alone, and SQLite lays a log over whatever database it
finds beside it. So each start writes one random mark into the database's header and into a file, and a
log is trusted only beside the database that bears the mark.
"""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically

DATABASE = "genmodel.sqlite"
LOCK = "lock"
LOG = f"{DATABASE}-wal"
LOG_INDEX = f"{DATABASE}-shm"
RESTORE = "Stop the service, and put a backup in its place with `genmodel restore BACKUP --data FOLDER`."

_MARK = "mark"
# Where SQLite's file header keeps `PRAGMA application_id`.
_MARK_IN_HEADER = slice(68, 72)


def connect(path: Path | str, seconds_to_wait: float, *, uri: bool = False) -> sqlite3.Connection:
    connection = sqlite3.connect(
        path, seconds_to_wait, isolation_level=None, check_same_thread=False, uri=uri
    )
    connection.row_factory = sqlite3.Row
    return connection


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Twins live in memory, so one folder has one server. The system frees the lock however that ends."""
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with closing(connect(folder / LOCK, 0.0)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise GenmodelError(
                f"{folder}: a `genmodel serve` is using this folder. Stop it, or choose another --data."
            ) from None
        yield


def mark_log(connection: sqlite3.Connection, folder: Path) -> None:
    mark = secrets.randbelow(2**31 - 1) + 1
    (folder / _MARK).unlink(missing_ok=True)
    connection.execute(f"PRAGMA application_id = {mark}")
    blocked, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    if not blocked:
        write_atomically(folder / _MARK, str(mark))


def check_log_belongs(folder: Path) -> None:
    """Call it before connecting: closing a file drops the locks that the process holds on it."""
    try:
        if not (folder / LOG).stat().st_size:
            return
        expected = (folder / _MARK).read_text("ascii", "replace")
    except FileNotFoundError:
        return
    header = b""
    if (folder / DATABASE).exists():
        with (folder / DATABASE).open("rb") as stream:
            header = stream.read(_MARK_IN_HEADER.stop)
    if str(int.from_bytes(header[_MARK_IN_HEADER])) != expected:
        raise GenmodelError(
            f"{folder / DATABASE}: was replaced or deleted after the service was killed, and {LOG} still "
            f"holds the newest changes of the old one. To go on without those, delete {LOG}. Next time, use "
            "`genmodel restore`."
        )


def check_pages(connection: sqlite3.Connection, path: Path, remedy: str) -> None:
    """Read the whole database once, and refuse it if its structure is damaged."""
    try:
        (finding,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.OperationalError:
        raise
    except sqlite3.DatabaseError as error:
        finding = str(error)
    if finding != "ok":
        raise GenmodelError(f"{path}: is damaged ({finding.splitlines()[-1]:.200}). {remedy}")
