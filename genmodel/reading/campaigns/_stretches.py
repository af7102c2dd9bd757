"""Splitting a long log where nobody knows what the object went through."""

from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices
from genmodel._wording import counted
from genmodel.reading._options import Options
from genmodel.reading.columns._signals import LoggedSignals
from genmodel.runs import Signals

# A split costs the hidden states, so the inputs are held over a short pause instead: one of up to this many
# samples or, in a long log, of up to a quarter of an hour, but never over 0.5 % of the log.
_SAMPLES_BRIDGED = 10
_SECONDS_BRIDGED = 900.0
_SHARE_BRIDGED = 0.005
_FEWEST_READINGS = 10


def stretches(logged: LoggedSignals, options: Options, name: str) -> list[Signals]:
    """Return the parts of a log between its gaps, each from its first reading to its last."""
    time = logged.time
    read = np.any([~np.isnan(values) for values in logged.outputs.values()], axis=0)
    if np.count_nonzero(read) < 2:
        names = ", ".join(map(repr, logged.outputs))
        raise GenmodelError(
            f"{logged.record.source}: holds fewer than 2 readings of {names}. Check the sensor."
        )
    known = np.flatnonzero(~logged.unknown)
    gaps = np.flatnonzero(np.diff(time[known]) > _longest_pause(time[read]))
    bounds = zip(known[np.r_[0, gaps + 1]], known[np.r_[gaps, -1]], strict=True) if known.size else []
    parts = [first + np.flatnonzero(read[first : last + 1]) for first, last in bounds]
    kept = [rows for rows in parts if rows.size >= min(_FEWEST_READINGS, max(map(len, parts)))]
    if not kept or kept[0].size < 2:
        raise GenmodelError(
            f"{logged.record.source}: has no stretch in which both the inputs and a temperature are logged."
        )
    record = replace(logged.record, notes=(*logged.record.notes, *_notes(time, kept, int(read.sum()))))
    return [
        Signals(
            time[part],
            {key: values[part] for key, values in logged.inputs.items()},
            {key: values[part] for key, values in logged.outputs.items()},
            power_before=options.power_before if number == 1 else None,
            ambient=options.ambient,
            name=name if len(kept) == 1 else f"{name}, part {number}",
            record=record if number == 1 else replace(record, skipped=()),
        )
        for number, part in enumerate((slice(rows[0], rows[-1] + 1) for rows in kept), 1)
    ]


def _longest_pause(time: Array) -> float:
    steps = np.diff(time)
    # Not the median: a historian that stores only changes is silent for long while nothing moves.
    usual = float(np.quantile(steps, 0.9, method="lower"))
    return max(_SAMPLES_BRIDGED * usual, min(_SECONDS_BRIDGED, _SHARE_BRIDGED * usual * steps.size))


def _notes(time: Array, parts: list[Indices], readings: int) -> list[str]:
    lost = readings - sum(rows.size for rows in parts)
    notes = [f"Split at gaps into {len(parts)} parts; the first ends at {time[parts[0][-1]]:g} s."] * (
        len(parts) > 1
    )
    return notes + [f"Left out {counted(lost, 'sample')} in or between gaps, too few to learn from."] * bool(
        lost
    )
