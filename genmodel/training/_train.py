"""From a campaign to a model."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel._types import Indices
from genmodel.forms import Mixture
from genmodel.forms.lag import Lag
from genmodel.identification import METHODS, Fit
from genmodel.maps import FAMILIES, Blend, Map, uncertainty_of
from genmodel.model import FamilyScore, Model, Training
from genmodel.reading import Campaign
from genmodel.training._calibration import band_of, calibration_factor
from genmodel.training._choice import PRIOR_WEIGHTS, blend_weights, normalised
from genmodel.training._confounding import Confounding, find_confounding
from genmodel.training._findings import (
    describe_runs,
    disagreement_warnings,
    find_suspects,
    run_warnings,
    warm_start_warning,
)
from genmodel.training._identify_runs import identify_runs, usable
from genmodel.training._joint import JointFit, fit_jointly
from genmodel.training._levels import idle_power
from genmodel.training._problem import Problem, pose
from genmodel.training._reach import cooling_doubt, horizon, warmest_rest
from genmodel.training._validation import LeftOut, assign_folds, fit_families, joined, leave_out
from genmodel.training._workers import Progress, Workers, local_workers, on_one_thread, progress_display
from genmodel.training.diagnosis import diagnose

MAPS = ("auto", *FAMILIES)
_JOINT_METHOD = "least-squares"
_JOINT_STAGE = "Fitting all curves jointly"
_FEWEST_POINTS_TO_LEAVE_OUT = 3


def train(
    campaign: Campaign,
    map: str = "auto",
    *,
    seed: int = 0,
    method: str = _JOINT_METHOD,
    n_jobs: int | None = None,
    progress: bool | Progress | None = None,
) -> Model:
    """Learn one model from all runs of `campaign`. Doubts are issued as `GenmodelWarning`.

    Args:
        map: "auto" blends the families by cross-validation; or one of "fuzzy", "mamdani", "neural", "gp"
            and "linear".
        seed: the same seed and campaign give the same model.
        method: how each curve is identified. With the default, the map is then fitted to the curves
            themselves; with any other, to that method's K, T, τ and n.
        n_jobs: processes to use. By default all cores, where the work repays starting them.
        progress: whether to show a bar (by default on a terminal), or a function of (stage, done, total).
    """
    if not isinstance(campaign, Campaign):
        raise GenmodelError(
            f"train takes a Campaign, not {type(campaign).__name__}. Use read_campaign first."
        )
    check_settings(map, method, seed, n_jobs)
    workers = local_workers(n_jobs)
    with progress_display(progress) as report:
        outcomes = identify_runs(campaign.runs, method, workers, report)
        model = train_identified(campaign, outcomes, map, method, seed, workers, report)
    for message in model.training.warnings:
        warn(message)
    return model


def check_settings(map: str, method: str, seed: int, n_jobs: int | None = None) -> None:
    for name, value, choices in (("map", map, MAPS), ("method", method, tuple(METHODS))):
        if value not in choices:
            raise GenmodelError(
                f"Unknown {name} {value!r}. Choose from {', '.join(choices)}.{did_you_mean(value, choices)}"
            )
    if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise GenmodelError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0 or abs(n_jobs) > 1024):
        raise GenmodelError(f"The number of jobs is {n_jobs!r}. Give 1 to 1024, or -1 for all cores.")


def train_identified(
    campaign: Campaign,
    outcomes: Sequence[Fit | str],
    map: str,
    method: str,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Model:
    """Train from each run's fit, or its reason for having none. No warnings are issued."""
    return on_one_thread(_train, campaign, outcomes, map, method, int(seed), workers, progress)


