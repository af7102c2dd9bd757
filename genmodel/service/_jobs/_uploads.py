"""From uploaded files and archives to a folder that holds nothing else, and the run table in it."""

import gzip
import os
import re
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from genmodel._errors import did_you_mean
from genmodel.service import _limits as limits
from genmodel.service._refusals import Refusal

_CHUNK = 2**20
_LONGEST_NAME = 255
_LONGEST_PATH = 1_000
_LITTER = ("__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini")
_TAR_ENDINGS = (".tar", ".tar.gz", ".tgz")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
NO_TABLES = (".md", ".pdf", ".png", ".jpg", ".html", ".toml")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError, ValueError)
_ZIP_UTF8, _ZIP_ENCRYPTED = 0x800, 0x1


def unpack(uploads: Iterable[tuple[str, IO[bytes]]], folder: Path) -> list[str]:
    """Write each (name, content) into `folder`, archives unpacked, durably. Returns the relative names."""
    target = _Folder(folder)
    for name, content in uploads:
        try:
            for inner, stream in _members(name, content):
                target.add(inner, stream)
        except (*_DAMAGE, NotImplementedError, RecursionError) as error:
            raise Refusal("invalid", f"{name}: the archive is damaged ({error}). Pack it again.") from None
    if not target.names:
        raise Refusal("invalid", "The upload holds no files. Send the run table and the logs that it names.")
    target.sync()
    return target.names


def _members(name: str, content: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    if name.lower().endswith(".zip"):
        return _zip_members(name, content)
    if name.lower().endswith(_TAR_ENDINGS):
        return _tar_members(name, content)
    return iter([(name, content)])


def _zip_members(name: str, content: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    try:
        with zipfile.ZipFile(content) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            _check_unpacked(sum(member.file_size for member in members))
            for member in members:
                # Only these two methods can be unpacked a bounded piece at a time.
                if member.flag_bits & _ZIP_ENCRYPTED or member.compress_type not in (
                    zipfile.ZIP_STORED,
                    zipfile.ZIP_DEFLATED,
                ):
                    raise Refusal("invalid", f"{name}: pack it as an ordinary zip file, without a password.")
                with archive.open(member) as stream:
                    yield _zip_name(member), stream
    except OSError as error:
        # A damaged directory sends the reader to before the start of the file.
        raise zipfile.BadZipFile(error) from None


def _zip_name(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 names without saying so."""
    try:
        return member.filename if member.flag_bits & _ZIP_UTF8 else member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


class _Bounded:
    """Counts all that a tar file unpacks to, its headers too, which `tarfile` reads whole."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._bytes = stream, 0

    def read(self, size: int) -> bytes:
        chunk = self._stream.read(size)
        self._bytes += len(chunk)
        _check_unpacked(self._bytes)
        return chunk


def _tar_members(name: str, content: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    packed = content.read(2) == b"\x1f\x8b"
    content.seek(0)
    source = _Bounded(gzip.GzipFile(fileobj=content, mode="rb") if packed else content)
    with tarfile.open(fileobj=cast(IO[bytes], source), mode="r|") as archive:
        for count, member in enumerate(archive):
            _check_count(count // 4)
            if member.isfile():
                yield member.name, cast(IO[bytes], archive.extractfile(member))
            elif not member.isdir():
                raise Refusal("invalid", f"{name}: {member.name!r} is a link. Pack the file itself.")


def _check_unpacked(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        limit = f"{limits.UNPACKED_BYTES / limits.MIB:g} MiB"
        raise Refusal("too_large", f"The upload unpacks to more than {limit}. Use `genmodel train` for it.")


def _check_count(count: int) -> None:
    if count > limits.UPLOAD_FILES:
        limit = f"{limits.UPLOAD_FILES:,} files"
        raise Refusal("too_large", f"The upload has more than {limit}. Use `genmodel train` for it.")


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path, self._bytes = path, 0
        self.names: list[str] = []

    def add(self, name: str, content: IO[bytes]) -> None:
        relative = _inside(name)
        if any(part in _LITTER or part.startswith(("._", "~$")) for part in relative.parts):
            return
        self.names.append(str(relative))
        _check_count(len(self.names))
        try:
            (self._path / relative).parent.mkdir(parents=True, exist_ok=True)
            with (self._path / relative).open("xb") as stream:
                while chunk := content.read(_CHUNK):
                    self._bytes += len(chunk)
                    _check_unpacked(self._bytes)
                    stream.write(chunk)
                stream.flush()
                os.fsync(stream.fileno())
        except (FileExistsError, NotADirectoryError):
            raise Refusal("invalid", f"The upload holds {name!r} twice. Give each its own name.") from None

    def sync(self) -> None:
        """Make the files' names as durable as their contents, where the system can."""
        inner = {self._path / parent for name in self.names for parent in PurePosixPath(name).parents}
        for folder in (*inner, self._path.parent) if os.name == "posix" else ():
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _inside(name: str) -> PurePosixPath:
    path = PurePosixPath(unicodedata.normalize("NFC", name).replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or re.match("[A-Za-z]:", str(path)):
        raise Refusal("invalid", f"The name {name!r:.200} leads out of the upload. Use relative names.")
    forbidden = '[\0-\x1f\ud800-\udfff:<>"|?*]' if os.name == "nt" else "[\0-\x1f\ud800-\udfff]"
    if (
        re.search(forbidden, name)
        or not 0 < len(path.parts) <= limits.FOLDER_DEPTH
        or len(str(path).encode()) > _LONGEST_PATH
        or max(len(part.encode()) for part in path.parts) > _LONGEST_NAME
    ):
        raise Refusal("invalid", f"{name!r:.200} cannot be a file's name. Give it a short and plain one.")
    return path


def find_table(
    folder: Path, names: list[str], wanted: str | None, *, or_logs: bool = False
) -> str | list[str]:
    """The run table: the file asked for, else the one called "runs", else the one that names the others.

    With `or_logs`, files among which there is none are all logs of ordinary operation.
    """
    paths = [PurePosixPath(name) for name in names]
    if wanted:
        found = [p for p in paths if str(p) == wanted] or [p for p in paths if p.name == wanted]
        if len(found) != 1:
            hint = did_you_mean(wanted, names)
            raise Refusal("invalid", f"table is {wanted!r}, which names no single file of the upload.{hint}")
        return str(found[0])
    tables = [path for path in paths if path.suffix.lower() not in NO_TABLES]
    found = (
        (tables if len(tables) == 1 else [])
        or [path for path in tables if path.stem.lower() == "runs"]
        or [path for path in tables if _names_others(folder, path, tables)]
    )
    if or_logs and tables and not found:
        return sorted(map(str, tables))
    found = found or [path for path in tables if path.suffix.lower() in WORKBOOKS]
    if len(found) != 1:
        cause = "No file looks like the run table"
        if found:
            cause = f"Several files could be the run table ({', '.join(map(str, found[:4]))})"
        raise Refusal(
            "invalid",
            f"{cause}. It has one row a run, with the columns file and power. "
            "Call it runs.csv, or say which file it is (the field `table`). "
            "For logs of ordinary operation, name their inputs and outputs in `reading`.",
        )
    return str(found[0])


def _names_others(folder: Path, path: PurePosixPath, others: list[PurePosixPath]) -> bool:
    with (folder / path).open("rb") as stream:
        # Without its zero bytes, UTF-16 reads as well as the other encodings.
        head = stream.read(4_096).replace(b"\0", b"").lower()
    named = sum(other != path and other.name.encode().lower() in head for other in others)
    return named >= min(2, len(others) - 1)
