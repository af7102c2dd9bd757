"""The part of the report that shows the fuzzy rules and their memberships."""

from genmodel._wording import number, parameter_units, shortened, unbroken, with_unit
from genmodel.maps import Memberships, Rule, RuleSet
from genmodel.model import Model
from genmodel.report._chart import Chart, padded
from genmodel.report._markup import Markup, joined, table, tag
from genmodel.report._slices import SYMBOLS

_COLOURS = 6
_MOST_RULES = 60
_MOST_CHARTS = 12
_MOST_POINTS = 120
_LONGEST_TEXT = 600


def rules_section(model: Model) -> Markup:
    units = parameter_units(model)
    return joined(_rule_set(rules, units) for rules in model.rules().sets)


def _rule_set(rules: RuleSet, units: dict[str, str]) -> Markup:
    charts = [_chart(name, terms) for name, terms in list(rules.memberships.items())[:_MOST_CHARTS]]
    header = ["", "IF", *(with_unit(symbol, units[name]) for name, symbol in SYMBOLS.items())]
    header[2] = f"THEN {header[2]}"
    in_words = rules.family == "balance"
    rows = [_row(index, rule, in_words) for index, rule in enumerate(rules.rules[:_MOST_RULES], 1)]
    more = f" These are the first {len(rows)} of {len(rules.rules)}." * (len(rows) < len(rules.rules))
    return joined(
        tag("h3", rules.title),
        tag("p", rules.note[:_LONGEST_TEXT], more),
        tag("div", charts, class_="cards") if charts else None,
        table(("", "IF", "THEN"), rows) if in_words else table(header, rows, numeric=range(2, len(header))),
    )


def _row(index: int, rule: Rule, in_words: bool) -> list[object]:
    premise = tag("b", unbroken(rule.when[:_LONGEST_TEXT]) or "always")
    remark = tag("small", unbroken(rule.remark[:_LONGEST_TEXT]), class_="remark") if rule.remark else None
    if in_words:
        return [index, joined(premise, remark), unbroken(rule.then[:_LONGEST_TEXT])]
    p = rule.parameters
    values = (p.K, p.T, 0.0 if p.tau < 1e-3 * p.mean_time else p.tau, p.n)
    return [index, joined(premise, remark), *(f"≈ {number(value, 3)}" for value in values)]


def _chart(name: str, memberships: Memberships) -> Markup:
    chart = Chart(padded(memberships.values, 0), (0, 1.05), with_unit(name, memberships.unit), height=150)
    every = slice(None, None, max((len(memberships.values) - 1) // _MOST_POINTS, 1))
    lines, keys = [], []
    for index, (term, degrees) in enumerate(memberships.terms.items()):
        kind = f"term c{index % _COLOURS}"
        lines.append(chart.line(memberships.values[every], degrees[every], kind))
        keys.append(tag("span", tag("i", class_=f"key {kind}"), shortened(term, 40)))
    caption = tag("figcaption", tag("b", shortened(name)), " ", tag("small", "degree of membership"))
    picture = chart.svg(lines, description=f"The terms of {shortened(name)}: {', '.join(memberships.terms)}")
    return tag("figure", caption, tag("p", keys, class_="legend"), picture, class_="card")
