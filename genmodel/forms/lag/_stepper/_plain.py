"""Checking and reading what `LagState.to_plain` gave. The fields of these classes are the stored keys."""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from genmodel.dynamics import MAX_ORDER, MIN_ORDER, Averages
from genmodel.forms._codec import Extent, Flag, Positive, Real, Stored, check_conditions, validated
from genmodel.forms.lag._stepper._lags import MAX_SEGMENTS, STATES, Lags
from genmodel.forms.lag._stepper._state import LagState, Origin

if TYPE_CHECKING:
    from genmodel.forms.lag._form import Lag


class _StoredOrigin(Stored):
    initial_temperature: Real
    power_before: Real
    warm: Flag
    anchor: Real
    shift: Real
    cooling: Real


class _StoredAverages(Stored):
    peak: Extent
    activity: Extent
    weight: Real
    total: Real
    tau: Extent
    n: float = Field(strict=True, ge=MIN_ORDER * 0.999, le=MAX_ORDER * 1.001)
    lag_time: Positive
    smoothed: Extent


class _StoredLags(Stored):
    clock: Extent
    age: Extent
    states: list[Real] = Field(min_length=STATES, max_length=STATES)
    queue: list[tuple[Extent, Real, Positive]] = Field(min_length=1, max_length=MAX_SEGMENTS)


class _StoredLagState(Stored):
    time: Extent
    conditions: list[Real]
    unsettled_until: Extent
    working: Real
    position: float = Field(strict=True, ge=-1000, le=1000)
    start: _StoredOrigin
    schedule: _StoredAverages
    lags: _StoredLags


def restored(form: "Lag", plain: Mapping[str, Any]) -> LagState:
    stored = validated(_StoredLagState, plain)
    start, schedule, lags = stored.start, stored.schedule, stored.lags
    check_conditions(form.space, stored.conditions)
    first, *later = (since for since, _, _ in lags.queue)
    times = [first, lags.clock, *later, stored.time]
    if times != sorted(times):
        raise ValueError("lags: its times are out of order")
    return LagState(
        form,
        Origin(
            start.initial_temperature,
            start.power_before,
            start.warm,
            start.anchor,
            start.shift,
            start.cooling,
        ),
        stored.conditions,
        stored.time,
        stored.unsettled_until,
        Averages(
            peak=schedule.peak,
            activity=schedule.activity,
            weight=schedule.weight,
            total=schedule.total,
            tau=schedule.tau,
            n=schedule.n,
            lag_time=schedule.lag_time,
            smoothed=schedule.smoothed,
        ),
        Lags(lags.clock, lags.age, np.array(lags.states), deque(lags.queue)),
        stored.working,
        stored.position,
    )
