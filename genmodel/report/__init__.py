"""A model for people: the verdict in plain words, the HTML report, and plots."""

from genmodel.report._model_plots import plot_parameters, plot_runs, plot_simulation
from genmodel.report._page import report_html, write_report
from genmodel.report._verdict import Verdict, verdict

__all__ = [
    "Verdict",
    "plot_parameters",
    "plot_runs",
    "plot_simulation",
    "report_html",
    "verdict",
    "write_report",
]
