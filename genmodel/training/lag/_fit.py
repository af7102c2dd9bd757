"""From identified runs to a lag chain.

Its families of maps are weighed by quick folds, which refit the maps but reuse the curves' linearisation
and the scales of the conditions. Against another form that would favour the lag chain, so there `fit_lag`
starts afresh in each fold.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices, Mask
from genmodel.forms import misfit_scale
from genmodel.forms.lag import Lag
from genmodel.identification import METHODS
from genmodel.maps import FAMILIES, Blend, Map, uncertainty_of
from genmodel.model import FamilyScore, TrainedRun
from genmodel.training._calibration import Band, calibration_factor
from genmodel.training._confounding import Confounding, find_confounding
from genmodel.training._findings import find_suspects, own_record, sketch_of, worth_a_sketch
from genmodel.training._folds import FEWEST_POINTS_TO_LEAVE_OUT, assign_folds
from genmodel.training._lesson import Fitted, Lesson
from genmodel.training._workers import Progress, Workers, call
from genmodel.training.lag._batch import Batch
from genmodel.training.lag._choice import PRIOR_WEIGHTS, blend_weights, normalised
from genmodel.training.lag._joint import JointFit, fit_jointly
from genmodel.training.lag._levels import idle_power
from genmodel.training.lag._problem import Problem, pose
from genmodel.training.lag._reach import FALLING_ERROR, horizon, idle_error, warmest_rest
from genmodel.training.lag._validation import LeftOut, fit_families, joined, leave_out

JOINT_METHOD = "least-squares"
_JOINT_STAGE = "Fitting all curves jointly"
_UNJUDGED_FAMILIES = ("linear", "gp")
# Mamdani's map is the slowest to fit and has the least weight.
_FAMILIES_IN_A_FOLD = ("linear", "gp", "fuzzy", "neural")


@dataclass(frozen=True, eq=False)
class ValidatedLag:
    """The lag chain with what its own folds found. Runs are in the order of the problem's traces."""

    fitted: Fitted
    runs: list[TrainedRun]
    families: dict[str, FamilyScore]
    # The left-out band and the factor on it, which the form already holds; no folds where it is untested.
    band: Band
    factor: float
    folds: int
    suspects: Mask
    # Said only where the lag chain stands alone, since the balance finds such starts itself.
    warm_start_warnings: list[str]


def _jointly(problem: Problem, method: str) -> JointFit:
    follows = method == JOINT_METHOD
    own = problem.own_coordinates(movable=follows)
    return fit_jointly(problem.batch, problem.points, problem.space, own, follow_curves=follows)


def fit_lag(lesson: Lesson) -> Fitted:
    """With the families at their prior weights, and a band that is not calibrated."""
    problem = pose(lesson.identified, lesson.units, lesson.sign, lesson.categories)
    joint = _jointly(problem, lesson.choices.method)
    judged = problem.operating_points().max() + 1 >= FEWEST_POINTS_TO_LEAVE_OUT
    families = (
        (lesson.choices.map,)
        if lesson.choices.map != "auto"
        else _FAMILIES_IN_A_FOLD
        if judged
        else _UNJUDGED_FAMILIES
    )
    maps = fit_families(joint.evidence, joint.baseline, families, lesson.choices.seed)
    return _fitted(
        problem, joint, maps, normalised({f: PRIOR_WEIGHTS[f] for f in families}), 1.0, lesson.choices.method
    )


def validated_lag(lesson: Lesson, problem: Problem, workers: Workers, progress: Progress) -> ValidatedLag:
    progress(_JOINT_STAGE, 0, 1)
    batch, joint = problem.batch, _jointly(problem, lesson.choices.method)
    progress(_JOINT_STAGE, 1, 1)
    groups = problem.operating_points()
    points = int(groups.max()) + 1
    folds = assign_folds(groups) if points >= FEWEST_POINTS_TO_LEAVE_OUT else None
    families = (
        [lesson.choices.map]
        if lesson.choices.map != "auto"
        else list(_UNJUDGED_FAMILIES if folds is None else FAMILIES)
    )
    maps, seen = _fit_and_validate(joint, families, folds, lesson.choices.seed, workers, progress)

    trust = 1 / joint.evidence.inflation
    errors = {family: batch.errors(batch.rise(found)) for family, found in seen.coordinates.items()}
    if folds is None:
        weights = normalised({family: PRIOR_WEIGHTS[family] for family in families})
    else:
        weights = blend_weights(errors, groups, trust)
    blended = np.sum([weight * seen.coordinates[family] for family, weight in weights.items()], axis=0)
    band = _band(batch, blended, seen.covariance, _misfit(joint))
    suspects = find_suspects(batch.misfits(batch.observed - band.miss), trust)
    factor = 1.0 if folds is None else calibration_factor(band, 1.0 - suspects, points)
    scores = {
        family: FamilyScore(
            error=None if folds is None else float(errors[family][~suspects].mean()),
            weight=weights.get(family, 0.0),
        )
        for family in families
    }
    if lesson.choices.map == "auto":
        scores |= {
            f: FamilyScore(note="too few operating points to judge it") for f in FAMILIES if f not in scores
        }
    return ValidatedLag(
        _fitted(problem, joint, maps, weights, factor, lesson.choices.method),
        _records(problem, trust, band, factor, suspects, left_out=folds is not None),
        scores,
        band,
        factor,
        0 if folds is None else int(folds.max()) + 1,
        suspects,
        [_warm_start_warning(batch.starts)] if joint.began_warm else [],
    )


