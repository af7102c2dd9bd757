"""What a model says when it is asked for something that its runs did not show."""

from collections.abc import Mapping

from genmodel._types import Array
from genmodel._wording import number
from genmodel.forms import Mixture, Scenarios, condition_limits
from genmodel.forms.lag import anchor_power
from genmodel.maps import Condition

# A rise that had not settled fixes its own continuation for about as long again.
_TOLERATED_HORIZONS = 2.0


def range_warning(condition: Condition, value: float, name: str | None = None) -> str:
    trained = str(condition).removeprefix(f"{condition.name}: ")
    return (
        f"{name or condition.name} = {value:g} is outside the trained range ({trained}). "
        "The result is an extrapolation: add a run there to be sure of it."
    )


def outside_range(condition: Condition, values: Array, *, is_input: bool = False) -> str | None:
    """The warning for values that pass the condition's limits, or None."""
    worst = condition_limits(condition, is_input=is_input).worst(values)
    return None if worst is None else range_warning(condition, worst)


def condition_warnings(mixture: Mixture, conditions: Mapping[str, Array]) -> list[str]:
    """For each of `conditions` that passes its limits."""
    found = [
        outside_range(c, conditions[c.name], is_input=c.name in mixture.inputs)
        for c in mixture.space.conditions
        if c.name in conditions
    ]
    return [message for message in found if message]


def heater_warnings(mixture: Mixture, power: float | None) -> list[str]:
    """For the `power` that the range check names, if it names one."""
    return [] if power is None else [range_warning(mixture.space.power, float(f"{power:.4g}"))]


def temperature_warnings(mixture: Mixture, temperatures: Array) -> list[str]:
    """For each output of `temperatures` (..., outputs, samples) that passes its limits."""
    found = []
    for index, (low, high) in enumerate(mixture.temperature_range or ()):
        worst = mixture.range_check.temperatures[index].worst(temperatures[..., index, :])
        if worst is not None:
            found.append(
                f"{mixture.outputs[index]} = {number(worst)} °C is outside the trained range "
                f"({number(low)} to {number(high)} °C). No run showed the losses there, so the band is "
                "wider: add a run that gets there to be sure of it."
            )
    return found


def rest_warnings(mixture: Mixture, rest: Array) -> list[str]:
    """If the power from which a step counts is one that no run covered."""
    reference, power = mixture.reference_power, mixture.space.power
    if mixture.lag and (anchor_power(rest, reference, power.low) != reference).any():
        return [
            f"The runs began at power_before = {reference:g}, and this one counts from "
            f"{rest.min():g}, outside the trained range. The gain is assumed to hold all the way. If the "
            f"object rests at its initial temperature under {reference:g}, give that as power_before."
        ]
    worst = mixture.range_check.conditions[0].worst(rest[mixture.range_check.works(rest)])
    return [] if worst is None else [range_warning(power, worst, "power_before")]


def start_warnings(mixture: Mixture, scenarios: Scenarios) -> list[str]:
    """A history settles the start, so there is nothing to warn of with one."""
    if scenarios.history is not None:
        return []
    found = rest_warnings(mixture, scenarios.rest_power)
    if mixture.warmest_rest is not None and scenarios.ambient is None:
        hot = scenarios.initial_temperature > mixture.warmest_rest
        if (hot & (scenarios.power_before == mixture.reference_power)).any():
            found.append(
                f"The object is taken to rest at {scenarios.initial_temperature.max():g} °C, far above where "
                "any run began, and to heat from there. If it is only still warm, give `ambient`; if a power "
                "holds it there, `power_before`."
            )
    return found


def horizon_warnings(mixture: Mixture, duration: float) -> list[str]:
    if not mixture.horizon or duration <= _TOLERATED_HORIZONS * mixture.horizon:
        return []
    return [
        f"The runs ended within {mixture.horizon:.4g} s, before they settled, and this one lasts "
        f"{duration:.4g} s. Where it levels off is a guess that the band may not cover: add one long run."
    ]


def simulation_warnings(mixture: Mixture, scenarios: Scenarios, temperatures: Array) -> list[str]:
    others = dict(scenarios.conditions)
    power, history = others.pop(mixture.inputs[0]), scenarios.history
    before = scenarios.power_before if history is None else history.conditions[mixture.inputs[0]][None, -1:]
    return [
        *heater_warnings(mixture, mixture.range_check.heater_excursion(scenarios.time, power, before)),
        *condition_warnings(mixture, others),
        *temperature_warnings(mixture, temperatures),
        *start_warnings(mixture, scenarios),
        *horizon_warnings(mixture, scenarios.time[-1]),
    ]
