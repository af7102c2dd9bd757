"""Training on heating runs with one power and one temperature, which either form can follow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genmodel.forms import TEMPERATURE, Mixture
from genmodel.forms.lag import Lag
from genmodel.identification import METHODS, Fit
from genmodel.maps import POWER
from genmodel.model import FamilyScore, TrainedRun, Training
from genmodel.runs import Campaign
from genmodel.training._findings import disagreement_warnings, own_record, run_warnings
from genmodel.training._folds import FEWEST_POINTS_TO_LEAVE_OUT, assign_folds, folds_of_runs
from genmodel.training._identify_runs import usable
from genmodel.training._lesson import Choices, Lesson
from genmodel.training._logged import logged_step, temperature_range
from genmodel.training._starts import reconciled
from genmodel.training._weighing import FITTERS, weighed
from genmodel.training._workers import Progress, Workers
from genmodel.training.lag import Problem, ValidatedLag, horizon, pose, validated_lag, warmest_rest

# Everything is refitted in each of these folds, so they are fewer than the lag chain's own.
_FOLDS, _FOLDS_IF_LARGE = 5, 3


def train_on_steps(
    campaign: Campaign, outcomes: Sequence[Fit | str], choices: Choices, workers: Workers, progress: Progress
) -> tuple[Mixture, Training]:
    outcomes, messages = reconciled(campaign.runs, outcomes, choices.method)
    identified, unusable, sign = usable(campaign, outcomes)
    problem = pose(identified, campaign.units, sign, {})
    traces = problem.traces
    lesson = Lesson(
        runs=[
            logged_step(t.run, t.fit, start, problem.reference_power)
            for t, start in zip(traces, problem.batch.starts, strict=True)
        ],
        identified=[(trace.run, trace.fit) for trace in traces],
        inputs=(POWER,),
        outputs=(TEMPERATURE,),
        units=campaign.units,
        roles={POWER: "heat"},
        categories={c.name: c for c in problem.space.conditions if c.categories},
        sign=sign,
        choices=choices,
    )
    lag = validated_lag(lesson, problem, workers, progress) if choices.form in ("auto", "lag") else None
    if lag and choices.form == "lag":
        mixture, training = _lag_alone(lag, choices)
    else:
        mixture, training = _weighed(lesson, problem, lag, workers, progress)
    # A table of parameters says nothing of the temperatures that were reached.
    if choices.method in METHODS:
        mixture = replace(mixture, temperature_range=temperature_range(lesson.runs))
    messages = [f"{name} was left out: {reason}" for name, reason in unusable] + messages
    messages += run_warnings(training.runs, [trace.run for trace in traces])
    messages += [*disagreement_warnings(training.runs), *training.warnings]
    skipped = (*campaign.skipped, *unusable)
    return mixture, training.model_copy(update={"skipped": skipped, "warnings": tuple(messages)})


def _lag_alone(lag: ValidatedLag, choices: Choices) -> tuple[Mixture, Training]:
    def mean(values: np.ndarray) -> float | None:
        return float(values[~lag.suspects].mean()) if lag.folds else None

    assert isinstance(lag.fitted.form, Lag)
    error = mean(lag.band.errors)
    return Mixture.of(lag.fitted.form), Training(
        **choices._asdict(),
        error=error,
        coverage=mean(100 * lag.band.coverage(lag.factor)),
        band=mean(lag.band.widths(lag.factor)),
        folds=lag.folds,
        families=lag.families,
        forms={"lag": FamilyScore(error=error, weight=1.0)},
        runs=tuple(lag.runs),
        warnings=(*lag.fitted.warnings, *lag.warm_start_warnings),
    )


def _weighed(
    lesson: Lesson, problem: Problem, lag: ValidatedLag | None, workers: Workers, progress: Progress
) -> tuple[Mixture, Training]:
    groups, traces = problem.operating_points(), problem.traces
    tested = groups.max() + 1 >= FEWEST_POINTS_TO_LEAVE_OUT
    folds = (
        folds_of_runs(lesson.runs, groups, assign_folds(groups, _FOLDS, _FOLDS_IF_LARGE)) if tested else []
    )
    names = list(FITTERS) if lesson.choices.form == "auto" else [lesson.choices.form]
    ready, factors = ({"lag": lag.fitted}, {"lag": lag.factor}) if lag else ({}, {})
    weighing = weighed(names, lesson, folds, problem.space, workers, progress, ready, factors)
    chain = lag and lag.fitted.form
    mixture = Mixture(
        space=chain.space if isinstance(chain, Lag) else problem.space,
        inputs=lesson.inputs,
        outputs=lesson.outputs,
        parts=weighing.parts,
        noise=(float(np.median(problem.batch.noises)),),
        band_factor=weighing.factor,
        reference_power=problem.reference_power,
        horizon=chain.horizon
        if isinstance(chain, Lag)
        else horizon(traces, problem.own_coordinates(movable=False)),
        warmest_rest=warmest_rest(traces),
    )
    conditions = [condition.name for condition in problem.space.conditions]
    own: list[TrainedRun] = [own_record(trace.run, trace.fit, conditions, trace.span) for trace in traces]
    return mixture, weighing.training(lesson, own, families=lag.families if lag else {})
