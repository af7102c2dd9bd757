"""Putting a campaign's outputs in place: all of them, or none."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically
from genmodel._paths import obstacle_to_writing


def check_writable(paths: Iterable[Path]) -> None:
    """Find out before the training what would stop the writing after it."""
    for path in paths:
        if cause := obstacle_to_writing(path):
            raise GenmodelError(f"{path}: cannot be written ({cause}). Choose another path under [outputs].")


def publish(files: Mapping[str, Path], texts: Mapping[str, str]) -> None:
    """The model goes last: whoever watches for it finds its card, and no failure leaves a new model."""
    previous: dict[Path, bytes | None] = {}
    try:
        for kind in sorted(files, key=lambda kind: kind == "model"):
            path = files[kind]
            content = path.read_bytes() if path.is_file() else None
            is_new = not path.exists()
            write_atomically(path, texts[kind])
            if is_new or content is not None:
                previous[path] = content
    except BaseException:
        for path, content in previous.items():
            with suppress(GenmodelError, OSError):
                if content is None:
                    path.unlink()
                else:
                    write_atomically(path, content)
        raise
