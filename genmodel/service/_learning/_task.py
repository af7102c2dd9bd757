"""The task that learns from the earlier part of a twin's history, and compares on the rest.

Each model simulates the latest stretch from the logged inputs alone, after the same look at what went
before. The new model is handed over as it was compared, and is not trained again on everything.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._wording import listed, number, trained_range
from genmodel.model import Model, dumps, load
from genmodel.runs import Campaign
from genmodel.service._jobs._tasks import Tell, fit_to_send, progress_to
from genmodel.service._learning._log import HistoryLog
from genmodel.service._twins._entries import Entry
from genmodel.training import train

# One stretch is a small sample, and a smaller gain than this does not repay a change of model.
_CLEARLY_BETTER = 0.8
# Training may leave out this share of the readings, in stretches that are too short, without a word.
_NEGLIGIBLE_SHARE = 0.05


def learn_from_history(
    tell: Tell,
    twin: str,
    model_id: str,
    after: float | None,
    seen_until: float | None,
    test_share: float,
    seed: int,
) -> bytes:
    """`seen_until` is where the present model's own training ended, if it was learnt from this twin too."""
    tell(stage="Reading the history", done=0, total=1)
    present, stored = load("model.json"), json.loads(Path("history.json").read_bytes())
    log = HistoryLog.of(present, stored["at"], [Entry(*entry) for entry in stored["entries"]], after)
    split = _split(log, test_share, seen_until)
    stretches = log.stretches()
    earlier = [slice(rows.start, min(rows.stop, split)) for rows in stretches if rows.start < split]
    usable = list(filter(log.is_usable, earlier))
    if not usable:
        raise GenmodelError(
            "The history has no stretch of 10 readings under steady conditions. Let the twin run longer. If "
            "a condition changes all the time, train a model that takes it as an input."
        )
    units = {name: condition.unit for name, condition in present.conditions.items()}
    campaign = Campaign(map(log.run, usable), units=units, roles=present.training.roles)
    tell(campaign=fit_to_send(str(campaign)))
    new = train(campaign, seed=seed, n_jobs=1, progress=progress_to(tell))

    tell(stage="Comparing the models", done=0, total=1)
    comparison = _comparison(log, [rows for rows in stretches if rows.stop > split], split, present, new)
    tell(
        comparison={"model": model_id, **comparison},
        learnt_from={"twin": twin, "start": log.time[usable[0].start], "end": log.time[usable[-1].stop - 1]},
        warnings=[*_left_out(log, usable, split), *_narrower(present, new)],
    )
    return dumps(new).encode()


def _split(log: HistoryLog, test_share: float, seen_until: float | None) -> int:
    """The first row of the latest stretch."""
    rows = np.flatnonzero(log.has_reading)
    split = int(rows[int((1 - test_share) * rows.size)])
    return split if seen_until is None else max(split, int(np.searchsorted(log.time, seen_until, "right")))


def _comparison(
    log: HistoryLog, stretches: list[slice], split: int, present: Model, new: Model
) -> dict[str, Any]:
    trials = [
        (slice(rows.start, max(rows.start, split)), tested)
        for rows in stretches
        if log.is_usable(tested := slice(max(rows.start, split), rows.stop)) and _knows(new, log.held(tested))
    ]
    if not trials:
        raise GenmodelError(
            "The latest readings are too few to compare the models on, or are of a category that the earlier "
            "ones lack. Let the twin run longer."
        )
    old_score, new_score = (_score(model, log, trials) for model in (present, new))
    closer = new_score["error"] < _CLEARLY_BETTER * old_score["error"]
    unusable = new.training.grade == "unusable"
    advice = "It is not clearly better: keep the present one."
    if closer:
        advice = (
            "But its own grade is unusable: keep the present one." if unusable else "It is the better one."
        )
    readings = sum(int(log.has_reading[tested].sum()) for _, tested in trials)
    old_rms, new_rms = (number(np.mean(list(score["rms"].values())), 3) for score in (old_score, new_score))
    return {
        "start": log.time[trials[0][1].start],
        "end": log.time[trials[-1][1].stop - 1],
        "readings": readings,
        "present": old_score,
        "new": new_score,
        "better": closer and not unusable,
        "summary": f"On the latest {readings:,} readings, which neither saw, the present model is off by "
        f"{old_rms} °C RMS and the new one by {new_rms} °C. {advice}",
    }


def _knows(model: Model, held: dict[str, float | str]) -> bool:
    return all(
        value in model.conditions[name].categories for name, value in held.items() if isinstance(value, str)
    )


def _score(model: Model, log: HistoryLog, trials: list[tuple[slice, slice]]) -> dict[str, Any]:
    misses = [_misses(model, log, before, tested) for before, tested in trials]
    rms, shares = {}, []
    for name, readings in log.readings.items():
        errors = np.concatenate([miss[name] for miss in misses])
        if np.isfinite(errors).any():
            rms[name] = float(np.sqrt(np.nanmean(errors**2)))
            shares.append(rms[name] / float(np.nanmax(readings) - np.nanmin(readings) or 1.0))
    return {"rms": rms, "error": 100 * float(np.mean(shares))}


def _misses(model: Model, log: HistoryLog, before: slice, tested: slice) -> dict[str, Array]:
    """Simulated less measured, in °C, and NaN where nothing was measured."""
    measured, history = log.outputs(tested), None
    if log.is_usable(before):
        history = {"time": log.time[before], **log.inputs(before), **log.outputs(before)}
    first = {name: values[np.isfinite(values)][:1] for name, values in measured.items()}
    run = model.simulate(
        log.time[tested],
        log.inputs(tested) | log.held(tested),
        initial_temperature={name: float(value[0]) for name, value in first.items() if value.size},
        history=history,
    )
    return {name: run[name].temperature - values for name, values in measured.items()}


def _left_out(log: HistoryLog, usable: list[slice], split: int) -> list[str]:
    has_reading = log.has_reading
    share = 1 - sum(has_reading[rows].sum() for rows in usable) / has_reading[:split].sum()
    if share <= _NEGLIGIBLE_SHARE:
        return []
    return [f"{100 * share:.0f} % of the earlier readings lie in stretches too short to learn from."]


def _narrower(present: Model, new: Model) -> list[str]:
    """The history may cover much less than the runs behind the present model did."""
    lost = [
        f"{name} {trained_range(ours)} (the present model: {trained_range(theirs)})"
        for name, ours in new.conditions.items()
        for theirs in [present.conditions[name]]
        if len(ours.categories) < len(theirs.categories)
        or ours.high - ours.low < (theirs.high - theirs.low) / 2
    ]
    return [f"The new model knows only what the history covers: {listed(lost)}."] if lost else []
