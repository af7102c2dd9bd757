"""A log of ordinary operation: its temperatures above, and each input below them."""

from typing import TYPE_CHECKING, Any

from genmodel._errors import GenmodelError
from genmodel._wording import shortened
from genmodel.report._figures import new_figure, plain
from genmodel.runs import Campaign

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 20_000


def plot_log(log: Campaign, *, simulation: Any = None, title: str | None = None) -> "Figure":
    """Draw a campaign of one run. A `simulation` on the same clock is drawn over it, with its 90 % band."""
    if not isinstance(log, Campaign) or len(log) != 1:
        raise GenmodelError(f"plot_log takes a campaign of one run, not {log!r:.60}.")
    signals = log.runs[0].signals
    figure = new_figure(9, 3.6 + 0.9 * len(signals.inputs))
    top, *others = figure.subplots(
        1 + len(signals.inputs), sharex=True, height_ratios=[4] + [1] * len(signals.inputs)
    )
    every = slice(None, None, signals.time.size // _MOST_POINTS + 1)
    hours = signals.time[every] / 3600
    for index, (name, values) in enumerate(signals.outputs.items()):
        top.plot(hours, values[every], color=f"C{index}", lw=1, label=plain(shortened(name, 30)))
        if simulation is not None:
            one, at = simulation[name], simulation.time / 3600
            label = "predicted, with its 90 % band" if index == len(signals.outputs) - 1 else None
            top.plot(at, one.temperature, "--", color="0.1", lw=0.9, label=label)
            top.fill_between(at, one.lower, one.upper, color=f"C{index}", alpha=0.17, lw=0)
    top.set_ylabel("temperature, °C")
    figure.legend(frameon=False, fontsize="small", loc="outside lower center", ncols=4)
    if title:
        top.set_title(plain(shortened(title, 100)), loc="left", fontsize="medium")
    for ax, (name, values) in zip(others, signals.inputs.items(), strict=True):
        ax.plot(hours, values[every], color="0.35", lw=0.8, drawstyle="steps-post")
        ax.set_ylabel(plain(shortened(name, 14)) + "\n" + plain(log.units.get(name, "")), fontsize="small")
    others[-1].set_xlabel("time, h")
    for ax in (top, *others):
        ax.spines[["top", "right"]].set_visible(False)
    return figure
