"""Finding the files that a table of runs names, on whichever system it was written."""

import os
import re
import unicodedata
from functools import cached_property
from pathlib import Path

from genmodel._errors import GenmodelError


class RunFiles:
    """Looks names up relative to `folder`. With `confine_to`, nothing outside that folder is even listed."""

    def __init__(self, folder: Path, confine_to: str | os.PathLike[str] | None) -> None:
        self._folder = folder
        self._fence = None if confine_to is None else Path(os.path.realpath(confine_to))
        self._fence_as_given = Path(os.path.normpath(Path(confine_to or "").absolute()))
        self._listings: dict[Path, dict[str, list[str]]] = {}
        self._written_as: dict[Path, str] = {}

    def allows(self, path: Path) -> bool:
        """Tell whether `path` lies inside the fence, both as it is spelt and with every link followed."""
        if self._fence is None:
            return True
        spelt = Path(os.path.normpath(path.absolute()))
        if not any(map(spelt.is_relative_to, (self._fence, self._fence_as_given))):
            return False
        try:
            return Path(os.path.realpath(path)).is_relative_to(self._fence)
        except (OSError, ValueError):
            return False

    def find(self, place: str, written: str) -> Path | None:
        """Return the regular file that `written` stands for, or None where there is none."""
        portable = written.replace("\\", "/")
        exact = (self._folder / name for name in dict.fromkeys([written, portable]))
        found = next((path for path in exact if self.allows(path) and is_file(path)), None)
        if found is None:
            found = self._moved(portable)
            # day1/log.csv and day2/log.csv are two runs, and one log.csv cannot stand for both.
            if found and self._written_as.get(found, _key(portable)) != _key(portable):
                found = None
        if found:
            self._written_as.setdefault(found, _key(portable))
        elif not self.allows(self._folder / portable):
            raise GenmodelError(
                f"{place}: {written[:200]!r} lies outside the campaign's folder. Put the file beside the "
                "table, and name it relative to that."
            )
        return found

    def _moved(self, portable: str) -> Path | None:
        parts = [part for part in portable.split("/") if part not in ("", ".")]
        # A path from another computer still ends in the part that was copied along with the table.
        if re.match(r"[A-Za-z]:/|//", portable):
            tails = [parts[start:] for start in range(max(1, len(parts) - 8), len(parts))]
        else:
            tails = [] if portable.startswith("/") else [parts]
        found = next(filter(None, map(self._in_any_case, tails)), None)
        namesakes = self._inside.get(_key(parts[-1]), []) if parts and not found else []
        return namesakes[0] if len(namesakes) == 1 else found

    @cached_property
    def _inside(self) -> dict[str, list[Path]]:
        """The files within the fence by name: an upload from a browser has lost its folders."""
        inside: dict[str, list[Path]] = {}
        for folder, _, names in os.walk(self._fence) if self._fence else ():
            for path in (Path(folder, name) for name in names):
                if self.allows(path) and is_file(path):
                    inside.setdefault(_key(path.name), []).append(path)
        return inside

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
