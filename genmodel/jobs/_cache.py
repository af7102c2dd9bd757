"""A folder of JSON values, any of which may be damaged or deleted at any time without harm."""

import hashlib
import json
from pathlib import Path
from typing import Any

from genmodel._errors import warn

VERSION = 1
_MAX_ENTRY_BYTES = 64 << 20
# By these, git and backup programs skip the folder.
_MARKS = {".gitignore": "*\n", "CACHEDIR.TAG": "Signature: 8a477f597d28d172789f06886806bc55\n"}


class Cache:
    """One file a key: a line with a checksum, then the value. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = None if folder is None else folder / f"v{VERSION}"
        self._writable = True

    def get(self, key: str) -> Any:
        """The value, or None where it is absent or not exactly as it was written."""
        if self._folder is None:
            return None
        try:
            with _entry(self._folder, key).open("rb") as stream:
                checksum, _, body = stream.read(_MAX_ENTRY_BYTES).partition(b"\n")
            return json.loads(body) if checksum == _checksum(key, body) else None
        except (OSError, ValueError, RecursionError):
            return None

    def put(self, key: str, value: Any) -> None:
        if self._folder is None or not self._writable:
            return
        body, path = json.dumps(value).encode(), _entry(self._folder, key)
        try:
            if not self._folder.exists():
                self._folder.mkdir(parents=True, exist_ok=True)
                for name, text in _MARKS.items():
                    (self._folder / name).write_text(text)
            path.parent.mkdir(exist_ok=True)
            # The checksum exposes a torn entry, and waiting for the disk would cost more than a fit does.
            path.write_bytes(_checksum(key, body) + b"\n" + body)
        except OSError as error:
            self._writable = False
            warn(
                f"{self._folder.parent}: the cache cannot be written ({error.strerror}), so the job goes on "
                "without it. Set cache to a folder that you may write to, or to false."
            )


def _entry(folder: Path, key: str) -> Path:
    return folder / key[:2] / key[2:]


def _checksum(key: str, body: bytes) -> bytes:
    # With the key in it, a sound entry under another's name counts as damaged too.
    return hashlib.sha256(key.encode() + body).hexdigest().encode()
