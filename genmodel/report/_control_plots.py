"""Pictures of closed loops, gain schedules and generated campaigns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._wording import number
from genmodel.report._chart import padded
from genmodel.report._figures import new_figure, plain
from genmodel.report._plan_plot import time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from genmodel.control import Comparison, GainSchedule, LoopRun, Tuning
    from genmodel.reading import Campaign

_MOST_CURVES = 200
_MOST_LEGEND_ENTRIES = 12
_PLAUSIBLE_DRAWN = 20


def plot_tuning(tuning: "Tuning", *, unit: str = "", title: str = "") -> "Figure":
    """Setpoint and load steps of each stable loop, with the optimised ones on plausible models behind."""
    from genmodel.control import margins, step_responses

    figure = new_figure(11, 8)
    grid = figure.subplots(3, 2, sharex=True, sharey="row")
    optimised = [loop for loop in tuning.loops if loop.method == "optimised"]
    duration = max(step_responses(tuning.process, loop.settings).time[-1] for loop in optimised) / 2
    unit = plain(unit or "unit")
    for axes, best in zip(grid.T, optimised, strict=True):
        steady = [each for each in tuning.plausible[:_PLAUSIBLE_DRAWN] if margins(each, best.settings).stable]
        drawn: list[Any] = [(each, best, {"color": "0.82", "linewidth": 0.8}) for each in steady]
        if drawn:
            drawn[0][2]["label"] = "optimised, on plausible models"
        for colour, loop in enumerate(loop for loop in tuning.loops if loop.kind == best.kind):
            label = f"{loop.method}, Ms {loop.margins.peak_sensitivity:.2f}"
            if loop.margins.stable:
                drawn.append((tuning.process, loop, {"color": f"C{colour}", "label": label}))
        for process, loop, style in drawn:
            run = step_responses(process, loop.settings, duration=duration)
            for axis, values in zip(axes, (run.setpoint, run.power, run.load), strict=True):
                axis.plot(run.time, values, **style)
        axes[0].axhline(1, color="black", linewidth=0.8, linestyle=":")
        axes[0].set_title(best.kind)
        axes[0].legend(loc="lower right")
        axes[2].set_xlabel("time (s)")
    labels = ("setpoint step of 1 °C:\ntemperature (°C)", f"setpoint step of 1 °C:\npower ({unit})")
    for axis, label in zip(grid[:, 0], (*labels, f"load step of 1 {unit}:\ntemperature (°C)"), strict=True):
        axis.set_ylabel(label)
    return _finished(figure, title)


def plot_schedule(schedule: "GainSchedule") -> "Figure":
    """The settings along the condition with the most levels; one line for each combination of the others."""
    names = list(schedule.levels)
    along = max(reversed(names), key=lambda name: len(schedule.levels[name]))
    others = [name for name in names if name != along]
    table = np.moveaxis(schedule.table, names.index(along), -2)
    headers = list(schedule.columns())
    shown = 3 if table[..., 2].any() else 2
    figure = new_figure(4 * shown + 1.5, 4)
    axes = figure.subplots(1, shown)
    levels = [plain(level) if isinstance(level, str) else level for level in schedule.levels[along]]
    # Nothing lies between two categories.
    line = "none" if isinstance(levels[0], str) else "-"
    for index in np.ndindex(table.shape[:-2]):
        place = zip(others, index, strict=True)
        parts = [
            f"{name} {_level(schedule.levels[name][i])}"
            for name, i in place
            if len(schedule.levels[name]) > 1
        ]
        for column, axis in enumerate(axes):
            axis.plot(levels, table[index][:, column], marker="o", ls=line, label=plain(", ".join(parts)))
    for column, (axis, header) in enumerate(zip(axes, headers[len(names) :], strict=False)):
        # From zero, so that a difference in the fourth digit does not look like a reason to schedule.
        axis.set_ylim(padded([0, table[..., column].min(), table[..., column].max()], 0.08))
        axis.set(xlabel=plain(headers[names.index(along)]), ylabel=plain(header))
    if 1 < len(axes[0].lines) <= _MOST_LEGEND_ENTRIES:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return _finished(figure, f"{schedule.kind} gain schedule, {schedule.method}")


def plot_loops(runs: "LoopRun | Mapping[str, LoopRun]", *, unit: str = "", title: str = "") -> "Figure":
    """Temperature, error and power of one closed-loop run, or of several under their names.

    A single run is drawn with all its temperatures and inputs.
    """
    figure = new_figure(9, 8)
    temperature, error, power = figure.subplots(3, 1, sharex=True, height_ratios=(3, 2, 2))
    curves: list[tuple[str, Any, Any, Any]]
    if isinstance(runs, Mapping):
        curves = [(name, run.time, run.temperature, run.setpoint) for name, run in runs.items()]
        levels = [("", run.time, run.power) for run in runs.values()]
    else:
        curves = [
            (name, runs.time, values, runs.setpoints.get(name)) for name, values in runs.temperatures.items()
        ]
        levels = [(name * (len(runs.inputs) > 1), runs.time, values) for name, values in runs.inputs.items()]
    for index, (name, time, values, wanted) in enumerate(curves):
        temperature.plot(time, values, color=f"C{index}", label=plain(name))
        if wanted is not None:
            error.plot(time, values - wanted, color=f"C{index}")
    for index, (_, time, _, wanted) in enumerate(curve for curve in curves if curve[3] is not None):
        temperature.plot(time, wanted, "k:", linewidth=1, label="" if index else "setpoint")
    for name, time, values in levels:
        power.step(time, values, where="post", linewidth=0.8, alpha=0.8, label=plain(name))
    if levels[0][0]:
        power.legend()
    temperature.legend()
    temperature.set_ylabel("temperature (°C)")
    error.set_ylabel("above the setpoint (°C)")
    power.set(xlabel="time (s)", ylabel=plain(f"power ({unit})" if unit else "power"))
    return _finished(figure, title)


def plot_comparison(comparison: "Comparison", *, title: str = "") -> "Figure":
    """A column for each controller: temperature, error and power, with the plausible objects behind."""
    figure = new_figure(13, 7.5)
    grid = figure.subplots(3, len(comparison.runs), sharex=True, sharey="row")
    size, label = time_axis(comparison.plan.duration)
    ((heater, unit),) = comparison.plan.units.items()
    for index, (axes, (name, run)) in enumerate(zip(grid.T, comparison.runs.items(), strict=True)):
        styles = [{"color": "0.75", "linewidth": 0.7}] * len(comparison.plausible[name]) + [
            {"color": f"C{index}", "linewidth": 1.1}
        ]
        for each, style in zip((*comparison.plausible[name], run), styles, strict=True):
            for axis, values in zip(
                axes, (each.temperature, each.temperature - each.setpoint, each.power), strict=True
            ):
                axis.plot(each.time / size, values, **style)
        axes[0].plot(run.time / size, run.setpoint, "k:", linewidth=1)
        axes[0].set_title(f"{name}\n{number(comparison.figures()[name]['rms'], 2)} °C RMS", fontsize="medium")
        axes[2].set_xlabel(label)
    lines = grid[0, 0].lines
    names = ["plausible objects", "the model", "setpoint"][-len(lines) :]
    grid[0, 0].legend(lines[-len(names) :], names, fontsize="small")
    labels = ("temperature (°C)", "above the setpoint (°C)", plain(f"{heater} ({unit})" if unit else heater))
    for axis, text in zip(grid[:, 0], labels, strict=True):
        axis.set_ylabel(text)
    return _finished(figure, title)


def plot_campaign(campaign: "Campaign", *, title: str = "") -> "Figure":
    """Every run's temperature, coloured by its power."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    figure = new_figure(9, 5)
    axis = figure.subplots()
    runs = campaign.runs[:_MOST_CURVES]
    powers = np.array([run.conditions["power"] for run in runs])
    scale = ScalarMappable(Normalize(powers.min(), powers.max()), "viridis")
    unit = campaign.units.get("power")
    figure.colorbar(scale, ax=axis, label=plain(f"power ({unit})" if unit else "power"))
    for run, colour in zip(runs, scale.to_rgba(powers), strict=True):
        axis.plot(run.curve.time, run.curve.temperature, color=colour, linewidth=0.9)
    axis.set(xlabel="time (s)", ylabel="temperature (°C)")
    return _finished(figure, title)


def _level(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _finished(figure: "Figure", title: str) -> "Figure":
    for axis in figure.axes:
        if axis.lines:
            axis.grid(alpha=0.25)
    figure.suptitle(plain(title))
    return figure
