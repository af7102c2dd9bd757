"""Parquet files, through pyarrow."""

import io

from genmodel._errors import GenmodelError
from genmodel.reading import _limits as limits
from genmodel.reading.formats._file import File
from genmodel.reading.formats._frames import frame_table
from genmodel.reading.formats._workbooks import library_errors
from genmodel.reading.table._table import Table


def read(file: File) -> Table | None:
    place, data = file.place, file.data
    if not data.startswith(b"PAR1") or b"\0" not in data[:200]:
        return None
    try:
        from pyarrow import parquet
    except ImportError:
        raise GenmodelError(
            f"{place}: is a Parquet file, which needs pyarrow. Run: pip install pyarrow"
        ) from None
    with library_errors(place, "Parquet file"):
        stored = parquet.ParquetFile(io.BytesIO(data))
        facts = stored.metadata
        groups = [facts.row_group(index) for index in range(facts.num_row_groups)]
        limits.check_shape(place, max(facts.num_rows, sum(g.num_rows for g in groups)), facts.num_columns)
        limits.check(place, sum(g.total_byte_size for g in groups), limits.UNPACKED_BYTES, "bytes unpacked")
        columns = [stored.schema.column(index) for index in range(facts.num_columns)]
        # Lists could hold any number of values, and pyarrow aborts if asked how many in a damaged file.
        if lists := [column.path.partition(".")[0] for column in columns if column.max_repetition_level]:
            raise GenmodelError(
                f"{place}: column {lists[0]!r} holds lists. Save one value a cell, or drop it."
            )
        # Kept as dictionaries, a long text repeated in every row stays one text.
        texts = [column.path for column in columns]
        frame = parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read().to_pandas()
    return frame_table(place, frame, "Parquet")
