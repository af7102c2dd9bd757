"""What the stretch before a run tells: the run's own offsets, and the hidden temperatures at its start.

First the scatter z of `Network.scatter`, the hidden start of the history among it, is fitted by Gauss–Newton:

    minimise  |whitened deviations from the history|² + |z|²

Then the history is run once more under an observer that draws each body toward its readings, so that what
no offset explains does not pile up in the hidden masses.
"""

import numpy as np

from genmodel._types import Array
from genmodel.forms._protocol import Scenarios
from genmodel.forms.balance._coefficients import begin, coefficients
from genmodel.forms.balance._equations import BODY, GIVEN, SENSOR, Variables
from genmodel.forms.balance._evidence import Stretch, bin_means, stretch_of
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._stepping import padded, sensed

T = dict(bins=100, least=0.02, gain=0.1, infl=1.5, steps=4000, scale=1.0)
_ROUNDS = 4
_NUDGE = 1e-4


def _recent(network: Network, scenarios: Scenarios) -> tuple[Stretch, Array, Array]:
    """The history's last whole steps, their readings (steps, outputs), and the conditions during them."""
    history, scales = scenarios.history, network.scales
    assert history is not None
    inputs, others = network.split(history.conditions)
    last_read = history.time[~np.isnan(history.temperatures).all(axis=1)][-1]
    steps = max(min(int(-history.time[0] / scales.step), int(-last_read / scales.step) + T["steps"]), 1)
    edges = scales.step * np.arange(-steps, 1.0)
    later = history.time > edges[0]
    time = np.concatenate([edges[:1], history.time[later & (history.time < 0)], [0.0]])
    held = np.maximum(history.time.searchsorted(time, side="right") - 1, 0)
    readings = np.full((len(time), scales.outputs), np.nan)
    at_edges = np.full((steps + 1, scales.outputs), np.nan)
    for output, values in enumerate(history.temperatures.T):
        if (read := ~np.isnan(values)).any():
            moments, values = history.time[read], values[read]
            readings[:, output] = np.where(np.isin(time, moments), np.interp(time, moments, values), np.nan)
            readings[0, output] = np.interp(time[0], moments, values)
            at_edges[:, output] = np.interp(edges, moments, values, right=np.nan)
    levels = np.broadcast_to(inputs[0], (len(network.roles), len(history.time)))[:, held]
    before = (
        float(scenarios.power_before[0, 0])
        if edges[0] - history.time[0] < scales.step
        else levels[0, 0] * scales.levels[0]
    )
    ambient = None if scenarios.ambient is None else float(scenarios.ambient[0, 0])
    stretch = stretch_of(
        scales, time, levels * scales.levels[:, None], readings, before, ambient, network.noise, T["bins"]
    )
    return stretch, scales.to_share(at_edges[1:]), others[0, :, -1]


def run_offsets(network: Network, scenarios: Scenarios) -> Array:
    """(size, 1, members) to add to the parameters; zeros without a history."""
    scatter, count = network.scatter * T["scale"], len(network.members)
    z = np.zeros((count, scatter.shape[1]))
    if scenarios.history is not None:
        stretch, _, values = _recent(network, scenarios)
        mapped = network.parameters(values[None])[:, 0]
        nudges = padded(np.hstack([np.zeros((len(scatter), 1)), _NUDGE * scatter]))
        for _ in range(_ROUNDS if stretch.channels else 0):
            lanes = (mapped + scatter @ z.T)[..., None] + nudges[:, None]
            for member, means in enumerate(bin_means(network.scales, [stretch] * count, lanes)):
                rows = []
                for channel, mean in zip(stretch.channels, means, strict=True):
                    columns = (mean[:, : 1 + z.shape[1]] - mean[:, :1]) / _NUDGE
                    columns[:, 0] = channel.observed - mean[:, 0]
                    left = float(np.sqrt(np.mean(columns[:, 0] ** 2))) / channel.span
                    misfit = max(T["infl"] * network.misfit[channel.output], T["least"], min(left, 0.2) / 2)
                    rows.append(channel.whitened(columns, misfit))
                deviations, slopes = np.hsplit(np.vstack(rows), [1])
                curvature = slopes.T @ slopes + np.eye(z.shape[1])
                z[member] += np.linalg.solve(curvature, slopes.T @ deviations[:, 0] - z[member])
            z = np.clip(z, -6, 6)
    return (scatter @ z.T)[:, None]


def after_history(
    network: Network, scenarios: Scenarios, offsets: Array, readings: Array, *, band: bool
) -> Variables:
    """The variables when the history ends, moved to the first `readings` (outputs, lanes of all scenarios)."""
    stretch, observed, values = _recent(network, scenarios)
    scales = network.scales
    parameters = network.in_lanes(network.parameters(values[None]) + offsets, band=band)
    of = coefficients(parameters, scales)
    first, stated = (
        (stretch.first_readings[:, None], stretch.first_inputs[:, None]),
        stretch.ambient is not None,
    )
    now = begin(parameters, of, scales, *first, stretch.power_before, stretch.ambient or 0.0, float(stated))
    drives, sets = stretch.drives[None, : len(observed)], np.arange(parameters.shape[1] // LANES)[:, None]
    sensed(of, sets, now, drives, readings=observed, observer_gain=T["gain"])
    now.feed[:, GIVEN] = stretch.drives[-1, :, None]
    now = Variables(*(np.tile(each, scenarios.count) for each in now))
    now.body[:, BODY] += readings - now.body[:, SENSOR]
    now.body[:, SENSOR] = readings
    return now
