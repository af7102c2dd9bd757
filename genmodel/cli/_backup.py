"""`genmodel backup`: the service's database as one file."""

from pathlib import Path
from typing import Annotated

import typer

from genmodel.cli._output import say
from genmodel.cli._serve import DATA, DataFolder


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the backup.")],
    data: DataFolder = DATA,
) -> None:
    """Back up the service's models and twins.

    The service may be running, stopped or killed. The copy is checked before it takes the file's name.

    \b
    Examples:
      genmodel backup monday.sqlite
      genmodel backup monday.sqlite --data plant-twins
    """
    from genmodel import service

    say(f"Wrote {service.backup(file, data=data)} to {file}")
