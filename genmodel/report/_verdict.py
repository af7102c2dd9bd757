"""What a model is good for, in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._wording import counted, listed, number, operating_point, percent, shortened, trained_range
from genmodel.model import (
    ROUGH_ERROR,
    Grade,
    Model,
    TrainedRun,
    beats_naive_guess,
    is_from_logs,
    is_from_table,
    mixture_of,
)
from genmodel.report._facts import (
    FORM_NAMES,
    expected_degrees,
    far_off,
    operating_points,
    source,
)

if TYPE_CHECKING:
    from genmodel.training import EvaluatedRun, Evaluation

_OPENINGS = {
    "good": "Good.",
    "rough": "Rough: fit for estimates only.",
    "unusable": "Unusable: do not rely on this model.",
    "untested": "Untested.",
}
_ROLES = {
    "heat": ("gives heat", "give heat"),
    "losses": ("scales the losses", "scale the losses"),
    "ambient": ("is the surrounding temperature", "are surrounding temperatures"),
}
_FEW_POINTS = 6
_LOW_COVERAGE = 75.0
# A run that ends below this share of its final rise leaves the steady temperature a guess.
_SETTLED = 0.9
# Peaks of the logged power up to this multiple of the trained range's end need no explanation.
_PLAIN_PEAK = 1.2
# A metered power lies about this close to the level that was set.
_SAME_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Plain text, one paragraph a field. `str()` joins them under their labels.

    `headline` begins with the `grade`. `diagnosis` holds one paragraph a cause, the most likely first.
    """

    grade: Grade
    headline: str
    diagnosis: tuple[str, ...]
    accuracy: str
    forms: str
    valid_range: str
    suspects: str
    next_runs: str

    def paragraphs(self) -> dict[str, str]:
        """Everything below the headline that has something to say, by its label."""
        causes = [f"({place}) {text}" for place, text in enumerate(self.diagnosis, 1)]
        found = {
            "Blind spots" if self.grade == "good" else "Why": " ".join(
                causes if len(causes) > 1 else self.diagnosis
            ),
            "Accuracy": self.accuracy,
            "The model": self.forms,
            "Where it holds": self.valid_range,
            "Suspect runs": self.suspects,
            "What to run next": self.next_runs,
        }
        return {label: text for label, text in found.items() if text}

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"{label}: {text}" for label, text in self.paragraphs().items())])


def verdict(model: Model, *, evaluation: "Evaluation | None" = None) -> Verdict:
    """The grade and its causes, the expected error, the range where it holds, and what to run next.

    It rests on the cross-validation that the model carries, or on `evaluation` where that is given.

    Examples:
        >>> import genmodel
        >>> from genmodel.report import verdict
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> print(verdict(model).headline)
        Good. At new conditions, expect an error of about ...
    """
    if not isinstance(model, Model):
        raise GenmodelError(f"A Model is needed here, not {type(model).__name__}. Use train or load first.")
    training = model.training
    if evaluation is None:
        (headline, accuracy), suspects = _expected(model), _training_suspects(model)
    else:
        (headline, accuracy), suspects = _found(model, evaluation), _evaluation_suspects(model, evaluation)
    grade = (evaluation or training).grade
    return Verdict(
        grade=grade,
        headline=f"{_OPENINGS[grade]} {headline}",
        diagnosis=_diagnosis(model, grade),
        accuracy=accuracy,
        forms=_forms(model),
        valid_range=_valid_range(model),
        suspects=suspects,
        next_runs=_next_runs(model),
    )


def _diagnosis(model: Model, grade: Grade) -> tuple[str, ...]:
    training = model.training
    if grade == "good":
        return training.diagnosis if training.grade == "good" else ()
    if training.grade == "good":
        differ = (
            "The model did well on its own runs, so these differ from them. Check their columns, units and "
            "starts, and whether the rig has changed. If all is right, train again with these runs included."
        )
        return (differ, *training.diagnosis)
    return training.diagnosis or ("This model's file holds no diagnosis. Train it again to get one.",)


def _of_the_span(error: float, degrees: float | None) -> str:
    text = f"{percent(error)} of the temperature span"
    if not (degrees and error):
        return f"{text}."
    return f"{text}: {number(degrees, 2)} °C off where a run spans {number(100 * degrees / error, 2)} °C."


