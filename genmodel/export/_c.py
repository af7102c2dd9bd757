"""The model as C99: the templates, filled with its numbers."""

import os
import textwrap
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np

from genmodel import dynamics
from genmodel._arguments import require
from genmodel._errors import GenmodelError
from genmodel._files import file_name, write_atomically
from genmodel._version import __version__
from genmodel.export._names import comment, distinct, identifier, string_literal, word
from genmodel.forms.lag import Lag
from genmodel.maps import OVERLAP, OVERSHOOT, Condition, MamdaniMap, centre_and_half_range
from genmodel.model import LARGEST_NUMBER, MAX_SEGMENTS, MAX_STEP, Model, core_of

ABSOLUTE_ZERO = -273.15
_TAPS, _FAST = dynamics.basis_size(dynamics.MIN_ORDER, dynamics.MAX_ORDER)
_RULE_CONSTANTS = (
    "MIN_ORDER", "MAX_ORDER", "MAX_COORDINATE", "MAX_DELAY_SHARE", "ORDER_STEPS", "IDLE_WEIGHT", "OFF_SHARE",
    "ON_FLOOR",
    "NO_WEIGHT",
)  # fmt: skip


class _Family(NamedTuple):
    """A family's function takes the map's arrays in the order of its `axes`, then the length of `counted`."""

    templates: tuple[str, ...]
    counted: str | None
    constants: dict[str, float]


_FAMILIES = {
    "linear": _Family(("linear",), None, {}),
    "gp": _Family(("linear", "gp"), "terms", {"OVERSHOOT": OVERSHOOT}),
    "neural": _Family(("linear", "neural"), "output", {}),
    "fuzzy": _Family(("linear", "fuzzy"), "centres", {}),
    "mamdani": _Family(
        ("mamdani",),
        "premises",
        {
            "OVERLAP": OVERLAP,
            "OUTPUT_TERMS": int(MamdaniMap.axes["conclusions"][-1]),
            "MOST_PREMISES": int(MamdaniMap.axes["premises"][-1]),
        },
    ),
}


def c_sources(model: Model, *, name: str = "model") -> dict[str, str]:
    """The text of NAME.h and NAME.c by file name. NAME, from `name`, also begins every symbol."""
    require("model", model, Model, "a Model, from `train` or `load`")
    name, core = identifier(name), core_of(model)
    return {
        f"{name}.h": filled("model.h", name, **_interface(core, name.upper())),
        f"{name}.c": filled("model.c", name, tables=_tables(), **_numbers(core)),
    }


def write_c(model: Model, path: str | os.PathLike[str], *, name: str | None = None) -> tuple[Path, Path]:
    """Write the C file `path` and its header beside it, and return both. `name` defaults to the stem."""
    source = file_name(path)
    if source.suffix != ".c":
        raise GenmodelError(f"{source}: a C file's name must end in .c. Give one such as reactor.c.")
    header = source.with_suffix(".h")
    if any(character in header.name for character in "\"'\\?") or not header.name.isprintable():
        raise GenmodelError(f"{source}: C cannot include a header of this name. Use letters and digits.")
    if _is_someone_elses(header):
        raise GenmodelError(
            f"{header}: is not a header that genmodel wrote. Move it, or choose another name."
        )
    (own_header, declarations), (_, code) = c_sources(
        model, name=source.stem if name is None else name
    ).items()
    code = code.replace(f'#include "{own_header}"', f'#include "{header.name}"', 1)
    header = write_atomically(header, declarations)
    return write_atomically(source, code), header


def _is_someone_elses(header: Path) -> bool:
    """The header is written without having been named, so it must not replace a person's own."""
    try:
        return header.is_file() and b"_GENMODEL_H" not in header.read_bytes()
    except OSError:
        return False


def filled(template: str, name: str, **values: object) -> str:
    common = {"name": name, "NAME": name.upper(), "version": __version__, "max_step": f"{MAX_STEP:g}"}
    return Template(_template(template)).substitute(common, **values)


def usual_value(condition: Condition) -> float:
    """A value that the model knows: the middle of the range, or the first category, which is number 1."""
    return 1.0 if condition.categories else (condition.low + condition.high) / 2


