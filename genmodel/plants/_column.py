"""A rectification column for several components, after Mukhitdinov et al. `_trays.py` has the equations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices
from genmodel.plants._operation import DAY, HOUR, Drift, Loop, Operation, Steps
from genmodel.plants._plant import Condition, Inputs, Linearisation, Plant
from genmodel.plants._solution import AROMATICS, Component, IdealSolution
from genmodel.plants._stiff import implicit_step, jacobian, steady_state
from genmodel.plants._trays import Profile, Trays

_MOST_STATES = 600
# As shares of a tray's holdup.
_STEP_TOLERANCE = 5e-4
_LARGEST_CHANGE = 0.1


@dataclass(frozen=True, kw_only=True)
class Column(Plant):
    """A tray column whose power is the reboiler's duty in kW, and whose output is one stage's temperature.

    `reflux` and `feed` are in kmol/min, both at their boiling points. `composition` is the feed's mole
    fraction of the first, lightest component, and the others share the rest as `heavy_shares` says (by
    default equally). Stage 1 is the reboiler and the last stage the total condenser. The product draws hold
    both levels; where a draw would be negative, boil-up or reflux is cut to what arrives.

    The state is the holdup in kmol of each component on each stage, stage by stage.
    """

    components: tuple[Component, ...] = AROMATICS
    heavy_shares: tuple[float, ...] | None = None
    stages: int = 16
    feed_stage: int = 8
    sensor_stage: int = 12
    efficiency: float = 0.7  # Murphree's
    pressure: float = 101.325  # kPa
    tray_holdup: float = 0.5  # kmol, at the nominal flows
    vessel_holdup: float = 3.0  # kmol, in the reboiler and in the reflux drum

    conditions: ClassVar = {
        "power": Condition(unit="kW", nominal=770.0, usual=(760, 800), possible=(0, 3000)),
        "reflux": Condition(unit="kmol/min", nominal=1.0, usual=(0.98, 1.02), possible=(0.05, 5)),
        "feed": Condition(unit="kmol/min", nominal=1.0, usual=(0.97, 1.03), possible=(0.05, 3)),
        "composition": Condition(unit="", nominal=0.4, usual=(0.38, 0.42), possible=(0, 1)),
    }
    power_before = 750.0
    duration = 7200.0
    interval = 60.0
    noise = 0.05
    _operation: ClassVar[Operation | None] = Operation(
        inputs={
            "power": Loop("rectifying", Steps(85, 91, 3 * HOUR), 6, 900, (650, 900)),
            "reflux": Steps(0.95, 1.05, 2 * HOUR),
            "feed": Steps(0.95, 1.05, 2.5 * HOUR),
            "composition": Drift(0.4, 0.01, 6 * HOUR),
        },
        power_logged_as="reboiler",
        period=60.0,
        duration=2 * DAY,
        settling=4 * HOUR,
        # A step costs a Jacobian for each run, and is halved for all when one needs it.
        side_by_side=1,
    )

    def __post_init__(self) -> None:
        self._require("pressure", 1 <= self.pressure <= 2000, "a pressure from 1 to 2000 kPa")
        boiling = [component.boiling_point(self.pressure) for component in self.components]
        ordered = len(boiling) >= 2 and boiling[0] == min(boiling)
        self._require("components", ordered, "two or more, with the lightest first")
        most = _MOST_STATES // len(boiling)
        self._require("stages", self.stages in range(5, most + 1), f"a count from 5 to {most}")
        self._require("feed_stage", self.feed_stage in range(3, self.stages - 1), f"3 to {self.stages - 2}")
        self._require("sensor_stage", self.sensor_stage in range(1, self.stages + 1), f"1 to {self.stages}")
        self._require("efficiency", 0 < self.efficiency <= 1, "a share above 0, up to 1")
        for field in ("tray_holdup", "vessel_holdup"):
            self._require(field, 0.001 <= getattr(self, field) < math.inf, "at least 0.001 kmol")
        shares = self._heavy_shares
        whole = shares.shape == (len(boiling) - 1,) and shares.min() >= 0 and math.isclose(shares.sum(), 1)
        self._require("heavy_shares", whole, "a share for each component after the first, with a sum of 1")

    def temperature(self, state: Array) -> Any:
        return self.temperatures(state, [self.sensor_stage])[..., 0][()]

    def readings(self, state: Array) -> dict[str, Any]:
        """The sensor's stage, the feed's, and the stage half way down from there."""
        stages = {
            "rectifying": self.sensor_stage,
            "feed_tray": self.feed_stage,
            "stripping": self.feed_stage // 2,
        }
        found = self.temperatures(state, list(stages.values()))
        return dict(zip(stages, np.moveaxis(found, -1, 0), strict=True))

    def temperatures(self, state: Array, stages: Sequence[int] | None = None) -> Array:
        """The temperatures (..., stages) in °C of the given stages, by default of all."""
        holdups = self._holdups(state)[..., self._indices(stages), :]
        return self._trays.solution.bubble_point(holdups / holdups.sum(axis=-1, keepdims=True))[0]

    def equilibrium(self, at: Mapping[str, ArrayLike] | None = None) -> Array:
        """The steady state at `at`."""
        return self._rest(self._inputs(at))

    def profile(self, state: Array, at: Mapping[str, ArrayLike] | None = None) -> Profile:
        """Temperatures, concentrations and flows over the column's height."""
        inputs = self._inputs(at)
        return self._trays.profile(self._holdups(state), self._feed(inputs), inputs)

    def profile_criterion(self, state: Array, wanted: Array, *, stages: Sequence[int] | None = None) -> Any:
        """ψ of equation 1 in °C²: the stages' squared deviation in temperature from the state `wanted`."""
        return ((self.temperatures(state, stages) - self.temperatures(wanted, stages)) ** 2).sum(axis=-1)

    def control_trays(
        self, at: Mapping[str, float] | None = None, *, by: Literal["slope", "power", "reflux"] = "slope"
    ) -> tuple[int, int]:
        """The best stage to control below the feed, and the best above it.

        "slope" takes the steepest steady profile, as the paper does. "power" or "reflux" takes the largest
        steady response to that input.
        """
        if by == "slope":
            merit = np.abs(np.gradient(self.temperatures(self.equilibrium(at))))
        elif by in ("power", "reflux"):
            linear = self.linearise(at, inputs=[by])
            merit = np.abs(linear.C @ np.linalg.solve(linear.A, linear.B))[:, 0]
        else:
            raise GenmodelError(f"{self._name}: by is {by!r}. Choose 'slope', 'power' or 'reflux'.")
        below, above = merit[1 : self.feed_stage - 1], merit[self.feed_stage : -1]
        return int(below.argmax()) + 2, int(above.argmax()) + self.feed_stage + 1

    def linearise(
        self,
        at: Mapping[str, float] | None = None,
        *,
        inputs: Sequence[str] = ("power", "reflux"),
        stages: Sequence[int] | None = None,
    ) -> Linearisation:
        """At `equilibrium(at)`, from the conditions `inputs` to the temperatures of `stages`, or all."""
        values, rest = self._inputs(at), self.equilibrium(at)
        # Checks the names.
        self._inputs({name: values.get(name, 0.0) for name in inputs})
        rates, A = jacobian(lambda state: self._derivative(state, values), rest)
        probes = {name: 1e-6 * self.conditions[name].nominal for name in inputs}
        B = [
            (self._derivative(rest, {**values, name: values[name] + d}) - rates) / d
            for name, d in probes.items()
        ]
        _, C = jacobian(lambda state: self.temperatures(state, stages).T, rest)
        return Linearisation(A=A, B=np.column_stack(B), C=C)

    @cached_property
    def _trays(self) -> Trays:
        holdup = np.full(self.stages, float(self.tray_holdup))
        holdup[[0, -1]] = self.vessel_holdup
        stripping = np.arange(2, self.stages + 1) <= self.feed_stage
        return Trays(
            IdealSolution(self.components, self.pressure),
            design_holdup=holdup,
            design_flow=self.conditions["reflux"].nominal + self.conditions["feed"].nominal * stripping,
            feed_index=self.feed_stage - 1,
            efficiency=self.efficiency,
        )

    @property
    def _heavy_shares(self) -> Array:
        heavy = len(self.components) - 1
        return np.full(heavy, 1 / heavy) if self.heavy_shares is None else np.array(self.heavy_shares, float)

    def _indices(self, stages: Sequence[int] | None) -> Indices:
        if stages is None:
            return np.arange(self.stages)
        if not all(stage in range(1, self.stages + 1) for stage in stages):
            raise GenmodelError(f"{self._name}: stages are {list(stages)}. Choose from 1 to {self.stages}.")
        return np.array(stages, dtype=np.intp) - 1

    def _holdups(self, state: Array) -> Array:
        return np.moveaxis(state, 0, -1).reshape(*np.shape(state)[1:], self.stages, len(self.components))

    def _feed(self, inputs: Inputs) -> Array:
        light = np.asarray(inputs["composition"])[..., None]
        return np.concatenate([light, (1 - light) * self._heavy_shares], axis=-1)

    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        rates = self._trays.rates(self._holdups(state), self._feed(inputs), inputs)
        return np.moveaxis(rates.reshape(*state.shape[1:], -1), -1, 0)

    def _rest(self, inputs: Inputs) -> Array:
        filled = self._trays.design_holdup[:, None] * self._feed(inputs)[..., None, :]
        return steady_state(
            lambda state: self._derivative(state, inputs),
            np.moveaxis(filled.reshape(*filled.shape[:-2], -1), -1, 0),
            first_step=1.0,
            largest_change=_LARGEST_CHANGE * self.tray_holdup,
        )

    def _integrate(self, state: Array, h: float, inputs: Inputs) -> Array:
        tolerance = _STEP_TOLERANCE * self.tray_holdup
        return implicit_step(lambda now: self._derivative(now, inputs), state, h, tolerance)


