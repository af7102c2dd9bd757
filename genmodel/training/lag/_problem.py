"""From identified runs to the arrays that the joint fit takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics import map_power, to_coordinates
from genmodel.identification import Fit
from genmodel.maps import POWER, Condition, Space
from genmodel.reading import Run
from genmodel.training._folds import group_replicates
from genmodel.training._lesson import coded_values
from genmodel.training.lag._batch import Batch
from genmodel.training.lag._levels import covered_space, idle_power, reference_power
from genmodel.training.lag._trace import Trace, make_trace

# The working power's time constant, as a share of the typical mean time.
_MEMORY_SHARE = 0.15
# The logit of a delay of zero is a place from which the joint fit could not move.
_LEAST_FIRST_DELAY = 0.01


@dataclass(frozen=True, eq=False)
class Problem:
    traces: list[Trace]
    batch: Batch
    space: Space
    reference_power: float
    # Each run's conditions but the power, as (runs, 1) with categories as their indices.
    values: dict[str, Array]

    def points(self, space: Space) -> Array:
        """The map's inputs (runs, knots, inputs) at each run's power levels."""
        return space.encode({**self.values, POWER: self.batch.knot_levels})

    def own_coordinates(self, *, movable: bool) -> Array:
        K, T, tau, n = np.array([(t.fit.K, t.fit.T, t.fit.tau, t.fit.n) for t in self.traces]).T
        if movable:
            tau = np.maximum(tau, _LEAST_FIRST_DELAY * np.minimum(n * T, [t.time[-1] for t in self.traces]))
        return to_coordinates(K, T, tau, n)

    def operating_points(self) -> Indices:
        """For each run, the number of its operating point; replicates share one."""
        nominal = np.array([[trace.run.conditions[POWER]] for trace in self.traces], dtype=float)
        return group_replicates(self.space.encode({**self.values, POWER: nominal})[:, 0])


def pose(
    identified: Sequence[tuple[Run, Fit]],
    units: Mapping[str, str],
    sign: float,
    categories: Mapping[str, Condition],
) -> Problem:
    def place(pair: tuple[Run, Fit]) -> tuple[object, ...]:
        run = pair[0]
        names = [POWER, *sorted(set(run.conditions) - {POWER})]
        return (*(run.conditions[name] for name in names), float(run.curve.temperature.sum()), run.name)

    # One order, whatever the table's, so that folds and seeds fall the same way.
    identified = sorted(identified, key=place)
    times = [min(fit.tau + fit.n * fit.T, float(np.ptp(run.curve.time))) for run, fit in identified]
    memory = _MEMORY_SHARE * float(np.median(times))
    traces = [make_trace(run, fit, memory) for run, fit in identified]
    reference = reference_power(traces)
    space = covered_space(traces, units, reference)
    space = Space(tuple(categories.get(condition.name, condition) for condition in space.conditions))
    idle = idle_power(space)
    traces = [replace(trace, working=map_power(trace.working, trace.power, idle)) for trace in traces]
    values = coded_values(space.conditions, [trace.run.conditions for trace in traces])
    return Problem(traces, Batch(traces, space.power, reference, sign, memory), space, reference, values)
