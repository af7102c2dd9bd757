"""The words for linguistic terms."""

import numpy as np

from genmodel._types import Array
from genmodel.maps._conditions import Condition, Space
from genmodel.maps._mamdani import MamdaniMap

_TERMS = {
    1: ("medium",),
    2: ("low", "high"),
    3: ("low", "medium", "high"),
    4: ("low", "rather low", "rather high", "high"),
    5: ("very low", "low", "medium", "high", "very high"),
    6: ("very low", "low", "rather low", "rather high", "high", "very high"),
    7: ("very low", "low", "rather low", "medium", "rather high", "high", "very high"),
}


def term_names(count: int) -> tuple[str, ...]:
    """Words for `count` terms, from the lowest to the highest."""
    return _TERMS.get(count) or tuple(f"level {number}" for number in range(1, count + 1))


def distinct_terms(places: Array) -> list[str]:
    """A word of its own for each of `places`, -1 to 1: the nearest that keeps them in their order."""
    count = len(places)
    ranks = places.argsort(kind="stable").argsort()
    for size in (5, max(7, count)):
        middle = size // 2
        # The tenth more lets a centre that lies a little inside the range still be called its end.
        steps = np.clip(np.round(1.1 * middle * np.sort(places)) + middle, 0, size - 1).astype(int)
        if len(set(steps)) == count:
            break
    # Each moves up past the one below it, as far as that leaves room for those above.
    order = np.arange(count)
    steps = np.minimum(np.maximum.accumulate(steps - order), size - count) + order
    return [term_names(size)[step] for step in steps[ranks]]


def mamdani_terms(part: MamdaniMap, space: Space) -> list[tuple[Condition, str]]:
    """For each input term, its condition and its name."""
    columns = part.reads.argmax(axis=1)
    named = []
    for row, column in enumerate(columns):
        owner = space.owners[column]
        condition, peers = space.conditions[owner], np.flatnonzero(columns == column).tolist()
        if condition.categories:
            named.append((condition, condition.categories[column - space.owners.searchsorted(owner)]))
        else:
            named.append((condition, term_names(len(peers))[peers.index(row)]))
    return named
