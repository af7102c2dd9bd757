"""Finding the temperature column, and the codes that stand in for a reading."""

from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._power import stated_power_column
from genmodel.reading.columns._response import follows, is_stepwise, only_mover, span
from genmodel.reading.columns._scales import parts_of_a_degree, rows_state_a_scale, scale_of
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._numbers import read_numbers
from genmodel.reading.table._table import Column, Table, filled
from genmodel.reading.table._units import is_unit, to_celsius

_COLDEST, _HOTTEST = -273.15, 5000.0
_COLDEST_LIKELY_KELVIN = 150.0
# What converters and displays give for an open or overloaded sensor, inside the range of real temperatures.
_LOW_CODES = [-270, -242.02, -200, -199.9, -196.6, -127, -99.99, -99.9, -99]
_HIGH_CODES = [327.67, 655.35, 888, 888.8, 888.88, 999, 999.9, 999.99, 1023.75, 1370, 1372, 1999, 1999.9]
_CODES = np.array([*_LOW_CODES, *_HIGH_CODES, 2047.75, 3276.7, 3276.8, 4095, 4095.75])
_CODE_STANDS_OFF = 40.0
_SAME_ROOM = 10.0  # degrees by which two sensors may differ before the heating
_REGISTER_CODES, _NO_TEMPERATURE = (-32768, -32767, -9999, 32767, 65535), -1e9
# A channel that holds one value outside this range throughout is unplugged.
_PLAUSIBLY_STEADY = (-100.0, 800.0)


class Readings(NamedTuple):
    """`celsius` is NaN where there is no reading; `text` marks words, and `codes` numbers that are none."""

    celsius: Array
    text: Mask
    codes: Mask
    unit: str


def temperature_candidates(table: Table) -> list[Column]:
    """Return the columns of numbers whose header, cells or neighbour says that they are temperatures."""
    return [
        column
        for column in table.columns
        if (column.header.is_temperature or rows_state_a_scale(table, column))
        and column.kind is Kind.NUMBER
        and not vocabulary.QUALITY.any_of(column.header.words[-1:])
    ]


def choose_temperature(table: Table, options: Options, times: list[Column]) -> Column:
    """Return the temperature column. `times` are the columns that may be the time."""
    if options.temperature:
        return table.find(options.temperature, "temperature")
    short_clocks = [column for column in times[1:] if filled(column.load()).mean() < 0.8]
    taken = {*times[:1], *short_clocks, stated_power_column(table, options)}
    named = [column for column in temperature_candidates(table) if column not in taken]
    own = [c for c in named if not vocabulary.SIDE_TEMPERATURE.any_of(c.header.words)]
    dead = [
        c
        for c in table.columns
        if c.header.is_temperature and c.kind in (Kind.EMPTY, Kind.NO_READING, Kind.TEXT)
    ]
    dead = [c for c in dead if not vocabulary.UNIT.any_of(c.header.words)]
    rest = [c for c in table.columns if c not in (*taken, *times, *named) and _may_be_any(c)]
    if not own:
        own = [_only_other(table, named, rest, dead)]
    if len(own) > 1:
        own = [column for column in own if _has_readings(column)] or own
    if len({c.header.scale for c in own} - {""}) == len(own) and len({c.header.base for c in own}) == 1:
        own = own[:1]  # one sensor in several scales
    if len(own) > 1 and all(column.header.device for column in own):
        own = _in_use(table, own)
    if len(own) > 1:
        own = _without_settings(own)
    if len(own) > 1:
        raise _which_one(table, own)
    _doubt_a_still_sensor(table, own[0], rest)
    passed = [column for column in named + dead if column is not own[0]]
    if passed:
        table.remarks.notes.append(f"Not taken as the temperature: {table.describe(passed)}.")
    return own[0]


