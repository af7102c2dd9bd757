"""How much the reader takes. Each limit is checked before the memory behind it is spent."""

from genmodel._errors import GenmodelError

FILE_BYTES = 256_000_000
UNPACKED_BYTES = 512_000_000
ROWS = 5_000_000
COLUMNS = 2_000
CELLS = 50_000_000
RECORD_CELLS = 500_000_000
JSON_BYTES = 64_000_000
LITERAL_BYTES = 8_000_000
SHEET_CELLS = 20_000_000
LINE_CHARACTERS = 100_000
PREAMBLE_ROWS = 10_000
DRAFTED_FILES = 5_000
RUNS = 100_000


def check(place: str, size: int, limit: int, what: str, remedy: str = "") -> None:
    """Refuse a `size` past `limit`; `what` is the plural of the thing counted."""
    if size > limit:
        remedy = remedy or "Export fewer rows or columns, or split the file."
        raise GenmodelError(f"{place}: has more than the limit of {limit:,} {what}. {remedy}")


def check_shape(place: str, rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    check(place, rows, ROWS, "rows")
    check(place, columns, COLUMNS, "columns")
    check(place, rows * columns, CELLS, "cells")
