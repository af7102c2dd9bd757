"""K, T, τ and n along one condition at a time: the data behind the report's and matplotlib's pictures."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._types import Array, Mask
from genmodel.maps import Condition
from genmodel.model import Model, Prediction, TrainedRun, is_from_logs, predict_quietly

SYMBOLS = {"K": "K", "T": "T", "tau": "τ", "n": "n"}
_STEPS = 41
_MOST_RUNS = 120


@dataclass(frozen=True, eq=False)
class Slice:
    """The map along `condition`, whose categories, if it has any, are counted from 0.

    `own` holds each parameter of the runs' own identifications, carried along the map to the slice. A run's
    distance from the line is thus its distance from the map at its own conditions.
    """

    condition: Condition
    positions: Array
    prediction: Prediction
    run_positions: Array
    own: dict[str, Array]
    suspect: Mask


def typical_point(model: Model) -> dict[str, Any]:
    """The median of each condition over the runs, or its commonest category."""
    point: dict[str, Any] = {}
    for name, condition in model.conditions.items():
        values: list[Any] = [run.conditions[name] for run in _usable_runs(model)]
        if condition.categories:
            point[name] = Counter(values or condition.categories).most_common(1)[0][0]
        else:
            middle = float(f"{np.median(values or [condition.low, condition.high]):.3g}")
            point[name] = min(max(middle, condition.low), condition.high)
    return point


def slices(model: Model, at: Mapping[str, Any]) -> list[Slice]:
    """One through `at` for each condition that varied; for the power where none did."""
    runs = [] if is_from_logs(model) else _usable_runs(model)
    runs = runs[:: max(-(-len(runs) // _MOST_RUNS), 1)]
    conditions = list(model.conditions.values())
    return [_slice(model, at, c, runs) for c in [c for c in conditions if c.varies] or conditions[:1]]


def value_range(found: list[Slice], name: str) -> tuple[float, float]:
    """One range for a parameter in all slices, so that a condition without effect looks flat.

    A run that never settled can put its own K or T anywhere, so runs stretch the range only so far.
    """
    low = min(float(np.min(getattr(one.prediction.lower, name))) for one in found)
    high = max(float(np.max(getattr(one.prediction.upper, name))) for one in found)
    own = np.concatenate([[low, high], *(one.own[name] for one in found)])
    room = 0.3 * (high - low)
    return max(float(own.min()), low - room), min(float(own.max()), high + room)


def _usable_runs(model: Model) -> list[TrainedRun]:
    """A model file can be edited, so its record of runs need not match its conditions."""
    conditions = model.conditions.values()

    def fits(condition: Condition, value: object) -> bool:
        return value in condition.categories if condition.categories else isinstance(value, float)

    return [
        run for run in model.training.runs if all(fits(c, run.conditions.get(c.name)) for c in conditions)
    ]


def _slice(model: Model, at: Mapping[str, Any], condition: Condition, runs: list[TrainedRun]) -> Slice:
    stated = {name: np.array([run.conditions[name] for run in runs]) for name in model.conditions}
    if condition.categories:
        values: Any = np.array(condition.categories)
        positions = np.arange(float(len(values)))
        run_positions = np.array([condition.categories.index(v) for v in stated[condition.name]], float)
    else:
        values = positions = np.linspace(condition.low, condition.high, _STEPS if condition.varies else 1)
        run_positions = stated[condition.name]
    own = {name: np.array([getattr(run, name) for run in runs]) for name in SYMBOLS}
    if runs:
        there = predict_quietly(model, stated)
        here = predict_quietly(model, {**at, condition.name: stated[condition.name]})
        own |= {name: own[name] * getattr(here, name) / getattr(there, name) for name in ("K", "T", "n")}
        own["tau"] = np.maximum(own["tau"] + here.tau - there.tau, 0)
    prediction = predict_quietly(model, {**at, condition.name: values})
    return Slice(
        condition, positions, prediction, run_positions, own, np.array([r.suspect for r in runs], bool)
    )
