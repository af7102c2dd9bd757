"""Maps as C.

A family's formula is the template maps/FAMILY.c, in which $NAME is a constant of the family's Python module.
It defines `add_FAMILY(x, share, sum, ...)`, which adds `share` times the four coordinates at the inputs `x`
to `sum`. Its further arguments are the arrays in the order of `Map.axes`, then the length of each free axis.
"""

import sys

import numpy as np

from genmodel.forms.c._source import array, filled
from genmodel.maps import Blend, Condition, Space, centre_and_half_range

_FIXED_AXES = ("inputs", "affine")


class MapWriter:
    """Collects the maps over one space, which share `encode(conditions, x)` and their families' formulas."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._formulas: dict[str, str] = {}
        self._functions: list[str] = []

    def add(self, name: str, blend: Blend) -> None:
        """Define `name(x, sum)`, which sets sum[4] to the coordinates of `blend` at x[WIDTH]."""
        arrays, calls = [], []
        for index, (weight, part) in enumerate(blend.parts):
            formula = filled(__package__, f"maps/{part.family}.c", **vars(sys.modules[type(part).__module__]))
            if "add_linear(" in formula:
                self._formulas["linear"] = filled(__package__, "maps/linear.c")
            self._formulas[part.family] = formula
            values = {f"{name}_{index}_{key}": getattr(part, key) for key in part.axes}
            lengths = {
                axis: str(length)
                for key, axes in part.axes.items()
                for axis, length in zip(axes, np.shape(getattr(part, key)), strict=True)
                if isinstance(axis, str) and axis not in _FIXED_AXES
            }
            arrays += [array(*named) for named in values.items()]
            arguments = ", ".join([*values, *lengths.values()])
            calls.append(f"    add_{part.family}(x, {float(weight)!r}, sum, {arguments});")
        head = f"\nstatic void {name}(const double *x, double *sum) {{"
        cleared = "    sum[0] = sum[1] = sum[2] = sum[3] = 0;"
        self._functions.append("\n".join([*arrays, head, cleared, *calls, "}\n"]))

    def code(self) -> str:
        encoding = filled(
            __package__,
            "encode.c",
            width=len(self._space.owners),
            rows="\n".join(map(_row, self._space.conditions)),
        )
        return "\n".join([encoding, *self._formulas.values(), *self._functions])


def _row(c: Condition) -> str:
    numbers = (c.high, c.exponent, *centre_and_half_range(c), c.reach)
    return f"    {{{len(c.categories)}, {', '.join(repr(float(number)) for number in numbers)}}},"
