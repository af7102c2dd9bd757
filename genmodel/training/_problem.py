"""From identified runs to the arrays that the joint fit takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from genmodel._types import Array, Indices
from genmodel.dynamics import map_power, to_coordinates
from genmodel.identification import Fit
from genmodel.maps import POWER, Space
from genmodel.reading import Run
from genmodel.training._batch import Batch
from genmodel.training._levels import covered_space, idle_power, reference_power
from genmodel.training._trace import Trace, make_trace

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


def group_replicates(inputs: Array) -> Indices:
    """Number the distinct rows of `inputs`. Rows that agree to a few percent of each range are one."""
    if len(inputs) > 500:
        return np.unique(np.round(inputs, 2), axis=0, return_inverse=True)[1].ravel()
    groups, leaders = np.zeros(len(inputs), dtype=np.intp), [0]
    for run, row in enumerate(inputs):
        distances = np.abs(inputs[leaders] - row).max(axis=1)
        if distances.min() > min(0.1, 2 / len(inputs) + 0.04) * (1 if inputs.shape[1] > 1 else 0.4):
            leaders.append(run)
            groups[run] = len(leaders) - 1
        else:
            groups[run] = distances.argmin()
    return groups


def coded_values(space: Space, rows: Sequence[Mapping[str, float | str]]) -> dict[str, Array]:
    return {
        c.name: np.array(
            [[c.categories.index(str(row[c.name])) if c.categories else row[c.name]] for row in rows], float
        )
        for c in space.conditions
    }


def pose(identified: Sequence[tuple[Run, Fit]], units: Mapping[str, str], sign: float) -> Problem:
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
    idle = idle_power(space)
    traces = [replace(trace, working=map_power(trace.working, trace.power, idle)) for trace in traces]
    values = coded_values(space, [trace.run.conditions for trace in traces])
    return Problem(traces, Batch(traces, space.power, reference, sign, memory), space, reference, values)
