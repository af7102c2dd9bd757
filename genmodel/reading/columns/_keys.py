"""Finding the columns that say whose reading a row holds."""

from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices
from genmodel.reading._options import Options
from genmodel.reading.columns._power import is_switch
from genmodel.reading.columns._time import read_times
from genmodel.reading.columns._time_columns import time_ranks
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._headers import header
from genmodel.reading.table._records import numbered
from genmodel.reading.table._table import Column, Remarks, Table, filled, rough_values
from genmodel.reading.table._vocabulary import fold

_MOST_COLUMNS = 40
_ROWS_JUDGED = 2_000
_MOST_TAKING_TURNS = 64
# Two sensors that take turns change on every row, and even one that speaks a fifth as often on a third.
_TAKES_TURNS = 0.3
# One sensor's curvature only grows when rows are left out, so any factor well above 1 tells several.
_ZIGZAG = 3.0
_FEWEST_CHANGES = 6


def is_identifier(column: Column) -> bool:
    """Tell a header such as "sensor", "entity_id", "id" or "location"."""
    words = column.header.words
    kinds = (vocabulary.CHANNEL, vocabulary.IDENTIFIER, vocabulary.PLACE)
    return bool(words) and all(any(word in kind for kind in kinds) for word in words)


def value_column(table: Table, options: Options, keys: list[Column]) -> Column | None:
    """Return the one column that holds values of any quantity, in a table that names no quantity."""
    if any(c.header.power_rank or (c.header.is_temperature and c.kind is Kind.NUMBER) for c in table.columns):
        return None
    clocks = time_ranks(table, options)
    rest = [column for column in table.columns if column not in clocks and column not in keys]
    called = [column for column in rest if vocabulary.VALUE.any_of(column.header.words) and column.sample]
    numeric = [c for c in called or rest if c.kind is Kind.NUMBER and not _is_a_code(c)]
    found = called if len(called) == 1 else numeric
    return found[0] if len(found) == 1 else None


def key_columns(table: Table, options: Options) -> list[Column]:
    """Return the columns that tell several signals apart, the most telling last."""
    candidates = [c for c in table.columns[:_MOST_COLUMNS] if table.rows.size > 2 and _may_be_a_key(c)]
    clocks = time_ranks(table, options) if candidates else {}
    found = {}
    for column in candidates:
        if column in clocks:
            continue
        names, codes = numbered(column.cells.tolist())
        if 1 < len(names) <= (codes.size + 1) / 2 and _tells_apart(table, options, column, codes, [*clocks]):
            quantities = sum(h.is_temperature or h.power_rank > 0 for h in map(header, map(str, names[:50])))
            found[column] = (quantities > 0, len(names), is_identifier(column), -column.index)
    return sorted(found, key=found.__getitem__)


def _is_a_code(column: Column) -> bool:
    words = column.header.words
    flags = vocabulary.QUALITY.any_of(words) or (
        vocabulary.STATUS.all_of(words) and not vocabulary.VALUE.all_of(words)
    )
    return flags or vocabulary.COUNTER.all_of(words) or vocabulary.UNIT.any_of(words)


def _may_be_a_key(column: Column) -> bool:
    title = column.header
    if title.power_rank or title.names_time or title.device or vocabulary.RUN.any_of(title.words):
        return False
    if vocabulary.VALUE.all_of(title.words) or (_is_a_code(column) and not is_identifier(column)):
        return False
    if column.kind is Kind.TEXT:
        return not is_switch(column) and bool(filled(column.cells).mean() > 0.9)
    if column.kind is not Kind.NUMBER or title.is_temperature or title.unit:
        return False
    head = rough_values(column.load()[:200])
    is_whole = (
        bool(np.isfinite(head).all()) and not (head % 1).any() and np.unique(head).size <= _MOST_TAKING_TURNS
    )
    return is_whole and (is_identifier(column) or bool((head[1:] != head[:-1]).mean() > _TAKES_TURNS))


