"""Pictures of a model, as matplotlib figures. Without pyplot, no window opens and no state is kept."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel._wording import operating_point, parameter_units, percent, shortened, with_unit
from genmodel.model import Model, Simulation
from genmodel.report._chart import padded
from genmodel.report._facts import runs_and_suspects, sketches
from genmodel.report._figures import new_figure, plain
from genmodel.report._runs_section import chosen_runs, dots_label, run_conditions
from genmodel.report._slices import SYMBOLS, slices, typical_point, value_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from genmodel.reading import Curve
    from genmodel.training import Evaluation

MAX_SCENARIOS = 200
_MOST_IN_LEGEND = 10
_MOST_POINTS = 3000
_MOST_RUNS = 24
_MOST_CONDITIONS = 8
_MODEL, _MEASURED, _SUSPECT, _POWER = "#1c64c2", "#333b45", "#b93815", "#c98a10"


def plot_simulation(
    simulation: Simulation,
    *,
    power: ArrayLike | None = None,
    power_unit: str = "",
    measured: "Curve | None" = None,
    labels: Sequence[str] | None = None,
    title: str | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw a simulation with its 90 % band; save the figure with its `savefig`.

    Args:
        power: one level, or one for each sample, to draw below the temperature. It is not drawn into `ax`.
        measured: a curve to compare with, on the same time axis.
        labels: for the legend, one for each scenario.
        ax: axes to draw into, in place of a new figure.
    """
    if not isinstance(simulation, Simulation):
        raise GenmodelError(f"plot_simulation takes what simulate returns, not {type(simulation).__name__}.")
    time, count = simulation.time, len(np.atleast_2d(simulation.temperature))
    if count > MAX_SCENARIOS:
        raise GenmodelError(f"{count:,} scenarios do not fit one picture. Draw at most {MAX_SCENARIOS}.")
    if labels is not None and len(labels) != count:
        raise GenmodelError(f"There are {len(labels)} labels for {count} scenarios. Give one for each.")
    if power is not None and np.shape(power) not in ((), time.shape):
        raise GenmodelError(f"power has the shape {np.shape(power)}. Give one level, or {len(time)}.")
    if ax is None:
        ax = _simulation_axes(time, power, power_unit)
    if measured is not None:
        every = slice(None, None, len(measured.time) // _MOST_POINTS + 1)
        ax.plot(
            measured.time[every],
            measured.temperature[every],
            ".",
            color=_MEASURED,
            ms=3,
            alpha=0.55,
            label="measured",
        )
    names = labels or (["simulated"] if count == 1 else [f"scenario {i + 1}" for i in range(count)])
    every = slice(None, None, len(time) // (10 * _MOST_POINTS) + 1)
    curves = (
        np.atleast_2d(x)[:, every] for x in (simulation.temperature, simulation.lower, simulation.upper)
    )
    for index, (name, middle, lower, upper) in enumerate(zip(names, *curves, strict=True)):
        colour, few = _MODEL if count == 1 else f"C{index}", count <= _MOST_IN_LEGEND
        ax.plot(
            time[every],
            middle,
            color=colour,
            lw=2 if few else 0.8,
            label=plain(shortened(name, 80)) if few else None,
            zorder=3,
        )
        if few:
            ax.fill_between(
                time[every],
                lower,
                upper,
                color=colour,
                alpha=0.17,
                lw=0,
                label="90 % band" if count == 1 else None,
            )
    ax.set_ylabel("temperature, °C")
    if title:
        ax.set_title(plain(shortened(title, 100)), loc="left", fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    _tidy(ax)
    figure: Any = ax.figure
    return figure


def _simulation_axes(time: Array, power: ArrayLike | None, unit: str) -> "Axes":
    figure = new_figure(8.5, 4.8 if power is None else 5.8)
    if power is None:
        return figure.add_subplot(xlabel="time, s")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    levels = np.broadcast_to(np.asarray(power, float), time.shape)
    changes = np.unique([0, *(np.flatnonzero(np.diff(levels)) + 1), len(time) - 1])
    changes = changes[:: len(changes) // (10 * _MOST_POINTS) + 1]
    bottom.step(time[changes], levels[changes], where="post", color=_POWER, lw=1.4)
    bottom.set(
        xlabel="time, s",
        ylabel=plain(with_unit("power", unit)),
        ylim=padded([0, levels.min(), levels.max()], 0.1),
    )
    _tidy(bottom)
    figure.align_ylabels()
    return top


def plot_runs(model: Model, *, evaluation: "Evaluation | None" = None) -> "Figure":
    """Draw the training runs against their left-out predictions, or the runs of `evaluation`.

    The largest errors come first. Of more than 24 runs, a selection is drawn.
    """
    runs, suspects = runs_and_suspects(model, evaluation)
    shown = chosen_runs(runs, suspects, max(_MOST_RUNS // len(model.outputs), 1))
    panels = [(run, sketch) for run in shown for sketch in sketches(run)]
    if not shown:
        raise GenmodelError(
            "This model keeps no curves of its runs. Evaluate it on a campaign, and draw that."
        )
    columns = min(math.ceil(math.sqrt(len(panels))), 4)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(3.3 * columns, 7), max(2.4 * rows + 0.7, 4.5))
    for index, (run, sketch) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.fill_between(
            sketch.time, sketch.lower, sketch.upper, color=_MODEL, alpha=0.17, lw=0, label="90 % band"
        )
        axes.plot(sketch.time, sketch.predicted, color=_MODEL, label="simulated")
        axes.plot(
            sketch.time, sketch.measured, ".", color=_MEASURED, ms=3, label=dots_label(model, evaluation)
        )
        note = sketch.output if run.further_sketches else run.error is not None and percent(run.error)
        heading = shortened(run.name, 32) + (f": {note}" if note else "")
        text = f"{plain(heading)}\n{plain(shortened(run_conditions(model, run), 54))}"
        axes.set_title(text, loc="left", fontsize=8, color=_SUSPECT if run.name in suspects else "black")
        axes.tick_params(labelsize=8)
        axes.locator_params(axis="x", nbins=5)
        _tidy(axes)
    left_out = evaluation is None and model.training.error is not None
    heading = "Runs against their left-out predictions" if left_out else "Runs against the model"
    figure.suptitle(
        heading + f" ({len(shown)} of {len(runs):,})" * (len(shown) < len(runs)), x=0.01, ha="left"
    )
    figure.axes[0].legend(frameon=False, fontsize=7)
    figure.supxlabel("time, s", fontsize="medium")
    figure.supylabel("temperature, °C", fontsize="medium")
    return figure


def plot_parameters(model: Model, *, at: Mapping[str, Any] | None = None) -> "Figure":
    """Draw K, T, τ and n along each condition (the first eight), with intervals and the runs' own fits.

    The other conditions stay at `at`, by default the middle of the runs.
    """
    point = typical_point(model) | dict(at or {})
    found, units = slices(model, point)[:_MOST_CONDITIONS], parameter_units(model)
    figure = new_figure(max(3 * len(found) + 0.5, 6.5), 8.5)
    grid = figure.subplots(4, len(found), sharex="col", sharey="row", squeeze=False)
    for row, (name, symbol) in zip(grid, SYMBOLS.items(), strict=True):
        low, high = padded(value_range(found, name))
        row[0].set(ylabel=plain(with_unit(symbol, units[name])), ylim=(low, high))
        for axes, one in zip(row, found, strict=True):
            value, lower, upper = (
                getattr(p, name) for p in (one.prediction, one.prediction.lower, one.prediction.upper)
            )
            if one.condition.categories or len(value) == 1:
                axes.errorbar(
                    one.positions, value, (value - lower, upper - value), fmt="s", color=_MODEL, capsize=5
                )
            else:
                axes.fill_between(one.positions, lower, upper, color=_MODEL, alpha=0.17, lw=0)
                axes.plot(one.positions, value, color=_MODEL)
            colours = [_SUSPECT if suspect else _MEASURED for suspect in one.suspect]
            axes.scatter(
                one.run_positions, one.own[name].clip(low, high), 10, colours, alpha=0.6, clip_on=False
            )
            _tidy(axes)
    for axes, one in zip(grid[-1], found, strict=True):
        axes.set_xlabel(plain(shortened(with_unit(one.condition.name, one.condition.unit), 36)))
        if one.condition.categories:
            axes.set_xticks(one.positions, [plain(shortened(text, 14)) for text in one.condition.categories])
            axes.set_xlim(one.positions[0] - 0.5, one.positions[-1] + 0.5)
    if len(found) > 1:
        figure.suptitle(
            plain(f"Through {shortened(operating_point(model, point), 30 * len(found))}"), fontsize="medium"
        )
    figure.supxlabel(
        "Blue: the model and its 90 % interval. Dots: each run's own fit, carried to these conditions"
        + "; red for a suspect run" * any(np.any(one.suspect) for one in found)
        + ".",
        fontsize="x-small",
    )
    return figure


def _tidy(axes: "Axes") -> None:
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
