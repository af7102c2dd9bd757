"""From a table to named inputs and temperatures on one clock."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.reading._options import Options, option
from genmodel.reading.columns._channels import by_signal
from genmodel.reading.columns._clocks import Clocks
from genmodel.reading.columns._cut import cut_times
from genmodel.reading.columns._power import choose_power, held
from genmodel.reading.columns._series import Series, read_series
from genmodel.reading.columns._temperature import choose_temperature
from genmodel.reading.columns._unused import note_unused
from genmodel.reading.table._table import Column, Table
from genmodel.reading.table._units import usual_spelling
from genmodel.runs import Record

# Of a logger that is switched off, a historian may store zeros. No temperature jumps this far to 0.000 °C.
_JUMP_TO_ZERO = 5.0
# Seconds for which the last reading of a surrounding temperature stands in for it: weather is that slow.
_TEMPERATURE_HOLDS = 7_200.0
_IN_DEGREES = re.compile(r"(?:0\.0*1 )?(?:°C|°F|K)(?: assumed)?")


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """Which signals to read.

    Attributes:
        inputs, outputs: each name to its column, or to None for the power or the temperature that
            `read_curve` would take.
        in_celsius: the inputs that are temperatures, whatever their headers say.
        levels: the constant of an input that the log may lack.
        optional: the names that are left out where the log lacks them.
    """

    inputs: Mapping[str, str | None]
    outputs: Mapping[str, str | None]
    in_celsius: Collection[str] = ()
    levels: Mapping[str, float] = field(default_factory=dict)
    optional: Collection[str] = ()


@dataclass(frozen=True)
class LoggedSignals:
    """Signals on a strictly increasing `time`, from which `origin` has been subtracted.

    Inputs are held, and finite. `unknown` marks the samples at which one of them has failed.
    """

    time: Array
    inputs: dict[str, Array]
    outputs: dict[str, Array]
    unknown: Mask
    origin: float
    record: Record
    doubts: list[str]

    def unit_of(self, name: str) -> str:
        """Return the unit of an input's values, where the record gives that of the file."""
        unit = self.record.units.get(name, "")
        return "°C" if _IN_DEGREES.fullmatch(unit) else usual_spelling(unit)


def logged_signals(table: Table, options: Options, wanted: Wanted) -> LoggedSignals:
    """Read the `wanted` signals, each on its own clock, and lay them on the union of those clocks."""
    named = [column for column in (*wanted.outputs.values(), *wanted.inputs.values()) if column]
    table, options = by_signal(table, options, named if None not in wanted.outputs.values() else ())
    table = replace(table, may_restart=True)
    clocks = Clocks(table, options)
    columns = _columns(table, options, clocks, wanted)
    series = {
        name: read_series(
            table,
            options if name in wanted.outputs or not column.header.scale else _own_unit(options),
            clocks,
            column,
            in_celsius=name in wanted.outputs or name in wanted.in_celsius or bool(column.header.scale),
        )
        for name, column in columns.items()
    }
    note_unused(table, clocks, columns.values())
    time = _union([each.time for each in series.values()])
    inputs, unknown = {}, np.zeros(time.size, bool)
    for name in wanted.inputs:
        if name in series:
            before = _level_before(name, wanted, options, series[name], time)
            inputs[name], lacking = _held(table, name, series[name], time, before)
            unknown |= lacking
        elif name in wanted.levels:
            inputs[name] = np.full(time.size, wanted.levels[name])
    outputs = {name: _sampled(series[name], time) for name in wanted.outputs if name in series}
    unknown |= _switched_off(table, inputs, outputs)
    kept = cut_times(table, options, clocks, time)
    origin = float(time[kept][0]) if clocks.times.absolute else 0.0
    remarks = table.remarks
    record = Record(
        source=table.place,
        format=table.format,
        columns={"time": clocks.times.name} | {name: table.label(c) for name, c in columns.items()},
        units={"time": clocks.times.unit} | {name: each.unit for name, each in series.items()},
        skipped=tuple(sorted(remarks.skipped, key=lambda skipped: skipped.first_row)),
        notes=tuple(dict.fromkeys([*remarks.notes, *remarks.doubts])),
    )
    return LoggedSignals(
        (time[kept] - origin).round(6) if origin else time[kept],
        {name: values[kept] for name, values in inputs.items()},
        {name: values[kept] for name, values in outputs.items()},
        unknown[kept],
        origin,
        record,
        list(dict.fromkeys(remarks.doubts)),
    )


def _own_unit(options: Options) -> Options:
    return replace(options, temperature_unit=None)


