"""What a twin warns of: conditions outside the trained range, and disagreement with its readings."""

from typing import Any

import numpy as np

from genmodel.model._twin._estimator import Estimator
from genmodel.model._twin._forecast import Forecast
from genmodel.model._twin._process import Process
from genmodel.model._warnings import outside_range

# A switched heater starts with a full pulse, and a ramp passes through low powers: no reason to warn.
_TOLERATED_MEMORIES = 4.0
_TOLERATED_RIPPLE = 0.02
_DISAGREEMENT = (
    "The measured temperature keeps outside what the model allows. The twin follows it, but its forecasts "
    "are in doubt: check the sensor, the heater and the stated conditions, or train again with recent runs."
)

# The index of a condition that is outside its trained range, or None for disagreement.
Doubt = int | None


def _strains(process: Process, working: Any, power: Any) -> Any:
    """Whether the heater works outside the trained range. Resting and cooling do not count."""
    trained = process.core.space.power
    slack = _TOLERATED_RIPPLE * max(abs(trained.low), abs(trained.high))
    active = (power != 0) & (power != process.start.anchor)
    return active & ((working < trained.low - slack) | (working > trained.high + slack))


def strain_at_start(process: Process) -> float:
    """A twin that is made for a power outside the range is doubted at once."""
    return _TOLERATED_MEMORIES * process.core.memory * _strains(process, process.working, process.working)


def count_strain(estimator: Estimator, dt: float) -> None:
    """The pauses of a switched heater neither add to the time outside the range, nor end it."""
    process = estimator.process
    if _strains(process, process.working, process.conditions[0]):
        estimator.strained += dt
    elif process.conditions[0] or not _strains(process, process.working, process.working):
        estimator.strained = 0.0


def present_doubts(estimator: Estimator) -> list[Doubt]:
    core, values = estimator.process.core, estimator.process.conditions
    found: list[Doubt] = [0] if estimator.strained >= _TOLERATED_MEMORIES * core.memory else []
    for index in range(1, len(values)):
        condition, value = core.space.conditions[index], values[index]
        if not condition.low <= value <= condition.high and outside_range(condition, np.array(value)):
            found.append(index)
    return [*found, None] if estimator.filter.disagrees else found


def explained(process: Process, doubt: Doubt) -> str:
    if doubt is None:
        return _DISAGREEMENT
    value = process.conditions[doubt] if doubt else float(f"{process.working:.4g}")
    return outside_range(process.core.space.conditions[doubt], np.array(value)) or ""


def doubts_ahead(forecast: Forecast) -> tuple[str, ...]:
    process = forecast.process
    power, *others = process.core.space.conditions
    found = [outside_range(condition, forecast.conditions[condition.name]) for condition in others]
    strained = _strains(process, forecast.working, forecast.power)[:, :-1]
    tolerated = min(_TOLERATED_MEMORIES * process.core.memory, forecast.grid[-1] / 2)
    if (strained @ np.diff(forecast.grid) > tolerated).any():
        found.insert(0, outside_range(power, forecast.working[:, :-1][strained]))
    return tuple(filter(None, found))