def _template(file: str) -> str:
    return (files(__package__) / "templates" / file).read_text(encoding="ascii")


def _interface(core: Lag, prefix: str) -> dict[str, object]:
    conditions = core.space.conditions
    words = distinct(word(c.name).upper() or str(index) for index, c in enumerate(conditions))
    named = [
        (f"{prefix}_IS_{own}_{word(category).upper() or code}", code, category)
        for own, condition in zip(words, conditions, strict=True)
        for code, category in enumerate(condition.categories, 1)
    ]
    items = [
        f"    {constant} = {code}, /* {comment(category)} */\n"
        for constant, (_, code, category) in zip(distinct(item[0] for item in named), named, strict=True)
    ]
    return {
        "places": "\n".join(
            f"    {prefix}_IN_{own}, /* {comment(str(c))} */"
            for own, c in zip(words, conditions, strict=True)
        ),
        "categories": f"\n/* Values of the inputs that are categories. */\nenum {{\n{''.join(items)}}};\n"
        * bool(items),
        "example": ", ".join(f"{usual_value(condition):g}" for condition in conditions),
        "absolute_zero": ABSOLUTE_ZERO,
        "segments": MAX_SEGMENTS,
        "states": _TAPS + _FAST,
    }


def _numbers(core: Lag) -> dict[str, object]:
    constants: dict[str, float] = {
        "WIDTH": len(core.space.owners),
        **{
            key.upper(): float(getattr(core, key))
            for key in ("sign", "reference_power", "memory", "idle_power")
        },
        **{key: getattr(dynamics, key) for key in _RULE_CONSTANTS},
        "TAPS": _TAPS,
        "MAX_STEP": MAX_STEP,
        "LARGEST_NUMBER": LARGEST_NUMBER,
    }
    templates: list[str] = []
    arrays, calls = [], []
    for index, (weight, part) in enumerate(core.map.parts):
        family = _FAMILIES[part.family]
        constants |= family.constants
        templates += family.templates
        arguments = [f"map{index}_{key}" for key in part.axes]
        arrays += [_array(f"map{index}_{key}", getattr(part, key)) for key in part.axes]
        if family.counted:
            arguments.append(str(len(getattr(part, family.counted))))
        calls.append(f"    add_{part.family}(x, {float(weight)!r}, sum, {', '.join(arguments)});")
    return {
        "constants": "\n".join(f"#define {key} ({value!r})" for key, value in constants.items()),
        "names": ", ".join(string_literal(condition.name) for condition in core.space.conditions),
        "conditions": "\n".join(map(_condition_row, core.space.conditions)),
        "families": "\n".join(_template(f"{family}.c") for family in dict.fromkeys(templates)),
        "arrays": "\n".join(arrays),
        "calls": "\n".join(calls),
    }


def _condition_row(c: Condition) -> str:
    numbers = (c.low, c.high, c.exponent, *centre_and_half_range(c), c.reach)
    return f"    {{{len(c.categories)}, {', '.join(repr(float(number)) for number in numbers)}}},"


def _array(name: str, values: Any, kind: str = "double") -> str:
    # C has no empty array.
    items = ", ".join(map(repr, np.ravel(values).tolist() or [0]))
    lines = textwrap.fill(items, 110, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
    return f"static const {kind} {name}[] = {{\n{lines}\n}};"


@cache
def _tables() -> str:
    """For each whole order, the lags that are read up to the next one, and their weights in between."""
    steps, weights = dynamics.ORDER_STEPS, dynamics.weight_table(dynamics.MIN_ORDER, dynamics.MAX_ORDER)[1]
    cells = [weights[:, first : first + steps + 1] for first in range(0, weights.shape[1] - 1, steps)]
    used = [np.flatnonzero(cell.any(axis=1)) for cell in cells]
    rows = np.vstack([cell[lags] for cell, lags in zip(cells, used, strict=True)])
    return "\n".join(
        [
            _array("substeps", dynamics.SUBSTEPS),
            _array("fast_rates", dynamics.FAST_RATES[:_FAST]),
            _array("cell_starts", np.cumsum([0, *map(len, used)]), "short"),
            _array("weighted_lags", np.concatenate(used), "short"),
            _array("order_weights", rows.round(10) + 0.0),
        ]
    )
