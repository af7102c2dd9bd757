"""Finding the files that a table of runs names, on whichever system it was written."""

import os
import re
import unicodedata
from pathlib import Path

from genmodel._errors import GenmodelError


class RunFiles:
    """Looks names up relative to `folder`. With `confine_to`, nothing outside that folder is even listed."""

    def __init__(self, folder: Path, confine_to: str | os.PathLike[str] | None) -> None:
        self._folder = folder
        self._fence = None if confine_to is None else Path(os.path.realpath(confine_to))
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def allows(self, path: Path) -> bool:
        """Tell whether `path`, with every link followed, lies inside the fence."""
        if self._fence is None:
            return True
        try:
            return Path(os.path.realpath(path)).is_relative_to(self._fence)
        except (OSError, ValueError):
            return False

    def find(self, place: str, written: str) -> Path | None:
        """Return the regular file that `written` stands for, or None where there is none."""
        portable = written.replace("\\", "/")
        if not self.allows(self._folder / portable) or not self.allows(self._folder / written):
            raise GenmodelError(
                f"{place}: {written[:200]!r} lies outside the campaign's folder. Put the file beside the "
                "table, and name it relative to that."
            )
        parts = [part for part in portable.split("/") if part not in ("", ".")]
        exact = [self._folder / written, self._folder / portable]
        found = next(filter(is_file, exact), None)
        # A path from another computer still ends in the part that was copied along with the table.
        foreign = re.match(r"[A-Za-z]:/|//", portable) is not None
        starts = (
            range(max(1, len(parts) - 8), len(parts)) if foreign else range(0 if portable[:1] == "/" else 1)
        )
        for start in starts:
            found = found or self._in_any_case(parts[start:])
        return found

    def _in_any_case(self, parts: list[str]) -> Path | None:
        path = self._folder
        for part in parts:
            names = [part] if part == ".." else self._listing(path).get(_key(part), [])
            if len(names) != 1 and part not in names:
                return None
            path /= part if part in names else names[0]
        return path if self.allows(path) and is_file(path) else None

    def neighbours(self, written: str) -> list[str]:
        """Return the names in the folder where `written` should have been."""
        listing = self._listing((self._folder / written.replace("\\", "/")).parent)
        return [name for names in listing.values() for name in names][:2000]

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing: dict[str, list[str]] = {}
            try:
                for entry in sorted(folder.iterdir()) if self.allows(folder) else ():
                    listing.setdefault(_key(entry.name), []).append(entry.name)
            except (OSError, ValueError):
                listing = {}
            self._listings[folder] = listing
        return self._listings[folder]


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def is_file(path: Path) -> bool:
    """Tell a regular file from anything else, impossible names included."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False
