"""Results go to standard output; progress, warnings and errors go to standard error."""

import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str, stream: TextIO) -> str:
    """Users' text cannot steer the terminal, and a narrow code page cannot crash the command."""
    encoding = stream.encoding or "utf-8"
    return _CONTROL_CHARACTERS.sub("?", text).encode(encoding, "replace").decode(encoding)


def show(text: str = "") -> None:
    """Print a result."""
    print(printable(text, sys.stdout))


def say(text: str) -> None:
    """Print a remark that is not the result."""
    print(printable(text, sys.stderr), file=sys.stderr)


def show_json(value: Any) -> None:
    """Print strict JSON: arrays become lists, and numbers that are not finite become null."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None) -> None:
    """Print aligned columns that are never cut to the terminal's width. Floats get four digits."""
    body = [list(row) for row in rows]
    numeric = [any(isinstance(row[i], int | float) for row in body) for i in range(len(header))]
    cells = [list(header), *([_cell(value) for value in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    if title:
        show(title)
    for row in cells:
        aligned = zip(row, widths, numeric, strict=True)
        show("  ".join(text.rjust(w) if right else text.ljust(w) for text, w, right in aligned).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "" if value is None else " ".join(str(value).splitlines())


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