def _expected(model: Model) -> tuple[str, str]:
    training, logs = model.training, is_from_logs(model)
    where = "in further operation" if logs else "at new conditions"
    if training.error is None:
        own = [run.own_error for run in training.runs if not is_from_table(model)]
        return f"The error {where} is not known yet.", (
            f"With {source(model)}, nothing could be left out to test the model, so its band is an estimate."
            + (f" Each run alone is fitted to within {percent(max(own))} of its span." if own else "")
        )
    degrees, noise = expected_degrees(model), float(np.mean(mixture_of(model).noise))
    headline = f"{where.capitalize()}, expect an error of about {_of_the_span(training.error, degrees)}"
    if logs:
        parts = [f"The error is the RMS deviation in stretches of {source(model)}, each left out in turn."]
    else:
        parts = [
            f"The error is the RMS deviation of {source(model)}, each simulated by a model trained without "
            "its point."
        ]
    parts.append(_by_output(training.output_errors))
    if is_from_table(model):
        parts.append("The runs are the step responses of the table's rows, whose own errors are not counted.")
    elif degrees and noise > 0.3 * degrees:
        parts.append(f"It includes sensor noise of {number(noise, 2)} °C, which no model can follow.")
    if training.naive_error is not None:
        beaten = beats_naive_guess(training.error, training.naive_error)
        parts.append(
            f"A naive guess, which ignores the {'inputs' if logs else 'power'} and the conditions, misses by "
            f"{percent(training.naive_error)}" + ("." if beaten else ": the model is not clearly better.")
        )
    if training.coverage is not None and training.band is not None:
        parts.append(_band(training.band, training.coverage))
    if not logs and operating_points(model) < _FEW_POINTS:
        parts.append("With so few operating points these figures are uncertain.")
    return headline, " ".join(filter(None, parts))


def _by_output(errors: Mapping[str, float]) -> str:
    named = [f"{percent(error)} for {name}" for name, error in errors.items()]
    return f"By temperature, it is {listed(named, 8)}." if len(named) > 1 else ""


def _band(band: float, coverage: float) -> str:
    return f"The 90 % band is ±{percent(band)} wide and held {coverage:.0f} % of the samples" + (
        ", so it is too narrow here." if coverage < _LOW_COVERAGE else "."
    )


def _found(model: Model, evaluation: "Evaluation") -> tuple[str, str]:
    runs, expected = evaluation.runs, model.training.error
    new, groups = [run for run in runs if not run.trained_on], {run.group for run in runs} - {None}
    kind = (
        "left-out run" if groups else "new run" if len(new) == len(runs) else "run" if new else "training run"
    )
    degrees = float(np.mean([run.rms for run in runs]))
    headline = f"On {counted(len(runs), kind)}, the error is {_of_the_span(evaluation.error, degrees)}"
    if not new and expected is not None:
        headline += f" On runs that it has not seen, expect about {percent(expected)}."
    parts = ["The error is the mean of the runs' RMS deviations.", _by_output(evaluation.output_errors)]
    if any(run.history for run in runs):
        parts.append("The beginning of each log served as its history, and does not count.")
    if groups:
        parts.append(f"Each of {len(groups)} groups was simulated by a model trained anew on the others.")
    elif not new:
        parts.append("The model was trained on these runs, so this flatters it, and the grade is training's.")
    elif len(new) < len(runs):
        parts.append(
            f"The model was trained on {len(runs) - len(new):,} of them, which flatters it; on the rest the "
            f"error is {percent(float(np.mean([run.error for run in new])))}.",
        )
    parts.append(_band(evaluation.band, evaluation.coverage))
    if expected is not None:
        parts.append(
            f"Training graded the model {model.training.grade}, and expected an error of {percent(expected)}."
        )
    if replicates := sum(run.replicate for run in runs):
        parts.append(f"Of these runs, {replicates:,} repeated the conditions of a training run.")
    if outside := sum(bool(run.warnings) for run in runs):
        parts.append(f"Of these runs, {outside:,} left the trained range.")
    return headline, " ".join(filter(None, parts))


def _forms(model: Model) -> str:
    training, parts = model.training, []
    for name, score in sorted(training.forms.items(), key=lambda item: -item[1].weight):
        alone = "" if score.error is None else f" alone misses by {percent(score.error)} and"
        counts = f"counts for {100 * score.weight:.0f} %" if score.weight else "is not used"
        parts.append(
            f"The {FORM_NAMES.get(name, name)}{alone} {counts}{f' ({score.note})' * bool(score.note)}."
        )
    if len(parts) == 1:
        parts = [f"It is a {FORM_NAMES.get(name, name)} alone."]
    elif parts and training.error is None:
        parts.append("Nothing could be left out to compare them, so these are the usual shares.")
    if training.roles and is_from_logs(model):
        named = {role: [name for name, own in training.roles.items() if own == role] for role in _ROLES}
        roles = [f"{listed(own, 32)} {_ROLES[role][len(own) > 1]}" for role, own in named.items() if own]
        parts.append(
            f"Of the inputs, {'; '.join(roles)}. Stating a role (`--role NAME=ROLE`) overrules that."
        )
    return " ".join(parts)


