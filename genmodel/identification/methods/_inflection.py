"""Tangents at the inflection: drawn on a measured response, and known for a model of two links."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc, gammaln

from genmodel._types import Array
from genmodel.identification._transfer import two_link_step
from genmodel.identification.methods._method import Unsuitable
from genmodel.identification.methods._step import StepResponse
from genmodel.identification.methods._tables import Tangent

# The relative standard deviation wanted of the slope. A wider window would flatten the tangent.
_SLOPE_ERROR = 0.01


def draw_tangent(step: StepResponse) -> Tangent:
    """Find the steepest point by local polynomials, over the narrowest window that the noise allows."""
    early, late = step.crossings(0.2, 0.8)
    rise = late - early
    time, share, noise = _evened(step, max(early - 2 * rise, 0.0), late + rise, rise / 150)
    spacing = time[1] - time[0]
    # A cubic's slope over m points has a standard deviation of about noise·√(75/m³)/spacing.
    points = (75 * (noise * rise / (0.6 * _SLOPE_ERROR * spacing)) ** 2) ** (1 / 3)
    half = int(np.clip(min(points, 1.5 * rise / spacing) // 2, 1, (time.size - 1) // 2))
    offsets = np.arange(-half, half + 1)
    powers = np.vander(offsets, 3 if half == 1 else 4, increasing=True).astype(float)
    local = sliding_window_view(share, offsets.size) @ np.linalg.pinv(powers).T
    # The first window also serves the samples before its centre, where a first-order response is steepest.
    heights = np.append(powers[:half] @ local[0], local[:, 0])
    first_slopes = powers[:half, :-1] @ (local[0, 1:] * np.arange(1, local.shape[1]))
    slopes = np.append(first_slopes, local[:, 1]) / spacing
    peak = int(np.argmax(np.where(heights < 0.8, slopes, -np.inf)))
    if not slopes[peak] > 0:
        raise Unsuitable("needs a tangent to the rise, but noise or coarse sampling hides its slope")
    place = float(peak)
    if 0 < peak < slopes.size - 1 and slopes[peak] > max(slopes[peak - 1], slopes[peak + 1]):
        before, top, after = slopes[peak - 1 : peak + 2]
        place += (before - after) / (2 * (before - 2 * top + after))
    height = np.interp(place, np.arange(heights.size), heights)
    return Tangent(float(time[0] + place * spacing), float(height), float(1 / slopes[peak]))


def _evened(step: StepResponse, start: float, end: float, finest: float) -> tuple[Array, Array, float]:
    """Return the response on an even grid, and its noise there."""
    intervals = np.diff(step.time)
    usual = float(np.median(intervals[intervals > 0]))
    together = max(min(int(finest / usual), step.time.size // 16), 1)
    whole = step.time.size // together * together
    time, share = (values[:whole].reshape(-1, together).mean(axis=1) for values in (step.time, step.share))
    first = time[max(np.searchsorted(time, start, side="right") - 1, 0)]
    count = int(np.clip((min(end, time[-1]) - first) / (usual * together), 2, 5000)) + 1
    grid = first + np.arange(count) * usual * together
    return grid, np.interp(grid, time, share), step.noise / np.sqrt(together)


def two_links_matching(n: int, value: float, *, by: str) -> tuple[float, Tangent]:
    """Return T₂/T₁ ≤ 1 and the tangent of 1/((s + 1)(T₂s + 1)^n) that comes closest to `value`.

    `by` says what the value is: the inflection's "height", or the "ratio" of the tangent's lag to its rise.
    """
    ratios, time, height, rise = _two_link_tangents(n)
    known = height if by == "height" else time / rise - height
    ratio, *tangent = (float(np.interp(value, known, column)) for column in (ratios, time, height, rise))
    return ratio, Tangent(*tangent)


@cache
def _two_link_tangents(n: int) -> tuple[Array, Array, Array, Array]:
    ratios = np.geomspace(1e-3, 1, 240)

    def slope(time: Array) -> Array:
        return gammainc(n, time / ratios) - two_link_step(time, 1.0, ratios, n)

    # The single lag's output is steepest where its slope has caught up with the slope of its input.
    early, late = (n - 1) * ratios, np.full(ratios.size, n + 1.0)
    for _ in range(45):
        time = (early + late) / 2
        x = time / ratios
        behind = np.exp((n - 1) * np.log(x) - x - gammaln(n)) / ratios > slope(time)
        early, late = np.where(behind, time, early), np.where(behind, late, time)
    return ratios, time, two_link_step(time, 1.0, ratios, n), 1 / slope(time)
