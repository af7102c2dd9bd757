"""Reading the named signals that a simulation takes: a profile of inputs, or the history before it."""

from collections.abc import Collection, Mapping
from typing import Any

from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.reading._options import Options
from genmodel.reading._read_curve import log_of
from genmodel.reading.campaigns._signal_runs import Names, signal_columns
from genmodel.reading.columns._signals import Wanted, logged_signals
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.table._units import conversion


class SignalTable(dict[str, Array]):
    """Arrays of one length: "time" in s, and each signal. `origin` was taken off the file's clock."""

    origin: float


def read_signals(
    source: Source,
    inputs: Names,
    outputs: Names = (),
    *,
    optional: Collection[str] = (),
    units: Mapping[str, str] | None = None,
    origin: float | None = None,
    **options: Any,
) -> SignalTable:
    """Read named columns of a log onto one clock, whole: it is not split at gaps.

    Inputs are held over the rows that do not state them. Outputs are in °C, and NaN between readings.
    `pandas.DataFrame(result)` is a `history`.

    Args:
        source: anything that `read_curve` takes.
        inputs, outputs: as in `read_campaign`. Where no column has the name "power" or "temperature", that
            name stands for the column that `read_curve` would take.
        optional: the names that are left out if the file lacks them. They match only a whole header.
        units: the unit in which each input is wanted. W and kW convert, and °F and K to °C.
        origin: the `origin` of another table, to put this one on its clock. Without it, time in numbers
            keeps its origin, and stamps start at 0.
        options: keywords of `read_curve`.
    """
    given, units = Options().updated(options, "read_signals"), units or {}
    document = Document(source)
    table = log_of(document, given)

    def columns(keyword: str, names: Names, plain: str) -> dict[str, str | None]:
        pairs = signal_columns("read_signals", keyword, names)
        return {n: None if c == plain and not table.matches(c, whole=True) else c for n, c in pairs}

    wanted = Wanted(
        inputs=columns("inputs", inputs, "power"),
        outputs=columns("outputs", outputs, "temperature"),
        in_celsius=[name for name, unit in units.items() if unit == "°C"],
        optional=optional,
    )
    logged = logged_signals(table, given, wanted)
    for doubt in logged.doubts:
        warn(f"{document.place}: {doubt}")
    if origin is not None and bool(origin) != bool(logged.origin):
        raise GenmodelError(
            f"{document.place}: has {'time stamps' if logged.origin else 'elapsed time'}, and the table that "
            "it goes with does not. Write the time alike in both."
        )
    result = SignalTable(time=logged.time + (0.0 if origin is None else round(logged.origin - origin, 6)))
    result.origin = logged.origin if origin is None else origin
    for name, values in logged.inputs.items():
        unit = logged.unit_of(name)
        factor = conversion(unit, units.get(name, ""))
        if factor is None:
            raise GenmodelError(
                f"{document.place}: {logged.record.columns[name]!r} is in {unit}, but {name!r} is needed in "
                f"{units[name]}. Convert the column, and its header."
            )
        result[name] = values * factor
    result.update(logged.outputs)
    return result
