"""Atomic writing: a failed run never damages an existing output."""

import os
import secrets
from pathlib import Path

from genmodel._errors import GenmodelError


def file_name(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise GenmodelError(f"{path!r:.60} is not the name of a file. Give one as text or as a Path.")
    return Path(path)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Replace `path` with `content` (text as UTF-8) in one step, creating missing folders."""
    data = content.encode() if isinstance(content, str) else content
    named = file_name(path)
    try:
        if named.exists() and not named.is_file() and not named.is_dir():
            # A pipe or a device such as /dev/stdout must be written to, not replaced.
            named.write_bytes(data)
        else:
            _replace(named.resolve(), data)
    except OSError as error:
        raise GenmodelError(
            f"{named}: cannot be written ({error.strerror or error}). "
            "Choose a file name in a folder that you may write to."
        ) from error
    return named


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
