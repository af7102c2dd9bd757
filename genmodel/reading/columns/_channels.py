"""Logs in which several sensors take turns in one column."""

from collections.abc import Collection

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.reading._options import Options, option
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind, parse_number
from genmodel.reading.table._table import Table
from genmodel.reading.table._vocabulary import fold
from genmodel.runs import listed


def one_channel(table: Table, options: Options) -> Table:
    """Where sensors take turns in one column, keep the rows of the chosen one, or ask which."""
    for column in table.columns:
        words = tuple(word for word in column.header.words if word not in vocabulary.IDENTIFIER)
        if not options.channel and not (
            vocabulary.CHANNEL.all_of(words) and not column.header.is_temperature
        ):
            continue
        if options.channel and column.kind is not Kind.TEXT and not vocabulary.CHANNEL.any_of(words):
            continue
        names = np.array(list(map(fold, column.texts())), dtype=object)
        if options.channel and fold(options.channel) in names:
            table = table.take(names == fold(options.channel))
            table.remarks.notes.append(f"Only the rows of {column.name} {options.channel!r} were read.")
            return table
        distinct = [name for name in dict.fromkeys(column.texts()) if name]
        takes_turns = 1 < len(distinct) <= min(64, names.size / 2) and (names[1:] != names[:-1]).mean() > 0.3
        if takes_turns and not any("." in name or "," in name for name in distinct if parse_number(name)):
            raise GenmodelError(
                f"{table.place}: several sensors take turns in the rows, named in {column.name!r}: "
                f"{listed(map(repr, distinct), 12)}. Choose one with {option('channel')}."
            )
    if options.channel:
        raise GenmodelError(
            f"{table.place}: no row is of the channel {options.channel!r}. Where each sensor has a column "
            f"of its own, use {option('temperature')} instead of {option('channel')}."
        )
    return table


def by_signal(table: Table, options: Options, named: Collection[str]) -> tuple[Table, Options]:
    return one_channel(table, options), options
