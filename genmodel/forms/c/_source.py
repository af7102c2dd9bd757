"""A form's share of the exported C, and the means to write it."""

import re
import textwrap
from collections.abc import Mapping
from importlib import import_module
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

import numpy as np

from genmodel.forms._protocol import Form
from genmodel.forms._registry import FORMS

# What a file defines for itself: a macro, a static function or array, a structure or its instance, a type.
_DEFINITION = re.compile(r"^(?:#define (\w+)|static [^=(\[{]*?(\w+) ?[(\[={]|\} (\w+)\b)", re.MULTILINE)
# A comment, or a name that is no member.
_NAME = re.compile(r"/\*.*?\*/|(?<![\w.])(?<!->)[A-Za-z_]\w*", re.DOTALL)


class Part(NamedTuple):
    """What `write` in the module `_c` of a form's package returns for a form.

    Attributes:
        members: of the structure that holds a run. It starts zeroed. `$CONDITIONS` is their number, and
            `$QUEUE` the length that the user allows a queue.
        code: defines the two functions below, where `part` is that structure. It may use what stands at the
            top of export/templates/model.c. A category is its number from 1, and temperatures are in °C.

            static void begin(part *s, const struct start *start, const double *conditions)
            static void advance(part *s, double dt, const double *conditions, double *temperatures)
    """

    members: str
    code: str

    def suffixed(self, suffix: str) -> str:
        """The code with `suffix` on `part` and on all that it defines, so that parts can share a file."""
        own = {"part", *("".join(groups) for groups in _DEFINITION.findall(self.code))}
        return _NAME.sub(lambda found: found[0] + suffix * (found[0] in own), self.code)


def part_of(form: Form) -> Part:
    return import_module(f"{FORMS[form.name].rpartition('.')[0]}._c").write(form)


def filled(package: str, file: str, /, **values: object) -> str:
    """A template that lies in `package`, with `values` in place of their $names."""
    return Template((files(package) / file).read_text(encoding="ascii")).substitute(values)


def defines(constants: Mapping[str, float]) -> str:
    return "\n".join(f"#define {key} ({np.asarray(value).item()!r})" for key, value in constants.items())


def array(name: str, values: Any, kind: str = "double") -> str:
    """A constant array of `values` in row order."""
    # C has no empty array.
    items = ", ".join(map(repr, np.ravel(values).tolist() or [0]))
    lines = textwrap.fill(items, 110, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
    return f"static const {kind} {name}[] = {{\n{lines}\n}};"
