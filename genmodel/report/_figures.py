"""Making and saving a matplotlib figure."""

import io
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from genmodel._files import write_atomically
from genmodel._paths import picture_format
from genmodel.report._markup import legible

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plain(text: object) -> str:
    """Users' text for a label: matplotlib would read a pair of dollar signs as a formula."""
    return legible(text).replace("$", r"\$")


def new_figure(width: float, height: float) -> "Figure":
    """A figure of that size in inches, which pyplot does not know of but a notebook still shows."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    figure._repr_png_ = partial(_picture, figure, "png")  # type: ignore[attr-defined]
    return figure


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> Path:
    """Write `figure` atomically, in the format that the name's ending gives."""
    return write_atomically(path, _picture(figure, picture_format(path)))


def _picture(figure: "Figure", ending: str) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=ending, dpi=130)
    return picture.getvalue()
