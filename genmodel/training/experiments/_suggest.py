"""Which runs to make next."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import count as count_from
from itertools import islice
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._arguments import checked_seed
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._wording import listed, number
from genmodel.model import Model, mixture_of, predict_quietly
from genmodel.reading import csv_text
from genmodel.training._table import settling_time
from genmodel.training.diagnosis import more_runs_help
from genmodel.training.experiments._design import MAX_DESIGN_RUNS, space_filling
from genmodel.training.experiments._region import Allowed, model_region, own_region
from genmodel.training.experiments._search import RunChooser
from genmodel.training.experiments._spreading import spread_runs

if TYPE_CHECKING:
    import pandas as pd

MAX_SUGGESTED_RUNS = 200
_SETTLED = 0.98
# As a share of the trained range of temperature.
_HOTTER = 0.1
# In percent of the rise. The figures come from a linearisation, which does not reach further.
_MOST_UNCERTAINTY = 50.0


@dataclass(frozen=True, kw_only=True)
class Suggestions:
    """Runs to make, each a dict of conditions; from a model, the most useful first.

    The uncertainties are the standard deviation of the predicted step response in percent of its rise, as
    an RMS over time and over the ranges. They are those of the model's lag chain, and None where it has
    none. For a first design the durations are None too.

    Attributes:
        units: the unit of each condition that has one.
        durations: for each run, about how many seconds it takes to make 98 % of its rise.
        uncertainty_before: what the model does not know today.
        uncertainty_after: what would remain after each run and those before it.
        scatter: how far a run differs from its repeat, in the same measure. More runs do not reduce it.
        power_before: the level at which each run should rest before its step.
    """

    runs: list[dict[str, float | str]]
    units: dict[str, str] = field(default_factory=dict)
    durations: tuple[float, ...] | None = None
    uncertainty_before: float | None = None
    uncertainty_after: tuple[float, ...] | None = None
    scatter: float | None = None
    power_before: float = 0.0
    _files: tuple[str, ...] = field(repr=False)
    # What stands in the place of the outlook where the figures would mislead.
    _caveat: str = field(default="", repr=False)
    _caution: str = field(default="", repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in public.items()}

    def to_pandas(self) -> "pd.DataFrame":
        """One row a run and one column a condition, as `Model.predict` takes them."""
        import pandas as pd

        return pd.DataFrame(self.runs)

    def to_csv(self) -> str:
        """The text of a `runs.csv` for these runs. Save each log under the name in its `file` column."""
        return csv_text(self.to_columns())

    def to_columns(self) -> dict[str, Any]:
        """The columns of that table, under their headers."""
        columns: dict[str, Any] = {"file": self._files}
        for name in self.runs[0]:
            header = f"{name} ({self.units[name]})" if name in self.units else name
            columns[header] = [_whole_if_possible(run[name]) for run in self.runs]
        if self.power_before:
            columns["power_before"] = [self.power_before] * len(self.runs)
        return columns

    def __str__(self) -> str:
        lines = []
        for index, run in enumerate(self.runs):
            settings = ", ".join(
                f"{name} {_whole_if_possible(value)} {self.units.get(name, '')}".rstrip()
                for name, value in run.items()
            )
            lasting = f"; settles in about {self.durations[index]:.10g} s" if self.durations else ""
            lines.append(f"{index + 1}. {settings}{lasting}")
        return "\n".join([*lines, self.outlook])

    @property
    def outlook(self) -> str:
        """What the runs should achieve, in a sentence or two."""
        return f"{self._caveat or self._figures()} {self._caution}".rstrip()

    def _figures(self) -> str:
        if self.uncertainty_before is None or self.uncertainty_after is None or self.scatter is None:
            return "Make the runs in this order, which keeps a drift of the rig from passing for an effect."
        these = "This run" if len(self.runs) == 1 else f"These {len(self.runs)} runs"
        text = (
            f"{these} should cut the uncertainty of a predicted curve from {self.uncertainty_before:.2f} % "
            f"of its rise to {self.uncertainty_after[-1]:.2f} %."
        )
        if self.uncertainty_before < self.scatter / 2:
            text += f" Repeats of one run scatter by {self.scatter:.2f} %, so more runs will change little."
        return text


def suggest(
    source: Model | Mapping[str, Any],
    count: int = 3,
    *,
    ranges: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Suggestions:
    """Propose `count` runs: those that would cut a model's uncertainty most, or a first design.

    Args:
        source: a model; or, before any run exists, the range of each condition.
        ranges: with a model, ranges to take the place of trained ones: wider, narrower or fixed.
        seed: the same seed gives the same runs.

    A range is (low, high), one value, a list of categories, or a set of the only numbers that can be set.

    Examples:
        >>> import genmodel
        >>> first = genmodel.suggest({"power": (10, 25), "fluid": ["water", "oil"]}, 4)
        >>> sorted(run["power"] for run in first.runs)
        [10.0, 15.0, 20.0, 25.0]
    """
    if not isinstance(source, Model | Mapping):
        raise GenmodelError(
            f"suggest takes a Model or a dict of ranges, not {type(source).__name__}. Train or load one."
        )
    most = MAX_SUGGESTED_RUNS if isinstance(source, Model) else MAX_DESIGN_RUNS
    if not isinstance(count, Integral) or not 1 <= count <= most:
        raise GenmodelError(f"The number of runs is {count!r}. Ask for 1 to {most:,}.")
    seed = checked_seed(seed)
    if isinstance(source, Model):
        return _next_runs(source, count, model_region(source, {} if ranges is None else ranges), seed)
    if ranges is not None:
        raise GenmodelError(
            "The ranges are given twice. Without a model, give them all as the first argument."
        )
    region = own_region(source)
    # A fixed condition must not count as a direction in which runs lie apart.
    free = {name: (0, 1) for name, own in region.items() if len(own.levels) != 1}
    shares = space_filling(free, count, seed=seed) if free else {}
    points = np.column_stack([shares.get(name, np.zeros(count)) for name in region])
    return Suggestions(runs=_runs(region, points), _files=_file_names(count, ()))


def _next_runs(model: Model, count: int, region: dict[str, Allowed], seed: int) -> Suggestions:
    before = after = scatter = None
    if (lag := mixture_of(model).lag) is None:
        points = spread_runs(model, region, count, seed)
    else:
        chooser = RunChooser(model, lag, region, seed)
        before, scatter = chooser.uncertainty, chooser.scatter
        points, after = chooser.choose(count)
    runs = _runs(region, points)
    expected = predict_quietly(model, {name: [run[name] for run in runs] for name in region})
    settled = settling_time(expected, _SETTLED)
    return Suggestions(
        runs=runs,
        units={name: condition.unit for name, condition in model.conditions.items() if condition.unit},
        durations=tuple(float(f"{seconds:.2g}") for seconds in settled),
        uncertainty_before=before,
        uncertainty_after=None if after is None else tuple(after),
        scatter=scatter,
        power_before=model.power_before,
        _files=_file_names(count, {run.name for run in model.training.runs}),
        _caveat=_caveat(model, before),
        _caution=_caution(model, runs, expected.K),
    )


def _caution(model: Model, runs: list[dict[str, float | str]], gains: Any) -> str:
    """A furnace whose controller always turned the power down must not be left at full power to settle."""
    if not model.temperature_range:
        return ""
    low, high = model.temperature_range[model.outputs[0]]
    ends = low + gains * (np.array([run[model.inputs[0]] for run in runs]) - model.power_before)
    hot = np.flatnonzero(ends > high + _HOTTER * (high - low))
    plural = "s" * (hot.size > 1)
    if not hot.size:
        return ""
    return (
        f"Left to settle, run{plural} {listed([str(index + 1) for index in hot])} would reach up to "
        f"{number(ends.max(), 2)} °C, and no run so far passed {number(high)} °C: stop where the rig demands."
    )


def _caveat(model: Model, uncertainty: float | None) -> str:
    training = model.training
    if not more_runs_help(training):
        cause = training.diagnosis[0] if training.diagnosis else "Train it again for a diagnosis."
        return f"The model is {training.grade}, and more runs like these will not mend that. {cause}"
    if uncertainty is None:
        return "These lie where the runs so far leave most open. Make each as a step from rest."
    if uncertainty > _MOST_UNCERTAINTY or training.grade == "unusable":
        return "The model is too unsure to say how much these runs will help."
    return ""


def _runs(region: dict[str, Allowed], points: Array) -> list[dict[str, float | str]]:
    columns = [own.at(shares).tolist() for own, shares in zip(region.values(), points.T, strict=True)]
    return [dict(zip(region, row, strict=True)) for row in zip(*columns, strict=True)]


def _file_names(count: int, taken: Collection[str]) -> tuple[str, ...]:
    names = (f"curves/run-{number:02}.csv" for number in count_from(len(taken) + 1))
    return tuple(islice((name for name in names if name not in taken), count))


def _whole_if_possible(value: float | str) -> float | str:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