def _only_other(table: Table, sides: list[Column], rest: list[Column], dead: list[Column]) -> Column:
    """Return the one column that is left where no header names the object's temperature."""
    if dead and not rest and not sides:
        return dead[0]
    nameless = all(map(_is_nameless, rest)) or (not sides and _is_lone_place(rest))
    left = sides + _without_settings([column for column in rest if _has_readings(column)] or rest)
    if len(left) != 1 or not nameless or dead:
        raise _which_one(table, left if nameless and not dead else [])
    table.remarks.notes.append(f"No other column can be the temperature, so {left[0].name!r} was taken.")
    return left[0]


def _is_lone_place(columns: list[Column]) -> bool:
    """Tell a header such as "chamber" or "probe 1", but not "chamber pressure"."""
    words = tuple(word for word in columns[0].header.words if not word.isdigit())
    known = vocabulary.HEATED_PLACE.all_of(words) or vocabulary.PROBE.all_of(words)
    return len(columns) == 1 and known


def _without_settings(columns: list[Column]) -> list[Column]:
    """Pass over a thermostat's target, and channels that hold one value throughout while one other heats."""
    current = [column for column in columns if column.header.words == ("current", "temperature")]
    if current and {c.header.words for c in columns} == {("current", "temperature"), ("temperature",)}:
        return current  # as Home Assistant calls the two
    live = [column for column in columns if column.varies or column.rough_numbers(10).size < 10]
    return live if len(live) == 1 and only_mover([live[0].rough_numbers()]) == 0 else columns


def _in_use(table: Table, sensors: list[Column]) -> list[Column]:
    """Of all the sensors that a device lists, return the one whose heater is on, or the one that moves."""
    heated = {c.header.device for c in table.columns if c.header.power_rank and c.rough_numbers().any()}
    driven = [column for column in sensors if column.header.device in heated]
    moving = only_mover([column.rough_numbers() for column in sensors])
    return driven if len(driven) == 1 else sensors if moving is None else [sensors[moving]]


def _doubt_a_still_sensor(table: Table, chosen: Column, others: list[Column]) -> None:
    """Ask where the one named temperature stays still, or is the logger's own, while a probe heats."""
    others = [column for column in others if column is not chosen]
    if not others:
        return
    own = span(chosen.rough_numbers())
    is_inner = vocabulary.INNER_TEMPERATURE.any_of(chosen.header.words)
    drives = [column for column in table.columns if column.header.power_rank]

    def rivals(column: Column) -> bool:
        values = column.rough_numbers()
        if not values.size or not _COLDEST < np.median(values) < _HOTTEST or is_stepwise(values):
            return False
        is_probe = _is_nameless(column) or vocabulary.PROBE.any_of(column.header.words)
        starts_alike = abs(column.first_number - chosen.first_number) < _SAME_ROOM
        if only_mover([chosen.rough_numbers(), values]) == 1:
            return (
                is_probe or is_inner or starts_alike or any(follows(table, column, drive) for drive in drives)
            )
        return is_inner and (is_probe or starts_alike) and span(values) > 2 * own

    if found := list(filter(rivals, others)):
        raise GenmodelError(
            f"{table.place}: {chosen.name!r} hardly moves beside {table.describe(found)}, so it may be the "
            f"logger's own or the room's. Choose the temperature with {option('temperature')}."
            f"{table.previews([chosen, *found])}"
        )


