"""How well a model simulates measured runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel.identification import METHODS, Fit
from genmodel.maps import POWER
from genmodel.model import Model, Simulation, Sketch, TrainedRun, core_of, simulate_quietly
from genmodel.reading import Campaign, Run
from genmodel.training._identify_runs import identify_curves, identify_runs
from genmodel.training._trace import Trace, make_trace
from genmodel.training._train import check_settings
from genmodel.training._workers import Progress, local_workers, progress_display
from genmodel.training.evaluation._result import EvaluatedRun, Evaluation

_METHOD = "least-squares"
_MOST_SKETCH_POINTS = 150
_MOST_WARNINGS = 5
# The start is judged while the rise is within this many noises and this share of the span.
_EARLY_NOISES = 20
_EARLY_SHARE = 0.04
# How closely two identifications must agree to be of one log. Under one name, a newer solver is allowed for.
_SAME_LOG = 1e-6
_SAME_LOG_AND_NAME = 2e-3


def evaluate(
    model: Model, campaign: Campaign, *, n_jobs: int | None = None, progress: bool | Progress | None = None
) -> Evaluation:
    """Simulate every run of `campaign` from its conditions and logged power, and compare with its log.

    A run's span lies between the 0.5th and 99.5th percentiles of its temperature. Dropouts and spikes do not
    count, and the simulation starts from a temperature taken from the first several samples, since one
    noisy reading would shift the whole curve. Doubts are issued as `GenmodelWarning`; one of them says when
    runs were trained on, which flatters the model. `n_jobs` and `progress` are as in `train`.
    """
    if not isinstance(model, Model) or not isinstance(campaign, Campaign):
        raise GenmodelError(
            f"evaluate takes a Model and a Campaign, not {type(model).__name__} and "
            f"{type(campaign).__name__}. Use load and read_campaign first."
        )
    check_settings("auto", _METHOD, 0, n_jobs)
    columns = _matching_columns(model, campaign)
    with progress_display(progress) as report:
        outcomes = identify_runs(campaign.runs, _METHOD, local_workers(n_jobs), report)
    trained: dict[Any, list[TrainedRun]] = {}
    for known in model.training.runs:
        trained.setdefault(_point(known.conditions), []).append(known)
    runs, unusable = [], []
    for run, outcome in zip(campaign, outcomes, strict=True):
        try:
            if isinstance(outcome, str):
                raise GenmodelError(outcome.removeprefix(f"{run.curve.name}: "))
            at = _conditions(model, run, columns)
            runs.append(_judged(model, run, outcome, at, trained.get(_point(at), [])))
        except GenmodelError as error:
            unusable.append((run.name, str(error)))
    if not runs:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in unusable[:_MOST_WARNINGS])
        raise GenmodelError(f"{campaign.source or 'The campaign'}: no run could be judged.{reasons}")
    unused = [name for name in campaign.runs[0].conditions if name not in columns.values()]
    evaluation = Evaluation(
        error=float(np.mean([run.error for run in runs])),
        coverage=float(np.mean([run.coverage for run in runs])),
        band=float(np.mean([run.band for run in runs])),
        runs=tuple(runs),
        skipped=(*campaign.skipped, *unusable),
        warnings=_warnings(runs, unusable, unused),
    )
    for message in evaluation.warnings:
        warn(message)
    return evaluation


def _matching_columns(model: Model, campaign: Campaign) -> dict[str, str]:
    """For each of the model's conditions, the campaign's name for it."""
    place, stated = campaign.source or "The campaign", campaign.runs[0].conditions
    folded = {name.strip().casefold(): name for name in stated}
    columns = {}
    for name, condition in model.conditions.items():
        column = name if name in stated else folded.get(name.strip().casefold())
        if column is None and condition.varies:
            raise GenmodelError(
                f"{place} does not state {name!r}, which the model needs ({condition}). "
                f"Add that column.{did_you_mean(name, stated)}"
            )
        if column is None:
            continue
        unit = campaign.units.get(column, "")
        if unit and condition.unit and unit.replace(" ", "") != condition.unit.replace(" ", ""):
            raise GenmodelError(
                f"{place} gives {column!r} in {unit}, and the model takes it in {condition.unit}. "
                "Convert the values and change the header."
            )
        columns[name] = column
    return columns


def _conditions(model: Model, run: Run, columns: Mapping[str, str]) -> dict[str, float | str]:
    at: dict[str, float | str] = {}
    for name, condition in model.conditions.items():
        only = condition.categories[0] if condition.categories else condition.low
        value = run.conditions[columns[name]] if name in columns else only
        # A column of categories such as 1, 2 and 2b reads as numbers where this campaign lacks the 2b.
        at[name] = f"{value:.15g}" if condition.categories and not isinstance(value, str) else value
    return at


def _point(conditions: Mapping[str, float | str]) -> frozenset[tuple[str, str]]:
    return frozenset(
        (name, value.strip().casefold() if isinstance(value, str) else f"{value:.9g}")
        for name, value in conditions.items()
    )


def _judged(
    model: Model, run: Run, fit: Fit, at: dict[str, float | str], neighbours: list[TrainedRun]
) -> EvaluatedRun:
    curve, kept = run.curve, fit.kept
    trace = make_trace(run, fit, core_of(model).memory)
    before = fit.power_before if fit.ambient is None else curve.power_before
    inputs = {**at, POWER: curve.power}
    trial = simulate_quietly(model, curve.time, inputs, trace.start, before, fit.ambient)
    result = simulate_quietly(model, curve.time, inputs, _start(trace, trial), before, fit.ambient)
    measured, lower, upper = curve.temperature[kept], result.lower[kept], result.upper[kept]
    rms = float(np.sqrt(np.mean((result.temperature[kept] - measured) ** 2)))
    trained_on = bool(neighbours) and _was_trained_on(run, fit, model.training.method, neighbours)
    return EvaluatedRun(
        name=run.name,
        conditions=at,
        error=100 * rms / trace.span,
        rms=rms,
        coverage=100 * float(np.mean((lower <= measured) & (measured <= upper))),
        band=100 * float(np.mean(upper - lower)) / 2 / trace.span,
        faulty_samples=int((~kept).sum()),
        trained_on=trained_on,
        replicate=bool(neighbours) and not trained_on,
        warnings=result.warnings,
        sketch=_sketch(trace, result),
    )


def _start(trace: Trace, trial: Simulation) -> float:
    """The temperature at the first sample in °C, from all samples before the object has moved far.

    Their little rise is taken from `trial`, the model's simulation. The run's own fit would not do: it bends
    its delay to follow a bad first reading.
    """
    fit, curve = trace.fit, trace.run.curve
    assert curve.power is not None
    own_rise = np.abs(fit.simulate(curve.time, curve.power) - fit.initial_temperature)[fit.kept]
    moved = own_rise > min(_EARLY_NOISES * fit.noise, _EARLY_SHARE * trace.span)
    early = np.flatnonzero(fit.kept)[: max(int(moved.argmax()), 1)]
    return float(np.median((curve.temperature - trial.temperature)[early]) + trial.temperature[0])


def _was_trained_on(run: Run, fit: Fit, method: str, neighbours: list[TrainedRun]) -> bool:
    """Names prove nothing: files get renamed, and every campaign has its 01.csv. Equal fits do."""
    own = identify_curves([run.curve], method)[0] if method in METHODS and method != _METHOD else fit
    return isinstance(own, Fit) and any(
        np.allclose(
            [own.K, own.T, own.n, own.mean_time],
            [known.K, known.T, known.n, known.tau + known.n * known.T],
            rtol=_SAME_LOG_AND_NAME if known.name == run.name else _SAME_LOG,
            atol=0,
        )
        for known in neighbours
    )


def _sketch(trace: Trace, result: Simulation) -> Sketch:
    every = slice(None, None, -(-len(trace.outputs) // _MOST_SKETCH_POINTS))
    time, since = trace.time[trace.outputs], result.time - result.time[0]
    simulated = {"predicted": result.temperature, "lower": result.lower, "upper": result.upper}
    columns = {"time": time, "power": trace.power[trace.outputs], "measured": trace.temperature}
    columns |= {name: np.interp(time, since, values) for name, values in simulated.items()}
    return Sketch(**{name: tuple(values[every].tolist()) for name, values in columns.items()})


def _warnings(
    runs: list[EvaluatedRun], unusable: list[tuple[str, str]], unused: list[str]
) -> tuple[str, ...]:
    messages = [f"{name} was left out: {reason}" for name, reason in unusable]
    doubts = [f"{run.name}: {message}" for run in runs for message in run.warnings]
    messages += doubts[:_MOST_WARNINGS]
    if len(doubts) > _MOST_WARNINGS:
        messages.append(f"{len(doubts) - _MOST_WARNINGS} more such warnings stand with their runs.")
    if unused:
        messages.append(
            f"The model does not know {', '.join(map(repr, unused))}, and takes no account of it."
        )
    if seen := sum(run.trained_on for run in runs):
        messages.append(
            f"The model was trained on {seen} of these {len(runs)} runs, so their errors flatter it. "
            "Evaluate on new runs, or go by the cross-validated error that training gives."
        )
    return tuple(messages)
