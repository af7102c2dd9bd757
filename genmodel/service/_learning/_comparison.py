"""Two models on the latest stretch of a twin's history, each in two ways.

Alone, a model runs through the whole history from the logged inputs, as the twin's `model_temperature` does.
That is what `simulate` and `plan` would give. Given the history, it first sets its hidden states and the
run's own offsets from the readings before the stretch, which is closer to what a twin's forecast gives.
"""

from typing import Any, NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._wording import number
from genmodel.model import Model
from genmodel.service._learning._log import HistoryLog
from genmodel.service._twins._past import Past, knows

# One stretch is a small sample, and a smaller gain than this does not repay a change of model.
_CLEARLY_BETTER = 0.8


class _ScoredRows(NamedTuple):
    """Rows to score, and those before them back to the last outage, which may be none."""

    before: slice
    scored: slice


def compare(past: Past, log: HistoryLog, split: int, present: Model, new: Model) -> dict[str, Any]:
    """Most fields of a `ModelComparison`, for the rows of `log` from `split` on."""
    past = past.known_to(new)
    first = 0 if past.time is None else int(np.searchsorted(log.time, past.time, "right"))
    trials = [
        _ScoredRows(slice(max(rows.start, first), scored.start), scored)
        for rows in log.between_outages()
        if log.is_usable(scored := slice(max(rows.start, first, split), rows.stop))
    ]
    if not trials or not knows(new, {name: values[-1] for name, values in log.conditions.items()}):
        raise GenmodelError(
            "The latest readings are too few to compare the models on, or are of a category that the earlier "
            "ones lack. Let the twin run longer."
        )
    rows = np.concatenate([np.arange(trial.scored.start, trial.scored.stop) for trial in trials])
    scores = []
    for model in (present, new):
        parts = [_given_history(model, log, trial) for trial in trials]
        adapted = _score(
            log, rows, {name: np.concatenate([p[name] for p in parts]) for name in model.outputs}
        )
        alone = _score(log, rows, _alone(model, past, log.time[rows]))
        scores.append(alone | {f"{key}_given_history": value for key, value in adapted.items()})
    old, fresh = scores
    closer = (
        fresh["error"] < _CLEARLY_BETTER * old["error"]
        and _CLEARLY_BETTER * fresh["error_given_history"] < old["error_given_history"]
    )
    unusable, readings = new.training.grade == "unusable", int(log.has_reading[rows].sum())
    return {
        "start": log.time[rows[0]],
        "end": log.time[rows[-1]],
        "readings": readings,
        "present": scores[0],
        "new": scores[1],
        "better": closer and not unusable,
        "summary": _summary(readings, scores, closer=closer, unusable=unusable),
    }


def _alone(model: Model, past: Past, times: Array) -> dict[str, Array]:
    whole = HistoryLog.of(model, past)
    run = model.simulate(whole.time, whole.conditions, **past.start)
    return {name: run[name].temperature[np.searchsorted(whole.time, times)] for name in model.outputs}


def _given_history(model: Model, log: HistoryLog, trial: _ScoredRows) -> dict[str, Array]:
    before, scored = trial
    first = {name: values[np.isfinite(values)][:1] for name, values in log.outputs(scored).items()}
    initial = {name: float(value[0]) for name, value in first.items() if value.size}
    # A thermocouple that has failed is taken to start where the others do.
    initial = dict.fromkeys(model.outputs, float(np.mean(list(initial.values())))) | initial
    history = None
    if log.is_usable(before):
        logged = {name: values[before] for name, values in log.conditions.items()}
        history = {"time": log.time[before], **logged, **log.outputs(before)}
    at = {name: values[scored] for name, values in log.conditions.items()}
    run = model.simulate(log.time[scored], at, initial, history=history)
    return {name: run[name].temperature for name in model.outputs}


def _score(log: HistoryLog, rows: np.ndarray, simulated: dict[str, Array]) -> dict[str, Any]:
    rms, shares = {}, []
    for name, readings in log.readings.items():
        misses = simulated[name] - readings[rows]
        if np.isfinite(misses).any():
            rms[name] = float(np.sqrt(np.nanmean(misses**2)))
            shares.append(rms[name] / float(np.nanmax(readings) - np.nanmin(readings) or 1.0))
    return {"rms": rms, "error": 100 * float(np.mean(shares))}


def _summary(readings: int, scores: list[dict[str, Any]], *, closer: bool, unusable: bool) -> str:
    (old, new), (old_adapted, new_adapted) = (
        [number(float(np.mean(list(score[key].values()))), 3) for score in scores]
        for key in ("rms", "rms_given_history")
    )
    advice = "The new one is not clearly better: keep the present one."
    if closer:
        advice = (
            "But the new one's grade is unusable: keep the present one."
            if unusable
            else "The new one is better."
        )
    return (
        f"On the latest {readings:,} readings, which neither saw, the present model is off by {old} °C RMS "
        f"and the new one by {new} °C. Adjusted to the readings before, they are off by {old_adapted} and "
        f"{new_adapted} °C. {advice}"
    )
