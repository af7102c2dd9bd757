"""The papers' methods, one a module, and what they share."""

from importlib import import_module

from genmodel._methods import PAPER_METHODS
from genmodel.identification.methods._extended_two_point import Section, sections
from genmodel.identification.methods._method import Method, MethodResult, Unsuitable, is_number
from genmodel.identification.methods._step import as_step, integral_of_squares

BY_NAME: dict[str, Method] = {
    name: import_module(f"{__name__}._{name.replace('-', '_')}").METHOD for name in PAPER_METHODS
}

__all__ = [
    "BY_NAME",
    "MethodResult",
    "Section",
    "Unsuitable",
    "as_step",
    "integral_of_squares",
    "is_number",
    "sections",
]
