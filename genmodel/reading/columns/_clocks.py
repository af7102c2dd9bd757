"""Each value on its own clock, and all clocks on one origin.

Trend exports give every curve a time column. A value's own is the one named after it, the one that is filled
on its rows alone, or else the nearest of several alike.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._calendar import DAY
from genmodel.reading.columns._time import Times, without_gaps
from genmodel.reading.columns._time_columns import (
    is_stamped,
    moment_parts,
    same_but_for_numbers,
    time_candidates,
    time_ranks,
)
from genmodel.reading.columns._timeline import checked_times, choose_times
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._table import Column, Table, filled

_QUARTER_HOUR = 900.0
# A footer or an event fills the first column alone, and makes no other a shorter list.
_FOOTER_ROWS = 3


class Clocks:
    """The time columns of a table. `lead` must be asked first: it sets the origin of all others."""

    times: Times
    column: Column | None

    def __init__(self, table: Table, options: Options) -> None:
        self._table, self._options = table, options
        self.has_lead = False
        self._ranks = {} if options.interval and not options.time else time_ranks(table, options)

    @cached_property
    def columns(self) -> list[Column]:
        """All that may hold a time, the likeliest first."""
        if self._options.interval and not self._options.time:
            return []
        return list(dict.fromkeys([*time_candidates(self._table, self._options), *self._running]))

    def is_time(self, column: Column) -> bool:
        return column in self._ranks or column in self.columns

    def lead(self, column: Column, read: Mask, words: Mask) -> Times:
        """Return the times of the first temperature. `read` marks its readings, and `words` its text."""
        table, options = self._table, self._options
        own = None if options.time or options.interval else self._own(column)
        candidates = [own] if own else self._shared(column)
        wanted = filled(column.cells) if table.by_signal else read
        self.times, self.column = choose_times(table, options, candidates, wanted, words)
        self.has_lead, self._lead_has_own = True, own is not None
        return self.times

    def seconds(self, column: Column, stated: Mask) -> Array:
        """Return the times of another column. Where it shares the lead's, that is the very same array."""
        table = self._table
        if self.column is None:
            return self.times.seconds
        clock = self._own(column)
        if clock is None and self._lead_has_own:
            clock = next(iter(self._shared(column)), None)
        if clock and self._options.time and filled(clock.load()).all():
            clock = None
        if not table.by_signal and clock in (None, self.column):
            return self.times.seconds
        wanted = filled(column.cells) if table.by_signal else stated
        seconds = self._on_the_lead_origin(clock or self.column, column, wanted)
        if _tells_the_same(seconds, self.times.seconds):
            return self.times.seconds
        if clock and not table.by_signal:
            table.remarks.notes.append(f"{column.name!r} is timed by {table.label(clock)!r}.")
        return seconds

    def _shared(self, column: Column) -> list[Column]:
        if self._options.interval:
            return []
        candidates = time_candidates(self._table, self._options, column)
        if self._options.time or len(self._ranks) < 2:
            return candidates
        # An epoch under an odd name ranks low, and is still what a counter must be checked against.
        candidates += [
            c for c in self._ranks if c not in candidates and c.kind is Kind.NUMBER and is_stamped(c)
        ]
        return [c for c in candidates if not self._times_another(c, column)] or candidates

    @cached_property
    def _running(self) -> list[Column]:
        """The columns that could be one value's own clock."""
        unnamed = [c for c in self._table.columns if c not in self._ranks and self._rises(c)]
        if len(self._ranks) + len(unnamed) < 2:
            return []
        return sorted([*filter(_keeps_time, self._ranks), *unnamed], key=lambda column: column.index)

    def _rises(self, column: Column) -> bool:
        """Tell a clock that is not called one from a temperature that only rises."""
        columns = self._table.columns
        header = column.header
        if (
            column is columns[-1]
            or header.unit
            or header.power_rank
            or header.device
            or column.kind is not Kind.NUMBER
        ):
            return False
        rows = filled(column.load())
        # Under a name, only a list that stops short counts: a slow meter's rows are spread over the file.
        if header.name and (rows[-1] or not rows[: rows.sum()].all()):
            return False
        values, first = column.rough_numbers(200), columns[0].rough_numbers(200)
        if not values.size or (np.diff(values) <= 0).any():
            return False
        starts_alike = first.size > 2 and abs(values[0] - first[0]) <= first[1] - first[0] and values.size > 2
        beside = filled(columns[column.index + 1].load())
        leading = filled(columns[0].load()).sum() if column.index else rows.size
        is_shorter = np.array_equal(rows, beside) and abs(rows.sum() - leading) > _FOOTER_ROWS + 0.2 * leading
        is_alike = column.index > 0 and starts_alike and first[-1] / 2 <= values[-1] <= 2 * first[-1]
        return bool(is_shorter or (not header.name and is_alike))

    def _own(self, column: Column) -> Column | None:
        if len(self._running) < 2 or self._table.by_signal:
            return None
        rows = filled(column.cells)
        timed = {clock: filled(clock.load()) for clock in self._running if clock is not column}
        covering = [clock for clock, mask in timed.items() if mask[rows].sum() >= 0.9 * rows.sum()]
        named = [clock for clock in covering if _is_named_after(clock, column)]
        if len(named) == 1:
            return named[0]
        fewest = min((timed[clock].sum() for clock in covering), default=0)
        closest = [clock for clock in named or covering if timed[clock].sum() <= 1.02 * fewest] or named
        if len(closest) == 1 and len(covering) > 1:
            return closest[0]
        alike = [clock for clock in closest if any(self._are_twins(clock, other) for other in timed)]
        if not alike:
            return None
        # Time stands before its values, unless the table ends with it.
        side = -1 if self._table.columns[-1] in self._running and self._running[0].index > 0 else 1
        return min(alike, key=lambda c: (side * (column.index - c.index) < 0, abs(column.index - c.index)))

    def _are_twins(self, one: Column, other: Column) -> bool:
        low, high = sorted((one.index, other.index))
        between = self._table.columns[low + 1 : high]
        if one.kind is not other.kind or all(c in self._ranks for c in between):
            return False
        if one.kind is Kind.MOMENT or not (one.header.name and other.header.name):
            return moment_parts(one) == moment_parts(other)
        return same_but_for_numbers(one, other) and one.header.unit == other.header.unit

    def _times_another(self, clock: Column, column: Column) -> bool:
        others = [c for c in self._table.columns if c is not column and not self.is_time(c)]
        return any(_is_named_after(clock, other) for other in others) and not _is_named_after(clock, column)

    def _on_the_lead_origin(self, clock: Column, column: Column, wanted: Mask) -> Array:
        table, lead = self._table, without_gaps(self.times.seconds)
        low, high = lead.min(), lead.max()
        orders = [self._options.day_first] if self._options.day_first is not None else [None, True, False]
        for day_first in orders:
            times = checked_times(table, clock, replace(self._options, day_first=day_first), wanted)
            seconds, own = times.seconds, without_gaps(times.seconds[wanted])
            if not own.size or _tells_the_same(seconds, self.times.seconds):
                return seconds
            if times.absolute != self.times.absolute:
                return self._by_first_row(clock, seconds, wanted)
            if "clock" in (times.unit, self.times.unit):
                days = DAY * round((low - own.min()) / DAY)
                # A clock that first speaks over half a day after the start is not a day early.
                days += DAY * (own.max() + days < low and own.min() + days + DAY <= high)
                seconds, own = seconds + days, own + days
            # A switch may have been logged last a while before the readings begin.
            if own.min() <= high and own.max() >= low - max(high - low, 7 * DAY):
                return seconds
        raise GenmodelError(
            f"{table.place}: the times of {column.name!r} lie outside those of the temperature. Export both "
            f"for the same period and zone, or name another column with {option('power')}."
        )

    def _by_first_row(self, clock: Column, seconds: Array, wanted: Mask) -> Array:
        """Join stamps to a stopwatch, which only the assumption of a common start can do."""
        self._table.remarks.doubts.append(
            f"{clock.name!r} and {self.times.name!r} count time from different origins, and were taken to "
            "start together. If they do not, export both in the same way."
        )
        return seconds - without_gaps(seconds[wanted]).min() + without_gaps(self.times.seconds).min()


def _keeps_time(column: Column) -> bool:
    """Tell a clock from a date alone, and from a counter of working hours, which stops and starts."""
    if column.kind is Kind.MOMENT:
        return moment_parts(column) != "date" and (column.varies or not filled(column.load()).all())
    if column.kind is not Kind.NUMBER or vocabulary.WORKING_TIME.any_of(column.header.words):
        return False
    steps = np.diff(column.rough_numbers(200))
    return not steps.size or max((steps > 0).mean(), (steps < 0).mean()) > 0.9


def _is_named_after(clock: Column, column: Column) -> bool:
    own = {word for word in clock.header.words if word not in vocabulary.PLAIN_TIME}
    return bool(own) and own <= {*column.header.words}


def _tells_the_same(own: Array, lead: Array) -> bool:
    """Tell the lead's time written a second time: rounded otherwise, or in another zone."""
    apart = without_gaps(own - lead)
    if apart.size < max(2, without_gaps(own).size):
        return False
    zone = _QUARTER_HOUR * round(apart[0] / _QUARTER_HOUR) if apart.size == own.size else 0.0
    return bool(np.abs(apart - zone).max() <= 0.25 * np.median(np.abs(np.diff(without_gaps(lead)))))
