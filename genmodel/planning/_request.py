"""A request for a plan, checked, and a first look at how the object answers its inputs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from genmodel._types import Array
from genmodel.planning._limits import Bound, MovedInput
from genmodel.planning._predictor import Predictor

_PROBE_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class Request:
    """Everything but the target.

    `conditions` are those that the plan does not set: single values, or arrays that are held from each of
    `clock` to the next. With `cautious`, ceilings hold for the upper edge of the band.
    """

    predictor: Predictor
    moved: tuple[MovedInput, ...]
    bounds: list[Bound]
    conditions: dict[str, Any]
    clock: Array
    cautious: bool
    most_steps: int | None

    def conditions_on(self, time: Array) -> dict[str, Any]:
        """For another clock. A number is averaged over each step, and a category is the one at its start."""
        if time is self.clock:
            return dict(self.conditions)
        found = dict(self.conditions)
        for name, values in self.conditions.items():
            if np.ndim(values) and self.predictor.model.conditions[name].categories:
                found[name] = values[(self.clock.searchsorted(time, "right") - 1).clip(0)]
            elif np.ndim(values):
                found[name] = step_means(time, self.clock, values.astype(float))
        return found

    def with_inputs(self, conditions: dict[str, Any], inputs: Array) -> dict[str, Any]:
        """`inputs` are (..., moved inputs, samples or 1)."""
        return conditions | {each.name: inputs[..., index, :] for index, each in enumerate(self.moved)}


class Probe(NamedTuple):
    """`effect` (outputs, moved inputs): the °C by which each input's usual range moves each output at most.

    `response_time` is the s in which the largest of these effects reaches 63 %, and `shares` are
    the parts of it that are reached after the s in `ages`.
    """

    start: Array
    effect: Array
    response_time: float
    ages: Array
    shares: Array


def probe(request: Request, duration: float) -> Probe:
    """Hold each input at either end of its usual range for `duration`, with the others in the middle."""
    time = request.clock[0] + duration * np.linspace(0, 1, _PROBE_SAMPLES) ** 2
    usual = np.array([each.usual for each in request.moved])
    count = len(usual)
    levels = np.tile(usual.mean(axis=1), (2, count, 1))
    levels[:, range(count), range(count)] = usual.T
    conditions = request.with_inputs(request.conditions_on(time), levels.reshape(-1, count, 1))
    temperatures = request.predictor.temperatures(time, conditions)
    change = (temperatures[count:] - temperatures[:count]).transpose(1, 0, 2)
    size = np.abs(change)
    effect = np.take_along_axis(change, size.argmax(axis=2)[..., None], axis=2)[..., 0]
    largest = size.max(axis=(0, 1))
    reached = max(int(np.argmax(largest >= (1 - np.exp(-1)) * largest.max())), 1)
    return Probe(
        temperatures[0, :, 0],
        effect,
        float(time[reached] - time[0]),
        time - time[0],
        np.maximum.accumulate(largest) / (largest.max() or 1.0),
    )


def step_means(edges: Array, time: Array, values: Array) -> Array:
    """The mean from each of the rising `edges` to the next of `values`, which are held from each `time`.

    The last value holds on, and the result ends with the one at the last edge.
    """
    time = np.append(time, max(time[-1], edges[-1]) + 1)
    integral = np.interp(edges, time, np.append(0, np.cumsum((values - values[0]) * np.diff(time))))
    means = np.clip(values[0] + np.diff(integral) / np.diff(edges), values.min(), values.max())
    return np.append(means, values[max(time.searchsorted(edges[-1], "right") - 1, 0)])
