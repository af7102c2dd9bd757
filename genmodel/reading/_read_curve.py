"""Reading one run."""

from genmodel._errors import warn
from genmodel.reading._options import NAMES, Options
from genmodel.reading.columns._curve import curve_from_table
from genmodel.reading.columns._temperature import temperature_candidates
from genmodel.reading.columns._time_columns import time_candidates
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.layout._log import log_table
from genmodel.reading.table._table import Table
from genmodel.runs import Curve


def read_curve(
    source: Source,
    *,
    time: str | None = None,
    temperature: str | None = None,
    power: str | float | None = None,
    power_before: float | None = None,
    ambient: float | None = None,
    channel: str | None = None,
    interval: float | None = None,
    temperature_unit: str | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    from_time: float | str | None = None,
    to_time: float | str | None = None,
    missing: str | float | list[str | float] | None = None,
    skip_bad_rows: bool = False,
) -> Curve:
    """Read a log as its instrument wrote it. `curve.record` says what was understood.

    Every option overrides a guess. Where the file leaves a doubt, the error names the option that settles it.

    Args:
        source: a log in any format of docs/files.md, as a path or an open file; or a DataFrame.
        time, temperature: a column's header, a part of it that no other shares, or "column 2".
        power: such a column, a number for a step to that level at the first sample, or "none".
        power_before: the level before the first sample.
        ambient: for a warm start, the °C that the object would cool to without power.
        channel: the sensor to take, where several take turns in one column.
        interval: seconds between rows, in place of a time column.
        temperature_unit: "C", "F" or "K"; "0.1 C" for a count of tenths, and so on.
        time_unit: for a time in numbers, "s", "ms", "us", "ns", "min", "h" or "d".
        time_format: "mm:ss", "hh:mm", or a pattern of `datetime.strptime`.
        day_first: whether 04/08/21 is in August.
        sheet: a workbook's sheet, by name or by number from 1.
        encoding: such as "cp1251". A byte-order mark overrules it.
        delimiter: one character, "tab" or "space".
        decimal: "." or ",", for numbers such as 1,234 that could be read either way.
        header_row: the row that names the columns, from 1; 0 for none.
        first_row, last_row: the rows of the file between which the data is taken, from 1.
        from_time, to_time: the part of the log to keep: seconds on the uncut curve's clock, a duration such
            as "5 min", or a clock time or date as the log writes it.
        missing: further codes that stand for no reading.
        skip_bad_rows: leave out rows with text among the numbers, instead of stopping.

    Examples:
        >>> import genmodel
        >>> curve = genmodel.read_curve("data/reactor/curves/simulated-01.csv")
        >>> float(curve.time[0]), float(curve.power.max())
        (0.0, 25.0)
    """
    given = locals()
    options = Options().updated({name: given[name] for name in NAMES}, "read_curve")
    document = Document(source)
    curve, doubts = curve_from_table(
        log_of(document, options), options, document.place if document.path else ""
    )
    for doubt in doubts:
        warn(f"{document.place}: {doubt}")
    return curve


def log_of(document: Document, options: Options) -> Table:
    """Return the table of samples in `document`."""
    return document.table(log_table, options, is_log)


def is_log(table: Table) -> bool:
    """Tell a sheet of samples from one of settings."""
    return table.rows.size > 1 and bool(temperature_candidates(table) and time_candidates(table, Options()))
