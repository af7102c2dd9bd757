"""The picture of a plan."""

from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._wording import shortened
from genmodel.report._figures import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from genmodel._types import Array
    from genmodel.planning import HeatingPlan

_MISS: dict[str, Any] = {"color": "C3", "alpha": 0.1, "linewidth": 0}
_LIMIT: dict[str, Any] = {"color": "C3", "linestyle": "--", "linewidth": 1}
_MOST_INPUT_AXES = 4


def time_axis(duration: float) -> tuple[float, str]:
    """The seconds in the unit that suits `duration`, and the axis' label."""
    size, unit = (1, "s") if duration < 1200 else (60, "min") if duration < 18_000 else (3600, "h")
    return size, f"time ({unit})"


def plot_plan(plan: "HeatingPlan", *, title: str = "") -> "Figure":
    """The target and the predicted temperatures with their bands, over the inputs and their limits.

    Stretches in which the goal is not met are shaded.
    """
    names = list(plan.inputs)
    groups = [[name] for name in names] if len(names) <= _MOST_INPUT_AXES else [names]
    figure = new_figure(9, 4.2 + 2 * len(groups))
    top, *below = figure.subplots(1 + len(groups), 1, sharex=True, height_ratios=(2, *[1] * len(groups)))
    size, label = time_axis(plan.duration)
    time = plan.time / size
    _draw_temperatures(top, plan, time)
    for axis, group in zip(below, groups, strict=True):
        _draw_inputs(axis, plan, time, group)
    missed = [each for each in plan.shortfalls if not each.passing]
    for axis in figure.axes:
        axis.grid(alpha=0.25)
        for index, each in enumerate(missed):
            name = "goal not met" if axis is top and not index else ""
            least = np.ptp(time) / 400
            axis.axvspan(each.begin / size - least, each.end / size + least, label=name, **_MISS)
    top.legend(fontsize="small", ncols=1 + len(top.lines) // 7)
    below[-1].set_xlabel(label)
    figure.suptitle(plain(title))
    return figure


def _draw_temperatures(axis: "Axes", plan: "HeatingPlan", time: "Array") -> None:
    outputs = plan.simulation.outputs
    for index, name in enumerate(outputs):
        run, colour = plan.simulation[name], f"C{index + (index > 2)}"
        label = plain(shortened(name, 30)) if len(outputs) > 1 else "predicted"
        axis.plot(time, run.temperature, color=colour, label=label)
        axis.fill_between(
            time,
            run.lower,
            run.upper,
            color=colour,
            alpha=0.18,
            linewidth=0,
            label="" if index else "90 % band",
        )
    for index, wanted in enumerate(plan.target.values()):
        axis.plot(time, wanted, "k:", linewidth=1.2, label="" if index else "target")
        known = np.pad(np.isfinite(wanted), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        axis.plot(time[alone], wanted[alone], "ko", markersize=5, fillstyle="none")
    for index, ceiling in enumerate(set(plan.ceilings.values())):
        axis.axhline(ceiling, label="" if index else "ceiling", **_LIMIT)
    axis.set_ylabel("temperature (°C)")


def _draw_inputs(axis: "Axes", plan: "HeatingPlan", time: "Array", names: list[str]) -> None:
    for name in names:
        values, unit = plan.inputs[name], plan.units[name]
        label = plain(shortened(name, 30) + (f" ({unit})" if unit else ""))
        axis.step(time, values, where="post", label=label, color="0.2" if len(names) == 1 else None)
        for limit in plan.limits[name]:
            # A limit far from the schedule would flatten it.
            if abs(limit) <= 3 * np.abs(values).max():
                axis.axhline(limit, **_LIMIT)
    if len(names) == 1:
        axis.set_ylabel(label)
    else:
        axis.legend(fontsize="small", ncols=4)
