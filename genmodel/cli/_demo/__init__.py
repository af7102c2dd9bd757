"""genmodel demo"""

from pathlib import Path
from typing import Annotated

import typer

from genmodel._errors import GenmodelError, did_you_mean
from genmodel.cli._options import AsJson, option

_FOLDERS = {"reactor": "genmodel-demo", "oven": "genmodel-oven"}


def demo(
    example: Annotated[
        str,
        typer.Argument(
            metavar="[EXAMPLE]",
            show_default=False,
            help="reactor (the default), or oven for several signals.",
        ),
    ] = "reactor",
    folder: Annotated[
        Path | None,
        option(
            "--output",
            "-o",
            metavar="FOLDER",
            help=f"Where to leave the files; {' or '.join(_FOLDERS.values())} by default.",
        ),
    ] = None,
    seed: Annotated[int, option(metavar="NUMBER", help="Of the simulated data; 0 by default.")] = 0,
    force: Annotated[bool, option("--force", help="Replace files that are already there.")] = False,
    as_json: AsJson = False,
) -> None:
    """Train on a simulated rig, and predict a run never seen.

    The reactor is learnt from a dozen step tests, and the oven from one log of ordinary operation. The folder
    that it leaves holds the data, as a pattern for your own.

    \b
    Examples:
      genmodel demo
      genmodel demo -o my-rig --seed 3
      genmodel demo oven
    """
    if (name := example.casefold()) not in _FOLDERS:
        hint = did_you_mean(example, _FOLDERS)
        raise GenmodelError(f"There is no example {example!r}.{hint} Choose {' or '.join(_FOLDERS)}.")
    from genmodel.cli._demo import _oven, _reactor

    run = _oven.run if name == "oven" else _reactor.run
    run(folder or Path(_FOLDERS[name]), seed, force=force, as_json=as_json)
