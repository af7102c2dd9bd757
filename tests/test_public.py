"""What is public is a promise. public.txt lists it, and the examples in the docs use nothing else.

After adding to the interface on purpose, renew the list: python tests/test_public.py > tests/public.txt
"""

import ast
import difflib
import inspect
import re
import typing
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LISTING = Path(__file__).with_name("public.txt")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

PUBLIC_MODULES = ["genmodel"] + [
    f"genmodel.{name}" for name in ("control", "plants", "export", "report", "jobs", "service")
]
# The only public names of the other packages.
SINGLE_NAMES = [
    "genmodel.identification.compare_methods",
    "genmodel.identification.identify_sections",
    "genmodel.dynamics.from_coordinates",
]
# Users call these classes. All others are results, whose constructors are private.
CONSTRUCTED = {
    *("Campaign", "Curve", "Run", "Signals", "Parameters", "ParameterRegressor"),
    *("Programme", "Segment"),
    *("Process", "PIDSettings", "PID", "ThreePositionRelay"),
    *("PredictiveSettings", "PredictiveController", "LinearPredictiveController"),
    *("Reactor", "Furnace", "Superheater", "HeatExchanger", "MotorHeatExchanger", "Column", "ColumnA"),
    *("Component", "plants.Condition"),
}
# Members that have no underscore only because another module of genmodel reads them.
INTERNAL = {
    *("Condition.exponent", "Condition.reach", "TrainedRun.sketch", "EvaluatedRun.sketch"),
    *("ParameterRegressor.conditions_", "ParameterRegressor.weights_", "Record.describe_columns"),
    *("PIDSettings.shape", "Process.logarithm", "GainSchedule.columns"),
}


def public_names():
    names = [f"{module}.{name}" for module in PUBLIC_MODULES for name in import_module(module).__all__]
    return sorted(names) + SINGLE_NAMES


def found(name):
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "genmodel"


def parameters(function):
    """The signature without types. A default that is no plain value stands as an ellipsis."""

    def bare(parameter):
        default = parameter.default
        if default is not parameter.empty and not re.fullmatch(r"[^<=]{1,30}", repr(default)):
            default = ...
        return parameter.replace(annotation=parameter.empty, default=default)

    given = inspect.signature(function).parameters.values()
    shown = inspect.Signature([bare(p) for p in given if p.name not in ("self", "cls")])
    return str(shown).replace("=Ellipsis", "=...")


def members(cls):
    """(name, signature or "", the type that it gives) for what `cls` itself defines."""
    hints = inspect.get_annotations(cls)
    assigned = {
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(cls)))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if getattr(node.value, "id", None) == "self"
    }
    for name in sorted({*hints, *assigned, *vars(cls)}):
        member = vars(cls).get(name)
        # A subclass of Plant must write its abstract methods, underscore or not.
        abstract = getattr(member, "__isabstractmethod__", False)
        if name[0] == "_" and not abstract and name not in ("__call__", "__getitem__", "__iter__", "__len__"):
            continue
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            if is_ours(getter):
                yield name, "", inspect.get_annotations(getter).get("return")
        elif inspect.isfunction(function := getattr(member, "__func__", member)):
            if is_ours(function):
                yield name, parameters(function), inspect.get_annotations(function).get("return")
        elif name in hints or name in assigned:
            yield name, "", hints.get(name)


def classes_in(hint):
    if inspect.isclass(hint) and is_ours(hint):
        yield hint
    for part in typing.get_args(hint):
        yield from classes_in(part)


def surface():
    """One line for each public name and member, then for the members of what those return."""
    named = {name: found(name) for name in public_names()}
    labels = {thing: name for name, thing in named.items() if inspect.isclass(thing)}
    lines, waiting = [], list(labels)

    def label(cls):
        if cls not in labels:
            labels[cls] = f"<{cls.__name__}>"
            waiting.append(cls)
        return labels[cls]

    def gives(hint):
        return "".join(f" -> {label(cls)}" for cls in dict.fromkeys(classes_in(hint)))

    for name, thing in named.items():
        if inspect.isfunction(thing):
            lines.append(name + parameters(thing) + gives(inspect.get_annotations(thing).get("return")))
        elif inspect.isclass(thing):
            called = {thing.__name__, name.removeprefix("genmodel.")} & CONSTRUCTED
            lines.append(name + (parameters(thing) if called else ""))
        else:
            lines.append(name)
    for cls in waiting:
        for base in cls.__bases__:
            if (is_ours(base) and base in labels) or issubclass(base, Exception):
                lines.append(f"{labels[cls]} is a {labels.get(base, base.__name__)}")
        if not issubclass(cls, Exception):
            for name, signature, hint in members(cls):
                if f"{cls.__name__}.{name}" not in INTERNAL:
                    lines.append(f"{labels[cls]}.{name}{signature}{gives(hint)}")
    return sorted(lines, key=lambda line: (line[0] == "<", re.split(r"[( ]", line)[0].split("."), line))


def private_names_in(code):
    """The dotted names and the imports of genmodel in `code` that are not public."""
    used = set(re.findall(r"(?<![\w./-])genmodel(?:\.\w+)+", code))
    for module, names in re.findall(r"from (genmodel[\w.]*) import (\([^)]*\)|[\w, ]+)", code):
        used.discard(module)
        for name, alias in re.findall(r"(\w+)(?: as (\w+))?", names):
            used.add(f"{module}.{name}")
            if f"{module}.{name}" in PUBLIC_MODULES:
                used |= {
                    f"{module}.{name}.{inner}" for inner in re.findall(rf"\b{alias or name}\.(\w+)\(", code)
                }
    listed = {re.split(r"[( ]", line)[0] for line in LISTING.read_text("utf-8").splitlines()}
    return sorted(used - listed - set(PUBLIC_MODULES))


def test_the_public_interface_is_the_listed_one():
    promised = LISTING.read_text("utf-8").splitlines()
    changes = [line for line in difflib.ndiff(promised, surface()) if line[0] in "+-"]
    assert not changes, "\n".join(["A line that is lost or narrowed breaks users' code:", *changes, __doc__])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_use_only_what_is_public(page):
    examples = re.findall(r"^ *```python.*?^ *```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    assert not private_names_in("\n".join(examples))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("from genmodel.model import mixture_of", "genmodel.model.mixture_of"),
        ("from genmodel.control import (\n    PID,\n    worst,\n)", "genmodel.control.worst"),
        ("import genmodel.maps", "genmodel.maps"),
        ("fits = genmodel.training.identify_runs(runs)", "genmodel.training.identify_runs"),
        ("from genmodel import report as r\nr.chart(model)", "genmodel.report.chart"),
        ("genmodel.Twin._started(model)", "genmodel.Twin._started"),
    ],
)
def test_a_private_name_in_an_example_is_seen(text, name):
    assert private_names_in(text) == [name]


if __name__ == "__main__":
    print(*surface(), sep="\n")
