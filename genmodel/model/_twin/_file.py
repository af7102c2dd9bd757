"""A twin's state as versioned JSON. Floats are written in full, so a restored twin goes on bit for bit.

The stored keys are the fields of the `Stored` classes here, and each form's own `to_plain`.
"""

import hashlib
import json
from contextlib import suppress
from typing import Annotated, Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field

from genmodel._errors import GenmodelError
from genmodel.forms import (
    Extent,
    Flag,
    HeaterRecord,
    Mixture,
    MixtureState,
    Positive,
    Real,
    Stored,
    check_conditions,
    validated,
)
from genmodel.forms.lag import Lag
from genmodel.model._twin._estimator import MEAN_TIMES_IN_A_RUN, Estimator
from genmodel.model._twin._faults import MARKS, Finding, Hold, Mark, Monitor
from genmodel.model._twin._filter import OUTPUT_STATES, Filter, Sensor
from genmodel.model._twin._signatures import Kind
from genmodel.model._twin._tuning import tuning_for

FORMAT = "genmodel-twin"
VERSION = 2
MAX_STATE_BYTES = 2**24
_REMEDY = "Restore it from a copy, or start a new twin."
_FINGERPRINTS: WeakKeyDictionary[Mixture, str] = WeakKeyDictionary()

_Count = Annotated[int, Field(strict=True, ge=0)]


class _StoredOutput(Stored):
    initial_temperature: Real
    run_span: Positive
    reached: Extent
    noise: Extent
    readings: _Count
    progress: Extent
    counted: Extent
    level: Extent
    correction: Real
    residual: Real
    bias: Real
    spikes: int = Field(strict=True)
    contrary: _Count
    disagrees: Flag


class _StoredHeater(Stored):
    mean: Real
    changed: Flag
    seconds_outside: Extent


class _StoredHold(Stored):
    reading: Real | None
    read_at: Extent
    repeats: _Count
    since: Extent
    anchor: Real
    least_step: Extent
    mean_repeats: Extent
    most_moved: Extent
    frozen: Flag


class _StoredFault(Stored):
    kind: Kind
    output: _Count
    heater: _Count | None
    since: Extent
    until: Extent


class _StoredMonitor(Stored):
    interval: Positive
    heaters: list[_Count] = Field(min_length=1)
    energies: list[Real]
    holds: list[_StoredHold]
    # Each is a time, the energies, and for each output the model's temperature and the correction.
    marks: list[tuple[Extent, list[Real], list[Real], list[Real]]] = Field(max_length=MARKS)
    fault: _StoredFault | None


class _StoredTwin(Stored):
    format: str
    version: int
    model: str
    time: Extent
    conditions: list[Real]
    run_time: Positive
    heater: _StoredHeater
    moved: Extent
    elapsed: Extent
    outputs: list[_StoredOutput]
    mean: list[Real]
    covariance: list[list[Real]]
    forms: list[dict[str, Any]]
    # Version 1 has none.
    monitor: _StoredMonitor | None = None


def _fingerprint(mixture: Mixture) -> str:
    """Tells models apart, and is the same after saving and loading one."""
    if mixture not in _FINGERPRINTS:
        names = [(condition.name, condition.categories) for condition in mixture.space.conditions]
        digest = hashlib.sha256(json.dumps(names).encode())
        for _, form in mixture.parts:
            if not isinstance(form, Lag):
                digest.update(json.dumps(form.to_plain(), sort_keys=True).encode())
                continue
            for weight, part in form.map.parts:
                for values in (weight, form.memory, *(getattr(part, name) for name in part.axes)):
                    digest.update(np.asarray(values, dtype="<f8").tobytes())
        _FINGERPRINTS[mixture] = digest.hexdigest()[:16]
    return _FINGERPRINTS[mixture]


