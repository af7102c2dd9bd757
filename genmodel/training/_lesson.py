"""What a form is trained on, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.forms import MAX_INPUTS, Form
from genmodel.identification import Fit
from genmodel.maps import Condition, Space
from genmodel.runs import Run
from genmodel.training._folds import Fold
from genmodel.training._logged import Logged


class Choices(NamedTuple):
    """The arguments of `train` that decide the model."""

    form: str
    map: str
    method: str
    seed: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Lesson:
    """Attributes:
    identified: each run with its own fit, in the order of `runs`; empty for logs of ordinary operation.
    roles: those that the user stated.
    categories: of the whole campaign, so that a fold's model has a place for one that it never saw.
    sign: of the main heater's gain; 0 where nothing has told it yet.
    """

    runs: Sequence[Logged]
    identified: Sequence[tuple[Run, Fit]]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    units: Mapping[str, str]
    roles: Mapping[str, str]
    categories: Mapping[str, Condition]
    sign: float
    choices: Choices

    def within(self, fold: Fold) -> "Lesson":
        identified = [self.identified[run] for run in fold.kept] if self.identified else []
        return replace(self, runs=fold.runs, identified=identified)


@dataclass(frozen=True, eq=False)
class Fitted:
    """For each run: how much it counted, from 0 to 1, and its own fit's error in percent of its span."""

    form: Form
    trust: Array
    own_errors: Array
    warnings: list[str] = field(default_factory=list)


def checked_space(conditions: Sequence[Condition]) -> Space:
    space = Space(tuple(conditions))
    if conditions and len(space.owners) > MAX_INPUTS:
        widest = max(conditions, key=lambda condition: len(condition.categories))
        cause = f", {len(widest.categories)} of them for {widest.name!r}" if widest.categories else ""
        raise GenmodelError(
            f"The conditions make {len(space.owners)} inputs (one for each number and each category){cause}; "
            f"the limit is {MAX_INPUTS}. Remove columns that are no conditions, or merge categories."
        )
    return space


def coded_values(
    conditions: Sequence[Condition], rows: Sequence[Mapping[str, float | str]]
) -> dict[str, Array]:
    """Each condition as (rows, 1), with categories as their indices."""
    return {
        c.name: np.array(
            [[c.categories.index(str(row[c.name])) if c.categories else row[c.name]] for row in rows], float
        )
        for c in conditions
    }
