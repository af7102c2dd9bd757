"""Numbers that record what is done to them, so that branch-free Python can be written out as C.

Run the Python on `symbols`, and give what it returns to `assignments`. The C then does the same operations in
the same order, less those on constants alone, those that change nothing, and those that nothing needs.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

# An operation's C, and its value for constants.
_OPERATIONS: dict[str, tuple[str, Callable[..., float]]] = {
    "+": ("({} + {})", operator.add),
    "-": ("({} - {})", operator.sub),
    "*": ("({} * {})", operator.mul),
    "/": ("({} / {})", operator.truediv),
    "lesser": ("fmin({}, {})", min),
    "greater": ("fmax({}, {})", max),
    "exp": ("exp({})", math.exp),
    "expm1": ("expm1({})", math.expm1),
    "log": ("log({})", math.log),
    "tanh": ("tanh({})", math.tanh),
}
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1}
# In characters. A longer expression gets a line of its own.
_LONGEST_EXPRESSION = 45


def _method(operation: str, *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Recorded", *others: Any) -> Any:
        if any(isinstance(other, np.ndarray) for other in others):
            return NotImplemented
        operands = [self, *map(_recorded, others)]
        return _applied(operation, *(operands[::-1] if reflected else operands))

    return method


class Recorded:
    """A constant `value`, a C expression `source` that is read, or the operation `source` on `operands`."""

    __slots__ = ("operands", "source", "value")

    def __init__(
        self, source: str, operands: tuple["Recorded", ...] = (), value: float | None = None
    ) -> None:
        self.source, self.operands, self.value = source, operands, value

    __add__, __radd__ = _method("+"), _method("+", reflected=True)
    __sub__, __rsub__ = _method("-"), _method("-", reflected=True)
    __mul__, __rmul__ = _method("*"), _method("*", reflected=True)
    __truediv__, __rtruediv__ = _method("/"), _method("/", reflected=True)
    # numpy's functions of these names call them on the elements of an array of objects.
    exp, expm1, log, tanh = map(_method, ("exp", "expm1", "log", "tanh"))
    lesser, greater = _method("lesser"), _method("greater")

    def __neg__(self) -> "Recorded":
        return self * -1.0

    def __bool__(self) -> bool:
        raise TypeError("Code that branches on a value cannot be recorded.")


class RecordedArray(np.ndarray):
    """An array of `Recorded`, with the two operations that numpy would do by branching."""

    def lesser(self, other: Any) -> Any:
        return np.frompyfunc(lambda a, b: _recorded(a).lesser(b), 2, 1)(self, other)

    def greater(self, other: Any) -> Any:
        return np.frompyfunc(lambda a, b: _recorded(a).greater(b), 2, 1)(self, other)


def symbols(name: str, shape: tuple[int, ...] = ()) -> Any:
    """The elements of the C array `name`."""
    elements = [Recorded(element) for element in element_names(name, shape)]
    return np.array(elements, dtype=object).reshape(shape).view(RecordedArray)


def recorded(values: Any) -> Any:
    """An array of numbers, or of numbers and records, as one of records."""
    return np.frompyfunc(_recorded, 1, 1)(np.asarray(values).view(RecordedArray))


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [name + "".join(f"[{i}]" for i in index) for index in np.ndindex(shape)]


def assignments(arrays: Mapping[str, Any]) -> str:
    """The body of a C function that sets each named array. All is read before anything is written."""
    targets = {
        element: _recorded(value)
        for name, values in arrays.items()
        for element, value in zip(element_names(name, np.shape(values)), np.ravel(values), strict=True)
    }
    targets = {element: value for element, value in targets.items() if value.source != element}
    steps, results = _distinct_steps(targets.values())
    uses = Counter(operand for _, operands in steps for operand in operands)
    kept = {result for result, value in zip(results, targets.values(), strict=True) if value.value is None}
    lines: list[str] = []
    texts: list[str] = []
    for index, (source, operands) in enumerate(steps):
        text = _OPERATIONS[source][0].format(*(texts[k] for k in operands)) if operands else source
        if index in kept or (operands and (uses[index] > 1 or len(text) > _LONGEST_EXPRESSION)):
            lines.append(f"const double v{len(lines)} = {text[1:-1] if source in _NEUTRAL else text};")
            text = f"v{len(lines) - 1}"
        texts.append(text)
    lines += [f"{element} = {texts[result]};" for element, result in zip(targets, results, strict=True)]
    return "\n".join(f"    {line}" for line in lines)


def _recorded(number: Any) -> Recorded:
    if isinstance(number, Recorded):
        return number
    return Recorded(repr(float(number)).replace("inf", "HUGE_VAL"), value=float(number))


def _applied(operation: str, *operands: Recorded) -> Recorded:
    values = [operand.value for operand in operands]
    if None not in values:
        return _recorded(_OPERATIONS[operation][1](*values))
    if operation == "*" and 0 in values:
        return _recorded(0.0)
    if operation in _NEUTRAL and values[1] == _NEUTRAL[operation]:
        return operands[0]
    if operation in ("+", "*") and values[0] == _NEUTRAL[operation]:
        return operands[1]
    return Recorded(operation, operands)


def _distinct_steps(results: Iterable[Recorded]) -> tuple[list[tuple[str, tuple[int, ...]]], list[int]]:
    """Each distinct step once, behind the steps that are its operands; and which steps are the results."""
    places: dict[tuple[str, tuple[int, ...]], int] = {}
    place_of: dict[Recorded, int] = {}
    results = list(results)
    for record in _operands_first(results):
        step = record.source, tuple(place_of[operand] for operand in record.operands)
        place_of[record] = places.setdefault(step, len(places))
    return list(places), [place_of[result] for result in results]


def _operands_first(results: list[Recorded]) -> Iterator[Recorded]:
    """Without recursion, because a sum over many signals is deep."""
    done: set[Recorded] = set()
    waiting = results[::-1]
    while waiting:
        if needed := [operand for operand in waiting[-1].operands if operand not in done]:
            waiting += needed[::-1]
        elif (record := waiting.pop()) not in done:
            done.add(record)
            yield record
