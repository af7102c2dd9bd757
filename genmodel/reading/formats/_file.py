"""A file's bytes, as every format is offered them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import AnyStr

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading.formats._decoding import Text, decode
from genmodel.reading.table._cells import Cell
from genmodel.reading.table._headers import Header, header
from genmodel.reading.table._records import Path, numbered, with_signals
from genmodel.reading.table._table import Column, Remarks, Table, objects

STAMP = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_])?\d+:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?"
# What a terminal or a host program puts before a line: "[10:00:01] ", "10:00:01.120 -> ", "12.5 s ".
LEADING_TIME = re.compile(rf"\W{{0,3}}({STAMP}|\d+(?:\.\d+)?(?: ?m?s\b)?)")

_GLIMPSE = 16_000
_LONGEST_LINE = 10_000
_LINES_COMPARED = 30
_PLAIN = '0123456789 .,;:+-/\t"TZ'
_COLOUR = re.compile(r"(?:\x1b|\\033)\[[\d;]*m")


@dataclass(frozen=True, eq=False)
class File:
    """`place` is what messages call it."""

    place: str
    data: bytes
    options: Options

    @cached_property
    def text(self) -> Text:
        data = self.data
        if b"\x1b[" in data[:_GLIMPSE] or b"\\033[" in data[:_GLIMPSE]:
            data = _COLOUR.sub("", data.decode("latin-1")).encode("latin-1")
        return decode(self.place, data, self.options.encoding)

    @cached_property
    def glimpse(self) -> str:
        """The beginning, the middle and the end, to know a format by; "" where the user gave a delimiter."""
        if self.options.delimiter:
            return ""
        if len(self.data) < 3 * _GLIMPSE or b"\0" in self.data[:200] or b"\n" not in self.data[:_GLIMPSE]:
            return "\n".join(_thirds(self.text.content))
        parts = (part.decode(errors="replace") for part in _thirds(self.data))
        return _COLOUR.sub("", "\n".join(parts)).replace("\r", "").removeprefix("\ufeff")

    def shows(self, pattern: re.Pattern[str], share: float = 0.0) -> bool:
        """Tell whether `pattern` is in two lines of the glimpse or more, and in that `share` of them."""
        found = sum(1 for line in self._worded_lines if pattern.search(line))
        return found >= max(2, share * (self.glimpse.count("\n") - self.glimpse.count("\n\n")))

    @cached_property
    def _worded_lines(self) -> list[str]:
        """The glimpse without its rows of plain numbers, by which no format is known."""
        return [line[:_LONGEST_LINE] for line in self.glimpse.split("\n") if line.strip(_PLAIN)]

    def lines(self) -> list[str]:
        content = self.text.content
        limits.check(self.place, content.count("\n") - 1, limits.ROWS, "rows")
        return content.removesuffix("\n").split("\n")

    def matches(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
        """Yield the row and the match of each line that has one, but not of a last line that is cut off."""
        lines = self.lines()
        alike = [len(line) for line in lines[-_LINES_COMPARED:-1] if pattern.search(line[:_LONGEST_LINE])]
        if not self.text.content.endswith("\n") and len(lines[-1]) < min(alike, default=0):
            lines.pop()
        found = ((row, pattern.search(line[:_LONGEST_LINE])) for row, line in enumerate(lines, 1))
        return ((row, match) for row, match in found if match)

    def table(self, kind: str, rows: list[int], columns: Iterable[tuple[Header, list[Cell]]]) -> Table:
        """Return the table of a format called `kind`, from each column's header and its cell in each row."""
        if not rows:
            raise GenmodelError(
                f"{self.place}: has no rows of numbers. Check that the export holds the data."
            )
        made = tuple(
            Column(i, title, partial(np.asarray, objects(cells))) for i, (title, cells) in enumerate(columns)
        )
        limits.check_shape(self.place, len(rows), len(made))
        remarks = Remarks(notes=[*self.text.notes])
        # These formats all write decimal points, which a comma between cells also implies.
        return Table(self.place, f"{self.text.encoding} text, {kind}", made, np.array(rows), ",", (), remarks)

    def records_table(self, kind: str, records: Iterable[tuple[int, str, Path, str, str]]) -> Table:
        """Return the table of records (row, time, the signal's path, value, unit)."""
        rows, times, paths, values, units = list(map(list, zip(*records, strict=True))) or [[]] * 5
        table = self.table(kind, rows, [(header("time"), times)] if any(times) else [])
        return with_signals(table, *numbered(paths), objects(values), objects(units))

    def labelled_table(self, kind: str, rows: list[int], lines: list[dict[Header, Cell]]) -> Table:
        """Return the table of rows that each give some of the columns."""
        headers = list(dict.fromkeys(title for line in lines for title in line))
        limits.check_shape(self.place, len(rows), len(headers))
        return self.table(kind, rows, ((title, [line.get(title, "") for line in lines]) for title in headers))


def _thirds(content: AnyStr) -> list[AnyStr]:
    if len(content) < 3 * _GLIMPSE:
        return [content]
    return [content[start : start + _GLIMPSE] for start in (0, len(content) // 2, len(content) - _GLIMPSE)]
