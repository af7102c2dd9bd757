"""What a twin warns of. A *concern* is cheap to find at every step, and is put into words only when asked."""

from typing import Literal

import numpy as np

from genmodel.model._twin._estimator import Estimator
from genmodel.model._twin._forecast import Forecast
from genmodel.model._twin._signatures import Kind
from genmodel.model._warnings import condition_warnings, heater_warnings, range_warning, temperature_warnings

# With the index of the condition or the output that it is about.
Concern = tuple[Literal["heater", "condition", "temperature", "disagreement"] | Kind, int]


def concerns(estimator: Estimator) -> list[Concern]:
    check, values = estimator.mixture.range_check, estimator.conditions
    found: list[Concern] = [] if check.heater_outside(estimator.heater) is None else [("heater", 0)]
    for index in range(1, len(values)):
        if check.conditions[index].exclude(values[index]):
            found.append(("condition", index))
    for output, sensor in enumerate(estimator.filter.sensors):
        if check.temperatures[output].exclude(estimator.temperatures[output]):
            found.append(("temperature", output))
        if sensor.disagrees:
            found.append(("disagreement", output))
    if finding := estimator.monitor.finding:
        found.append((finding.kind, finding.output))
    return found


def in_words(estimator: Estimator, concern: Concern) -> str:
    mixture, (kind, index) = estimator.mixture, concern
    if kind == "heater":
        return heater_warnings(mixture, mixture.range_check.heater_outside(estimator.heater))[0]
    if kind == "condition":
        return range_warning(mixture.space.conditions[index], estimator.conditions[index])
    if kind == "temperature":
        alone = np.array([[limits.low] for limits in mixture.range_check.temperatures])
        alone[index] = estimator.temperatures[index]
        return temperature_warnings(mixture, alone)[0]
    if kind != "disagreement" and (finding := estimator.monitor.finding):
        return finding.described(mixture).message
    which = "temperature" if len(mixture.outputs) == 1 else repr(mixture.outputs[index])
    return (
        f"The measured {which} keeps outside what the model allows. The twin follows it, but its forecasts "
        "may be wrong: check the sensor, the heater and the stated conditions, or train again with recent "
        "runs."
    )


def warnings_ahead(forecast: Forecast, until: float | None = None) -> list[str]:
    """Temperatures after `until` seconds are of no concern."""
    temperatures = (
        forecast.temperatures if until is None else forecast.temperatures[..., forecast.time <= until]
    )
    mixture, others = forecast.estimator.mixture, dict(forecast.conditions)
    power = others.pop(mixture.inputs[0])
    outside = mixture.range_check.heater_excursion(forecast.time, power, forecast.estimator.heater)
    return [
        *heater_warnings(mixture, outside),
        *condition_warnings(mixture, others),
        *temperature_warnings(mixture, temperatures),
    ]
