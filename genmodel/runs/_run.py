"""What was logged in one go, and the conditions that held throughout."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genmodel._arguments import folded
from genmodel._errors import GenmodelError
from genmodel.runs._curve import Curve
from genmodel.runs._signals import Signals, as_signals, first_pair


@dataclass(frozen=True, init=False, eq=False)
class Run:
    """A `Curve` or `Signals`, and the conditions under which they were measured.

    Attributes:
        curve: of a run made from signals, the first output against the first input, without missing readings.
        conditions: each name to a number or a category. A run made from a curve always has "power", the
            nominal level: where it is not given, it is taken from the curve's trace. A curve without power
            gets a step to that level.
    """

    name: str
    curve: Curve
    conditions: dict[str, float | str]

    def __init__(
        self, name: str, curve: Curve | Signals, conditions: Mapping[str, float | str] | None = None
    ) -> None:
        name = str(name)
        if not isinstance(curve, Curve | Signals):
            raise GenmodelError(
                f"Run {name!r}: curve must be a Curve or Signals, not {type(curve).__name__}."
            )
        if conditions is not None and not hasattr(conditions, "items"):
            raise GenmodelError(f"Run {name!r}: conditions must map names to values, as in {{'power': 17}}.")
        given = () if conditions is None else conditions.items()
        checked = {str(key): _condition(name, key, value) for key, value in given}
        for start in ("power_before", "ambient"):
            if start in checked:
                raise GenmodelError(f"Run {name!r}: {start} is no condition. Give it to the Curve instead.")
        if isinstance(curve, Signals):
            _refuse_logged_conditions(name, curve, checked)
            # Filling the cache of `signals` keeps them out of the fields, which are the arguments above.
            self.__dict__.update(
                name=name, curve=first_pair(curve), conditions=checked, signals=curve, _named=True
            )
            return
        if "power" not in checked:
            checked = {"power": _nominal_power(name, curve), **checked}
        if isinstance(checked["power"], str):
            raise GenmodelError(f"Run {name!r}: power must be a number, not {checked['power']!r}.")
        if curve.power is None:
            curve = replace(curve, power=np.full(curve.time.size, checked["power"]))
        self.__dict__.update(name=name, curve=curve, conditions=checked)

    @property
    def named_signals(self) -> bool:
        """Whether the run was made from `Signals`, as a log of ordinary operation is."""
        return "_named" in self.__dict__

    @cached_property
    def signals(self) -> Signals:
        """All that was logged. Of a run made from a curve, the input "power" and the output "temperature"."""
        assert self.curve.power is not None
        return as_signals(self.curve, self.curve.power)


def _refuse_logged_conditions(run: str, signals: Signals, conditions: Mapping[str, object]) -> None:
    logged = set(map(folded, [*signals.inputs, *signals.outputs]))
    for name in conditions:
        if folded(name) in logged:
            raise GenmodelError(
                f"Run {run!r}: {name!r} is both a logged signal and a condition. Leave the condition out."
            )


def _condition(run: str, name: object, value: object) -> float | str:
    if isinstance(value, str) and value.strip():
        return str(value)
    if isinstance(value, numbers.Real | np.bool_) and math.isfinite(value):
        return float(value)
    raise GenmodelError(
        f"Run {run!r}: condition {name!r} is {value!r:.60}. Give one finite number or the name of a category."
    )


def _nominal_power(name: str, curve: Curve) -> float:
    """Return the level at which the run was driven: the median over time of the power while it is on."""
    if curve.power is None:
        raise GenmodelError(f"Run {name!r} has no power. Give a power condition, or a curve that logs it.")
    power, held = curve.power[:-1], np.diff(curve.time)
    rest = curve.power_before or 0.0
    if curve.power_before is None and 0 < (power[0] - rest) / (np.median(power[held > 0]) or 1.0) <= 1:
        leaves = np.flatnonzero(power != power[0])
        # A log that rests at one level and then steps to a single other one was driven at the second.
        if leaves.size and np.all(power[leaves[0] :] == power[-1]) and abs(power[-1]) > abs(power[0]):
            rest = power[0]
    away = np.abs(power - rest)
    # The upper part of the range, judged without the odd spike of a meter.
    clearly = away[away > 0.05 * away.max()]
    on = (away >= 0.5 * np.quantile(clearly, 0.9)) if clearly.size else np.ones(power.size, bool)
    order = np.argsort(power[on])
    elapsed = np.cumsum(held[on][order])
    return float(power[on][order][np.searchsorted(elapsed, elapsed[-1] / 2)])
