"""A model for people: the verdict in plain words, the HTML report, and plots.

Every plot is returned as a matplotlib figure. matplotlib itself is imported only when one is drawn.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from genmodel.report._control_plots import (
    plot_campaign,
    plot_comparison,
    plot_loops,
    plot_schedule,
    plot_tuning,
)
from genmodel.report._figures import save_figure
from genmodel.report._log_plot import plot_log
from genmodel.report._model_plots import plot_parameters, plot_runs, plot_simulation
from genmodel.report._page import report_html, write_report
from genmodel.report._plan_plot import plot_plan
from genmodel.report._verdict import Verdict, verdict

if _TYPE_CHECKING:
    from genmodel.report._fit_plots import plot_fits

__all__ = [
    "Verdict",
    "plot_campaign",
    "plot_comparison",
    "plot_fits",
    "plot_log",
    "plot_loops",
    "plot_parameters",
    "plot_plan",
    "plot_runs",
    "plot_schedule",
    "plot_simulation",
    "plot_tuning",
    "report_html",
    "save_figure",
    "verdict",
    "write_report",
]


def __getattr__(name: str) -> object:
    if name != "plot_fits":
        raise AttributeError(f"module 'genmodel.report' has no attribute {name!r}")
    from genmodel.report._fit_plots import plot_fits

    return plot_fits