def _columns(table: Table, options: Options, clocks: Clocks, wanted: Wanted) -> dict[str, Column]:
    """Return the column of each signal that the log has, the outputs first."""
    found: dict[str, Column | None] = {}
    for keyword, signals in {"outputs": wanted.outputs, "inputs": wanted.inputs}.items():
        for name, header in signals.items():
            may_lack = name in wanted.optional or name in wanted.levels
            if header is not None and (not may_lack or table.matches(header, whole=name in wanted.optional)):
                found[name] = table.find(header, keyword)
    rest = table.without(found.values())
    for name in [name for name, header in wanted.outputs.items() if header is None]:
        try:
            found[name] = choose_temperature(rest, options, clocks.columns)
        except GenmodelError:
            if name not in wanted.optional:
                raise
    lead = next((found[name] for name in wanted.outputs if name in found), None)
    for name in [name for name, header in wanted.inputs.items() if header is None]:
        found[name] = choose_power(rest, options, lead)
        if found[name] is None and name not in wanted.optional and name not in wanted.levels:
            raise GenmodelError(
                f"{table.place}: no column is clearly the power. Name what heats the object with "
                f"{option('inputs')}, or give a constant level with {option('power')}. "
                f"The columns are {table.describe()}.{table.previews()}"
            )
    columns = {name: c for name in (*wanted.outputs, *wanted.inputs) if (c := found.get(name))}
    _refuse_sharing(table, columns, wanted)
    return columns


def _refuse_sharing(table: Table, columns: dict[str, Column], wanted: Wanted) -> None:
    if not columns:
        names = ", ".join(map(repr, [*wanted.inputs, *wanted.outputs]))
        raise GenmodelError(f"{table.place}: has none of the columns {names}. It has {table.describe()}.")
    owners: dict[Column, str] = {}
    for name, column in columns.items():
        other = owners.setdefault(column, name)
        if other != name:
            both = (
                "both an input and an output"
                if (name in wanted.inputs) != (other in wanted.inputs)
                else "taken twice"
            )
            raise GenmodelError(
                f"{table.place}: the column {column.name!r} is {both}, as {other!r} and as {name!r}. "
                "Name it once, and give the other its full header."
            )


def _union(times: list[Array]) -> Array:
    if all(np.array_equal(time, times[0]) for time in times) and (np.diff(times[0]) > 0).all():
        return times[0]
    return reduce(np.union1d, times, np.empty(0))


def _sampled(series: Series, time: Array) -> Array:
    """Return the readings at `time`, NaN between them, and the mean of those that share a moment."""
    read = ~np.isnan(series.values)
    slots = np.searchsorted(time, series.time[read])
    counts = np.bincount(slots, minlength=time.size)
    sums = np.bincount(slots, series.values[read], time.size)
    return np.divide(sums, counts, out=np.full(time.size, np.nan), where=counts > 0)


def _level_before(name: str, wanted: Wanted, options: Options, series: Series, time: Array) -> float | None:
    """Return the main heater's level before its first entry, where it is logged only when it switches."""
    stated = series.time[~np.isnan(series.values)]
    if name != next(iter(wanted.inputs)) or _IN_DEGREES.fullmatch(series.unit) or not stated.size:
        return None
    is_sampled = stated.size >= 8 and stated[0] - time[0] <= 1.5 * np.median(np.diff(stated))
    return None if is_sampled or series.time[0] < stated[0] else options.power_before or 0.0


def _held(table: Table, name: str, series: Series, time: Array, before: float | None) -> tuple[Array, Mask]:
    """Return an input at `time`, and where it is unknown."""
    lacking = np.isnan(series.values)
    if lacking.all():
        raise GenmodelError(
            f"{table.place}: the input {name!r} holds no numbers. Name another column with "
            f"{option('inputs')}."
        )
    latest = np.searchsorted(series.time, time, side="right") - 1
    first = series.values[lacking.argmin()]
    values = np.nan_to_num(held(series.values), nan=first)[latest]
    if latest[0] < 0:
        values[latest < 0] = first if before is None else before
        if before is not None:
            table.remarks.notes.append(f"{name!r} is taken as {before:g} before its first entry.")
    unknown = lacking[latest] & (latest >= 0)
    if unknown.any() and _IN_DEGREES.fullmatch(series.unit):
        unknown &= time - held(np.where(lacking, np.nan, series.time))[latest] > _TEMPERATURE_HOLDS
    return values, unknown


def _switched_off(table: Table, inputs: dict[str, Array], outputs: dict[str, Array]) -> Mask | bool:
    """Take out of `outputs` the stretches in which they all drop to exactly 0. Mark those without inputs."""
    if not outputs:
        return False
    latest = np.array([held(values) for values in outputs.values()])
    zero = (latest == 0).all(axis=0)
    if not zero.any() or zero.all():
        return False
    edges = np.flatnonzero(np.diff(zero))
    if (np.nan_to_num(np.abs(latest[:, edges + 1] - latest[:, edges])).max(axis=0) < _JUMP_TO_ZERO).any():
        return False
    for values in outputs.values():
        values[zero] = np.nan
    table.remarks.notes.append(
        f"At {zero.sum():,} of the samples every temperature drops to 0, which is no reading."
    )
    return zero & np.all([values == 0 for values in inputs.values()], axis=0)
