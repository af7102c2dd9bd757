"""modelDescription.xml, as FMI 2.0 defines it."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from genmodel._arguments import require
from genmodel._version import __version__
from genmodel.export._c import summary, usual_value
from genmodel.export._names import distinct, xml_text
from genmodel.export._units import CELSIUS, base_unit
from genmodel.maps import Condition
from genmodel.model import Model, mixture_of
from genmodel.runs import ABSOLUTE_ZERO

_CAPABILITIES = (
    "canHandleVariableCommunicationStepSize",
    "canNotUseMemoryManagementFunctions",
    "canGetAndSetFMUstate",
    "canSerializeFMUstate",
)
_LEAST_STEPS_IN_A_RUN = 100


@dataclass(frozen=True)
class Variable:
    """A variable of the FMU. One that can be set has a `start`; a category is its number, from 1."""

    name: str
    causality: str
    description: str
    start: float | None
    unit: str = ""
    categories: tuple[str, ...] = ()


def fmu_variables(model: Model) -> list[Variable]:
    """The FMU's variables, in the order of their value references.

    Where names clash, an output keeps its own, and then a condition does.
    """
    require("model", model, Model, "a Model, from `train` or `load`")
    conditions = list(model.conditions.values())
    outputs = distinct((_legible(name, "output") for name in mixture_of(model).outputs), ["time"])
    wanted = [_legible(c.name, "condition") for c in conditions] + [f"initial_{name}" for name in outputs]
    *names, before, ambient, flag = distinct(
        [*wanted, "power_before", "ambient", "extrapolating"], [*outputs, "time"]
    )
    inputs, initials = names[: len(conditions)], names[len(conditions) :]
    heaters = {conditions[0].name} | {name for name, role in model.training.roles.items() if role == "heat"}
    resting = f"The power under which the object rests; the runs began at {model.power_before:g}"
    warm = "For a warm start: where the object would cool to"
    return [
        *(_input(name, c, c.name in heaters) for name, c in zip(inputs, conditions, strict=True)),
        *(Variable(name, "parameter", "The temperature at the start", 20.0, CELSIUS) for name in initials),
        Variable(before, "parameter", resting, 0.0, _unit(conditions[0])),
        Variable(ambient, "parameter", warm, ABSOLUTE_ZERO, CELSIUS),
        *(Variable(name, "output", "The simulated temperature", None, CELSIUS) for name in outputs),
        Variable(flag, "local", "Whether the last step left the trained range", None),
    ]


def _legible(name: str, otherwise: str) -> str:
    return xml_text(name) if xml_text(name).strip() else otherwise


def _unit(condition: Condition) -> str:
    return xml_text(condition.unit).strip().replace("°C", CELSIUS)


def _input(name: str, condition: Condition, is_heater: bool) -> Variable:
    start = 0.0 if is_heater else usual_value(condition)
    categories = tuple(distinct(map(xml_text, condition.categories)))
    items = ", ".join(f"{number} = {category}" for number, category in enumerate(categories, 1))
    trained = items or f"Trained on {str(condition).removeprefix(f'{condition.name}: ')}"
    return Variable(name, "input", xml_text(trained), start, _unit(condition), categories)


def model_description(model: Model, name: str, guid: str, sources: list[str]) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=summary(model),
        generationTool=f"genmodel {__version__}",
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    simulation = SubElement(root, "CoSimulation", dict.fromkeys(_CAPABILITIES, "true"), modelIdentifier=name)
    listed = SubElement(simulation, "SourceFiles")
    for source in sources:
        SubElement(listed, "File", name=source)
    variables = fmu_variables(model)
    _define_units_and_types(root, variables)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    durations = [run.sketch.time[-1] for run in model.training.runs if run.sketch]
    stop = float(f"{max(durations, default=0.0):.2g}") or 1000.0
    step = 10.0 ** math.floor(math.log10(stop / _LEAST_STEPS_IN_A_RUN))
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=f"{stop:g}", stepSize=f"{step:g}")
    _declare(SubElement(root, "ModelVariables"), variables)
    structure = SubElement(root, "ModelStructure")
    outputs, initial = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    indices = [index for index, variable in enumerate(variables, 1) if variable.causality == "output"]
    for parameter, index in enumerate(indices, len(model.conditions) + 1):
        # No output depends on an input at the same instant, so a loop around the FMU is not algebraic.
        SubElement(outputs, "Unknown", index=str(index), dependencies="")
        SubElement(initial, "Unknown", index=str(index), dependencies=str(parameter))
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _define_units_and_types(root: Element, variables: list[Variable]) -> None:
    units = SubElement(root, "UnitDefinitions")
    for unit in dict.fromkeys(variable.unit for variable in variables if variable.unit):
        defined = SubElement(units, "Unit", name=unit)
        if in_si := base_unit(unit):
            SubElement(defined, "BaseUnit", in_si)
    if any(variable.categories for variable in variables):
        types = SubElement(root, "TypeDefinitions")
        for variable, type_name in zip(variables, _type_names(variables), strict=True):
            if variable.categories:
                items = SubElement(SubElement(types, "SimpleType", name=type_name), "Enumeration")
                for value, category in enumerate(variable.categories, 1):
                    SubElement(items, "Item", name=category, value=str(value))


def _type_names(variables: list[Variable]) -> list[str]:
    names = [variable.name for variable in variables]
    return distinct((f"{name}_kind" for name in names), names)


def _declare(parent: Element, variables: list[Variable]) -> None:
    for reference, (v, type_name) in enumerate(zip(variables, _type_names(variables), strict=True)):
        if v.categories:
            kind, variability, details = "Enumeration", "discrete", {"declaredType": type_name, "start": "1"}
        elif v.causality == "local":
            kind, variability, details = "Boolean", "discrete", {}
        else:
            kind, variability = "Real", "fixed" if v.causality == "parameter" else "continuous"
            details = ({"unit": v.unit} if v.unit else {}) | (
                {} if v.start is None else {"start": repr(v.start)}
            )
        named = {"name": v.name, "valueReference": str(reference), "description": v.description}
        declared = SubElement(parent, "ScalarVariable", named, causality=v.causality, variability=variability)
        SubElement(declared, kind, details)
