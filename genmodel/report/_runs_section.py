"""The part of the report that shows each run against its prediction."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._wording import (
    counted,
    number,
    operating_point,
    parameter_units,
    percent,
    shortened,
    unbroken,
    with_unit,
)
from genmodel.model import ROUGH_ERROR, Model, Sketch, is_from_logs, is_from_table, telling_conditions
from genmodel.report._chart import Chart, padded
from genmodel.report._facts import power_varies, runs_and_suspects, sketches
from genmodel.report._markup import Markup, badge, bar, joined, legend, table, tag

if TYPE_CHECKING:
    from genmodel.training import Evaluation

_ALL_CHARTS_UP_TO = 120
_CHARTS_OF_A_LARGE_CAMPAIGN = 36
_CHARTS_IN_VIEW = 12
_MOST_WIDE_RUNS = 4
_MOST_ROWS = 200
_MOST_REMARKS = 50
_LONGEST_REMARK = 600
_LONGEST_IN_SECONDS = 20_000
# The power is drawn without a scale, in this share of the chart's height.
_POWER_STRIP = 0.18


def dots_label(model: Model, evaluation: "Evaluation | None") -> str:
    return "the row's step response" if evaluation is None and is_from_table(model) else "measured, averaged"


def chosen_runs(runs: Sequence[Any], suspects: set[str], most: int) -> list[Any]:
    """Runs that have a sketch, worst first. Of too many: the worst third, and an even spread of the rest."""
    ranked = _worst_first([run for run in runs if run.sketch], suspects)
    if len(ranked) <= most:
        return ranked
    worst = most // 3
    return ranked[:worst] + [ranked[round(i)] for i in np.linspace(worst, len(ranked) - 1, most - worst)]


def _worst_first(runs: Sequence[Any], suspects: set[str]) -> list[Any]:
    return sorted(runs, key=lambda run: (run.name not in suspects, -(run.error or 0)))


def runs_section(model: Model, evaluation: "Evaluation | None") -> Markup:
    runs, suspects = runs_and_suspects(model, evaluation)
    most = _ALL_CHARTS_UP_TO if len(runs) <= _ALL_CHARTS_UP_TO else _CHARTS_OF_A_LARGE_CAMPAIGN
    shown = chosen_runs(runs, suspects, max(most // len(model.outputs), 1))
    folders = {"".join(run.name.rpartition("/")[:2]) for run in shown}
    folder = folders.pop() if len(folders) == 1 else ""
    # A month of operation needs the page's whole width.
    wide = is_from_logs(model) and len(runs) <= _MOST_WIDE_RUNS
    layout = "cards one" if wide else "cards"
    cards = [
        _card(model, run, one, folder, run.name in suspects, wide) for run in shown for one in sketches(run)
    ]
    parts: list[object] = []
    if cards:
        keys = {"measured": dots_label(model, evaluation), "model": "simulated", "band": "90 % band"}
        if any(power_varies(run.sketch) for run in shown):
            keys["power"] = f"{shortened(model.inputs[0])}, not to scale"
        parts += [tag("p", _introduction(model, evaluation, len(shown), len(runs))), legend(**keys)]
        parts.append(tag("div", cards[:_CHARTS_IN_VIEW], class_=layout))
    if rest := cards[_CHARTS_IN_VIEW:]:
        summary = tag("summary", f"Show {counted(len(rest), 'more chart')}")
        parts.append(tag("details", summary, tag("div", rest, class_=layout)))
    if len(runs) > _MOST_ROWS:
        parts.append(_histogram([run.error for run in runs if run.error is not None]))
        runs = _worst_first(runs, suspects)[:_MOST_ROWS]
        parts.append(tag("h3", f"The {_MOST_ROWS} runs that are missed most"))
    else:
        parts.append(tag("h3", "All runs"))
    parts.append(_table(model, runs, suspects, evaluated=evaluation is not None))
    return joined(parts, _remarks(runs, (evaluation or model.training).skipped))


def _introduction(model: Model, evaluation: "Evaluation | None", shown: int, count: int) -> str:
    if evaluation is not None:
        text = "Each run is simulated from its conditions, its logged inputs and its beginning alone."
    elif model.training.error is not None and is_from_logs(model):
        text = (
            "Each stretch is simulated by a model that was trained without it. Where a chart holds several, "
            "each starts anew from the log before it."
        )
    elif model.training.error is not None:
        text = "Each run is simulated by a model that was trained without its operating point."
    else:
        text = (
            "These runs were too few to leave one out, so the model has seen the runs that it simulates here."
        )
    if shown < count:
        text += f" These are {shown} of the {count:,} runs."
    return text + " Temperatures are in °C, and the largest errors come first."


def run_conditions(model: Model, run: Any) -> str:
    telling = {condition.name for condition in telling_conditions(model)}
    return operating_point(model, {name: value for name, value in run.conditions.items() if name in telling})


def _card(model: Model, run: Any, sketch: Sketch, folder: str, suspect: bool, wide: bool) -> Markup:
    """`folder` begins every run's name, and is left out to save room."""
    seconds, label = (3600, "time, h") if max(sketch.time) > _LONGEST_IN_SECONDS else (1, "time, s")
    time = np.array(sketch.time) / seconds
    # A band far wider than the curve must not flatten the curve.
    low, high = padded([*sketch.measured, *sketch.predicted], 0.3)
    low, high = padded(np.clip([*sketch.measured, *sketch.lower, *sketch.upper], low, high), 0.03)
    chart = Chart(
        padded(time if sketch.output else [0, *time], 0), (low, high), label, width=1030 if wide else 330
    )
    power = None
    if power_varies(sketch):
        level = np.interp(sketch.power, (min(0, *sketch.power), max(0, *sketch.power)), (0, _POWER_STRIP))
        power = chart.area(time, np.full(len(level), low), low + (high - low) * level, "power")
    picture = chart.svg(
        power,
        chart.area(time, sketch.lower, sketch.upper, "band"),
        chart.line(time, sketch.predicted, "model"),
        chart.dots(time, sketch.measured, "measured"),
        description=f"{shortened(run.name)}: measured and simulated temperature over time",
    )
    name, error = run.name.removeprefix(folder), None
    if run.further_sketches:
        name = f"{name}: {sketch.output}"
    elif run.error is not None:
        error = badge(percent(run.error), "bad" if suspect or run.error > ROUGH_ERROR else "")
    caption = tag(
        "figcaption",
        tag("span", tag("b", shortened(name, 60)), error, class_="heading"),
        tag("small", unbroken(shortened(run_conditions(model, run), 300)), _flags(run, suspect)),
    )
    return tag("figure", caption, picture, class_="card suspect" if suspect else "card")


