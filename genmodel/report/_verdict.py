"""What a model is good for, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._wording import counted, listed, number, operating_point, percent, shortened, trained_range
from genmodel.model import Model, TrainedRun, core_of

if TYPE_CHECKING:
    from genmodel.training import EvaluatedRun, Evaluation

_FEW_POINTS = 6
_LOW_COVERAGE = 75.0
_FAR_OFF = 3.0
# A run that ends below this share of its final rise leaves the steady temperature a guess.
_SETTLED = 0.9


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Plain text, one paragraph a field. `str()` joins them under their labels."""

    headline: str
    accuracy: str
    valid_range: str
    suspects: str
    next_runs: str

    def paragraphs(self) -> dict[str, str]:
        """Everything below the headline, by its label."""
        return {
            "Accuracy": self.accuracy,
            "Where it holds": self.valid_range,
            "Suspect runs": self.suspects,
            "What to run next": self.next_runs,
        }

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"{label}: {text}" for label, text in self.paragraphs().items())])


def verdict(model: Model, *, evaluation: "Evaluation | None" = None) -> Verdict:
    """The expected error, the range where it holds, the suspect runs, and what to run next.

    It rests on the cross-validation that the model carries, or on `evaluation` where that is given.
    """
    if not isinstance(model, Model):
        raise GenmodelError(f"A Model is needed here, not {type(model).__name__}. Use train or load first.")
    if evaluation is None:
        (headline, accuracy), suspects = _expected(model), _training_suspects(model)
    else:
        (headline, accuracy), suspects = _found(model, evaluation), _evaluation_suspects(model, evaluation)
    return Verdict(
        headline=headline,
        accuracy=accuracy,
        valid_range=_valid_range(model),
        suspects=suspects,
        next_runs=_next_runs(model),
    )


def is_from_table(model: Model) -> bool:
    """Whether its runs are the step responses of tabled parameters, and no measurements."""
    return model.training.method == "table"


def operating_points(model: Model) -> int:
    return len({tuple(sorted(run.conditions.items())) for run in model.training.runs})


def _longest_run(model: Model) -> float | None:
    """In s, or None where the model keeps no sketch of any run."""
    ends = [run.sketch.time[-2:] for run in model.training.runs if run.sketch]
    # A sketch's last point is the middle of a stretch of samples.
    return max((end[-1] + (end[-1] - end[0]) / 2 for end in ends), default=None)


def expected_degrees(model: Model) -> float | None:
    """The cross-validated error in °C."""
    runs = [run for run in model.training.runs if not run.suspect]
    misses = [run.error / 100 * np.ptp(run.sketch.measured) for run in runs if run.sketch and run.error]
    return float(np.mean(misses)) if misses else None


def far_off(model: Model, evaluation: "Evaluation") -> list["EvaluatedRun"]:
    """The runs that lie mostly outside their band and are missed by far more than is usual, worst first."""
    usual = min(float(np.median([run.error for run in evaluation.runs])), model.training.error or np.inf)
    runs = [run for run in evaluation.runs if run.coverage < 50 and run.error > _FAR_OFF * usual]
    return sorted(runs, key=lambda run: -run.error)


def _expected(model: Model) -> tuple[str, str]:
    training, points = model.training, operating_points(model)
    source = f"{counted(len(training.runs), 'run')} at {counted(points, 'operating point')}"
    if training.error is None:
        own = [run.own_error for run in training.runs if not is_from_table(model)]
        return "The error at new conditions is not known yet.", (
            f"With {source}, none could be left out to test the model, so its band is an estimate."
            + (f" Each run alone is fitted to within {percent(max(own))} of its span." if own else "")
        )
    degrees, noise = expected_degrees(model), core_of(model).noise
    headline = (
        f"At new conditions, expect an error of about {percent(training.error)} of the temperature span"
        + (f" ({number(degrees, 2)} °C)." if degrees else ".")
    )
    accuracy = f"That is the RMS deviation of {source}, each simulated by a model trained without its point."
    if is_from_table(model):
        accuracy += " The runs are the step responses of the table's rows, whose own errors are not counted."
    elif degrees and noise > 0.3 * degrees:
        accuracy += f" It includes sensor noise of {number(noise, 2)} °C, which no model can follow."
    if training.coverage is not None and training.band is not None:
        accuracy += " " + _band(training.band, training.coverage)
    if points < _FEW_POINTS:
        accuracy += " With so few operating points these figures are rough."
    return headline, accuracy


