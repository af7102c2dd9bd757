"""The part of the report that shows K, T, τ and n over the conditions."""

import numpy as np

from genmodel._wording import number, operating_point, parameter_units, shortened, with_unit
from genmodel.model import Model, is_from_logs, mixture_of, predict_quietly
from genmodel.report._chart import Chart, padded
from genmodel.report._facts import power_varies
from genmodel.report._markup import Markup, joined, legend, table, tag
from genmodel.report._slices import SYMBOLS, Slice, slices, typical_point, value_range

_MOST_CONDITIONS = 12
_MOST_PAIRS = 64
_MEANINGS = {"K": "gain", "T": "time constant", "tau": "delay", "n": "order"}


def parameters_section(model: Model) -> Markup:
    at = typical_point(model)
    found = slices(model, at)
    shown, units = found[:_MOST_CONDITIONS], parameter_units(model)
    ranges = {name: padded(value_range(shown, name)) for name in SYMBOLS}
    text = "At each operating point the model is K·exp(−τs)/(Ts + 1)ⁿ. "
    pair = f" from {shortened(model.inputs[0])} to {shortened(model.outputs[0])}"
    if [form.name for _, form in mixture_of(model).parts] != ["lag"]:
        text = (
            "These are the parameters of the K·exp(−τs)/(Ts + 1)ⁿ that comes nearest to the model's own "
            f"step response{pair * (len(model.inputs) * len(model.outputs) > 1)}. "
        )
    text += (
        "T, τ and n trade off against each other, and so do K and T in a run that never settles: their "
        "intervals can be wide where the curve is sure."
    )
    if len(found) > 1 and not is_from_logs(model):
        text += " Each run's own fit is carried along the map to the conditions shown."
    if not is_from_logs(model) and any(power_varies(run.sketch) for run in model.training.runs if run.sketch):
        text += " A run whose power varied was no such step, so its own fit may lie far from the line."
    if len(found) > len(shown):
        text += f" These are the first {len(shown)} of {len(found)} conditions."
    keys = {"model": "the model", "band": "90 % interval"}
    if not is_from_logs(model):
        keys["own"] = "a run's own fit (on the edge if beyond it)"
    parts = [tag("p", text), legend(**keys)]
    for one in shown:
        others = operating_point(model, at, without=one.condition.name)
        note = tag("small", f" at {shortened(others, 300)}") if others else None
        parts.append(tag("h3", f"Along {shortened(one.condition.name)}", note))
        parts.append(
            tag("div", (_card(one, name, units[name], ranges[name]) for name in SYMBOLS), class_="cards four")
        )
    return joined(parts, _pairs(model, at))


def _pairs(model: Model, at: dict[str, float | str]) -> list[Markup]:
    """Each temperature's answer to a small change of each input."""
    pairs = [(name, output) for name in model.inputs for output in model.outputs]
    if len(pairs) == 1:
        return []
    rows = []
    for name, output in pairs[:_MOST_PAIRS]:
        found = predict_quietly(model, at, at[name], input=name, output=output)
        gain = f"{number(found.K, 3)} {parameter_units(model, name)['K']}"
        times = [number(value, 3) for value in (found.T, found.tau, found.n)]
        rows.append([shortened(name), model.training.roles.get(name), shortened(output), gain, *times])
    more = f"; the first {len(rows)} of {len(pairs)} pairs" * (len(rows) < len(pairs))
    note = tag("small", f" for small changes about {shortened(operating_point(model, at), 300)}{more}")
    header = ("input", "role", "temperature", "K", "T, s", "τ, s", "n")
    return [tag("h3", "From each input to each temperature", note), table(header, rows, numeric=range(3, 7))]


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
