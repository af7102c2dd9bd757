"""What every form of model can do. Simulation, the twin, control, planning and validation use nothing else.

A model has *conditions* in a fixed order. Its *inputs*, the signals that act on the object, come first, and
the first of them is the main heater. A category is given by its index. *Outputs* are temperatures in °C.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from genmodel._types import Array
from genmodel.maps import Condition, RuleSet


class History(NamedTuple):
    """The stretch just before a run. Each condition is held from one sample to the next."""

    time: Array  # (samples,) in s, increasing; the run starts at 0, so none is positive
    conditions: Mapping[str, Array]  # each (samples,) or (1,)
    temperatures: Array  # (samples, outputs), NaN where a reading is missing


class Start(NamedTuple):
    """How one run begins. `power_before` is the main heater's, and `ambient` is in °C."""

    conditions: list[float]
    temperatures: Array  # (outputs,)
    power_before: float = 0.0
    ambient: float | None = None
    history: History | None = None


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Runs on one clock that begins at 0. An axis along which an array is constant has length 1."""

    time: Array  # (samples,)
    conditions: dict[str, Array]  # each (scenarios, samples), in the model's order
    initial_temperature: Array  # (scenarios, outputs)
    power_before: Array  # (scenarios, 1)
    ambient: Array | None  # (scenarios, 1)
    count: int
    history: History | None = None

    @classmethod
    def of(cls, start: Start, names: Sequence[str]) -> Self:
        """The first moment of one run, whose conditions have `names`."""
        conditions = {name: np.array([[value]]) for name, value in zip(names, start.conditions, strict=True)}
        ambient = None if start.ambient is None else np.array([[start.ambient]])
        before = np.array([[start.power_before]])
        return cls(np.zeros(1), conditions, start.temperatures[None], before, ambient, 1, start.history)

    @property
    def rest_power(self) -> Array:
        """The main heater's level to which the resting temperature belongs."""
        return self.power_before if self.ambient is None else np.zeros((1, 1))

    def part(self, rows: slice) -> Self:
        def cut(values: Array) -> Array:
            return values if len(values) == 1 else values[rows]

        return replace(
            self,
            conditions={name: cut(values) for name, values in self.conditions.items()},
            initial_temperature=cut(self.initial_temperature),
            power_before=cut(self.power_before),
            ambient=None if self.ambient is None else cut(self.ambient),
            count=len(range(self.count)[rows]),
        )

    def start(self, scenario: int) -> Start:
        def first(values: Array) -> Array:
            return values[min(scenario, len(values) - 1)]

        return Start(
            [float(first(values)[0]) for values in self.conditions.values()],
            np.array(first(self.initial_temperature)),
            float(first(self.power_before)[0]),
            None if self.ambient is None else float(first(self.ambient)[0]),
            self.history,
        )


class Reading(NamedTuple):
    """What a form says of a moment, or with a leading axis (samples, ...) of a stretch of time.

    A real run's parameters differ from the form's by errors e with the state's `covariance`, and its
    temperatures are then about `temperatures + sensitivities @ e`. The first error is that of the log gain,
    so its sensitivity is the rise that the heat has caused. The second is that of the log mean time.
    """

    columns: Array  # (outputs, 1 + errors): each temperature, and then its sensitivities
    # A form may know more, which sharpens the twin's band. These have the leading axes alone: the steady rise
    # in °C that the run is heading for, and its mean time in s;
    heading: Any = None
    mean_time: Any = None
    # how far the last step moved the map's inputs, in half ranges;
    moved: float = 0.0
    # and for a forecast, the variance in °C² to add because the map errs differently there than here: where
    # readings have shown its error here, and where there have been none.
    elsewhere: Callable[[], Array] | None = None
    unread: Callable[[], Array] | None = None

    @property
    def temperatures(self) -> Array:
        return self.columns[..., 0]

    @property
    def sensitivities(self) -> Array:
        return self.columns[..., 1:]


class State(Protocol):
    """One run of a form in progress. No reading ever corrects it: the twin's filter stands beside it."""

    def step(self, dt: float, conditions: list[float]) -> None:
        """Hold `conditions` for `dt` seconds."""

    def read(self) -> Reading: ...

    def covariance(self) -> Array:
        """(errors, errors) of a new run's parameters at the present conditions."""

    def run(self, time: Array, conditions: Mapping[str, Array]) -> Array:
        """Temperatures (scenarios, outputs, samples) from here on; the state stays as it is.

        `time` counts from now and begins at 0. Conditions are shaped as in `Scenarios`.
        """

    def forecast(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        """`run` for one scenario, with the sensitivities."""

    def forecasts(self, time: Array, conditions: Mapping[str, Array]) -> Reading:
        """`forecast` for a batch, with the leading axes (scenarios, samples)."""

    def copy(self) -> Self: ...

    def to_plain(self) -> dict[str, Any]:
        """For JSON. The keys are part of the twin's stored format."""


class Signature(NamedTuple):
    """What a form takes and gives. All forms of a mixture agree in it."""

    conditions: tuple[tuple[str, tuple[str, ...]], ...]  # names and categories
    inputs: int
    outputs: int

    @classmethod
    def of(cls, conditions: Iterable[Condition], inputs: int, outputs: int) -> Self:
        return cls(tuple((c.name, c.categories) for c in conditions), inputs, outputs)


class Form(Protocol):
    """A frozen value that turns conditions over time into temperatures."""

    name: ClassVar[str]

    @property
    def signature(self) -> Signature: ...

    @property
    def misfit(self) -> Any:
        """The standard deviation of what the form cannot follow, as a share of a run's span."""

    def temperatures(self, scenarios: Scenarios) -> Array:
        """(scenarios, outputs, samples)."""

    def variance(self, scenarios: Scenarios) -> Array:
        """Of a new run about `temperatures`, in °C² and without the sensor's noise."""

    def rules(self) -> tuple[RuleSet, ...]:
        """Its parameters in an engineer's words. A set's `share` is of this form."""

    def start(self, start: Start) -> State: ...

    def restore(self, plain: Mapping[str, Any]) -> State:
        """The state that gave `to_plain`. Raises ValueError where it cannot be one of this form."""

    def to_plain(self) -> dict[str, Any]:
        """For JSON. The keys are part of the model file's format."""

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """Raises ValueError, naming the key, for anything that `to_plain` cannot have given."""