def _valid_range(model: Model) -> str:
    ranges = [f"{shortened(name)} {trained_range(c)}" for name, c in model.conditions.items()]
    ranges += [
        f"{shortened(name)} {number(low)} to {number(high)} °C"
        for name, (low, high) in model.temperature_range.items()
        if not is_from_table(model)
    ]
    text = f"For {'; '.join(ranges)}. Beyond that the model extrapolates, warns and widens its band."
    if is_from_table(model) or is_from_logs(model):
        return text
    drawn = [run.sketch for run in model.training.runs if run.sketch]
    peak, heater = max((max(sketch.power) for sketch in drawn), default=0), model.conditions["power"]
    bursts = peak > _PLAIN_PEAK * heater.high > 0
    if bursts or not _is_as_listed(model):
        text += " The range of power is that of the levels held long enough for the object to follow."
        text += " The logs also hold brief bursts above it." * bursts
    if model.power_before:
        text += f" The runs began at rest under power {number(model.power_before)}."
    if drawn:
        # A sketch's last point is the middle of a stretch of samples.
        longest = max(1.5 * sketch.time[-1] - 0.5 * sketch.time[-2:][0] for sketch in drawn)
        text += f" The runs lasted up to about {number(longest, 2)} s"
        text += ", and most had not settled: later temperatures are less sure." if _unsettled(model) else "."
    return text


def _is_as_listed(model: Model) -> bool:
    """Whether the trained range of power is that of the table of runs, as where each run is one step."""
    heater = model.conditions["power"]
    levels = [level for run in model.training.runs if isinstance(level := run.conditions.get("power"), float)]
    return not levels or np.allclose([heater.low, heater.high], [min(levels), max(levels)], rtol=_SAME_LEVEL)


def _unsettled(model: Model) -> bool:
    from scipy.special import gammainc

    reached = [
        gammainc(run.n, max(run.sketch.time[-1] - run.tau, 0) / run.T)
        for run in model.training.runs
        if run.sketch and run.T > 0
    ]
    return bool(reached) and float(np.median(reached)) < _SETTLED


def _training_suspects(model: Model) -> str:
    training = model.training
    runs = sorted((run for run in training.runs if run.suspect), key=lambda run: run.weight)
    if runs:
        verb = "contradicts" if len(runs) == 1 else "contradict"
        text = (
            f"{_with_errors(runs)} {verb} the others. Such runs count for little in the model, and not at "
            "all in the error above. Check the file and the conditions in the run table."
        )
    elif is_from_logs(model) and len(training.runs) == 1:
        text = ""
    elif training.error is None:
        text = "There are too few runs to tell."
    else:
        remark = "Training could not tell that such a run is at fault, so it counts in the model."
        text = _badly_missed(training.runs, remark) or "None contradicts the others."
    return (text + _skipped(training.skipped)).strip()


def _badly_missed(runs: Sequence["TrainedRun | EvaluatedRun"], remark: str) -> str:
    """Where all runs are missed or the band is wide, none stands out, and yet some are far off."""
    missed = sorted(
        (run for run in runs if (run.error or 0) > ROUGH_ERROR), key=lambda run: -(run.error or 0)
    )
    if not missed:
        return ""
    return f"Missed by more than {percent(ROUGH_ERROR)}: {_with_errors(missed, 3)}. {remark}"


def _evaluation_suspects(model: Model, evaluation: "Evaluation") -> str:
    remark = "The band is too wide, or the other errors too large, to single one out."
    text = _badly_missed(evaluation.runs, remark) or "None lies far outside its band."
    if runs := far_off(model, evaluation):
        text = (
            f"Far outside the band: {_with_errors(runs)}. Check the file and the conditions in the run "
            "table. If they are right, train again with such runs included."
        )
    return text + _skipped(evaluation.skipped)


def _with_errors(runs: Sequence["TrainedRun | EvaluatedRun"], most: int = 5) -> str:
    return listed([run.name + (f" (off by {percent(run.error)})" if run.error else "") for run in runs], most)


def _skipped(skipped: Sequence[tuple[str, str]]) -> str:
    return f" Could not be used: {listed([name for name, _ in skipped])}." if skipped else ""


def _next_runs(model: Model) -> str:
    from genmodel.training import more_runs_help, suggest

    if is_from_logs(model):
        return ""
    if not more_runs_help(model.training):
        return "Nothing yet. More runs like these will not help until the cause is mended."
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
