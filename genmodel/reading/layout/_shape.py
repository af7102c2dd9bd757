"""What the data rows of a log look like, learnt from rows all over the file."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from genmodel.reading import _limits as limits
from genmodel.reading._options import Options
from genmodel.reading.table._cells import VALUES, Cell, Kind, kind_of, text_of
from genmodel.reading.table._table import Grid, spread
from genmodel.reading.table._vocabulary import STATES, fold

Signature = tuple[tuple[int, Kind], ...]

_SAMPLED_ROWS = 40
_LAST_ROWS = 8
# "Serial number,123" has one value too, and a preamble may have more such rows than a short log has samples.
_WEIGHT_OF_A_LONE_VALUE = 0.1
_SPACED_DIGITS = re.compile(r"\d \d{3}(?!\d)")


@dataclass(frozen=True)
class Shape:
    """`values` gives the kind of each column of values; `digits` says how much of the file they explain."""

    signature: Signature
    values: dict[int, Kind]
    width: int
    digits: float

    @property
    def lead(self) -> int:
        return self.signature[0][0]

    def is_typical(self, cells: list[Cell]) -> bool:
        """Tell whether a row is like most of the data."""
        if len(cells) <= self.lead or kind_of(cells[self.lead]) is not self.signature[0][1]:
            return False
        return _signature(list(map(kind_of, cells))) == self.signature

    def admits(self, cells: list[Cell]) -> bool:
        """Tell whether a row may be data, if only an event or one channel's sample."""
        kinds = dict(enumerate(map(kind_of, cells)))
        agrees = any(kinds.get(index) is kind for index, kind in self.values.items())
        # Among records of (signal, value, time), the value may be a word, such as "on".
        if not agrees or kinds.get(self.lead) is not Kind.TEXT:
            return agrees
        is_stamped = any(kinds.get(index) is kind is Kind.MOMENT for index, kind in self.values.items())
        is_value = fold(text_of(cells[self.lead])) in STATES or (self.lead > 0 and is_stamped)
        return is_value and len(cells) == self.width and self.values[self.lead] is Kind.NUMBER


def best_shape(grids: list[Grid], options: Options) -> tuple[Grid, Shape] | None:
    """Choose the delimiter under which the most digits fall into numbers and moments."""
    best, best_digits = None, 0.0
    for grid in grids:
        shape = shape_of(grid, options)
        if shape is None:
            continue
        digits = shape.digits * (0.05 if grid.delimiter == options.decimal else 1)
        if digits > 1.1 * best_digits:
            best, best_digits = (grid, shape), digits
    return best


def data_range(grid: Grid, options: Options) -> range:
    """Return the indices of the records that the options allow to be data."""
    first = max((options.header_row or 0) + 1, options.first_row or 0)
    return range(
        grid.index_of(first), grid.index_of(options.last_row + 1) if options.last_row else len(grid.rows)
    )


def shape_of(grid: Grid, options: Options) -> Shape | None:
    """Return the shape of the rows that hold most of the values, or None where there are no values."""
    indices = data_range(grid, options)
    groups: dict[Signature, list[list[Kind]]] = defaultdict(list)
    digits: dict[Signature, float] = defaultdict(float)
    for index in sorted({*spread(indices, _SAMPLED_ROWS), *indices[-_LAST_ROWS:]}):
        cells = grid.cells(index)
        if grid.delimiter == " " and len(cells) > limits.COLUMNS and kind_of(cells[1]) not in VALUES:
            continue  # a long sentence is no wide table
        limits.check_shape(grid.place, 1, len(cells))
        kinds = list(map(kind_of, cells))
        signature = _signature(kinds)
        if signature:
            groups[signature].append(kinds)
            texts = [text_of(cell) for cell, kind in zip(cells, kinds, strict=True) if kind in VALUES]
            if grid.delimiter == ",":  # "0,5 200,5" is two numbers with decimal commas, not 0, 5 200 and 5
                texts = [text for text in texts if not _SPACED_DIGITS.search(text)]
            weight = 1 if len(signature) > 1 else _WEIGHT_OF_A_LONE_VALUE
            digits[signature] += weight * sum(map(str.isdigit, "".join(texts)))
    if not groups:
        return None
    # Data repeats its shape: one row of settings, however long, is not the data.
    signature = max(groups, key=lambda key: digits[key] * min(len(groups[key]), 3))
    rows = groups[signature]
    tallies = Counter((index, kind) for kinds in rows for index, kind in enumerate(kinds) if kind in VALUES)
    values = {index: kind for (index, kind), _ in reversed(tallies.most_common())}
    width = Counter(map(len, rows)).most_common(1)[0][0]
    kindred = sum(count for key, count in digits.items() if key[0] == signature[0])
    return Shape(signature, values, width, kindred * min(len(rows), 3))


def _signature(kinds: list[Kind]) -> Signature:
    return tuple([(index, kind) for index, kind in enumerate(kinds) if kind in VALUES][:2])
