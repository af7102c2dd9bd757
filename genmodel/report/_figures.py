"""Saving a matplotlib figure."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def plain(text: object) -> str:
    """Users' text for a label: matplotlib would read a pair of dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> Path:
    """Write `figure` atomically, in the format that the name's ending gives."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _FORMATS:
        raise GenmodelError(f"{path}: not the name of a picture. End it in .png, .svg, .pdf or .jpg.")
    picture = io.BytesIO()
    figure.savefig(picture, format=ending, dpi=130)
    return write_atomically(path, picture.getvalue())
