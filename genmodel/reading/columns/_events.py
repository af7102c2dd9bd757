"""Text among the numbers: an event that someone noted, or a fault in the file."""

import numpy as np

from genmodel._types import Mask
from genmodel.reading._options import Options, option
from genmodel.reading.table._cells import Kind, text_of
from genmodel.reading.table._numbers import not_a_number
from genmodel.reading.table._table import Column, Table, filled


def check_words(table: Table, options: Options, column: Column, words: Mask, clock: Column | None) -> None:
    """Stop at text among the numbers, unless it is an event: a phrase, or a word with no number beside it."""
    if options.skip_bad_rows or not words.any():
        return
    others = [c for c in table.columns[:20] if c is not column and c is not clock and c.kind is Kind.NUMBER]
    others = [c for c in others if (clock is None or c.index > clock.index) and not table.by_signal]
    # A historian writes its state, such as "Snapshot", into every column of the row.
    apart = [filled(c.cells) & (c.cells.astype(object) != column.cells) for c in others]
    alone = ~np.any(apart, axis=0) if others else np.zeros(words.size, bool)
    for index in np.flatnonzero(words):
        text = text_of(column.cells[index]) if column.cells.dtype.kind == "O" else "0"
        is_phrase = " " in text and not any(map(str.isdigit, text))
        is_message = (len(text.split()) > 2 or alone[index]) and text[:1].isalpha()
        if not (is_phrase or is_message) or words.mean() > 0.5:
            raise not_a_number(
                table,
                column,
                index,
                f"Correct it, name it as a code for no reading with {option('missing')}, "
                f"or set {option('skip_bad_rows')}.",
            )