def read_temperature(table: Table, column: Column, options: Options) -> Readings:
    """Read a column in °C."""
    values, text, written_unit = read_numbers(table, column, options, below_thousands=True)
    size, _, scale = (options.temperature_unit or "").rpartition(" ")
    parts = round(1 / float(size)) if size else parts_of_a_degree(table, column, values)
    scale = scale or scale_of(table, column, written_unit, counts_parts=parts > 1)
    if parts > 1:
        values = np.where(np.isin(values, _REGISTER_CODES), _NO_TEMPERATURE, values / parts)
    celsius = to_celsius(values, scale)
    codes = (celsius <= _COLDEST) | (celsius > _HOTTEST)
    if np.count_nonzero(codes) > 0.2 * codes.size and np.unique(values[codes]).size > 3:
        raise GenmodelError(
            f"{table.at(codes.argmax())}: {values[codes][0]:g} in {column.name!r} is no temperature in "
            f"{scale or '°C'}. Name the right column with {option('temperature')}, set "
            f"{option('temperature_unit')} (such as '0.001 C' for thousandths) or {option('decimal')}."
        )
    codes |= _stray_codes(values, codes)
    celsius = np.where(codes, np.nan, celsius) if codes.any() else celsius
    if (
        scale == "K"
        and not options.temperature_unit
        and (values[~codes] < _COLDEST_LIKELY_KELVIN).mean() > 0.02
    ):
        raise GenmodelError(
            f"{table.place}: {column.name!r} falls to {np.nanmin(values[~codes]):g}, so its K may be a type "
            f"of thermocouple and not kelvin. Set {option('temperature_unit')} to C, F or K."
        )
    return Readings(celsius, text, codes, (f"{1 / parts:g} " if parts > 1 else "") + (scale or "°C assumed"))


def _may_be_any(column: Column) -> bool:
    header = column.header
    other = (
        vocabulary.SIDE_TEMPERATURE.any_of(header.words)
        or header.power_rank
        or is_unit(header.unit)
        or header.name == "#"
        or vocabulary.COUNTER.all_of(header.words)
        or vocabulary.QUALITY.any_of(header.words)
        or (vocabulary.STATUS.all_of(header.words) and not vocabulary.VALUE.all_of(header.words))
    )
    return not other and column.kind is Kind.NUMBER


def _is_nameless(column: Column) -> bool:
    return all(
        word.isdigit() or len(word) == 1 or word in vocabulary.NOT_A_NAME or word in vocabulary.VALUE
        for word in column.header.words
    )


def _which_one(table: Table, columns: list[Column]) -> GenmodelError:
    choosers = option("temperature") + f" or {option('channel')}" * table.by_signal
    choosers += f", or several with {option('outputs')}" * table.may_restart
    if len(columns) > 1:
        return GenmodelError(
            f"{table.place}: several columns could be the temperature: {table.describe(columns)}. "
            f"Choose one with {choosers}.{table.previews(columns)}"
        )
    return GenmodelError(
        f"{table.place}: no column is clearly the temperature. Name it with {choosers}. "
        f"The columns are {table.describe()}.{table.previews()}"
    )


def _has_readings(column: Column) -> bool:
    """Tell a connected channel from one that gives an overload code or an impossible value throughout."""
    values = column.rough_numbers()
    coldest = -460 if column.header.scale == "°F" else _COLDEST
    if ((values <= coldest) | (values > 9000) | np.isin(values, _CODES)).all():
        return False
    is_steady = values.size >= 10 and not column.varies
    return not is_steady or _PLAUSIBLY_STEADY[0] < values[0] < _PLAUSIBLY_STEADY[1]


def _stray_codes(values: Array, impossible: Mask) -> Mask:
    """Mark known codes that stand far from the readings around them. A furnace may really pass 999 °C."""
    steps = np.diff(values)
    if steps.any() and steps.min() > -_CODE_STANDS_OFF and steps.max() < _CODE_STANDS_OFF:
        return impossible
    suspect = _CODES[np.searchsorted(_CODES[:-1], values)] == values
    if not suspect.any():
        return suspect
    trusted = np.flatnonzero(~suspect & ~impossible & ~np.isnan(values))
    if not trusted.size:
        return suspect
    rows = np.flatnonzero(suspect)
    after = np.searchsorted(trusted, rows)
    left, right = (values[trusted[np.clip(side, 0, trusted.size - 1)]] for side in (after - 1, after))
    low, high = np.minimum(left, right) - _CODE_STANDS_OFF, np.maximum(left, right) + _CODE_STANDS_OFF
    suspect[rows] = (values[rows] < low) | (values[rows] > high)
    return suspect
