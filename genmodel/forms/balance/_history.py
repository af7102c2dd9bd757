"""What the stretch before a run tells: the run's own offsets, and the hidden temperatures at its start.

First the scatter z of `Network.scatter`, the hidden start of the history among it, is fitted by Gauss–Newton:

    minimise  |whitened deviations from the history|² + |z|²

Then the history is run freely with those offsets, and each body and sensor is moved to its first reading. An
observer that drew the bodies toward the readings all along did worse on measured logs: it stores passing
disturbances in the hidden masses.
"""

import numpy as np

from genmodel._types import Array
from genmodel.forms._protocol import Scenarios
from genmodel.forms.balance._coefficients import begin, coefficients
from genmodel.forms.balance._equations import BODY, GIVEN, SENSOR, Variables
from genmodel.forms.balance._evidence import Stretch, linearised, stretch_of
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._stepping import sensed

# Older steps would only slow every simulation. On measured logs 1,000 do as well, and 400 worse by a tenth.
_MOST_STEPS = 3000
_BINS, _CORRELATED_BINS = 100, 8.0
# The misfit counts as this multiple of the training's, and as at least this share of the history's span.
_MISFIT_FACTOR, _LEAST_MISFIT = 1.5, 0.03
_ROUNDS = 4
# In standard deviations. A history further off than this is faulty, not informative.
_LARGEST_OFFSET = 6.0


def _recent(network: Network, scenarios: Scenarios) -> tuple[Stretch, int, Array]:
    """The history's last whole steps, their number, and the conditions during them."""
    history, scales = scenarios.history, network.scales
    assert history is not None
    inputs, others = network.split(history.conditions)
    last_read = history.time[~np.isnan(history.temperatures).all(axis=1)][-1]
    steps = max(min(int(-history.time[0] / scales.step), int(-last_read / scales.step) + _MOST_STEPS), 1)
    begins = -steps * scales.step
    time = np.concatenate([[begins], history.time[(history.time > begins) & (history.time < 0)], [0.0]])
    held = np.maximum(history.time.searchsorted(time, side="right") - 1, 0)
    readings = np.full((len(time), scales.outputs), np.nan)
    for output, values in enumerate(history.temperatures.T):
        if (read := ~np.isnan(values)).any():
            moments, values = history.time[read], values[read]
            readings[:, output] = np.where(np.isin(time, moments), np.interp(time, moments, values), np.nan)
            readings[0, output] = np.interp(time[0], moments, values)
    levels = np.broadcast_to(inputs[0], (len(network.roles), len(history.time)))[:, held]
    before = (
        float(scenarios.power_before[0, 0])
        if begins - history.time[0] < scales.step
        else levels[0, 0] * scales.levels[0]
    )
    ambient = None if scenarios.ambient is None else float(scenarios.ambient[0, 0])
    stretch = stretch_of(
        scales, time, levels * scales.levels[:, None], readings, before, ambient, network.noise, _BINS
    )
    return stretch, steps, others[0, :, -1]


def run_offsets(network: Network, scenarios: Scenarios) -> Array:
    """(size, 1, members) to add to the parameters; zeros without a history."""
    scatter, count = network.scatter, len(network.members)
    z = np.zeros((scatter.shape[1], count))
    if scenarios.history is None:
        return (scatter @ z)[:, None]
    stretch, _, values = _recent(network, scenarios)
    mapped = network.parameters(values[None])[:, 0]
    misfit = np.maximum(_MISFIT_FACTOR * network.misfit, _LEAST_MISFIT)
    for _ in range(_ROUNDS if stretch.channels else 0):
        for member, found in enumerate(
            linearised(network.scales, [stretch] * count, mapped + scatter @ z, scatter)
        ):
            rows = []
            for channel, columns in zip(stretch.channels, found, strict=True):
                # While the model is still far off, that counts as misfit, which keeps the step short.
                left = float(np.sqrt(np.mean(columns[:, 0] ** 2))) / channel.span
                rows.append(
                    channel.whitened(columns, max(misfit[channel.output], left / 2), _CORRELATED_BINS)
                )
            deviations, slopes = np.hsplit(np.vstack(rows), [1])
            curvature = slopes.T @ slopes + np.eye(len(z))
            z[:, member] += np.linalg.solve(curvature, slopes.T @ deviations[:, 0] - z[:, member])
        z = np.clip(z, -_LARGEST_OFFSET, _LARGEST_OFFSET)
    return (scatter @ z)[:, None]


def after_history(
    network: Network, scenarios: Scenarios, offsets: Array, readings: Array, *, band: bool
) -> Variables:
    """The variables when the history ends, moved to the first `readings` (outputs, all lanes)."""
    stretch, steps, values = _recent(network, scenarios)
    scales = network.scales
    parameters = network.in_lanes(network.parameters(values[None]) + offsets, band=band)
    of = coefficients(parameters, scales)
    first, stated = (
        (stretch.first_readings[:, None], stretch.first_inputs[:, None]),
        stretch.ambient is not None,
    )
    now = begin(parameters, of, scales, *first, stretch.power_before, stretch.ambient or 0.0, float(stated))
    drives, sets = stretch.drives[None, :steps], np.arange(parameters.shape[1] // LANES)[:, None]
    sensed(of, sets, now, drives, compiled=True)
    now.feed[:, GIVEN] = stretch.drives[-1, :, None]
    now = Variables(*(np.tile(each, scenarios.count) for each in now))
    now.body[:, BODY] += readings - now.body[:, SENSOR]
    now.body[:, SENSOR] = readings
    return now
