"""The power levels at which the runs teach the map, and the range of conditions that they cover."""

from collections.abc import Mapping, Sequence

import numpy as np

from genmodel._types import Array
from genmodel.maps import POWER, Condition, Space, centre_and_half_range, describe, to_input
from genmodel.training._lesson import checked_space
from genmodel.training.lag._trace import Trace

_MOST_KNOTS = 4
# A cooling object is taken to behave as it does at this share of the lowest trained power.
_IDLE_SHARE = 0.4
# A run whose working power stays this close to its nominal level was run at that level.
_NEAR = 0.1


def weighted_quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return values[order[np.minimum(total.searchsorted(np.array(shares) * total[-1]), len(values) - 1)]]


def _effort(trace: Trace) -> Array:
    effort = np.abs(trace.power - trace.rest_power) * trace.held
    return effort if effort.any() else trace.held


def sustained_levels(trace: Trace) -> list[float]:
    """The lowest and highest level at which the heater did real work; ramps and ripple do not count."""
    nominal = float(trace.run.conditions[POWER])
    low, middle, high = weighted_quantiles(trace.working, _effort(trace), [0.15, 0.5, 0.85]).tolist()
    near = _NEAR * abs(middle - trace.rest_power)
    if low == high:
        return [nominal if abs(middle - nominal) < 0.1 * near else middle]
    if abs(middle - nominal) <= near:
        middle = nominal
    return [middle, *(float(f"{level:.4g}") for level in (low, high) if abs(level - middle) > 2 * near)]


def reference_power(traces: Sequence[Trace]) -> float:
    """The power from which all runs began; where they differ, the lowest level of all."""
    rests = [trace.rest_power for trace in traces]
    if np.ptp(rests) <= 1e-9 * np.abs(rests).max():
        return min(rests)
    return min(*rests, *(min(sustained_levels(trace)) for trace in traces))


def covered_space(traces: Sequence[Trace], units: Mapping[str, str], reference: float) -> Space:
    levels = [level for trace in traces for level in sustained_levels(trace)]
    near = _NEAR * max(abs(level - reference) for level in levels)
    levels += [trace.rest_power for trace in traces if abs(trace.rest_power - reference) > near]
    names = sorted(set(traces[0].run.conditions) - {POWER})
    others = [describe(name, [t.run.conditions[name] for t in traces], units.get(name, "")) for name in names]  # type: ignore[arg-type]
    return checked_space([describe(POWER, levels, units.get(POWER, "")), *others])


def idle_power(space: Space) -> float:
    return _IDLE_SHARE * max(space.power.low, 0.0)


def knots(trace: Trace, power: Condition, anchor: float) -> Array:
    """The few powers, the main one first, between which the run's parameters are interpolated."""
    levels, weights = trace.working[trace.started], trace.held[trace.started]
    chosen = weighted_quantiles(trace.working, _effort(trace), [0.5]).tolist()
    if trace.rest_power != anchor:
        levels, weights = np.append(levels, trace.rest_power), np.append(weights, weights.sum())
    inputs = to_input(power, levels)
    half_range = centre_and_half_range(power)[1] if power.exponent == 0 else 1.0
    apart = 0.06 / max(half_range, 0.1)

    def distances() -> Array:
        return np.abs(inputs[:, None] - to_input(power, np.array(chosen))).min(axis=1)

    for end in (inputs.argmin(), inputs.argmax()):
        if distances()[end] > apart:
            chosen.append(levels[end])
    while 1 < len(chosen) < _MOST_KNOTS and distances().max() > 2 * apart:
        chosen.append(
            weighted_quantiles(levels, (weights + 1e-9 * weights.max()) * distances() ** 4, [0.5])[0]
        )
    return np.array(list(dict.fromkeys(chosen)))


def interpolation(levels: Array, knot_levels: Array, power: Condition) -> Array:
    """Weights (levels, knots) that interpolate linearly in the map's input for power."""
    inputs, places = to_input(power, levels), to_input(power, knot_levels)
    order = np.argsort(places)
    return np.column_stack([np.interp(inputs, places[order], order == k) for k in range(len(places))])