def _tells_apart(table: Table, options: Options, key: Column, codes: Indices, clocks: list[Column]) -> bool:
    changes = np.flatnonzero(codes[1:] != codes[:-1])
    others = [c for c in table.columns if c is not key and c not in clocks and c.kind is Kind.NUMBER]
    measured = [column for column in others if column.header.is_temperature]
    if key.kind is Kind.TEXT and _lists_quantities(key, options) and value_column(table, options, [key]):
        return True
    if is_identifier(key) and (others or key.kind is Kind.TEXT):
        is_long_form = vocabulary.CHANNEL.any_of(key.header.words) and value_column(table, options, [key])
        # A probe that reads whole degrees is no list of sensors, though it is called "Sensor".
        is_a_name = key.kind is Kind.TEXT or bool(measured) or is_long_form
        turns = changes.size > _TAKES_TURNS * codes.size and codes.max() < _MOST_TAKING_TURNS
        if (is_long_form and key.kind is Kind.TEXT) or (is_a_name and turns and _in_rotation(key, codes)):
            return True
    if changes.size >= _FEWEST_CHANGES:
        probes = (rough_values(column.load()[:_ROWS_JUDGED]) for column in (measured or others)[:4])
        if any(_zigzags(values, codes[:_ROWS_JUDGED]) for values in probes):
            return True
    return changes.size == codes.max() and bool(clocks) and _blocks_overlap(table, options, clocks, changes)


def _lists_quantities(key: Column, options: Options) -> bool:
    """Tell cells that name the temperature that was asked for, or both a temperature and a power."""
    names = list(map(header, map(str, list(dict.fromkeys(key.cells.tolist()))[:_MOST_TAKING_TURNS])))
    if options.temperature and any(fold(name.name) == fold(options.temperature) for name in names):
        return True
    return any(name.is_temperature for name in names) and any(name.power_rank for name in names)


def _in_rotation(key: Column, codes: Indices) -> bool:
    """Tell numbered sensors, which keep coming back, from a reading that wanders through whole numbers."""
    half = codes.size // 2
    return key.kind is Kind.TEXT or np.isin(codes[half:], codes[: half + 1]).mean() > 0.9


def _zigzags(values: Array, codes: Indices) -> bool:
    """Tell values that are far smoother along the commonest key than down the rows."""
    known = np.abs(values) < 1e30
    values, codes = values[known], codes[known]
    own = values[codes == np.bincount(codes).argmax()] if codes.size else values
    if own.size < 5 or np.count_nonzero(np.diff(codes)) < _FEWEST_CHANGES:
        return False
    smooth = max(np.abs(np.diff(own, 2)).mean(), 0.02 * np.ptp(values))
    return bool(np.abs(np.diff(values, 2)).mean() > _ZIGZAG * smooth)


def _blocks_overlap(table: Table, options: Options, clocks: list[Column], changes: Indices) -> bool:
    """Tell blocks that each cover the same period from the phases of one run, which follow each other."""
    ends = np.r_[0, changes[0], changes[0] + 1, changes[1] if changes.size > 1 else table.rows.size - 1]
    rows = np.unique(
        np.r_[np.linspace(ends[0], ends[1], 50), np.linspace(ends[2], ends[3], 50)].astype(np.intp)
    )
    part = replace(table.take(rows), remarks=Remarks())
    ranks = time_ranks(table, options)
    try:
        seconds = read_times(part, part.columns[min(clocks, key=ranks.__getitem__).index], options).seconds
    except GenmodelError:
        return False
    first, second = (times[~np.isnan(times)] for times in (seconds[rows <= ends[1]], seconds[rows > ends[1]]))
    stamps = [c for c in clocks if c.kind is Kind.MOMENT]
    # A stopwatch that restarts with each phase overlaps too, but then the stamps beside it do not.
    if stamps and min(clocks, key=ranks.__getitem__) not in stamps:
        return _blocks_overlap(table, options, stamps, changes)
    return bool(first.size and second.size) and bool(
        second.min() < first.max() and first.min() <= second.max()
    )
