"""Steady states: the temperature at which an input levels off, and the input that holds a temperature.

With y(u) the temperature after the level u has been held until nothing changes, y(u) = setpoint is solved on
a grid of levels that is refined twice. Each grid is one batch, and so costs about as much as one level.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from genmodel._arguments import checked_number
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._wording import amount, number
from genmodel.model import Model, checked_scenarios, mixture_of, position_of, step_test, temperature_warnings
from genmodel.planning._limits import trained_limits
from genmodel.planning._predictor import spelt
from genmodel.runs import ABSOLUTE_ZERO

_LEVELS = 17
# A run has settled once its second half adds less than this share of the rise.
_SETTLED = 5e-4
_MOST_LENGTHENINGS = 4
# In widths of the trained range: how far past it a holding level is sought.
_BEYOND = 1.0


class SteadyStates:
    """Those of one pair of input and output, with the other conditions `at`.

    Without power the object rests at `ambient`, by default where the training runs began.

    Attributes:
        input, output: their names.
        test: the model's step test of this pair, made long enough for everything to settle.
    """

    def __init__(
        self,
        model: Model,
        at: Any,
        input: str | None = None,
        output: str | None = None,
        ambient: float | None = None,
    ) -> None:
        stepped = 0 if input is None else position_of(input, model.inputs, "input")
        self._read = 0 if output is None else position_of(output, model.outputs, "output")
        self.input, self.output, self._model = model.inputs[stepped], model.outputs[self._read], model
        self._at = spelt("at", at, tuple(model.conditions), "condition of the model")
        if any(np.ndim(value) for value in self._at.values()):
            raise GenmodelError("A condition has several values. Give one operating point.")
        self.test = step_test(mixture_of(model), model.training, stepped, self._read)
        if ambient is not None:
            rest = checked_number("ambient", ambient, least=ABSOLUTE_ZERO)
            self.test = replace(self.test, resting_temperatures=(rest,) * len(model.outputs))
        levels, duration = np.linspace(*trained_limits(model, self.input), 5)[1::2], 2 * self.test.window
        for _ in range(_MOST_LENGTHENINGS):
            start, half, end = self._course(levels, np.array([0, duration / 2, duration]))[:, self._read].T
            if (np.abs(end - half) <= _SETTLED * np.abs(end - start).max()).all():
                break
            duration *= 3
        self.test = replace(self.test, hold=duration, window=duration)

    def temperatures(self, levels: Array) -> Array:
        """°C at each of the input's `levels`."""
        return self._course(levels, np.array([0, self.test.hold]))[:, self._read, -1]

    def level(self, setpoint: float) -> float:
        """The input that holds `setpoint` in °C. Of several, the one nearest to the trained range."""
        setpoint = checked_number("The setpoint", setpoint, least=ABSOLUTE_ZERO)
        if self.input in self._at:
            raise GenmodelError(f"The setpoint decides {self.input!r}. Give one of the two.")
        low, high = trained_limits(self._model, self.input)
        beyond = _BEYOND * (high - low or abs(high))
        levels = np.linspace(max(low - beyond, 0) if low >= 0 else low - beyond, high + beyond, 2 * _LEVELS)
        for _ in range(3):
            excess = self.temperatures(levels) - setpoint
            crossings = np.flatnonzero(excess[:-1] * excess[1:] <= 0)
            if not crossings.size:
                raise self._out_of_reach(setpoint, levels, excess + setpoint)
            below = crossings[np.abs(levels[crossings] - (low + high) / 2).argmin()]
            share = excess[below] / (excess[below] - excess[below + 1] or 1.0)
            found = float(levels[below] + share * (levels[below + 1] - levels[below]))
            levels = np.linspace(levels[below], levels[below + 1], _LEVELS)
        return float(f"{found:.6g}")

    def warnings(self, level: float) -> list[str]:
        """For outputs that level off beyond the temperatures that training saw."""
        return temperature_warnings(
            self.test.mixture, self._course(np.array([level]), np.array([0, self.test.hold]))[..., 1:]
        )

    def _course(self, levels: Array, time: Array) -> Array:
        """(levels, outputs, samples)."""
        mixture, rests = self.test.mixture, self.test.resting_temperatures
        start = dict(zip(mixture.outputs, rests, strict=True))
        at = self._at | {self.input: levels[:, None]}
        scenarios, _ = checked_scenarios(mixture, time, at, start, mixture.reference_power, None)
        return mixture.temperatures(scenarios)

    def _out_of_reach(self, setpoint: float, levels: Array, temperatures: Array) -> GenmodelError:
        condition = self._model.conditions[self.input]
        return GenmodelError(
            f"No {self.input} from {number(levels[0])} to {amount(condition, levels[-1])} holds "
            f"{setpoint:g} °C. Give a setpoint from {number(temperatures.min())} to "
            f"{number(temperatures.max())} °C."
        )
