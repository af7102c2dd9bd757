"""From a caller's arguments to a `Prediction`."""

from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.forms import Mixture
from genmodel.model._grade import unusable_warning
from genmodel.model._inputs import checked_conditions, common_shape, numbers, position_of
from genmodel.model._predict._fitted import fitted
from genmodel.model._predict._mapped import mapped
from genmodel.model._predict._prediction import MAX_POINTS, Prediction, Scatter, unpacked
from genmodel.model._predict._step_test import step_test
from genmodel.model._record import Training
from genmodel.model._warnings import condition_warnings, outside_range, rest_warnings


def predict(
    mixture: Mixture, training: Training, at: Any, power_before: Any, input: Any, output: Any
) -> Prediction:
    stepped = 0 if input is None else position_of(input, mixture.inputs, "input")
    read = 0 if output is None else position_of(output, mixture.outputs, "output")
    conditions = checked_conditions(mixture.space, at, mixture.inputs)
    name = mixture.inputs[stepped]
    if power_before is not None:
        before = numbers("power_before", power_before)
    else:
        before = conditions[name] if stepped else np.array(mixture.reference_power)
    shape = common_shape(
        {**conditions, "power_before": before}, "Give arrays of one length, or single values."
    )
    if np.prod(shape, dtype=float) > MAX_POINTS:
        raise GenmodelError(f"More than {MAX_POINTS:,} operating points were asked for. Split the call.")
    found = [unusable_warning(training), *condition_warnings(mixture, conditions)]
    if power_before is not None and stepped:
        found.append(outside_range(mixture.space.conditions[stepped], before, is_input=True))
    elif power_before is not None:
        found += rest_warnings(mixture, np.where(before == conditions[name], mixture.reference_power, before))
    conditions[name] = np.broadcast_to(conditions[name], shape)
    scatter: Scatter
    deviation: Array
    if mixture.lag and len(mixture.parts) == 1:
        parameters, scatter = mapped(mixture.lag, conditions, before)
        deviation, window = np.zeros(shape), None
    else:
        test = step_test(mixture, training, stepped, read)
        (parameters, scatter, deviation), window = fitted(test, conditions, before), test.window
    K, T, tau, n, deviation = unpacked([parameters.K, parameters.T, parameters.tau, parameters.n, deviation])
    warnings = tuple(dict.fromkeys(filter(None, found)))
    return Prediction(K, T, tau, n, deviation, window, warnings, scatter, _index(at, shape))


def _index(at: Any, shape: tuple[int, ...]) -> Any:
    """The pandas index of the operating points, without which a join would pair the wrong rows."""
    indexes = [value.index for _, value in at.items() if hasattr(value, "iloc") and value.shape == shape]
    return indexes[0] if indexes else None
