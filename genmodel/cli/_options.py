"""The arguments and options that several commands share, so that they are spelt and explained alike."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(*flags: str, metavar: str | None = None, help: str) -> Any:
    """An option whose help names its default in words, if it has one."""
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file that train wrote.")]
ConditionWords = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME=VALUE]...",
        help="The conditions. For several values write LOW:HIGH, LOW:HIGH:COUNT or all, or repeat the name.",
    ),
]
SingleConditions = Annotated[
    list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="The other conditions, one value each.")
]
AsJson = Annotated[bool, option("--json", help="Print JSON instead of tables.")]
AsCsv = Annotated[bool, option("--csv", help="Print CSV instead of tables.")]
Report = Annotated[Path | None, option("--report", metavar="FILE", help="Write the report as one HTML file.")]
Jobs = Annotated[
    int | None, option("--jobs", "-j", metavar="COUNT", help="Processes to use; by default all cores.")
]


def plot_option(subject: str) -> Any:
    return option("--plot", metavar="FILE", help=f"Draw {subject} (.png, .svg, .pdf).")


def output_option(text: str) -> Any:
    return option("--output", "-o", metavar="FILE", help=text)
