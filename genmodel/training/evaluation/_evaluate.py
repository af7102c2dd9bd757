"""How well a model simulates measured runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError, warn
from genmodel.identification import METHODS, Fit
from genmodel.model import Grade, Model, grade_of_error, unusable_warning
from genmodel.runs import Campaign, Run
from genmodel.training._identify_runs import identify_runs
from genmodel.training._train import check_settings, train_identified
from genmodel.training._workers import Progress, Workers, local_workers, progress_display
from genmodel.training.evaluation._groups import groups_of, training_part
from genmodel.training.evaluation._logs import judged_log
from genmodel.training.evaluation._matching import Matching, matching
from genmodel.training.evaluation._result import EvaluatedRun, Evaluation
from genmodel.training.evaluation._steps import METHOD, judged_step

_MOST_WARNINGS = 5

Outcomes = Sequence[Fit | str | None]


def evaluate(
    model: Model,
    campaign: Campaign,
    *,
    leave_out: str | Mapping[str, object] | None = None,
    n_jobs: int | None = None,
    progress: bool | Progress | None = None,
) -> Evaluation:
    """Simulate every run of `campaign` from its conditions and logged inputs, and compare with its log.

    A run's span lies between the 0.5th and 99.5th percentiles of its temperature. In a step test, dropouts
    and spikes do not count, and the start is taken from the first several samples, since one noisy reading
    would shift the whole curve. Warnings are issued as `GenmodelWarning`; one of them says when runs were
    trained on, which flatters the model. `n_jobs` and `progress` are as in `train`.

    Args:
        leave_out: the name of a condition, or each run's name with its group. Each group in turn is then
            simulated by a model that is trained on the other groups, with the settings of `model`. That
            tells the error on a new day, cell or level, which is often larger than training's.

    Examples:
        >>> import genmodel
        >>> from genmodel.plants import Reactor, generate_campaign
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> new = generate_campaign(Reactor(), runs=2, seed=1)
        >>> evaluation = genmodel.evaluate(model, new)
        >>> evaluation.grade, evaluation.error < 3
        ('good', True)
    """
    if not isinstance(model, Model) or not isinstance(campaign, Campaign):
        raise GenmodelError(
            f"evaluate takes a Model and a Campaign, not {type(model).__name__} and "
            f"{type(campaign).__name__}. Use load and read_campaign first."
        )
    check_settings("auto", METHOD, 0, n_jobs)
    names, workers = matching(model, campaign), local_workers(n_jobs)
    groups = None if leave_out is None else groups_of(campaign, leave_out)
    with progress_display(progress) as report:
        steps = not campaign.named_signals
        outcomes: Outcomes = (
            identify_runs(campaign.runs, METHOD, workers, report) if steps else [None] * len(campaign)
        )
        if groups is None:
            results = [_judged(model, run, fit, names) for run, fit in zip(campaign, outcomes, strict=True)]
        else:
            results = _left_out(model, campaign, outcomes, names, groups, workers, report)
    runs = [result for result in results if isinstance(result, EvaluatedRun)]
    unjudged = [(run.name, why) for run, why in zip(campaign, results, strict=True) if isinstance(why, str)]
    if not runs:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in unjudged[:_MOST_WARNINGS])
        raise GenmodelError(f"{campaign.source or 'The campaign'}: no run could be judged.{reasons}")
    errors = {
        name: [run.output_errors[name] for run in runs if name in run.output_errors] for name in model.outputs
    }
    evaluation = Evaluation(
        grade=_grade(model, runs),
        error=float(np.mean([run.error for run in runs])),
        coverage=float(np.mean([run.coverage for run in runs])),
        band=float(np.mean([run.band for run in runs])),
        output_errors={name: float(np.mean(own)) for name, own in errors.items() if own},
        runs=tuple(runs),
        skipped=(*campaign.skipped, *unjudged),
        warnings=_warnings(model, runs, unjudged, [name for name in names.unused if name != leave_out]),
    )
    for message in evaluation.warnings:
        warn(message)
    return evaluation


def _judged(model: Model, run: Run, outcome: Fit | str | None, names: Matching) -> EvaluatedRun | str:
    """The run's figures, or why it has none."""
    if isinstance(outcome, str):
        return outcome.removeprefix(f"{run.curve.name}: ")
    try:
        return judged_log(model, run, names) if outcome is None else judged_step(model, run, outcome, names)
    except GenmodelError as error:
        return str(error)


def _left_out(
    model: Model,
    campaign: Campaign,
    outcomes: Outcomes,
    names: Matching,
    groups: list[str],
    workers: Workers,
    progress: Progress,
) -> list[EvaluatedRun | str]:
    settings = model.training
    method = settings.method if settings.method in METHODS else METHOD
    fits = (
        outcomes
        if method == METHOD or campaign.named_signals
        else identify_runs(campaign.runs, method, workers, progress)
    )
    form = None if campaign.named_signals else settings.form
    results: dict[int, EvaluatedRun | str] = {}
    distinct = list(dict.fromkeys(groups))
    for done, group in enumerate(distinct):
        progress("Training without each group", done, len(distinct))
        kept = [own != group for own in groups]
        part = training_part(campaign, kept, names)
        known = [fit for fit, keep in zip(fits, kept, strict=True) if keep and fit is not None]
        try:
            trained = train_identified(
                part, known, settings.map, method, settings.seed, workers, lambda *_: None, form
            )
        except GenmodelError as error:
            raise GenmodelError(f"Without the group {group!r}, nothing can be trained. {error}") from None
        own_names = matching(trained, campaign)
        for index in np.flatnonzero(np.logical_not(kept)).tolist():
            result = _judged(trained, campaign.runs[index], outcomes[index], own_names)
            at = names.conditions_of(campaign.runs[index])
            results[index] = (
                result if isinstance(result, str) else replace(result, group=group, conditions=at)
            )
    return [results[index] for index in range(len(campaign))]


def _grade(model: Model, runs: list[EvaluatedRun]) -> Grade:
    """A few easy runs do not clear a model that failed on its own."""
    errors = [run.error for run in runs if not run.trained_on]
    if not errors or model.training.grade == "unusable":
        return model.training.grade
    return grade_of_error(float(np.mean(errors)))


def _warnings(
    model: Model, runs: list[EvaluatedRun], unjudged: list[tuple[str, str]], unused: list[str]
) -> tuple[str, ...]:
    messages = [*filter(None, [unusable_warning(model.training)])]
    messages += [f"{name} was left out: {reason}" for name, reason in unjudged]
    of_runs = [f"{run.name}: {message}" for run in runs for message in run.warnings]
    messages += of_runs[:_MOST_WARNINGS]
    if len(of_runs) > _MOST_WARNINGS:
        messages.append(f"{len(of_runs) - _MOST_WARNINGS} more such warnings stand with their runs.")
    if unused:
        messages.append(
            f"The model does not know {', '.join(map(repr, unused))}, and takes no account of it."
        )
    if seen := sum(run.trained_on for run in runs):
        which = "all of these runs" if seen == len(runs) else f"{seen} of these {len(runs)} runs"
        messages.append(
            f"The model was trained on {which}, so their errors flatter it. "
            "Evaluate on new runs, or go by the cross-validated error that training gives."
        )
    return tuple(messages)
