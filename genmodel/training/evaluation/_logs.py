"""Judging a log of ordinary operation: one free run, begun as training began its own tests."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.model import Model, Sketch, simulate_quietly
from genmodel.runs import Run
from genmodel.training.evaluation._figures import compared, own_warnings
from genmodel.training.evaluation._matching import Matching
from genmodel.training.evaluation._result import EvaluatedRun

# As long as one of the stretches on which training tests itself.
_HISTORY_SHARE = 0.15
# A sketch lies this close to the log that it was drawn from, as a share of its span. Another log does not.
_SAME_LOG = 5e-4


def judged_log(model: Model, run: Run, names: Matching) -> EvaluatedRun:
    log, at = run.signals, names.conditions_of(run)
    readings = {name: log.outputs[column] for name, column in names.outputs.items()}
    readings = {name: values for name, values in readings.items() if np.count_nonzero(~np.isnan(values)) > 1}
    if not readings:
        raise GenmodelError("it has no readings of the model's temperatures.")
    inputs = at | {name: log.inputs[column] for name, column in names.logged.items()}
    begin = _beginning(model, log.time, readings)

    def cut(columns: Mapping[str, Any], rows: slice) -> dict[str, Any]:
        return {name: own[rows] if np.ndim(own) else own for name, own in columns.items()}

    later, judged = cut(inputs, slice(begin, None)), cut(readings, slice(begin, None))
    first = {name: float(values[~np.isnan(values)][0]) for name, values in judged.items()}
    # A temperature that was not logged is taken to begin among the others.
    start = dict.fromkeys(model.outputs, float(np.mean(list(first.values())))) | first
    history = None
    if begin:
        unread = dict.fromkeys(model.outputs, np.full(log.time.size, np.nan))
        signals = {
            name: np.broadcast_to(inputs[name], log.time.shape) for name in {*model.inputs, *names.logged}
        }
        history = cut({"time": log.time, **signals, **unread, **readings}, slice(begin))
    result = simulate_quietly(model, log.time[begin:], later, start, log.power_before, log.ambient, history)
    heater = np.broadcast_to(later[model.inputs[0]], result.time.shape)
    found = {
        name: compared(result[name], values, ~np.isnan(values), heater, name, log.time[0])
        for name, values in judged.items()
    }
    error, rms, coverage, band = np.mean([one[:4] for one in found.values()], axis=0).tolist()
    sketch, *further = (one.sketch for one in found.values())
    known = [record.sketch for record in model.training.runs if record.sketch]
    return EvaluatedRun(
        name=run.name,
        conditions=at,
        error=error,
        rms=rms,
        coverage=coverage,
        band=band,
        output_errors={name: one.error for name, one in found.items()},
        faulty_samples=0,
        trained_on=any(
            _drawn_from(one, log.time, readings.get(one.output or model.outputs[0])) for one in known
        ),
        replicate=False,
        warnings=own_warnings(model, result),
        history=float(log.time[begin] - log.time[0]),
        sketch=sketch,
        further_sketches=tuple(further),
    )


def _beginning(model: Model, time: Array, readings: Mapping[str, Array]) -> int:
    """The first sample to be judged: where the history ends, if the model was tested after one."""
    tested = [record.sketch.time for record in model.training.runs if record.sketch]
    if not tested or any(own[0] < _HISTORY_SHARE * own[-1] for own in tested):
        return 0
    begin = int(time.searchsorted(time[0] + _HISTORY_SHARE * np.ptp(time)))
    read_later = all(np.count_nonzero(~np.isnan(values[begin:])) > 1 for values in readings.values())
    return begin if begin > 1 and read_later else 0


def _drawn_from(sketch: Sketch, time: Array, readings: Array | None) -> bool:
    """Whether each of the sketch's means lies among the readings around its moment."""
    moments = np.array(sketch.time) + time[0]
    if readings is None or len(moments) < 3 or not moments[-1] <= time[-1]:
        return False
    read = ~np.isnan(readings)
    time, readings = time[read], readings[read]
    edges = time.searchsorted((moments[1:] + moments[:-1]) / 2).clip(0, len(time) - 1)
    lowest, highest = (own.reduceat(readings, edges)[:-1] for own in (np.minimum, np.maximum))
    means = np.array(sketch.measured[1:-1])
    return bool(np.abs(means - means.clip(lowest, highest)).mean() <= _SAME_LOG * np.ptp(means))
