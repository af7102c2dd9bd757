"""Where a parsed JSON document keeps its samples: in rows, or in one array a signal."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from genmodel.reading import _limits as limits
from genmodel.reading.table._cells import VALUES, kind_of
from genmodel.reading.table._records import Path

_DEEPEST = 8
# A longer list is samples, not the sensors of one sample.
_MOST_IN_A_ROW = 32
_NAME_KEYS = ("name", "label", "target", "id", "sensor", "key", "tag", "channel")
_SAMPLED = 20


def leaves(node: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Yield each plain value under `node` with the keys that lead to it."""
    if not isinstance(node, dict | list | tuple):
        yield path or ("",), node
    elif len(path) < _DEEPEST and (isinstance(node, dict) or len(node) <= _MOST_IN_A_ROW):
        for name, child in _children(node):
            if isinstance(node, dict) or not _is_plain(child):
                yield from leaves(child, (*path, name))
            else:
                yield (*path[:-1], f"{''.join(path[-1:])} {name}".strip()), child


def rows_in(node: Any, depth: int = 0) -> Iterator[list[dict[Any, Any]]]:
    """Yield every list of objects in `node`, as rows."""
    if depth > _DEEPEST or _is_plain(node) or not node:
        return
    items = list(node.values() if isinstance(node, dict) else node)
    if isinstance(node, dict) and _are(dict, items) and _are_times(node):
        yield [{"time": time, **row} for time, row in node.items() if isinstance(row, dict)]
    elif not isinstance(node, dict) and _are(dict, items):
        yield [row for row in items if isinstance(row, dict)]
    elif not isinstance(node, dict) and _are(list, items):
        # Home Assistant's history has a list for each entity.
        yield [row for rows in items if isinstance(rows, list) for row in rows if isinstance(row, dict)]
    if isinstance(node, dict) or len(node) <= _MOST_IN_A_ROW:
        found = {name: max(rows_in(child, depth + 1), key=len, default=[]) for name, child in _children(node)}
        lists = {name: rows for name, rows in found.items() if rows}
        yield from lists.values()
        if len(lists) > 1 and len({frozenset(rows[0]) for rows in lists.values()}) == 1:
            yield [{"series": name, **row} for name, rows in lists.items() for row in rows]


def arrays_in(node: Any, path: Path = (), names: Any = None) -> Iterator[tuple[Path, list[Any]]]:
    """Yield every list of plain values with its path. `names` are those that the parent gives to columns."""
    if len(path) > _DEEPEST or _is_plain(node) or not node:
        return
    items = list(node.values() if isinstance(node, dict) else node)
    if len(items) > 1 and all(map(_is_plain, items)):
        if not isinstance(node, dict):
            yield path, items
        elif _are_times(node):  # a column as pandas writes it, under its index
            if list(node)[:2] != ["0", "1"]:
                yield (*path, "time"), list(node)
            yield (*path, "value"), items
    elif not isinstance(node, dict) and _is_matrix(items):
        yield from _columns(items, path, names)
    elif isinstance(node, dict) or len(node) <= _MOST_IN_A_ROW:
        own = (
            next(filter(None, map(node.get, ("columns", "fields", "header"))), None)
            if isinstance(node, dict)
            else None
        )
        for name, child in _children(node):
            if child is not own:
                yield from arrays_in(child, (*path, name), own)


def _columns(rows: list[Any], path: Path, names: Any) -> Iterator[tuple[Path, list[Any]]]:
    columns = [list(column) for column in zip(*rows, strict=True)]
    if isinstance(names, list) and len(names) == len(columns):
        yield from (((str(name),), cells) for name, cells in zip(names, columns, strict=True))
    elif all(isinstance(cell, str) and kind_of(cell) not in VALUES for cell in rows[0]):
        yield from (((cells[0],), cells[1:]) for cells in columns)
    elif len(columns) == 2 and path and path[-1] == "datapoints":  # Graphite and Grafana put the value first
        yield from (((*path[:-1], "time"), columns[1]), ((*path[:-1], "value"), columns[0]))
    elif len(columns) == 2 and path:
        owner = path[:-1] if path[-1] in ("data", "values", "points") else path
        yield from (((*owner, "time"), columns[0]), ((*owner, "value"), columns[1]))
    else:
        yield from (((*path, f"column {number}"), cells) for number, cells in enumerate(columns, 1))


def _children(node: Any) -> Iterator[tuple[str, Any]]:
    """Yield the parts of an object by key, and those of a list by their own names or else by number."""
    if isinstance(node, dict):
        yield from ((str(key), child) for key, child in islice(node.items(), limits.COLUMNS + 1))
        return
    for number, child in enumerate(node, 1):
        named = [child[key] for key in _NAME_KEYS if key in child] if isinstance(child, dict) else []
        yield str(named[0]) if named and _is_plain(named[0]) else str(number), child


def _is_plain(node: Any) -> bool:
    return not isinstance(node, dict | list | tuple)


def _are(kind: type, items: list[Any]) -> bool:
    return all(isinstance(item, kind) for item in items[:_SAMPLED])


def _are_times(keys: dict[Any, Any]) -> bool:
    return len(keys) > 1 and all(kind_of(str(key)) in VALUES for key in islice(keys, _SAMPLED))


def _is_matrix(items: list[Any]) -> bool:
    """Tell many short rows of plain values."""
    if not all(isinstance(row, list | tuple) and len(row) == len(items[0]) for row in items):
        return False
    return 0 < len(items[0]) <= len(items) and all(_is_plain(cell) for row in items for cell in row)
