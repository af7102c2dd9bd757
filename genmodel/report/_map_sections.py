"""The parts of the report that show the map: its parameters, its rules and its families."""

import numpy as np

from genmodel._wording import number, operating_point, parameter_units, shortened, with_unit
from genmodel.model import Model
from genmodel.report._chart import Chart, padded
from genmodel.report._markup import Markup, bar, joined, legend, table, tag
from genmodel.report._slices import SYMBOLS, Slice, slices, typical_point, value_range

_MOST_CONDITIONS = 12
_MEANINGS = {"K": "gain", "T": "time constant", "tau": "delay", "n": "order"}
_FAMILIES = {
    "linear": "a plain trend, shrunk toward no effect",
    "gp": "a Gaussian process around the trend",
    "fuzzy": "Takagi–Sugeno rules",
    "mamdani": "Mamdani rules with linguistic terms",
    "neural": "a small neural network",
}


def parameters_section(model: Model) -> Markup:
    at = typical_point(model)
    found = slices(model, at)
    shown, units = found[:_MOST_CONDITIONS], parameter_units(model)
    ranges = {name: padded(value_range(shown, name)) for name in SYMBOLS}
    text = (
        "At each operating point the model is K·exp(−τs)/(Ts + 1)ⁿ. T, τ and n trade off against each other, "
        "and so do K and T in a run that never settles: their intervals can be wide where the curve is sure."
    )
    if len(found) > 1:
        text += " Each run's own fit is carried along the map to the conditions shown."
    if len(found) > len(shown):
        text += f" These are the first {len(shown)} of {len(found)} conditions."
    keys = {"model": "the map", "band": "90 % interval", "own": "a run's own fit (on the edge if beyond it)"}
    parts = [tag("p", text), legend(**keys)]
    for one in shown:
        others = operating_point(model, at, without=one.condition.name)
        note = tag("small", f" at {shortened(others, 300)}") if others else None
        parts.append(tag("h3", f"Along {shortened(one.condition.name)}", note))
        parts.append(
            tag("div", (_card(one, name, units[name], ranges[name]) for name in SYMBOLS), class_="cards four")
        )
    return joined(parts)


def _card(one: Slice, name: str, unit: str, y_range: tuple[float, float]) -> Markup:
    condition, x = one.condition, one.positions
    value, lower, upper = (
        getattr(p, name) for p in (one.prediction, one.prediction.lower, one.prediction.upper)
    )
    x_range = (-0.5, len(x) - 0.5) if condition.categories else padded(x, 0.03)
    chart = Chart(x_range, y_range, with_unit(condition.name, condition.unit), condition.categories, 250, 170)
    if condition.categories or len(x) == 1:
        reach = 0.3 * (x_range[1] - x_range[0]) / len(x)
        pieces = [([x[i] - reach, x[i] + reach], [i, i]) for i in range(len(x))]
    else:
        pieces = [(x.tolist(), list(range(len(x))))]
    picture = chart.svg(
        [chart.area(across, lower[rows], upper[rows], "band") for across, rows in pieces],
        [chart.line(across, value[rows], "model") for across, rows in pieces],
        chart.dots(one.run_positions[~one.suspect], one.own[name][~one.suspect], "own"),
        chart.dots(one.run_positions[one.suspect], one.own[name][one.suspect], "own bad"),
        description=f"{SYMBOLS[name]} from {number(np.min(value))} to {number(np.max(value))} {unit}",
    )
    caption = tag("figcaption", tag("b", SYMBOLS[name]), " ", tag("small", with_unit(_MEANINGS[name], unit)))
    return tag("figure", caption, picture, class_="card")


def families_section(model: Model) -> Markup:
    scores = model.training.families
    largest = max((score.error or 0 for score in scores.values()), default=0) or 1.0
    rows = [
        [
            tag("b", family),
            joined(_FAMILIES.get(family), tag("small", f" ({score.note})") if score.note else None),
            score.error and bar(number(score.error, 3), score.error / largest),
            bar(f"{100 * score.weight:.0f}", score.weight, kind="share"),
        ]
        for family, score in sorted(scores.items(), key=lambda item: (item[1].error is None, item[1].error))
    ]
    text = "Only this family was asked for. The map “auto” compares them all."
    if model.training.map == "auto":
        text = (
            "The model blends the families by how they did on left-out operating points. With few runs that "
            "comparison is itself noisy, so each family keeps a fixed share unless it is clearly worse."
        )
    header = ("family", "what it is", "error at left-out points, %", "share in the model, %")
    return joined(tag("p", text), table(header, rows, numeric=(2, 3)))
