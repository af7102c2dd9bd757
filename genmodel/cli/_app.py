"""The list of commands, and the one place where errors and warnings become messages."""

import functools
import importlib
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from genmodel._errors import GenmodelError, GenmodelWarning
from genmodel._version import __version__
from genmodel.cli._help import Command
from genmodel.cli._output import say

# Each command is the function of its name in the module of that name, with an underscore before each part.
COMMANDS: list[str] = [
    "demo",
    "identify",
    "learning.train",
    "predict",
    "simulate",
    "learning.evaluate",
    "learning.suggest",
    "plan",
    "tune",
    "compare",
    "generate",
    "export",
    "serve",
    "replay",
    "backup",
    "restore",
]
USER_MISTAKE = 2

# Plain help keeps rich out of start-up, and shows brackets in examples as they are typed.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"genmodel {__version__}")
        raise typer.Exit


@app.callback()
def _genmodel(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a few measured heating runs to one model that simulates conditions never tried.

    \b
    Examples:
      genmodel demo
      genmodel train runs.csv -o model.json --report report.html
      genmodel predict model.json power=17 loading=90 composition=0.5
    """


def _plainspoken(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        said: set[str] = set()

        def show(message: Warning | str, *_: object, **__: object) -> None:
            if str(message) not in said:
                said.add(str(message))
                say(f"warning: {message}")

        with warnings.catch_warnings():
            warnings.simplefilter("always", GenmodelWarning)
            warnings.showwarning = show
            try:
                command(*arguments, **options)
            except GenmodelError as error:
                say(f"error: {error}")
                raise typer.Exit(USER_MISTAKE) from None

    return run


for _path in COMMANDS:
    _name = _path.rpartition(".")[2]
    _module = importlib.import_module(f"genmodel.cli._{_path.replace('.', '._')}")
    app.command(_name, cls=Command)(_plainspoken(getattr(_module, _name)))


def main() -> None:
    app(prog_name="genmodel")
