"""What the verdict, the page and the plots all ask of a model's record."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._wording import counted
from genmodel.model import Model, Sketch, is_from_logs, mixture_of

if TYPE_CHECKING:
    from genmodel.training import EvaluatedRun, Evaluation

FORM_NAMES = {"lag": "lag chain", "balance": "heat balance"}
_FAR_OFF = 3.0


def operating_points(model: Model) -> int:
    return len({tuple(sorted(run.conditions.items())) for run in model.training.runs})


def source(model: Model) -> str:
    """Such as "12 runs at 9 operating points"."""
    runs = len(model.training.runs)
    if is_from_logs(model):
        return counted(runs, "log")
    return f"{counted(runs, 'run')} at {counted(operating_points(model), 'operating point')}"


def sketches(run: Any) -> list[Sketch]:
    """Of a trained or an evaluated run, one for each output."""
    return [run.sketch, *run.further_sketches] if run.sketch else []


def power_varies(sketch: Sketch) -> bool:
    return bool(np.ptp(sketch.power) > 0.05 * np.abs(sketch.power).max())


def expected_degrees(model: Model) -> float | None:
    """The left-out error in °C."""
    runs = [run for run in model.training.runs if not run.suspect and run.error]
    if is_from_logs(model):
        # A sketch shows a part of its log, and so not the span. It has its noise averaged away.
        noise = np.mean(mixture_of(model).noise)
        gaps = [np.subtract(one.measured, one.predicted) for run in runs for one in sketches(run)]
        misses = [np.sqrt(np.mean(gap**2) + noise**2) for gap in gaps]
    else:
        misses = [(run.error or 0) / 100 * np.ptp(one.measured) for run in runs for one in sketches(run)]
    return float(np.mean(misses)) if misses else None


def far_off(model: Model, evaluation: "Evaluation") -> list["EvaluatedRun"]:
    """The runs that lie mostly outside their band and are missed by far more than is usual, worst first."""
    usual = min(float(np.median([run.error for run in evaluation.runs])), model.training.error or np.inf)
    runs = [run for run in evaluation.runs if run.coverage < 50 and run.error > _FAR_OFF * usual]
    return sorted(runs, key=lambda run: -run.error)


def runs_and_suspects(model: Model, evaluation: "Evaluation | None") -> tuple[Sequence[Any], set[str]]:
    """Trained or evaluated runs, which both have a name, conditions, error, warnings and sketches."""
    if evaluation is None:
        return model.training.runs, {run.name for run in model.training.runs if run.suspect}
    return evaluation.runs, {run.name for run in far_off(model, evaluation)}
