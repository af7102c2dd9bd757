"""What the runs did not show, so that the model can widen its band or warn when it is asked for that."""

from collections.abc import Sequence

import numpy as np

from genmodel._types import Array
from genmodel.dynamics import from_coordinates
from genmodel.maps import Blend, Space, to_input
from genmodel.training.lag._trace import Trace

# Where no run cooled, the standard deviation of ln m at the idle power is the first number, plus the second
# times the change of ln m that the map assumes below the trained powers. After the working power falls, it
# is the third times the share of that fall. They make the band hold on simulated rigs that radiate.
_LEAST_IDLE_ERROR, _SHARE_OF_ASSUMED_CHANGE, FALLING_ERROR = 0.1, 0.7, 0.2
_MEMORIES_OF_COOLING = 4
_SETTLED = 0.8
# A start this much above the warmest run's, as a share of the typical span and in °C, is hardly a rest.
_WARMER_SHARE = 0.25
_LEAST_WARMER = 20.0


def idle_error(traces: Sequence[Trace], space: Space, map: Blend, idle: float, memory: float) -> float:
    """The standard deviation of the log mean time at the idle power; 0 where a run logs its cooling."""
    if idle <= 0:
        return 0.0
    for trace in traces:
        cooling = trace.started & (trace.power < idle) & (trace.working < (idle + space.power.low) / 2)
        if trace.held[cooling].sum() > _MEMORIES_OF_COOLING * memory:
            return 0.0
    inputs = np.zeros((2, len(space.owners)))
    inputs[:, 0] = to_input(space.power, np.array([idle, space.power.low]))
    return _LEAST_IDLE_ERROR + _SHARE_OF_ASSUMED_CHANGE * float(np.ptp(map(inputs)[:, 1]))


def horizon(traces: Sequence[Trace], coordinates: Array) -> float | None:
    """The longest run's duration, if the runs with these coordinates (runs, 4) seldom came near settling."""
    from scipy.special import gammainc

    durations = np.array([np.ptp(trace.run.curve.time) for trace in traces])
    _, T, tau, n = from_coordinates(coordinates)
    made = gammainc(n, np.maximum(durations - tau, 0) / T)
    return float(durations.max()) if np.quantile(made, 0.75) < _SETTLED else None


def warmest_rest(traces: Sequence[Trace]) -> float:
    """The highest temperature at which the object plausibly rests as it did before the runs."""
    rests = [trace.start if trace.fit.ambient is None else trace.fit.ambient for trace in traces]
    return max(rests) + max(_WARMER_SHARE * float(np.median([t.span for t in traces])), _LEAST_WARMER)
