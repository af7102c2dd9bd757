"""The layout of a command's help, and of its complaint about an option."""

import inspect
import re
from importlib import import_module
from typing import Any

from typer.core import TyperCommand

_REGISTRIES = {
    "forms": ("genmodel.forms", "FORMS"),
    "maps": ("genmodel.maps", "FAMILIES"),
    "methods": ("genmodel.identification", "METHODS"),
}


class Command(TyperCommand):
    """Lists a command's own options apart from the many that say how to read a file."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            # Typer's class for an unknown option has moved between versions, so it is known by its fields.
            unknown: Any = error
            if hasattr(error, "possibilities") and any("NAME=" in (p.metavar or "") for p in self.params):
                word = f"{unknown.option_name.lstrip('-')}=VALUE"
                unknown.message += f". If it is a condition, write it as {word}."
            raise

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(_usage(p) for p in self.params if p.param_type_name == "argument"), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        # Reading options are added by a decorator, so the function underneath does not name them.
        own = {*inspect.signature(inspect.unwrap(self.callback or print)).parameters, "help"}
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": [], "Reading files": []}
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is None:
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(
                    (_name(parameter), record[1].removesuffix("[required]").rstrip())
                )
            else:
                section = "Options" if parameter.name in own else "Reading files"
                sections[section].append((record[0], _with_choices(record[1])))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _with_choices(text: str) -> str:
    """<forms>, <maps> and <methods> stand for the registered names, whose lists are slow to import."""

    def names(found: re.Match[str]) -> str:
        module, name = _REGISTRIES[found[1]]
        return ", ".join(getattr(import_module(module), name))

    return re.sub(f"<({'|'.join(_REGISTRIES)})>", names, text)


def _name(argument: Any) -> str:
    return argument.metavar or argument.name.upper()


def _usage(argument: Any) -> str:
    name = _name(argument)
    return name if argument.required or name.startswith("[") else f"[{name}]"
