"""What every virtual rig offers: conditions, an explicit state, `init`, `step` and `simulate`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import by_name, floats
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._types import Array
from genmodel.plants._operation import Operation

Inputs = dict[str, Any]

KELVIN = 273.15
MAX_INTEGRATION_STEPS = 2_000_000


def radiated(coefficient: float, source: Any, sink: Any) -> Any:
    """The Stefan–Boltzmann law between two temperatures in °C. `coefficient` is emissivity · area · σ."""
    return coefficient * ((source + KELVIN) ** 4 - (sink + KELVIN) ** 4)


@dataclass(frozen=True, kw_only=True)
class Condition:
    """An input of a plant: `nominal` is its default, `usual` a campaign's range, `possible` its limits."""

    unit: str
    nominal: float
    usual: tuple[float, float]
    possible: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Linearisation:
    """dx/dt = A·x + B·u and y = C·x in deviations from a steady state, with time in s."""

    A: Array
    B: Array
    C: Array


class Plant(ABC):
    """A virtual rig. It holds no state: `init` makes one, and `step` returns the next.

    `at` maps names of `conditions` to values, and a name left out takes its nominal value. The manipulated
    input is always "power", and the measured output is a temperature in °C. Time is in seconds.

    A new plant sets the class attributes and implements `_rest`, `_derivative` and `temperature`. They work
    on states of shape (states, ...), whose further axes are runs integrated together.
    """

    conditions: ClassVar[Mapping[str, Condition]]
    # A typical logged run: the power at rest before it, its length and sampling in s, its noise in °C.
    power_before: ClassVar[float] = 0.0
    duration: ClassVar[float]
    interval: ClassVar[float]
    noise: ClassVar[float]
    # How it is run in a log of ordinary operation, if it has one.
    _operation: ClassVar[Operation | None] = None

    def init(self, at: Mapping[str, ArrayLike] | None = None, *, power_before: float | None = None) -> Array:
        """The state at rest under `power_before` (by default the plant's own) and the other conditions."""
        inputs = self._inputs(at)
        resting = self._checked("power", self.power_before if power_before is None else power_before)
        return self._rest({**inputs, "power": resting + 0 * inputs["power"]})

    def step(self, state: ArrayLike, dt: float, at: Mapping[str, ArrayLike] | None = None) -> Array:
        """The state `dt` s later, with `at` held meanwhile."""
        seconds, longest = self._numbers("dt", dt), MAX_INTEGRATION_STEPS * self._longest_step
        if seconds.ndim or not 0 <= seconds <= longest:
            raise GenmodelError(f"{self._name}: dt is {dt!s:.40} s. Give a step from 0 to {longest:g} s.")
        return self._advance(np.array(state, dtype=float), float(seconds), self._inputs(at))

    def derivative(self, state: ArrayLike, at: Mapping[str, ArrayLike] | None = None) -> Array:
        """The rate of change of the state, per second, for other integrators and for linearisation."""
        return self._derivative(np.asarray(state, dtype=float), self._inputs(at))

    @abstractmethod
    def temperature(self, state: Array) -> Any:
        """The measured temperature in °C, without noise."""

    def readings(self, state: Array) -> dict[str, Any]:
        """Every thermometer by name, in °C without noise. The first is `temperature`."""
        return {"temperature": self.temperature(state)}

    def simulate(
        self, time: ArrayLike, at: Mapping[str, ArrayLike] | None = None, *, power_before: float | None = None
    ) -> Array:
        """The noise-free temperature (..., samples) from rest at `time[0]`.

        A value of `at` is a number or an array as long as `time`, held from each sample to the next.
        Values of shape (runs, 1) or (runs, samples) give several runs at once.
        """
        steps = self._steps(time)
        inputs = self._inputs(at)
        try:
            shape = np.broadcast_shapes((steps.size + 1,), *map(np.shape, inputs.values()))
        except ValueError:
            shape = ()
        if shape[-1:] != (steps.size + 1,):
            raise GenmodelError(
                f"{self._name}: time has {steps.size + 1} samples. Give each condition one value, or as many."
            )
        series = {name: np.moveaxis(np.broadcast_to(value, shape), -1, 0) for name, value in inputs.items()}
        state = self.init({name: values[0] for name, values in series.items()}, power_before=power_before)
        temperatures = [self.temperature(state)]
        for sample, dt in enumerate(steps):
            state = self._advance(state, dt, {name: values[sample] for name, values in series.items()})
            temperatures.append(self.temperature(state))
        return np.stack(temperatures, axis=-1)

    @abstractmethod
    def _rest(self, inputs: Inputs) -> Array:
        """The steady state under `inputs`."""

    @abstractmethod
    def _derivative(self, state: Array, inputs: Inputs) -> Array:
        """The plant's equations."""

    def _advance(self, state: Array, dt: float, inputs: Inputs) -> Array:
        count = math.ceil(dt / self._longest_step - 1e-9)
        for _ in range(count):
            state = self._integrate(state, dt / count, inputs)
        return state

    def _integrate(self, state: Array, h: float, inputs: Inputs) -> Array:
        """One step of the classical Runge–Kutta method."""
        k1 = self._derivative(state, inputs)
        k2 = self._derivative(state + h / 2 * k1, inputs)
        k3 = self._derivative(state + h / 2 * k2, inputs)
        k4 = self._derivative(state + h * k3, inputs)
        return state + h / 6 * (k1 + 2 * (k2 + k3) + k4)

    @property
    def _longest_step(self) -> float:
        """The longest step of integration in s that keeps the plant's accuracy."""
        return self.interval

    def _require(self, field: str, holds: bool, remedy: str) -> None:
        if not holds:
            raise GenmodelError(f"{self._name}: {field} is {getattr(self, field)!r:.60}. Give {remedy}.")

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _inputs(self, at: Mapping[str, ArrayLike] | None) -> Inputs:
        """Every condition, checked against its limits; arrays get one common shape."""
        inputs: Inputs = {name: condition.nominal for name, condition in self.conditions.items()}
        for name, value in by_name("at", at).items():
            if name not in self.conditions:
                raise GenmodelError(
                    f"{self._name} has no condition {name!r}.{did_you_mean(name, self.conditions)} "
                    f"It has {', '.join(self.conditions)}."
                )
            inputs[name] = self._checked(name, value)
        if all(isinstance(value, float) for value in inputs.values()):
            return inputs
        try:
            return dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True))
        except ValueError:
            shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in inputs.items())
            raise GenmodelError(f"{self._name}: the conditions' shapes do not match: {shapes}.") from None

    def _numbers(self, name: str, value: ArrayLike) -> Array:
        return floats(f"{self._name}: {name}", value)

    def _checked(self, name: str, value: ArrayLike) -> float | Array:
        (least, most), unit = self.conditions[name].possible, self.conditions[name].unit
        values = self._numbers(name, value)
        allowed = (values >= least) & (values <= most)
        if not allowed.all():
            raise GenmodelError(
                f"{self._name}: {name} is {values[~allowed].flat[0]:g}. "
                f"Give a value from {least:g} to {most:g} {unit}".rstrip()
                + "."
            )
        return values if values.ndim else float(values)

    def _steps(self, time: ArrayLike) -> Array:
        seconds = self._numbers("time", time)
        if seconds.ndim != 1 or not seconds.size or not np.isfinite(seconds).all():
            raise GenmodelError(f"{self._name}: time must be one row of finite numbers, in seconds.")
        steps = np.diff(seconds)
        if (steps < 0).any():
            raise GenmodelError(f"{self._name}: time runs backwards at sample {(steps < 0).argmax() + 2}.")
        longest = MAX_INTEGRATION_STEPS * self._longest_step
        if steps.sum() > longest:
            raise GenmodelError(f"{self._name}: time spans {steps.sum():g} s. Keep it within {longest:g} s.")
        return steps
