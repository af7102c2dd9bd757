"""How the lag chain takes a history: it runs through it, and goes on from the run's initial temperature.

The lags then hold the heat that is still on its way. Whatever the chain is off by at the end of the history
stays as this run's own offset.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from genmodel._types import Array
from genmodel.forms._protocol import History, Scenarios
from genmodel.maps import POWER

# In memories, so about 30 mean times. The lags keep nothing of what came before.
_LONGEST = 200.0
# The powers tried for the rest before the history. Between two, the error is 1 % of the highest rise.
_RESTS = 49
# Another rest can also hide an error of the gain, so it must explain the history clearly better.
_CLEARLY_BETTER = 0.5


def lead_in(
    scenarios: Scenarios, memory: float, highest_power: float, simulate: Callable[[Scenarios], Array]
) -> Scenarios:
    """The history alone, as scenarios that start so as to explain it.

    A log seldom begins at rest under `power_before`. So other powers are tried, unless `ambient` is stated.
    """
    assert scenarios.history is not None
    history = _recent(scenarios.history, _LONGEST * memory)
    readings = history.temperatures[:, 0]
    read = ~np.isnan(readings)
    lead = replace(
        scenarios,
        time=history.time - history.time[0],
        conditions={name: np.array(history.conditions[name], ndmin=2) for name in scenarios.conditions},
        initial_temperature=readings[read][None, :1] if read.any() else scenarios.initial_temperature,
        history=None,
    )
    if scenarios.ambient is not None or read.sum() < 2:
        return lead
    stated = np.unique(scenarios.power_before)
    rests = np.concatenate([stated, lead.conditions[POWER][0, :1], np.linspace(0, highest_power, _RESTS)])
    tried = simulate(replace(lead, power_before=rests[:, None], count=len(rests)))[:, 0]
    misses = np.var(tried[:, read] - readings[read], axis=1)
    better = misses.min() < _CLEARLY_BETTER * misses[stated.searchsorted(scenarios.power_before)]
    return replace(lead, power_before=np.where(better, rests[misses.argmin()], scenarios.power_before))


def joined(lead: Scenarios, scenarios: Scenarios) -> Scenarios:
    """`lead` from `lead_in`, and then the scenarios, as one run."""
    assert scenarios.history is not None
    begins = lead.time[-1] - scenarios.history.time[-1]

    def both(before: Array, after: Array) -> Array:
        if before.size == 1 and (after == before).all():
            return before
        parts = ((before, len(lead.time)), (after, len(scenarios.time)))
        return np.hstack([np.broadcast_to(values, (len(after), samples)) for values, samples in parts])

    conditions = {name: both(lead.conditions[name], values) for name, values in scenarios.conditions.items()}
    return replace(lead, time=np.append(lead.time, begins + scenarios.time), conditions=conditions)


def _recent(history: History, seconds: float) -> History:
    first = max(int(history.time.searchsorted(-seconds, side="right")) - 1, 0)
    conditions = {name: v if len(v) == 1 else v[first:] for name, v in history.conditions.items()}
    return History(history.time[first:], conditions, history.temperatures[first:])
