"""What a feed's signal is to the twin's model, and how its values are brought into the model's units."""

from typing import NamedTuple

import numpy as np

from genmodel._arguments import folded
from genmodel._errors import GenmodelError, did_you_mean
from genmodel.model import LARGEST_NUMBER, Model
from genmodel.reading import conversion, temperature_scale, to_celsius
from genmodel.runs import ABSOLUTE_ZERO
from genmodel.service._feeds._file import Signal
from genmodel.service._feeds._payloads import Unusable, number
from genmodel.service._twins._entries import MEASURED, Names


class Meaning(NamedTuple):
    """`name` is the model's. A number becomes `gain` · number + `shift`."""

    name: str
    is_output: bool
    categories: dict[str, str]
    gain: float
    shift: float

    def value(self, given: float | str) -> float | str:
        if self.categories:
            text = folded(given if isinstance(given, str) else f"{given:.15g}")
            if text not in self.categories:
                raise Unusable(f"{given!r:.40} is none of {', '.join(self.categories.values()):.200}")
            return self.categories[text]
        value = self.gain * number(given) + self.shift
        if not abs(value) <= LARGEST_NUMBER:
            raise Unusable(f"{given!r:.40} is no finite number")
        if self.is_output and value < ABSOLUTE_ZERO:
            raise Unusable(f"{value:g} °C is below absolute zero")
        return value


def meaning_of(name: str, signal: Signal, model: Model, names: Names) -> Meaning:
    output, condition = names.output(name), names.condition(name)
    categories: tuple[str, ...] = ()
    if output is not None:
        known, wanted = output, "°C"
    elif condition is not None:
        known, wanted, categories = (
            condition,
            model.conditions[condition].unit,
            model.conditions[condition].categories,
        )
    else:
        choices = [MEASURED, *names.outputs, *model.conditions]
        raise GenmodelError(
            f"the model has no such signal, only {', '.join(choices)}.{did_you_mean(name, choices)}"
        )
    gain, shift = _between_units(signal.unit or "", wanted)
    spellings = {folded(category): category for category in categories}
    return Meaning(known, output is not None, spellings, gain * signal.scale, gain * signal.offset + shift)


def _between_units(unit: str, wanted: str) -> tuple[float, float]:
    """The gain and the shift. A temperature that is an input, such as the outdoor one, is in °C as well."""
    scale = temperature_scale(unit)
    if scale and temperature_scale(wanted or "°C") == "°C":
        zero, hundred = to_celsius(np.array([0.0, 100.0]), scale).tolist()
        return (hundred - zero) / 100, zero
    if unit and not wanted:
        raise GenmodelError(f"the model states no unit for it. In place of unit = {unit!r}, give scale.")
    if (factor := conversion(unit, wanted)) is None:
        raise GenmodelError(
            f"{unit!r} cannot be converted to the model's {wanted}. Give scale in place of unit."
        )
    return factor, 0.0