def _binary(name: str, volatility: float) -> Component:
    # Equal B and C keep the volatility constant; equal latent heats and no sensible heat keep the flows so.
    antoine = (6.9 + math.log10(volatility), 1300.0, 220.0)
    return Component(name=name, antoine=antoine, latent_heat=30_000, heat_capacity=0)


@dataclass(frozen=True, kw_only=True)
class ColumnA(Column):
    """Skogestad's column A: a binary of volatility 1.5 with constant flows. 500 kW boil 1 kmol/min."""

    components: tuple[Component, ...] = (_binary("light", 1.5), _binary("heavy", 1.0))
    stages: int = 41
    feed_stage: int = 21
    sensor_stage: int = 14
    efficiency: float = 1.0
    vessel_holdup: float = 0.5

    conditions: ClassVar = {
        "power": Condition(unit="kW", nominal=3.20629 * 500, usual=(1605, 1620), possible=(0, 5000)),
        "reflux": Condition(unit="kmol/min", nominal=2.70629, usual=(2.7, 2.71), possible=(0.05, 9)),
        "feed": Condition(unit="kmol/min", nominal=1.0, usual=(1, 1), possible=(0.05, 3)),
        "composition": Condition(unit="", nominal=0.5, usual=(0.49, 0.51), possible=(0, 1)),
    }
    power_before = 3.20629 * 500
    duration = 36_000.0
    interval = 240.0
    noise = 0.02
    _operation = None
