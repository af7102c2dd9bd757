"""Telling the three kinds of programme apart."""

import io
from collections.abc import Collection
from contextlib import suppress

from genmodel._errors import GenmodelError
from genmodel.reading._options import Options, texts
from genmodel.reading._read_tables import schedule_table
from genmodel.reading.layout._document import Document, Source
from genmodel.reading.layout._listing import list_table
from genmodel.reading.programmes._points import programme_of_points
from genmodel.reading.programmes._segments import has_segments, programme_of_segments
from genmodel.reading.programmes._sentences import is_in_words, programme_in_words
from genmodel.reading.table._table import Grid, Table
from genmodel.runs import Programme

# Beyond this a file is a log, which is not worth trying as a table of segments.
_MOST_SEGMENT_ROWS = 2000


def read_programme(
    source: Source,
    *,
    outputs: Collection[str] = (),
    temperature: str | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> Programme:
    """Read a table of times and temperatures, a table of segments, or segments in words.

    Args:
        outputs: the model's temperatures. Columns of these names are taken, and the others left out.
        temperature: the column to take otherwise. The other keywords are those of `read_curve`.
    """
    given = {"temperature": temperature, "time": time, "time_unit": time_unit, "time_format": time_format}
    given_too = {"day_first": day_first, "sheet": sheet, "encoding": encoding, "delimiter": delimiter}
    options = Options().updated(
        given | given_too | {"decimal": decimal, "header_row": header_row}, "read_programme"
    )
    return _programme(Document(source), options, texts(outputs))


def parse_programme(text: str, *, outputs: Collection[str] = ()) -> Programme:
    """`read_programme` for the text itself, which is never taken for the name of a file.

    Examples:
        >>> from genmodel import parse_programme
        >>> parse_programme("120 °C/h to 600, hold 30 min").segments[0].hold
        1800.0
    """
    if not isinstance(text, str):
        raise GenmodelError(f"The programme is a {type(text).__name__}. Give its text.")
    return _programme(Document(io.StringIO(text), "The programme"), Options(), texts(outputs))


def _programme(document: Document, options: Options, outputs: Collection[str]) -> Programme:
    text = document.text(options)
    if text is not None and is_in_words(text) and not _heads_segments(document, options):
        return programme_in_words(document.place, text)
    table = document.table(_any_table, options, _has_temperatures)
    if table.rows.size <= _MOST_SEGMENT_ROWS and has_segments(table):
        return programme_of_segments(table, options)
    return programme_of_points(table, options, outputs)


def _heads_segments(document: Document, options: Options) -> bool:
    """The cells of a table may read as sentences too."""
    try:
        table = document.table(list_table, options)
    except GenmodelError:
        return False
    return has_segments(table) and not any(
        character.isdigit() for c in table.columns for character in c.header.name
    )


def _any_table(grids: list[Grid], options: Options) -> Table:
    """Segments may be mostly words, which the layout of a log would take for remarks."""
    if len(grids[0].records) <= _MOST_SEGMENT_ROWS:
        with suppress(GenmodelError):
            if has_segments(table := list_table(grids, options)):
                return table
    return schedule_table(grids, options)


def _has_temperatures(table: Table) -> bool:
    return has_segments(table) or any(column.header.is_temperature for column in table.columns)