def to_json(estimator: Estimator) -> str:
    kalman, heater = estimator.filter, estimator.heater
    outputs = [
        {
            "initial_temperature": estimator.initial[output],
            "run_span": estimator.run_spans[output],
            "reached": estimator.reached[output],
            "noise": sensor.noise,
            "readings": sensor.readings,
            "progress": sensor.progress,
            "counted": sensor.counted,
            "level": sensor.level,
            "correction": sensor.correction,
            "residual": sensor.residual,
            "bias": sensor.bias,
            "spikes": sensor.spikes,
            "contrary": sensor.contrary,
            "disagrees": sensor.disagrees,
        }
        for output, sensor in enumerate(kalman.sensors)
    ]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": _fingerprint(estimator.mixture),
        "time": estimator.time,
        "conditions": estimator.conditions,
        "run_time": estimator.run_time,
        "heater": {"mean": heater.mean, "changed": heater.changed, "seconds_outside": heater.seconds_outside},
        "moved": kalman.moved,
        "elapsed": kalman.elapsed,
        "outputs": outputs,
        "mean": kalman.mean.tolist(),
        "covariance": kalman.covariance.tolist(),
        **estimator.state.to_plain(),
        "monitor": _monitor_to_plain(estimator.monitor),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def _monitor_to_plain(monitor: Monitor) -> dict[str, Any]:
    found = monitor.explained
    holds = [
        {
            "reading": hold.reading,
            "read_at": hold.read_at,
            "repeats": hold.repeats,
            "since": hold.since,
            "anchor": hold.anchor,
            "least_step": hold.least_step,
            "mean_repeats": hold.mean_repeats,
            "most_moved": hold.most_moved,
            "frozen": hold.frozen,
        }
        for hold in monitor.holds
    ]
    return {
        "interval": monitor.interval,
        "heaters": monitor.heaters,
        "energies": monitor.energies,
        "holds": holds,
        "marks": [[mark.time, mark.energies, mark.temperatures, mark.corrections] for mark in monitor.marks],
        "fault": found
        and {
            "kind": found.kind,
            "output": found.output,
            "heater": found.heater,
            "since": found.since,
            "until": found.until,
        },
    }


def from_json(mixture: Mixture, content: str | bytes, place: str) -> Estimator:
    raw = _parsed(content, place)
    try:
        stored = validated(_StoredTwin, _from_version_1(raw) if raw["version"] == 1 else raw)
        if stored.model != _fingerprint(mixture):
            raise GenmodelError(f"{place}: belongs to another model. Give that model, or start a new twin.")
        return _estimator(mixture, stored)
    except GenmodelError:
        raise
    except ValueError as error:
        raise GenmodelError(f"{place}: damaged at {error}. {_REMEDY}") from None


def _parsed(content: str | bytes, place: str) -> dict[str, Any]:
    if not isinstance(content, str | bytes) or len(content) > MAX_STATE_BYTES:
        raise GenmodelError(
            f"{place}: not a twin's state, which is JSON text of at most {MAX_STATE_BYTES >> 20} MiB."
        )
    try:
        raw = json.loads(content.removeprefix("\ufeff") if isinstance(content, str) else content)
    except (ValueError, RecursionError) as error:
        raise GenmodelError(f"{place}: damaged: it is not JSON ({error}). {_REMEDY}") from None
    if not isinstance(raw, dict) or raw.get("format") != FORMAT:
        raise GenmodelError(
            f'{place}: not a twin\'s state: "format" is not "{FORMAT}". Give one that a twin wrote.'
        )
    if raw.get("version") not in (1, VERSION):
        raise GenmodelError(
            f"{place}: has format version {raw.get('version')!r:.40}, and this genmodel reads versions 1 to "
            f"{VERSION}. Upgrade genmodel, or start a new twin."
        )
    return raw


def _from_version_1(raw: dict[str, Any]) -> dict[str, Any]:
    """Version 1 is one lag chain and one output. Whatever is missing or unknown fails the later checks."""
    for key in ("filter", "start"):
        if not isinstance(raw.get(key), dict):
            raise ValueError(f"{key}: it must be an object")
    rest, output = dict(raw), dict(raw["filter"])
    form = {key: rest.pop(key, None) for key in ("unsettled_until", "working", "position")}
    form |= {key: rest.pop(key, None) for key in ("start", "schedule", "lags")}
    form |= {key: rest.get(key) for key in ("time", "conditions")}
    rest |= {key: output.pop(key, None) for key in ("mean", "covariance", "moved")} | {"elapsed": 0.0}
    # Its filter has no disturbance.
    with suppress(TypeError):
        rest["mean"] = [*rest["mean"], 0.0]
        rest["covariance"] = [*([*row, 0.0] for row in rest["covariance"]), [0.0] * len(rest["mean"])]
    output |= {"correction": output.pop("corrected", None), "contrary": output.pop("dissent", None)}
    output |= {key: rest.pop(key, None) for key in ("run_span", "reached")}
    output |= {"initial_temperature": raw["start"].get("initial_temperature"), "counted": 0.0}
    changed, outside = bool(form["unsettled_until"]), rest.pop("strained", None)
    rest["heater"] = {"mean": form["working"], "changed": changed, "seconds_outside": outside}
    del rest["filter"]
    return rest | {"outputs": [output], "forms": [form]}