def _band(band: float, coverage: float) -> str:
    return f"The 90 % band is ±{percent(band)} wide and held {coverage:.0f} % of the samples" + (
        ", so it is too narrow here." if coverage < _LOW_COVERAGE else "."
    )


def _found(model: Model, evaluation: "Evaluation") -> tuple[str, str]:
    runs, expected = evaluation.runs, model.training.error
    new = [run for run in runs if not run.trained_on]
    kind = "new run" if len(new) == len(runs) else "run" if new else "training run"
    headline = (
        f"On {counted(len(runs), kind)}, the error is {percent(evaluation.error)} of the temperature span "
        f"({number(float(np.mean([run.rms for run in runs])), 2)} °C)."
    )
    parts = [_band(evaluation.band, evaluation.coverage)]
    if not new:
        parts.insert(0, "The model was trained on these runs, so this flatters it.")
    elif len(new) < len(runs):
        parts.insert(
            0,
            f"The model was trained on {len(runs) - len(new):,} of them, which flatters it; on the rest the "
            f"error is {percent(float(np.mean([run.error for run in new])))}.",
        )
    if expected is not None:
        parts.append(f"Cross-validation had promised an error of {percent(expected)} at new conditions.")
    if replicates := sum(run.replicate for run in runs):
        parts.append(f"Of these runs, {replicates:,} repeated the conditions of a training run.")
    if outside := sum(bool(run.warnings) for run in runs):
        parts.append(f"Of these runs, {outside:,} left the trained range.")
    return headline, " ".join(parts)


def _valid_range(model: Model) -> str:
    ranges = "; ".join(f"{shortened(name)} {trained_range(c)}" for name, c in model.conditions.items())
    text = f"For {ranges}. Beyond that the model extrapolates, warns and widens its band."
    if model.power_before:
        text += f" The runs began at rest under power {number(model.power_before)}."
    if not is_from_table(model) and (longest := _longest_run(model)) is not None:
        text += f" The runs lasted up to about {number(longest, 2)} s"
        text += ", and most had not settled: later temperatures are less sure." if _unsettled(model) else "."
    return text


def _unsettled(model: Model) -> bool:
    from scipy.special import gammainc

    reached = [
        gammainc(run.n, max(run.sketch.time[-1] - run.tau, 0) / run.T)
        for run in model.training.runs
        if run.sketch and run.T > 0
    ]
    return bool(reached) and float(np.median(reached)) < _SETTLED


def _training_suspects(model: Model) -> str:
    runs = sorted((run for run in model.training.runs if run.suspect), key=lambda run: run.weight)
    text = "None contradicts the others."
    if runs:
        verb = "contradicts" if len(runs) == 1 else "contradict"
        text = (
            f"{_with_errors(runs)} {verb} the others. Such runs count for little in the model, and not at "
            "all in the error above. Check the file and the conditions in the run table."
        )
    elif model.training.error is None:
        text = "There are too few runs to tell."
    return text + _skipped(model.training.skipped)


def _evaluation_suspects(model: Model, evaluation: "Evaluation") -> str:
    text = "None lies far outside its band."
    if runs := far_off(model, evaluation):
        text = (
            f"Far outside the band: {_with_errors(runs)}. Check the file and the conditions in the run "
            "table. If they are right, train again with such runs included."
        )
    return text + _skipped(evaluation.skipped)


def _with_errors(runs: Sequence["TrainedRun | EvaluatedRun"]) -> str:
    return listed([run.name + (f" (off by {percent(run.error)})" if run.error else "") for run in runs])


def _skipped(skipped: Sequence[tuple[str, str]]) -> str:
    return f" Could not be used: {listed([name for name, _ in skipped])}." if skipped else ""


def _next_runs(model: Model) -> str:
    from genmodel.training import suggest

    if not any(condition.varies for condition in model.conditions.values()):
        return (
            "All runs share one operating point. Repeat the run at a higher and a lower power, and vary the "
            "conditions that matter: `genmodel suggest` lays such runs out."
        )
    try:
        found = suggest(model)
    except GenmodelError as error:
        return f"No run can be proposed: {error}"
    runs = "; ".join(f"({index}) {operating_point(model, run)}" for index, run in enumerate(found.runs, 1))
    return f"Most useful first: {runs}. {found.outlook}"
