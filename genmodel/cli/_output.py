"""Results go to standard output; progress, warnings and errors go to standard error."""

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from genmodel._wording import unbroken

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_SPELLINGS = {
    "−": "-",
    "–": "-",
    "τ": "tau",
    "·": "*",
    "≈": "~",
    "±": "+/-",
    "°": "deg",
    "²": "^2",
    "…": "...",
}
_WIDEST_PARAGRAPH = 110


def printable(text: str, stream: TextIO) -> str:
    """Users' text cannot steer the terminal, and a narrow code page cannot crash the command."""

    def spelt(found: re.Match[str]) -> str:
        return (
            found[0]
            if found[0].encode(stream.encoding or "utf-8", "ignore")
            else _SPELLINGS.get(found[0], "?")
        )

    return _NOT_ASCII.sub(spelt, _CONTROL_CHARACTERS.sub("?", text))


def show(text: str = "") -> None:
    """Print a result."""
    print(printable(text, sys.stdout))


def say(text: str) -> None:
    """Print a remark that is not the result."""
    print(printable(text, sys.stderr), file=sys.stderr)


def show_paragraph(text: str, *, label: str = "") -> None:
    """Print prose wrapped to the terminal, hanging beside `label`. Numbers keep their units."""
    import shutil
    import textwrap

    width = min(max(shutil.get_terminal_size((_WIDEST_PARAGRAPH, 0)).columns - 1, 50), _WIDEST_PARAGRAPH)
    indents = {"initial_indent": label, "subsequent_indent": " " * len(label)}
    wrapped = textwrap.fill(unbroken(text), width, break_long_words=False, break_on_hyphens=False, **indents)  # type: ignore[arg-type]
    show(wrapped.replace("\N{NO-BREAK SPACE}", " "))


def show_json(value: Any) -> None:
    """Print strict JSON: arrays become lists, and numbers that are not finite become null."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def show_csv(columns: Mapping[str, Iterable[object]]) -> None:
    """Print CSV. Into a file or a pipe it goes as UTF-8, whatever the console's code page."""
    from genmodel.reading import csv_text

    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        show(csv_text(columns).removesuffix("\n"))
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(csv_text(columns).encode(errors="replace"))
        sys.stdout.flush()


def write_csv(columns: Mapping[str, Iterable[object]], path: Path) -> None:
    from genmodel._files import write_atomically
    from genmodel.reading import csv_text

    say(f"Wrote {write_atomically(path, csv_text(columns).encode(errors='replace'))}")


def write_plot(figure: "Figure", path: Path) -> None:
    from genmodel.report import save_figure

    say(f"Drew {save_figure(figure, path)}")


def show_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    decimals: Mapping[int, int] | None = None,
) -> None:
    """Print aligned columns that are never cut to the terminal's width.

    Floats get four digits, or in the columns that `decimals` gives by their index, that many decimals.
    """
    body = [list(row) for row in rows]
    places = {index % len(header): count for index, count in (decimals or {}).items()}
    numeric = [any(isinstance(row[i], int | float) for row in body) for i in range(len(header))]
    cells = [[_cell(value, places.get(i)) for i, value in enumerate(row)] for row in [header, *body]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width * bool(text) for text, width in zip(header, widths, strict=True)])
    if title:
        show(title)
    for row in cells:
        aligned = zip(row, widths, numeric, strict=True)
        show("  ".join(text.rjust(w) if right else text.ljust(w) for text, w, right in aligned).rstrip())


def _cell(value: object, decimals: int | None) -> str:
    if isinstance(value, float):
        if decimals is not None and abs(value) < 1e12:
            return f"{value:.{decimals}f}"
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return "" if value is None else printable(" ".join(str(value).expandtabs(1).splitlines()), sys.stdout)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