def _train(
    campaign: Campaign,
    outcomes: Sequence[Fit | str],
    map: str,
    method: str,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Model:
    identified, unusable, sign = usable(campaign, outcomes)
    progress(_JOINT_STAGE, 0, 1)
    problem = pose(identified, campaign.units, sign)
    batch, jointly = problem.batch, method == _JOINT_METHOD
    joint = fit_jointly(
        batch, problem.points, problem.space, problem.own_coordinates(movable=jointly), follow_curves=jointly
    )
    progress(_JOINT_STAGE, 1, 1)
    groups = problem.operating_points()
    points = int(groups.max()) + 1
    validated = points >= _FEWEST_POINTS_TO_LEAVE_OUT
    families = [map] if map != "auto" else list(FAMILIES) if validated else ["linear", "gp"]
    folds = assign_folds(groups) if validated else None
    maps, seen = _fit_and_validate(joint, families, folds, seed, workers, progress)

    trust = 1 / joint.evidence.inflation
    errors = {family: batch.errors(batch.rise(found)) for family, found in seen.coordinates.items()}
    weights = (
        blend_weights(errors, groups, trust)
        if validated
        else normalised({f: PRIOR_WEIGHTS[f] for f in families})
    )
    blended = np.sum([weight * seen.coordinates[family] for family, weight in weights.items()], axis=0)
    misfit = float(np.sqrt(np.average(joint.misfits**2, weights=trust)))
    band = band_of(batch, blended, seen.covariance, misfit)
    suspects = find_suspects(joint, band)
    factor = calibration_factor(band, 1.0 - suspects, points) if validated else 1.0

    def mean(values: np.ndarray) -> float | None:
        return float(values[~suspects].mean()) if validated else None

    runs = describe_runs(problem.traces, joint, band, factor, suspects, left_out=validated)
    messages = [f"{name} was left out: {reason}" for name, reason in unusable]
    messages += run_warnings(runs, problem.traces) + disagreement_warnings(runs)
    taught = np.arange(batch.knot_levels.shape[1]) < batch.knot_counts[:, None]
    confounding = find_confounding(joint.baseline.space, joint.evidence.points[taught])
    messages += confounding.warnings()
    if joint.began_warm:
        messages.append(warm_start_warning(batch.starts))
    scores = {
        family: FamilyScore(error=mean(errors[family]), weight=weights.get(family, 0.0))
        for family in families
    }
    if map == "auto":
        scores |= {
            f: FamilyScore(note="too few operating points to judge it") for f in FAMILIES if f not in scores
        }
    position = {run.name: index for index, run in enumerate(campaign.runs)}
    training = Training(
        map=map,
        method=method,
        seed=seed,
        error=mean(batch.errors(band.rise)),
        coverage=mean(100 * band.coverage(factor)),
        band=mean(100 * (batch.shares * band.half_width(factor)).sum(axis=1) / batch.spans),
        folds=0 if folds is None else int(folds.max()) + 1,
        families=scores,
        runs=tuple(sorted(runs, key=lambda run: position[run.name])),
        skipped=(*campaign.skipped, *unusable),
        warnings=tuple(messages),
    )
    training = training.model_copy(update={"diagnosis": diagnose(campaign, training)})
    blend = Blend(tuple((weight, maps[family]) for family, weight in weights.items()))
    return Model(Mixture.of(_core(problem, joint, blend, confounding, factor, misfit, method)), training)


def _core(
    problem: Problem,
    joint: JointFit,
    blend: Blend,
    confounding: Confounding,
    factor: float,
    misfit: float,
    method: str,
) -> Lag:
    space, idle, batch = joint.baseline.space, idle_power(problem.space), problem.batch
    uncertainty = uncertainty_of(joint.baseline).scaled(factor)
    return Lag(
        space=space,
        map=blend,
        uncertainty=uncertainty.with_unknown_trends(confounding.distances, space),
        sign=batch.sign,
        reference_power=problem.reference_power,
        memory=batch.memory,
        idle_power=idle,
        misfit=factor * misfit,
        noise=float(np.median(batch.noises)),
        cooling_doubt=cooling_doubt(problem.traces, space, blend, idle, batch.memory),
        horizon=horizon(problem.traces, joint.coordinates[:, 0]),
        # A table of parameters says nothing of where its runs began.
        warmest_rest=warmest_rest(problem.traces) if method in METHODS else None,
    )


def _fit_and_validate(
    joint: JointFit,
    families: list[str],
    folds: Indices | None,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> tuple[dict[str, Map], LeftOut]:
    """The final maps, and their left-out view of the runs; with no folds, their own view."""
    evidence, baseline = joint.evidence, joint.baseline
    left_out = [] if folds is None else [folds == fold for fold in range(folds.max() + 1)]
    tasks = [
        (fit_families, evidence, baseline, families, seed),
        *((leave_out, evidence, baseline, runs, families, seed) for runs in left_out),
    ]
    results = []
    for result in workers(
        _call, tasks, 0.1 * len(tasks) * len(families) * (1 + min(len(evidence), 300) / 50)
    ):
        results.append(result)
        progress("Fitting and cross-validating maps", len(results), len(tasks))
    maps = results[0]
    if folds is not None:
        return maps, joined(results[1:], folds)
    own = {family: Blend(((1.0, found),))(evidence.points) for family, found in maps.items()}
    return maps, LeftOut(own, uncertainty_of(baseline).covariance(evidence.points))


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)