def _estimator(mixture: Mixture, stored: _StoredTwin) -> Estimator:
    check_conditions(mixture.space, stored.conditions)
    state, outputs, heater = mixture.restore({"forms": stored.forms}), stored.outputs, stored.heater
    if len(outputs) != len(mixture.outputs):
        raise ValueError("outputs: they are not the model's")
    size = len(state.covariance()) + OUTPUT_STATES * len(outputs)
    if {len(stored.mean), len(stored.covariance), *map(len, stored.covariance)} != {size}:
        raise ValueError(f"mean or covariance: the model's filter has {size} states")
    sensors = [
        Sensor(
            noise=each.noise,
            readings=each.readings,
            progress=each.progress,
            counted=each.counted,
            level=each.level,
            correction=each.correction,
            residual=each.residual,
            bias=each.bias,
            spikes=each.spikes,
            contrary=each.contrary,
            disagrees=each.disagrees,
        )
        for each in outputs
    ]
    mean, covariance = np.array(stored.mean), np.array(stored.covariance)
    return Estimator(
        mixture,
        state,
        Filter(tuning_for(mixture), sensors, mean, covariance, stored.moved, stored.elapsed),
        time=stored.time,
        conditions=stored.conditions,
        initial=[each.initial_temperature for each in outputs],
        run_time=stored.run_time,
        run_spans=[each.run_span for each in outputs],
        reached=[each.reached for each in outputs],
        heater=HeaterRecord(stored.conditions[0], heater.mean, heater.changed, heater.seconds_outside),
        monitor=_monitor(mixture, stored.monitor, stored) if stored.monitor else _new_monitor(state, stored),
    )


def _new_monitor(state: MixtureState, twin: _StoredTwin) -> Monitor:
    mean_time = min(state.read().mean_time or twin.run_time, twin.run_time / MEAN_TIMES_IN_A_RUN)
    return Monitor.started(mean_time, [0], len(twin.outputs))


def _monitor(mixture: Mixture, stored: _StoredMonitor, twin: _StoredTwin) -> Monitor:
    marks, fault, outputs = tuple(Mark(*each) for each in stored.marks), stored.fault, len(twin.outputs)
    lengths = {len(values) for mark in marks for values in (mark.temperatures, mark.corrections)}
    if lengths | {len(stored.holds)} != {outputs} or (fault and fault.output >= outputs):
        raise ValueError("monitor: its outputs are not the model's")
    lengths = {len(stored.energies), *(len(mark.energies) for mark in marks)}
    named = fault.heater if fault else None
    if (
        lengths != {len(stored.heaters)}
        or max(stored.heaters) >= len(mixture.inputs)
        or named not in (None, *stored.heaters)
    ):
        raise ValueError("monitor: its heaters are not the model's")
    times = [mark.time for mark in marks]
    if times != sorted(set(times)) or max(times, default=0.0) > twin.time:
        raise ValueError("monitor.marks: their times are out of order")
    holds = [
        Hold(
            reading=each.reading,
            read_at=each.read_at,
            repeats=each.repeats,
            since=each.since,
            anchor=each.anchor,
            least_step=each.least_step,
            mean_repeats=each.mean_repeats,
            most_moved=each.most_moved,
            frozen=each.frozen,
        )
        for each in stored.holds
    ]
    explained = (
        None if fault is None else Finding(fault.kind, fault.output, fault.heater, fault.since, fault.until)
    )
    return Monitor(stored.interval, stored.heaters, stored.energies, holds, marks, explained)
