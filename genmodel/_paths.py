"""What can be told of a path before anything is written to it."""

import os
from pathlib import Path

from genmodel._errors import GenmodelError

_PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def identity(path: Path) -> object:
    """The same for two names of one file, through links and on disks that ignore letter case."""
    try:
        found = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.realpath(path)


def obstacle_to_writing(path: Path) -> str | None:
    """Why `write_atomically` would fail there, if it would. Nothing is left behind."""
    import tempfile

    try:
        if path.is_dir():
            return "it is a folder"
        if path.exists() and not path.is_file():
            return None
        folder = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
        if not folder.is_dir():
            return f"{folder} is not a folder"
        # Permission bits do not tell of read-only disks and shares; a trial does.
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror or str(error)
    return None


def picture_format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _PICTURE_FORMATS:
        raise GenmodelError(f"{path}: not the name of a picture. End it in .png, .svg, .pdf or .jpg.")
    return ending
