"""The model as C99: one interface and one range check around the C that each form writes."""

import os
import textwrap
from collections.abc import Iterable
from pathlib import Path
from string import Template

from genmodel._arguments import require
from genmodel._errors import GenmodelError, warn
from genmodel._files import file_name, write_atomically
from genmodel._version import __version__
from genmodel.export._names import comment, constants, distinct, identifier, string_literal, word
from genmodel.export._parameters import parameters_part
from genmodel.forms import PATIENCE, Limits, Mixture, c
from genmodel.forms.lag import MAX_SEGMENTS
from genmodel.maps import Condition
from genmodel.model import LARGEST_NUMBER, MAX_STEP, Model, mixture_of, unusable_warning
from genmodel.runs import ABSOLUTE_ZERO

# Any number that a state is unlikely to hold before `init`.
_READY_MARK = 0x6D0D


def c_sources(model: Model, *, name: str = "model") -> dict[str, str]:
    """The text of NAME.h and NAME.c by file name. NAME, from `name`, also begins every symbol.

    A `GenmodelWarning` says if the model is unusable.
    """
    sources = sources_of(model, name)
    if warning := unusable_warning(model.training):
        warn(warning)
    return sources


def sources_of(model: Model, name: str) -> dict[str, str]:
    require("model", model, Model, "a Model, from `train` or `load`")
    name, mixture = identifier(name), mixture_of(model)
    parts = [c.part_of(form) for _, form in mixture.parts]
    return {
        f"{name}.h": filled("model.h", name, **_interface(model, parts, name)),
        f"{name}.c": filled("model.c", name, **_forms(model, parts, name), **_checks(mixture)),
    }


def write_c(model: Model, path: str | os.PathLike[str], *, name: str | None = None) -> tuple[Path, Path]:
    """Write the C file `path` and its header beside it, and return both. `name` defaults to the stem.

    Examples:
        >>> import genmodel
        >>> from genmodel.export import write_c
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> sorted(path.name for path in write_c(model, "reactor.c"))
        ['reactor.c', 'reactor.h']
    """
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
    return c.filled(__package__, f"templates/{template}", **common, **values)


def usual_value(condition: Condition) -> float:
    """A value that the model knows: the middle of the range, or the first category, which is number 1."""
    return 1.0 if condition.categories else (condition.low + condition.high) / 2


def summary(model: Model) -> str:
    """What the model is and how far it can be trusted, in ASCII."""
    parts = mixture_of(model).parts
    kinds = [f"{weight:.0%} " * (len(parts) > 1) + form.name for weight, form in parts]
    what = f"Temperatures from inputs and conditions. Form: {' + '.join(kinds)}."
    if warning := unusable_warning(model.training):
        return f"{warning.encode('ascii', 'replace').decode().replace('?', ' ')} {what}"
    return f"{what} Grade: {model.training.grade}."


def _interface(model: Model, parts: list[c.Part], name: str) -> dict[str, object]:
    mixture, prefix = mixture_of(model), name.upper()
    conditions = mixture.space.conditions
    words = constants(condition.name for condition in conditions)
    named = [
        (f"{prefix}_IS_{own}_{word(category).upper() or code}", code, category)
        for own, condition in zip(words, conditions, strict=True)
        for code, category in enumerate(condition.categories, 1)
    ]
    items = [
        f"    {constant} = {code}, /* {comment(category)} */\n"
        for constant, (_, code, category) in zip(distinct(item[0] for item in named), named, strict=True)
    ]
    ranges = [f": {low:.4g} to {high:.4g} degC" for low, high in mixture.temperature_range or ()]
    outputs = map(str.__add__, mixture.outputs, ranges or [""] * len(mixture.outputs))
    sizes = {"CONDITIONS": f"{prefix}_INPUTS", "QUEUE": f"{prefix}_QUEUE"}
    members = [textwrap.indent(Template(part.members).substitute(sizes), " " * 4) for part in parts]
    return {
        "summary": "\n * ".join(textwrap.wrap(f"{name}: {summary(model)}", 110)),
        "heater": words[0],
        "inputs": _places(f"{prefix}_IN", words, map(str, conditions)),
        "outputs": _places(f"{prefix}_OUT", constants(mixture.outputs), outputs),
        "categories": f"\n/* Values of the inputs that are categories. */\nenum {{\n{''.join(items)}}};\n"
        * bool(items),
        "example": ", ".join(f"{usual_value(condition):g}" for condition in conditions),
        "absolute_zero": ABSOLUTE_ZERO,
        "segments": MAX_SEGMENTS,
        "structures": "\n".join(f"struct {name}_form{k} {{\n{each}\n}};\n" for k, each in enumerate(members)),
        "members": "\n".join(f"    struct {name}_form{k} form{k};" for k in range(len(parts))),
    }


def _places(prefix: str, words: list[str], remarks: Iterable[str]) -> str:
    pairs = zip(words, remarks, strict=True)
    return "\n".join(
        f"    {prefix}_{own}, /* {comment(remark.replace('°C', 'degC'))} */" for own, remark in pairs
    )


def _forms(model: Model, parts: list[c.Part], name: str) -> dict[str, object]:
    mixture, numbers = mixture_of(model), range(len(parts))
    texts = [
        f"/* ==== Form {k}: {mixture.parts[k][1].name} ==== */\n\n"
        f"typedef struct {name}_form{k} part_{k};\n\n{parts[k].suffixed(f'_{k}')}"
        for k in numbers
    ]
    if own := parameters_part(model):
        texts.append(
            f"/* ==== The nearest lag chain to the model ==== */\n\n{own.suffixed(f'_{len(parts)}')}"
        )
    return {
        "parts": "\n".join(texts),
        "weights": ", ".join(repr(float(weight)) for weight in mixture.weights),
        "begins": "\n".join(f"    begin_{k}(&s->form{k}, &start, inputs);" for k in numbers),
        "advances": "\n".join(f"    advance_{k}(&s->form{k}, dt, inputs, found[{k}]);" for k in numbers),
        "chain": len(texts) - 1,
    }


def _checks(mixture: Mixture) -> dict[str, object]:
    check, conditions = mixture.range_check, mixture.space.conditions
    # Below this power of rest the lag chain knows nothing of the steady temperatures: see `anchor_power`.
    lowest_rest = min(check.reference_power, conditions[0].low) if mixture.lag else -LARGEST_NUMBER
    numbers = {
        "HEATER_OFF": check.off,
        "HEATER_MEMORY": check.memory,
        "PATIENCE": PATIENCE,
        "POWER_OF_REST": check.reference_power,
        "LOWEST_REST": lowest_rest,
        "MAX_STEP": MAX_STEP,
        "LARGEST_NUMBER": LARGEST_NUMBER,
        "READY_MARK": _READY_MARK,
    }
    return {
        "constants": c.defines(numbers),
        "condition_limits": _limits(check.conditions),
        "temperature_limits": _limits(check.temperatures),
        "input_names": ", ".join(string_literal(condition.name) for condition in conditions),
        "output_names": ", ".join(map(string_literal, mixture.outputs)),
        "category_counts": ", ".join(str(len(condition.categories)) for condition in conditions),
    }


def _limits(limits: Iterable[Limits]) -> str:
    return "\n".join(
        f"    {{{float(low)!r}, {float(high)!r}}},".replace("inf", "HUGE_VAL") for low, high in limits
    )
