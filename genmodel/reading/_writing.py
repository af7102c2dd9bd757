"""The one CSV writer: what it writes is never a spreadsheet formula, and reads back the same."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping

import numpy as np

from genmodel._errors import GenmodelError

# Spreadsheets evaluate a cell that starts with one of these, in full-width form too, and some trim it first.
# Apostrophes count as lead-in, so that text which itself starts with one survives the way back.
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*[\t\r\n]")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#]|\s$')


def csv_text(columns: Mapping[str, Iterable[object]]) -> str:
    """Return `columns`, all of one length, as comma-separated text with a header.

    Numbers keep every digit; None and NaN are empty cells. Text that a spreadsheet would evaluate gets a
    leading apostrophe, which the readers of this package take off again.
    """
    cells = [[_text(str(name)), *_cells(values)] for name, values in columns.items()]
    if len({len(column) for column in cells}) > 1:
        sizes = ", ".join(
            f"{name!r} has {len(column) - 1}" for name, column in zip(columns, cells, strict=True)
        )
        raise GenmodelError(f"Columns of a table must be equally long, but {sizes}.")
    return "".join((",".join(row) or '""') + "\n" for row in zip(*cells, strict=True))


def unguarded(text: str) -> str:
    """Undo the apostrophe that `csv_text` puts before formula-like text."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _cells(values: Iterable[object]) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and np.isfinite(values).all():
        return list(map(repr, values.tolist()))
    return list(map(_cell, values))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else repr(float(value))
    return _text(str(value))


def _text(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