def _misfit(joint: JointFit) -> float:
    return float(np.sqrt(np.average(joint.misfits**2, weights=1 / joint.evidence.inflation)))


def _band(batch: Batch, coordinates: Array, covariance: Array, misfit: float) -> Band:
    """The band that `Model.simulate` would give with these coordinates and covariances at the knots."""
    rise, slopes = batch.by_shifts(coordinates, np.moveaxis(np.linalg.cholesky(covariance), -1, 0))
    variance = (slopes**2).sum(axis=-1) + (misfit * misfit_scale(rise)) ** 2
    return Band(batch.observed - rise, variance, batch.shares, batch.within, batch.spans, batch.noises)


def _confounding(batch: Batch, joint: JointFit) -> Confounding:
    taught = np.arange(batch.knot_levels.shape[1]) < batch.knot_counts[:, None]
    return find_confounding(joint.baseline.space, joint.evidence.points[taught])


def _fitted(
    problem: Problem,
    joint: JointFit,
    maps: Mapping[str, Map],
    weights: Mapping[str, float],
    factor: float,
    method: str,
) -> Fitted:
    space, idle, batch = joint.baseline.space, idle_power(problem.space), problem.batch
    blend = Blend(tuple((weight, maps[family]) for family, weight in weights.items()))
    confounding = _confounding(batch, joint)
    cooling = idle_error(problem.traces, space, blend, idle, batch.memory)
    lag = Lag(
        space=space,
        map=blend,
        uncertainty=uncertainty_of(joint.baseline)
        .scaled(factor)
        .with_unknown_trends(confounding.distances, space),
        sign=batch.sign,
        reference_power=problem.reference_power,
        memory=batch.memory,
        idle_power=idle,
        misfit=factor * _misfit(joint),
        noise=float(np.median(batch.noises)),
        idle_error=cooling,
        falling_error=FALLING_ERROR if cooling else 0.0,
        horizon=horizon(problem.traces, joint.coordinates[:, 0]),
        # A table of parameters says nothing of where its runs began.
        warmest_rest=warmest_rest(problem.traces) if method in METHODS else None,
    )
    own_errors = np.array([100 * trace.fit.rms / trace.span for trace in problem.traces])
    return Fitted(lag, 1 / joint.evidence.inflation, own_errors, confounding.warnings())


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
    for result in workers(call, tasks, 0.1 * len(tasks) * len(families) * (1 + min(len(evidence), 300) / 50)):
        results.append(result)
        progress("Fitting and cross-validating maps", len(results), len(tasks))
    maps = results[0]
    if folds is not None:
        return maps, joined(results[1:], folds)
    own = {family: Blend(((1.0, found),))(evidence.points) for family, found in maps.items()}
    return maps, LeftOut(own, uncertainty_of(baseline).covariance(evidence.points))


def _records(
    problem: Problem, trust: Array, band: Band, factor: float, suspects: Mask, *, left_out: bool
) -> list[TrainedRun]:
    errors, half_width, batch = band.errors, band.half_width(factor), problem.batch
    sketched, predicted = worth_a_sketch(errors, suspects), batch.starts[:, None] + batch.observed - band.miss
    names, records = [condition.name for condition in problem.space.conditions], []
    for index, trace in enumerate(problem.traces):
        logged = {
            "time": trace.time[trace.outputs],
            "power": trace.power[trace.outputs],
            "measured": trace.temperature,
        }
        found = {
            "error": float(errors[index]) if left_out else None,
            "weight": float(trust[index]),
            "suspect": bool(suspects[index]),
            "sketch": sketch_of(logged, predicted[index], half_width[index]) if index in sketched else None,
        }
        records.append(own_record(trace.run, trace.fit, names, trace.span).model_copy(update=found))
    return records


def _warm_start_warning(starts: Array) -> str:
    return (
        f"The runs began between {starts.min():.1f} and {starts.max():.1f} °C, and those that began warmer "
        "rose less, as if they had not cooled down. Add a column `ambient` to the run table, and give "
        "`ambient` when simulating: the error should fall."
    )
