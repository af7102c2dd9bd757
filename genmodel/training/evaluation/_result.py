"""What `evaluate` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from genmodel.model import Grade, Sketch

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class EvaluatedRun:
    """One measured run against its simulation.

    Attributes:
        error: RMS deviation in percent of the run's span; `rms` is the same in °C.
        coverage: percentage of the samples inside the 90 % band.
        band: the band's mean half-width, in percent of the span.
        output_errors: `error` for each temperature. With several, the figures above are their means.
        faulty_samples: how many dropouts and spikes were left out of those figures.
        trained_on: whether this very log was among the training runs.
        replicate: whether it is another log at the conditions of a training run.
        warnings: the simulation's warnings, such as a condition outside the trained range.
        history: how many seconds at the beginning of a log served as its history, and do not count.
        group: the group with which the run was left out, if groups were.
    """

    name: str
    conditions: dict[str, float | str]
    error: float
    rms: float
    coverage: float
    band: float
    output_errors: dict[str, float]
    faulty_samples: int
    trained_on: bool
    replicate: bool
    warnings: tuple[str, ...]
    history: float = 0.0
    group: str | None = None
    sketch: Sketch = field(repr=False)
    further_sketches: tuple[Sketch, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """What `evaluate` found. `error`, `coverage` and `band` are means over `runs`, in percent.

    `grade` is that of the error on the runs that the model was not trained on. Where there are none, or the
    model is unusable, it is training's. `skipped` names each run that could not be judged, with the reason.
    """

    grade: Grade
    error: float
    coverage: float
    band: float
    output_errors: dict[str, float]
    runs: tuple[EvaluatedRun, ...] = field(repr=False)
    skipped: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]

    def to_pandas(self) -> "pd.DataFrame":
        """One row a run, indexed by its name."""
        import pandas as pd

        names: tuple[str, ...] = (
            "error",
            "rms",
            "coverage",
            "band",
            "faulty_samples",
            "trained_on",
            "replicate",
        )
        names += ("group",) * (self.runs[0].group is not None)
        index = pd.Index([run.name for run in self.runs], name="run")
        return pd.DataFrame({name: [getattr(run, name) for run in self.runs] for name in names}, index)

    def __str__(self) -> str:
        return (
            f"Error {self.error:.2f} % of the span over {len(self.runs)} run{'s' * (len(self.runs) != 1)}; "
            f"the band of ±{self.band:.1f} % holds {self.coverage:.0f} % of the samples"
        )
