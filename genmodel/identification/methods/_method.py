"""What a paper's method is, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from genmodel.identification._transfer import TransferFunction


class Unsuitable(Exception):
    """The curve is not of the kind that a method needs. The text continues "the method …"."""


@dataclass(frozen=True)
class MethodResult:
    """A transfer function from the temperature `initial` in °C, with the method's intermediate figures."""

    transfer: TransferFunction
    initial: float
    details: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class Method(NamedTuple):
    # From a `Survey`, with `order` and the options as keywords.
    apply: Callable[..., MethodResult]
    orders: range
    options: tuple[str, ...] = ()
    # From the options that the user gave and the curve's number of samples, to those that `apply` takes.
    checked: Callable[[dict[str, Any], int], dict[str, Any]] = lambda options, _: options


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