def _flags(run: Any, suspect: bool) -> list[Markup]:
    flags = [badge("suspect", "bad")] if suspect else []
    if getattr(run, "group", None) is not None:
        flags.append(badge(f"group {shortened(run.group, 20)}"))
    if getattr(run, "trained_on", False):
        flags.append(badge("trained on"))
    if hasattr(run, "trained_on") and run.warnings:
        flags.append(badge("outside the range", "bad"))
    return flags


def _table(model: Model, runs: Sequence[Any], suspects: set[str], *, evaluated: bool) -> Markup:
    conditions = telling_conditions(model)[:12]
    if evaluated:
        figures = {"rms": "RMS, °C", "coverage": "in band, %", "band": "band, ± %"}
    elif is_from_logs(model):
        figures = {"weight": "weight"}
    else:
        units = parameter_units(model)
        figures = {name: with_unit(f"own {name.replace('tau', 'τ')}", unit) for name, unit in units.items()}
        figures |= {"own_error": "own fit, %", "weight": "weight"}
    largest = max((run.error or 0 for run in runs), default=0) or 1.0

    def row(run: Any) -> list[object]:
        suspect = run.name in suspects
        values = [run.conditions.get(condition.name, "") for condition in conditions]
        return [
            joined(shortened(run.name, 60), _flags(run, suspect)),
            *(shortened(value, 40) if isinstance(value, str) else number(value) for value in values),
            run.error and bar(number(run.error, 2), run.error / largest, kind="bad" if suspect else ""),
            *(f"{run.weight:.2f}" if name == "weight" else number(getattr(run, name), 3) for name in figures),
        ]

    header = ["run", *(shortened(with_unit(c.name, c.unit), 40) for c in conditions), "error, %"]
    header += figures.values()
    return table(header, map(row, runs), numeric=range(1, len(header)))


def _histogram(errors: list[float]) -> Markup | None:
    if not errors:
        return None
    end = 1.5 * float(np.percentile(errors, 99)) or 1.0
    counts, edges = np.histogram(np.minimum(errors, end), 40, (0, end))
    label = "error in % of the span; the last bar holds all beyond"
    chart = Chart((0, end), (0, 1.05 * counts.max()), label, width=700, height=180)
    steps = np.repeat(edges, 2)[1:-1]
    bars = chart.area(steps, np.zeros(len(steps)), np.repeat(counts, 2), "bars")
    picture = chart.svg(bars, description="How many runs have each error")
    return joined(
        tag("h3", f"The errors of all {len(errors):,} runs"), tag("div", picture, class_="card wide")
    )


def _remarks(runs: Sequence[Any], skipped: Sequence[tuple[str, str]]) -> list[Markup]:
    groups = {
        "Runs that could not be used": list(skipped),
        "Remarks on single runs": [(run.name, message) for run in runs for message in run.warnings],
    }
    parts: list[Markup] = []
    for title, remarks in groups.items():
        items = [
            tag("li", tag("b", shortened(name)), ": ", text[:_LONGEST_REMARK])
            for name, text in remarks[:_MOST_REMARKS]
        ]
        if len(remarks) > _MOST_REMARKS:
            items.append(tag("li", f"and {len(remarks) - _MOST_REMARKS:,} more"))
        if items:
            opened = "" if skipped and not parts else None
            parts.append(
                tag("details", tag("summary", f"{title} ({len(remarks):,})"), tag("ul", items), open=opened)
            )
    return parts
