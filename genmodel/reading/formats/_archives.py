"""The one log inside a gzip, bzip2, xz or zip file."""

import bz2
import gzip
import io
import lzma
import zipfile
from typing import IO

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.formats._workbooks import ZIP_MARK, library_errors
from genmodel.runs import listed

_STREAMS = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % n: bz2.open for n in range(1, 10)},
}
_NOT_OPENED = (b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
_WORKBOOK_PARTS = {"content.xml", "xl/workbook.xml", "[content_types].xml"}
# A download may be zipped after log rotation has packed it.
_MOST_LAYERS = 2


def unpacked(place: str, data: bytes) -> bytes:
    """Return what is inside an archive of one file, and any other `data` as it is."""
    for _ in range(_MOST_LAYERS + 1):
        if data.startswith(_NOT_OPENED) or data[257:262] == b"ustar":
            break
        with library_errors(place, "compressed file or workbook"):
            stream = _inside(place, data)
            if stream is None:
                return data
            with stream:
                data = stream.read(limits.FILE_BYTES + 1)
        limits.check(place, len(data), limits.FILE_BYTES, "bytes unpacked")
    raise GenmodelError(f"{place}: is an archive of a kind that is not opened. Unpack it first.")


def _inside(place: str, data: bytes) -> IO[bytes] | None:
    for mark, open_stream in _STREAMS.items():
        if data.startswith(mark):
            return open_stream(io.BytesIO(data))  # type: ignore[operator]
    if not data.startswith(ZIP_MARK):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name.replace("\\", "/") for name in archive.namelist()]
    if _WORKBOOK_PARTS & {name.lower() for name in names}:
        return None
    # macOS adds a hidden twin of each file.
    files = [
        part
        for part, name in zip(archive.infolist(), names, strict=True)
        if not part.is_dir() and not name.rpartition("/")[2].startswith(".")
    ]
    if len(files) != 1:
        raise GenmodelError(
            f"{place}: is an archive of {len(files):,} files "
            f"({listed(repr(part.filename) for part in files)}), not of one log. Unpack it, and name the "
            "file or the folder."
        )
    return archive.open(files[0])
