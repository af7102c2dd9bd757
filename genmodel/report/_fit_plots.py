"""Pictures of identified curves."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from genmodel._types import Array
from genmodel.identification import Fit, Section
from genmodel.reading import Curve
from genmodel.report._figures import plain

_MOST_POINTS = 4000
_MEASURED = "0.6"
# Least squares is drawn last and darkest, so that it stays visible where the methods agree.
_COLOURS = ("#08306b", "#d95f02", "#1b9e77", "#e7298a", "#7570b3", "#e6ab02", "#66a61e", "#17becf")


def plot_fits(curve: Curve, fits: Sequence[Fit], sections: Sequence[Section] = ()) -> Figure:
    """Draw the curve with its fits, their residuals, the power and, if given, T section by section."""
    assert curve.power is not None
    figure = Figure(figsize=(9.5, 9 if sections else 7.2), layout="constrained")
    grid = figure.add_gridspec(
        4 if sections else 3, 1, height_ratios=[4, 1.8, 1, 1.8][: 4 if sections else 3]
    )
    top = figure.add_subplot(grid[0])
    middle, bottom = (figure.add_subplot(grid[row], sharex=top) for row in (1, 2))
    time, kept = curve.time - curve.time[0], fits[0].kept

    style = "." if kept.sum() <= 200 else "-"
    top.plot(*_thinned(time[kept], curve.temperature[kept]), style, color=_MEASURED, lw=2.5, label="measured")
    for rank, (fit, colour) in enumerate(zip(fits, _COLOURS, strict=False)):
        model, layer = fit.simulate(curve.time, curve.power), 20 - rank
        label = f"{fit.method}: {fit}" if len(fits) == 1 else f"{fit.method} ({fit.rms:.3g} °C RMS)"
        top.plot(*_thinned(time, model), color=colour, lw=1.4, label=label, zorder=layer)
        residual = (curve.temperature - model)[kept]
        middle.plot(*_thinned(time[kept], residual), color=colour, lw=0.7, zorder=layer)
    _mark_left_out(top, time[~kept], curve.temperature[~kept])
    top.set(ylabel="temperature, °C", title=plain(curve.name))
    top.legend(fontsize="small", loc=_free_corner(curve.temperature[kept])).set_zorder(30)
    middle.axhline(0, color="0.3", lw=0.6)
    middle.set_ylabel("measured − fit, °C")

    shown, power = _thinned(time, curve.power)
    bottom.step(np.append(0, shown), np.append(fits[0].power_before, power), where="post", color="0.25", lw=1)
    unit = curve.record.units.get("power")
    bottom.set(ylabel=f"power, {plain(unit)}" if unit else "power", xlabel="time from the first sample, s")
    for axes in (top, middle):
        axes.tick_params(labelbottom=False)
    if sections:
        _draw_sections(figure.add_subplot(grid[3]), sections)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
    figure.align_ylabels()
    return figure


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """Keep the lowest and highest value of each stretch, which draws the same as all of them."""
    size = 2 * time.size // _MOST_POINTS
    if size <= 2:
        return time, values
    groups = values[: time.size // size * size].reshape(-1, size)
    starts = np.arange(len(groups)) * size
    rows = np.unique([*(starts + groups.argmin(axis=1)), *(starts + groups.argmax(axis=1)), 0, time.size - 1])
    return time[rows], values[rows]


def _mark_left_out(axes: Axes, time: Array, temperature: Array) -> None:
    """Mark faulty readings, at the edge of the frame where they lie beyond it."""
    if time.size:
        low, high = axes.get_ylim()
        every = slice(None, None, time.size // _MOST_POINTS + 1)
        shown = np.clip(temperature[every], low, high)
        axes.plot(time[every], shown, "x", color="tab:red", ms=5, clip_on=False, label="left out")
        axes.set_ylim(low, high)


def _free_corner(temperature: Array) -> Literal["lower right", "upper right"]:
    ends_high = temperature[-(temperature.size // 3) :].mean() > (temperature.min() + temperature.max()) / 2
    return "lower right" if ends_high else "upper right"


def _draw_sections(axes: Axes, sections: Sequence[Section]) -> None:
    for section in sections:
        axes.plot(section.temperatures, [section.T] * 2, color=_COLOURS[0], lw=2, marker="|")
    axes.set_ylim(0, 1.2 * max(section.T for section in sections))
    axes.set(xlabel="temperature, °C", ylabel=f"T at n = {sections[0].n}, s")
