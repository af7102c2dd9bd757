"""`genmodel restore`: a backup becomes the service's database."""

from pathlib import Path
from typing import Annotated

import typer

from genmodel.cli._output import say
from genmodel.cli._serve import DATA, DataFolder


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that backup wrote.")],
    data: DataFolder = DATA,
) -> None:
    """Put a backup in place of the service's database.

    Stop the service first. The backup is checked, and the database that it replaces is kept beside it.

    \b
    Examples:
      genmodel restore monday.sqlite
      genmodel restore monday.sqlite --data plant-twins
    """
    from genmodel import service

    copied = service.restore(file, data=data)
    say(f"Restored {copied} to {data}")
    if copied.replaced:
        say(f"The former database is in {copied.replaced}. Delete that folder when you are sure.")
