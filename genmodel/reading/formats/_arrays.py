"""Arrays of several lengths, as MATLAB and JSON files hold them, to one table."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genmodel.reading.table._headers import Header


def lengths_kept(arrays: Sequence[tuple[Header, int]]) -> list[int]:
    """Return the length of the log, and then those of signals that come with a time of their own.

    `arrays` gives the header and the length of each.
    """
    counts = Counter(length for _, length in arrays)
    timed = {length for title, length in arrays if title.names_time and counts[length] > 1}
    main = max(counts, key=lambda length: (counts[length] > 1, length in timed, length))
    return [main, *(timed - {main})]


def padded(cells: NDArray[Any], length: int) -> NDArray[Any]:
    """Return `cells` with empty ones after them, up to `length`."""
    empty = np.full(length - cells.size, "" if cells.dtype.kind == "O" else np.nan, cells.dtype)
    return np.concatenate([cells, empty])
