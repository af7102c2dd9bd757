"""Checking the stretch of log that a caller gives as `history`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from genmodel._arguments import floats, folded
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array
from genmodel.forms import History, Mixture
from genmodel.maps import Condition
from genmodel.model._inputs import ABSOLUTE_ZERO, LARGEST_NUMBER, checked_time, condition_values
from genmodel.runs import Curve, Signals

MAX_HISTORY_SAMPLES = 10_000_000
# The inputs are held across the gap before the run. A logger may drop a few samples there, and no more.
_LONGEST_GAP_IN_STEPS = 10


def checked_history(
    mixture: Mixture, history: Any, conditions: Mapping[str, Array], begins: float | None
) -> History | None:
    """`history` on a clock that reads 0 at `begins`; with None, at its own last sample.

    Conditions that it does not log are the first of the run's `conditions`, each (scenarios, samples).
    """
    if history is None:
        return None
    columns = _columns(mixture, history)
    time = checked_time(columns["time"], "The history's time")
    if not 2 <= len(time) <= MAX_HISTORY_SAMPLES or time[0] == time[-1]:
        raise GenmodelError(
            f"The history has {len(time):,} samples over {np.ptp(time):g} s. Give 2 to "
            f"{MAX_HISTORY_SAMPLES:,} at different times, or history=None."
        )
    begins = time[-1] if begins is None else begins
    _check_clock(time, begins)
    # Of samples at one time, the last counts.
    kept = np.append(time[1:] > time[:-1], True)
    known = {
        c.name: _logged(c, columns[c.name], len(time))[kept] if c.name in columns else _first(c, conditions)
        for c in mixture.space.conditions
    }
    readings = np.column_stack([_readings(name, columns[name], len(time)) for name in mixture.outputs])[kept]
    if np.isnan(readings).all():
        raise GenmodelError(f"The history has no reading of {', '.join(mixture.outputs)}. Give history=None.")
    return History(time[kept] - begins, known, readings)


def ending_now(mixture: Mixture, history: Any) -> dict[str, Any]:
    """`history` for a run whose clock begins at 0."""
    columns = _columns(mixture, history)
    time = checked_time(columns["time"], "The history's time")
    return columns | {"time": time - time[-1]}


def last_readings(history: History) -> Array:
    """Each output's last reading, or NaN where that is too old to start from."""
    recent = history.temperatures[-_LONGEST_GAP_IN_STEPS:]
    last = len(recent) - 1 - np.argmax(~np.isnan(recent[::-1]), axis=0)
    return recent[last, np.arange(recent.shape[1])]


def _columns(mixture: Mixture, history: Any) -> dict[str, Any]:
    """The columns that the model knows, under its names. A log's other columns are of no concern."""
    if isinstance(history, Signals):
        history = {"time": history.time, **history.inputs, **history.outputs}
    elif isinstance(history, Curve):
        power = {} if history.power is None else {mixture.inputs[0]: history.power}
        history = {"time": history.time, **power, mixture.outputs[0]: history.temperature}
    needed = ["time", *mixture.inputs, *mixture.outputs]
    if not hasattr(history, "keys"):
        raise GenmodelError(f"history is {history!r:.40}. Give a DataFrame with {', '.join(needed)}.")
    columns, written = {}, list(history.keys())
    for name in dict.fromkeys([*needed, *(c.name for c in mixture.space.conditions)]):
        matches = [key for key in written if key == name] or [k for k in written if folded(k) == folded(name)]
        if len(matches) > 1:
            raise GenmodelError(f"The history has the column {name!r} twice. Keep one.")
        if matches:
            columns[name] = history[matches[0]]
        elif name in needed:
            others = [str(key) for key in written if key not in needed]
            hint = " Give NaN for a temperature that was not read." if name in mixture.outputs else ""
            raise GenmodelError(
                f"The history has no column {name!r}. It needs {', '.join(needed)}."
                f"{did_you_mean(name, others) or hint}"
            )
    return columns


def _check_clock(time: Array, begins: float) -> None:
    gap, steps = begins - time[-1], np.diff(time)
    if gap < -1e-9 * max(abs(begins), 1.0):
        raise GenmodelError(
            f"The history overlaps the run: its time ends at {time[-1]:.10g} s, and the run begins at "
            f"{begins:.10g} s. Give only what came before the run, on the same clock."
        )
    # A log that is written on change has long steps, and any of them could be the last.
    longest = max(_LONGEST_GAP_IN_STEPS * np.median(steps[steps > 0]), np.quantile(steps, 0.95))
    if gap > longest:
        raise GenmodelError(
            f"The history's time ends at {time[-1]:.10g} s, {gap:.6g} s before the run begins, and nothing "
            f"tells what happened between. Give the stretch up to the start, on the same clock; it may end "
            f"{longest:.4g} s early at most."
        )


def _column(name: str, given: Any, samples: int) -> Array:
    values = floats(f"The history's {name!r}", given)
    if values.shape not in ((), (samples,)):
        raise GenmodelError(
            f"The history's {name!r} has the shape {values.shape}, but its time has {samples} samples. "
            "Give one value for each."
        )
    values = np.broadcast_to(values, samples)
    if (wild := np.abs(values) > LARGEST_NUMBER).any():
        row = int(wild.argmax())
        raise GenmodelError(f"The history's {name!r} is {values[row]:g} at position {row}. Give NaN there.")
    return values


def _logged(condition: Condition, given: Any, samples: int) -> Array:
    """A condition's column. It holds its value through samples at which it was not logged."""
    if condition.categories:
        return _column(condition.name, condition_values(condition, given), samples)
    values = _column(condition.name, given, samples)
    present = ~np.isnan(values)
    if not present.any():
        raise GenmodelError(f"The history's {condition.name!r} has no value. Give what it was.")
    return values[np.maximum.accumulate(np.where(present, np.arange(samples), present.argmax()))]


def _first(condition: Condition, conditions: Mapping[str, Array]) -> Array:
    first = np.atleast_2d(conditions[condition.name])[:, 0]
    if (first != first[0]).any():
        raise GenmodelError(
            f"The scenarios begin at different values of {condition.name!r}, but share one history. "
            f"Give the history a column {condition.name!r}."
        )
    return first[:1].copy()


def _readings(name: str, given: Any, samples: int) -> Array:
    values = _column(name, given, samples)
    if (cold := values < ABSOLUTE_ZERO).any():
        row = int(cold.argmax())
        raise GenmodelError(
            f"The history's {name!r} is {values[row]:g} at position {row}, below absolute zero. "
            "Give °C, and NaN for a missing reading."
        )
    return values
