"""A twin's state as versioned JSON. Floats are written in full, so a restored twin goes on bit for bit."""

import hashlib
import json
from collections import deque
from dataclasses import fields
from typing import Annotated, Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field, ValidationError

from genmodel._errors import GenmodelError
from genmodel.dynamics import MAX_ORDER, MIN_ORDER
from genmodel.forms.lag import Lag
from genmodel.model._record import Stored
from genmodel.model._twin._estimator import Estimator
from genmodel.model._twin._filter import SIZE, Filter
from genmodel.model._twin._lags import MAX_SEGMENTS, STATES, Lags
from genmodel.model._twin._process import Process, Schedule, Start

FORMAT = "genmodel-twin"
VERSION = 1
MAX_STATE_BYTES = 2**20
_REMEDY = "Restore it from a copy, or start a new twin."
_FINGERPRINTS: WeakKeyDictionary[Lag, str] = WeakKeyDictionary()

_Number = Annotated[float, Field(strict=True, ge=-1e150, le=1e150)]
_Size = Annotated[float, Field(strict=True, ge=0, le=1e150)]
_Positive = Annotated[float, Field(strict=True, ge=1e-150, le=1e150)]
_Count = Annotated[int, Field(strict=True, ge=0)]
_Flag = Annotated[bool, Field(strict=True)]
_Row = Annotated[list[_Number], Field(min_length=SIZE, max_length=SIZE)]


class _Start(Stored):
    initial_temperature: _Number
    power_before: _Number
    warm: _Flag
    anchor: _Number
    shift: _Number
    cooling: _Number


class _Schedule(Stored):
    peak: _Size
    activity: _Size
    weight: _Number
    total: _Number
    tau: _Size
    n: float = Field(strict=True, ge=MIN_ORDER * 0.999, le=MAX_ORDER * 1.001)
    lag_time: _Positive
    smoothed: _Size


class _Lags(Stored):
    clock: _Size
    age: _Size
    states: list[_Number] = Field(min_length=STATES, max_length=STATES)
    queue: list[tuple[_Size, _Number, _Positive]] = Field(min_length=1, max_length=MAX_SEGMENTS)


class _Filter(Stored):
    noise: _Size
    mean: _Row
    covariance: list[_Row] = Field(min_length=SIZE, max_length=SIZE)
    progress: _Size
    moved: _Size
    readings: _Count
    level: _Size
    corrected: _Number
    residual: _Number
    bias: _Number
    spikes: int = Field(strict=True)
    dissent: _Count
    disagrees: _Flag


class _Document(Stored):
    format: str
    version: int
    model: str
    time: _Size
    conditions: list[_Number]
    unsettled_until: _Size
    working: _Number
    position: float = Field(strict=True, ge=-1000, le=1000)
    run_time: _Positive
    run_span: _Positive
    reached: _Size
    strained: _Size
    start: _Start
    schedule: _Schedule
    lags: _Lags
    filter: _Filter


_OF_PROCESS = ("time", "conditions", "unsettled_until", "working", "position")
_OF_ESTIMATOR = ("run_time", "run_span", "reached", "strained")


def _fingerprint(core: Lag) -> str:
    """Tells models apart, and is the same after saving and loading one."""
    if core not in _FINGERPRINTS:
        names = [(condition.name, condition.categories) for condition in core.space.conditions]
        digest = hashlib.sha256(json.dumps(names).encode())
        for weight, part in core.map.parts:
            for values in (weight, core.memory, *(getattr(part, name) for name in part.axes)):
                digest.update(np.asarray(values, dtype="<f8").tobytes())
        _FINGERPRINTS[core] = digest.hexdigest()[:16]
    return _FINGERPRINTS[core]


def _plain(holder: Any) -> dict[str, Any]:
    return {field.name: getattr(holder, field.name) for field in fields(holder)}


def _listed(values: Any) -> list[Any]:
    return values.tolist() if isinstance(values, np.ndarray) else list(values)


def to_json(estimator: Estimator) -> str:
    process = estimator.process
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": _fingerprint(process.core),
        **{name: getattr(process, name) for name in _OF_PROCESS},
        **{name: getattr(estimator, name) for name in _OF_ESTIMATOR},
        "start": process.start._asdict(),
        "schedule": _plain(process.schedule),
        "lags": _plain(process.lags),
        "filter": _plain(estimator.filter),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":"), default=_listed)


def from_json(core: Lag, content: str | bytes, place: str) -> Estimator:
    document = _checked(content, place)
    if document.model != _fingerprint(core):
        raise GenmodelError(f"{place}: belongs to another model. Give that model, or start a new twin.")
    if problem := _contradiction(core, document):
        raise GenmodelError(f"{place}: damaged at {problem}. {_REMEDY}")
    lags, kalman = document.lags, document.filter
    process = Process(
        core,
        Start(**dict(document.start)),
        schedule=Schedule(**dict(document.schedule)),
        lags=Lags(lags.clock, lags.age, np.array(lags.states), deque(lags.queue)),
        **{name: getattr(document, name) for name in _OF_PROCESS},
    )
    arrays: dict[str, Any] = {"mean": np.array(kalman.mean), "covariance": np.array(kalman.covariance)}
    own = {name: getattr(document, name) for name in _OF_ESTIMATOR}
    return Estimator(process, Filter(**dict(kalman) | arrays), **own)


def _checked(content: str | bytes, place: str) -> _Document:
    if not isinstance(content, str | bytes) or len(content) > MAX_STATE_BYTES:
        raise GenmodelError(f"{place}: not a twin's state, which is JSON text of at most 1 MiB.")
    try:
        raw = json.loads(content.removeprefix("\ufeff") if isinstance(content, str) else content)
    except (ValueError, RecursionError) as error:
        raise GenmodelError(f"{place}: damaged: it is not JSON ({error}). {_REMEDY}") from None
    if not isinstance(raw, dict) or raw.get("format") != FORMAT:
        raise GenmodelError(
            f'{place}: not a twin\'s state: "format" is not "{FORMAT}". Give one that a twin wrote.'
        )
    if raw.get("version") != VERSION:
        raise GenmodelError(
            f"{place}: has format version {raw.get('version')!r:.40}, and this genmodel reads version "
            f"{VERSION}. Upgrade genmodel, or start a new twin."
        )
    try:
        return _Document.model_validate(raw)
    except ValidationError as error:
        problem = error.errors()[0]
        field = ".".join(map(str, problem["loc"]))
        raise GenmodelError(f"{place}: damaged at {field}: {problem['msg']}. {_REMEDY}") from None


def _contradiction(core: Lag, document: _Document) -> str | None:
    if len(document.conditions) != len(core.space.conditions) or any(
        condition.categories and value not in range(len(condition.categories))
        for condition, value in zip(core.space.conditions, document.conditions, strict=True)
    ):
        return "conditions: they are not the model's"
    first, *later = (start for start, _, _ in document.lags.queue)
    times = [first, document.lags.clock, *later, document.time]
    if times != sorted(times):
        return "lags: its times are out of order"
    return None
