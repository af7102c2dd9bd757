"""Finding the temperature column, and the codes that stand in for a reading."""

from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._power import stated_power_column
from genmodel.reading.columns._scales import rows_state_a_scale, scale_of
from genmodel.reading.table import _vocabulary as vocabulary
from genmodel.reading.table._cells import Kind
from genmodel.reading.table._numbers import read_numbers
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import is_unit, to_celsius

_COLDEST, _HOTTEST = -273.15, 5000.0
_COLDEST_LIKELY_KELVIN = 150.0
# What converters and displays give for an open or overloaded sensor, inside the range of real temperatures.
_LOW_CODES = [-270, -242.02, -200, -199.9, -196.6, -127, -99.99, -99.9, -99]
_HIGH_CODES = [327.67, 655.35, 888, 888.8, 888.88, 999, 999.9, 999.99, 1023.75, 1370, 1372, 1999, 1999.9]
_CODES = np.array([*_LOW_CODES, *_HIGH_CODES, 2047.75, 3276.7, 3276.8, 4095, 4095.75])
_CODE_STANDS_OFF = 40.0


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
        if (column.header.is_temperature or rows_state_a_scale(table, column)) and column.kind is Kind.NUMBER
    ]


def choose_temperature(table: Table, options: Options, times: list[Column]) -> Column:
    """Return the temperature column. `times` are the columns that may be the time."""
    if options.temperature:
        return table.find(options.temperature, "temperature")
    taken = {*times[:1], stated_power_column(table, options)}
    named = [column for column in temperature_candidates(table) if column not in taken]
    own = [c for c in named if not vocabulary.SIDE_TEMPERATURE.any_of(c.header.words)]
    dead = [
        c
        for c in table.columns
        if c.header.is_temperature and c.kind is not Kind.NUMBER and c.kind is not Kind.MOMENT
    ]
    if not own:
        rest = [
            c
            for c in table.columns
            if c not in taken and c not in times and c not in named and _may_be_any(c)
        ]
        nameless = all(_is_nameless(column) for column in rest)
        if dead and not rest and not named:
            return dead[0]
        if len(named + rest) != 1 or not nameless or dead:
            raise _which_one(table, named + rest if nameless and not dead else [])
        own = named + rest
        table.remarks.notes.append(f"No other column can be the temperature, so {own[0].name!r} was taken.")
    if len(own) > 1:
        own = [column for column in own if _has_readings(table, column, options)] or own
    if (
        len({column.header.scale for column in own} - {""}) == len(own)
        and len({c.header.base for c in own}) == 1
    ):
        own = own[:1]  # one sensor in several scales
    if len(own) > 1:
        raise _which_one(table, own)
    passed = [column for column in named + dead if column is not own[0]]
    if passed:
        table.remarks.notes.append(f"Not taken as the temperature: {table.describe(passed)}.")
    return own[0]


def read_temperature(table: Table, column: Column, options: Options) -> Readings:
    """Read a column in °C."""
    values, text, written_unit = read_numbers(table, column, options, below_thousands=True)
    scale = options.temperature_unit or scale_of(table, column, written_unit)
    celsius = to_celsius(values, scale)
    codes = (celsius <= _COLDEST) | (celsius > _HOTTEST)
    if np.count_nonzero(codes) > 0.2 * codes.size and np.unique(values[codes]).size > 3:
        raise GenmodelError(
            f"{table.at(codes.argmax())}: {values[codes][0]:g} in {column.name!r} is no temperature in "
            f"{scale or '°C'}. Name the right column with {option('temperature')}, set "
            f"{option('temperature_unit')} or {option('decimal')}, or export it in degrees."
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
    return Readings(celsius, text, codes, scale or "°C assumed")


def _may_be_any(column: Column) -> bool:
    header = column.header
    other = (
        vocabulary.SIDE_TEMPERATURE.any_of(header.words)
        or header.power_rank
        or is_unit(header.unit)
        or header.name == "#"
        or vocabulary.COUNTER.all_of(header.words)
    )
    return not other and column.kind is Kind.NUMBER


def _is_nameless(column: Column) -> bool:
    return all(
        word.isdigit() or len(word) == 1 or word in vocabulary.NOT_A_NAME for word in column.header.words
    )


def _which_one(table: Table, columns: list[Column]) -> GenmodelError:
    if len(columns) > 1:
        return GenmodelError(
            f"{table.place}: several columns could be the temperature: {table.describe(columns)}. "
            f"Choose one with {option('temperature')}.{table.previews(columns)}"
        )
    return GenmodelError(
        f"{table.place}: no column is clearly the temperature. Name it with {option('temperature')}. "
        f"The columns are {table.describe()}.{table.previews()}"
    )


def _has_readings(table: Table, column: Column, options: Options) -> bool:
    """Tell a connected channel from one that gives an overload code throughout."""
    values = read_numbers(table, column, options, below_thousands=True).values
    values = values[~np.isnan(values)]
    return bool(values.size) and not ((values < -460) | (values > 9000) | np.isin(values, _CODES)).all()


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
