"""A step test on the model itself, as an engineer would make it on the object.

The object begins at the temperature at which the training runs began, and is held at the level before until
it has settled. Then one input steps. The response is the difference from a run in which it does not, per unit
of the step. It is followed over a *window*: until it has settled, or as long as the longest training run,
because a slow mass or a feed that is used up may go on far beyond anything that the runs showed.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from genmodel._types import Array, Mask
from genmodel.forms import Mixture, Scenarios
from genmodel.model._record import Training
from genmodel.model._scenario import ROOM_TEMPERATURE

# Spaced as squares, so that a delay of 1 % of the window still has ten samples.
_SAMPLES = 97
# A response has settled once it stays within this share of its largest size from where it ends.
_SETTLED = 0.01
# The window is this much longer, since the conditions that are tried for it are not the slowest corner.
_WINDOW_MARGIN = 1.25
# The level before is held for at most this many windows. Another output may be slower than the chosen one.
_HOLD_IN_WINDOWS = 4.0
# A small change, as a share of the input's trained size.
_SMALL_STEP = 0.005
# For a model that records no run: in memories of its lag chain, and otherwise in seconds.
_LONGEST_IN_MEMORIES, _LONGEST_SECONDS = 60.0, 86_400.0

_TESTS: WeakKeyDictionary[Mixture, dict[tuple[object, ...], float]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class StepTest:
    """A *point* is a row of all conditions after the step, and then the stepped input's level before it."""

    mixture: Mixture
    input: int
    output: int
    resting_temperatures: tuple[float, ...]
    # In s: how long the level before is held, and how long the response is followed.
    hold: float
    window: float

    @cached_property
    def time(self) -> Array:
        return self.window * np.linspace(0, 1, _SAMPLES) ** 2

    def responses(self, points: Array) -> Array:
        """In °C per unit of the input, (points, samples)."""
        scenarios, steps = self.scenarios(points)
        stepped, held = np.split(self.mixture.temperatures(scenarios)[:, self.output, -_SAMPLES:], 2)
        return (stepped - held) / steps[:, None]

    def scenarios(self, points: Array) -> tuple[Scenarios, Array]:
        """The runs with the step and then those without, and each step's size."""
        after, before = self._levels(points)
        both, rests = np.vstack([after, before]), np.tile(self._settled(before), (2, 1))
        power_before, time = np.tile(before[:, :1], (2, 1)), self.time
        conditions = self._named(both)
        if self.input:
            # Only the main heater has a level before the start. Another input changes just after it.
            name, time = self.mixture.inputs[self.input], np.append(0.0, time)
            conditions[name] = np.repeat(conditions[name], len(time), axis=1)
            conditions[name][:, 0] = np.tile(before[:, self.input], 2)
        return Scenarios(time, conditions, rests, power_before, None, len(both)), (after - before)[
            :, self.input
        ]

    def at_rest(self, power: Array) -> Mask:
        """Whether nothing acts on the object under this level of the main heater."""
        return (power == self.mixture.reference_power) & (len(self.mixture.inputs) == 1)

    def _levels(self, points: Array) -> tuple[Array, Array]:
        """All conditions after and before the step. A step of no size becomes a small one."""
        trained = self.mixture.space.conditions[self.input]
        small = _SMALL_STEP * (max(abs(trained.low), abs(trained.high)) or 1.0)
        after, before = points[:, :-1].copy(), points[:, :-1].copy()
        level, earlier = points[:, self.input], points[:, -1]
        none = np.abs(level - earlier) < small
        # It leads up to the level, unless it would then begin on the other side of zero.
        upward = none & (level >= 0) & (level < small)
        after[:, self.input] = level + small * upward
        before[:, self.input] = np.where(none, level - small * ~upward, earlier)
        return after, before

    def _settled(self, conditions: Array) -> Array:
        """The temperatures (points, outputs) after `conditions` were held from the usual start."""
        mixture, start = self.mixture, np.array([self.resting_temperatures])
        if (at_rest := self.at_rest(conditions[:, :1])).all():
            return start.repeat(len(conditions), axis=0)
        time, before = np.array([0.0, self.hold]), np.array([[mixture.reference_power]])
        held = mixture.temperatures(
            Scenarios(time, self._named(conditions), start, before, None, len(conditions))
        )
        return np.where(at_rest, start, held[..., -1])

    def _named(self, rows: Array) -> dict[str, Array]:
        return {c.name: rows[:, index, None] for index, c in enumerate(self.mixture.space.conditions)}


def step_test(mixture: Mixture, training: Training, input: int, output: int) -> StepTest:
    """Its window is one for all conditions, so that a point's result does not depend on the others."""
    longest, rests = _longest_run(mixture, training), _resting_temperatures(mixture, training)
    test = StepTest(mixture, input, output, rests, longest, longest)
    windows, key = _TESTS.setdefault(mixture, {}), (input, output, rests, longest)
    if key not in windows:
        windows[key] = _window(test)
    return replace(test, hold=min(longest, _HOLD_IN_WINDOWS * windows[key]), window=windows[key])


def _longest_run(mixture: Mixture, training: Training) -> float:
    durations = [run.sketch.time[-1] - min(run.sketch.time[0], 0) for run in training.runs if run.sketch]
    unrecorded = _LONGEST_IN_MEMORIES * mixture.lag.memory if mixture.lag else _LONGEST_SECONDS
    return max(durations, default=0.0) or mixture.horizon or unrecorded


def _resting_temperatures(mixture: Mixture, training: Training) -> tuple[float, ...]:
    """Some runs begin warm, so this is their starts' lower quartile. A log says only how cold it got."""
    starts = [run.sketch.measured[0] for run in training.runs if run.sketch]
    if starts and (mixture.lag or not mixture.temperature_range):
        return (float(np.quantile(starts, 0.25)),) * len(mixture.outputs)
    ranges = mixture.temperature_range or [(float(ROOM_TEMPERATURE),) * 2] * len(mixture.outputs)
    return tuple(low for low, _ in ranges)


def _window(test: StepTest) -> float:
    """When the responses have settled in the middle of the conditions, and at each one's ends."""
    conditions = test.mixture.space.conditions
    ends = np.array(
        [(0, len(c.categories) - 1) if c.categories else (c.low, c.high) for c in conditions], float
    )
    middle = np.where([bool(c.categories) for c in conditions], 0, ends.mean(axis=1))
    rows = np.tile(middle, (1 + ends.size, 1))
    rows[1 + np.arange(ends.size), np.arange(ends.size) // 2] = ends.ravel()
    before = rows[:, test.input] if test.input else np.full(len(rows), test.mixture.reference_power)
    responses = test.responses(np.unique(np.column_stack([rows, before]), axis=0))
    moving = np.abs(responses - responses[:, -1:]) > _SETTLED * np.abs(responses).max(axis=1, keepdims=True)
    if not moving.any():
        return test.window
    return float(min(_WINDOW_MARGIN * test.time[np.flatnonzero(moving.any(axis=0))[-1] + 1], test.window))
