"""Putting a trained map into words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel._wording import parameter_units
from genmodel.dynamics import Parameters, from_coordinates
from genmodel.maps._conditions import Condition, Space, from_input, to_input
from genmodel.maps._fuzzy import FuzzyMap
from genmodel.maps._mamdani import PLACES, MamdaniMap, trapezoids
from genmodel.maps._protocol import IMPORTANCE, Blend
from genmodel.maps._rules import Memberships, Rule, Rules, RuleSet
from genmodel.maps._rules_terms import distinct_terms, mamdani_terms, term_names

_OUTPUTS = ("gain", "mean time", "spread", "delay")
_TOGETHER = "The numbers are what all rules together give where this one is strongest."
_CURVE_POINTS = 101
_MOST_SLOPES = 3
# A change of a coordinate below this is not worth a word.
_LEAST_CHANGE = 0.001

Point = dict[str, float | str]


def read_rules(space: Space, blend: Blend, sign: float) -> Rules:
    """The rules of the fuzzy parts of `blend`, or a summary of it where it has none worth the name."""
    reader, sets = _Reader(space, sign), []
    for share, part in sorted(blend.parts, key=lambda pair: -pair[0]):
        if isinstance(part, MamdaniMap):
            sets.append(_mamdani(reader, part, share))
        elif isinstance(part, FuzzyMap):
            sets.append(_sugeno(reader, part, share))
    if not any(rule.premises for part in sets for rule in part.rules):
        summary = _summary(reader, blend)
        sets += [summary] if summary.rules[0].premises or not sets else []
    return Rules(tuple(sets))


def read_premises(
    space: Space, blends: Sequence[Blend]
) -> tuple[list[tuple[Mapping[str, str], Mapping[str, float | str]]], dict[str, Memberships]]:
    """The IF sides of the most rule-like of `blends`, where each holds best, and their memberships."""
    sets = [part for blend in blends for part in read_rules(space, blend, 1.0).sets]
    best = max(sets, key=lambda part: (bool(part.rules[0].premises), part.family != "summary"))
    return [(rule.premises, rule.at) for rule in best.rules], dict(best.memberships)


@dataclass(frozen=True)
class _Reader:
    space: Space
    sign: float

    @property
    def conditions(self) -> dict[str, Condition]:
        return {condition.name: condition for condition in self.space.conditions}

    def point(self, inputs: Array) -> Point:
        """The nearest trained operating point, in round numbers."""
        point: Point = {}
        for index, condition in enumerate(self.space.conditions):
            own = inputs[self.space.owners == index]
            if condition.categories:
                point[condition.name] = condition.categories[int(own.argmax())]
            else:
                point[condition.name] = _value(condition, float(own[0]))
        return point

    def encode(self, point: Point) -> Array:
        coded = {
            c.name: np.array([c.categories.index(str(point[c.name])) if c.categories else point[c.name]])
            for c in self.space.conditions
        }
        return self.space.encode(coded)

    def rule(
        self, premises: Mapping[str, str], at: Point, source: Callable[[Array], Array], remark: str = ""
    ) -> Rule:
        gain, T, tau, n = (float(value) for value in from_coordinates(source(self.encode(at))[0]))
        units = {condition.name: condition.unit for condition in self.space.conditions}
        parameters = Parameters(self.sign * gain, T, tau, n)
        return Rule(
            premises=premises,
            at=at,
            parameters=parameters,
            remark=remark,
            _units=units,
            _gain_unit=parameter_units(self)["K"],
        )

    @property
    def middle(self) -> Point:
        return {
            c.name: c.categories[0] if c.categories else _round(c, (c.low + c.high) / 2)
            for c in self.space.conditions
        }

    def elsewhere(self, rules: Sequence[Rule]) -> str:
        """Where the conditions that a rule does not name are taken to be."""
        unnamed = [
            f"{c.name} {value}" if isinstance(value, str) else f"{c.name} {value:.6g} {c.unit}".rstrip()
            for c, value in zip(self.space.conditions, self.middle.values(), strict=True)
            if c.varies and any(c.name not in rule.premises for rule in rules)
        ]
        return f" What a rule does not name is taken at {', '.join(unnamed)}." if unnamed else ""


def _value(condition: Condition, place: float) -> float:
    if abs(place) >= 1:
        return condition.high if place > 0 else condition.low
    return _round(condition, float(from_input(condition, np.array(place))))


def _round(condition: Condition, value: float) -> float:
    if not condition.varies:
        return condition.low
    # A hundredth of the range, or of the value where the range spans decades.
    size = min(condition.high - condition.low, value if condition.low > 0 else np.inf)
    return float(np.clip(round(value, 2 - int(np.ceil(np.log10(size) - 0.5))), condition.low, condition.high))


def _title(kind: str, share: float) -> str:
    return kind if share > 0.995 else f"{kind}, {100 * share:.0f} % of the lag chain's map"


def _mamdani(reader: _Reader, part: MamdaniMap, share: float) -> RuleSet:
    named, rules = mamdani_terms(part, reader.space), []
    for rows, conclusions in zip(part.premises.astype(int), part.conclusions, strict=True):
        at, premises = reader.middle, {}
        for row in rows[rows >= 0]:
            condition, term = named[row]
            peak = float(part.corners[row, 1:3].mean())
            at[condition.name] = term if condition.categories else _value(condition, peak)
            premises[condition.name] = term
        rules.append(reader.rule(premises, at, part, _output_terms(conclusions)))
    memberships = {}
    for condition in dict.fromkeys(c for c, _ in named if c.varies and not c.categories):
        rows = np.flatnonzero([own is condition for own, _ in named])
        values = _values(condition, part.corners[rows, 1])
        degrees = trapezoids(to_input(condition, values), part.corners[rows])
        terms = {named[row][1]: own for row, own in zip(rows, degrees, strict=True)}
        memberships[condition.name] = Memberships(condition.unit, values, terms)
    return RuleSet(
        family="mamdani",
        share=share,
        title=_title("Mamdani rules", share),
        note=_TOGETHER + reader.elsewhere(rules),
        rules=tuple(rules),
        memberships=memberships,
    )


def _output_terms(conclusions: Array) -> str:
    words, weights = term_names(len(PLACES)), conclusions.sum(axis=1)
    return ", ".join(
        f"{output} is {words[int(own.argmax())]}" + (f" (weight {weight:.2f})" if weight < 0.995 else "")
        for output, own, weight in zip(_OUTPUTS, conclusions, weights, strict=True)
    )


def _values(condition: Condition, peaks: Array) -> Array:
    """An even grid over the trained range, with the inputs `peaks` so that no tip is cut off."""
    tips = from_input(condition, peaks[np.abs(peaks) < 1])
    return np.union1d(np.linspace(condition.low, condition.high, _CURVE_POINTS), tips)


def _sugeno(reader: _Reader, part: FuzzyMap, share: float) -> RuleSet:
    space = reader.space
    order = np.lexsort((part.centres * (part.sharpness > 0)).T[::-1])
    centres, sharpness = part.centres[order], part.sharpness[order]
    premises: list[dict[str, str]] = [{} for _ in order]
    memberships = {}
    for index, condition in enumerate(space.conditions):
        own = space.owners == index
        if not (sharpness[:, own] > 0).any():
            continue
        if condition.categories:
            words = [_category_term(condition, row) for row in centres[:, own]]
        else:
            places, sharp = centres[:, own], sharpness[:, own]
            words = distinct_terms(places[:, 0])
            values = _values(condition, places)
            degrees = np.exp(-(((to_input(condition, values) - places) * sharp) ** 2) / 2)
            # In the order of the rules, so that a rule has one colour in the charts of all conditions.
            terms = dict(zip(words, degrees, strict=True))
            memberships[condition.name] = Memberships(condition.unit, values, terms)
        for premise, word in zip(premises, words, strict=True):
            premise |= {condition.name: word} if word else {}
    rules = []
    for premise, centre in zip(premises, centres, strict=True):
        at = reader.middle | {name: value for name, value in reader.point(centre).items() if name in premise}
        # Rules overlap so widely that one rule's own plane may lie far from any curve that the map gives.
        rules.append(reader.rule(premise, at, part, _slopes(reader, at, part)))
    note = (
        f"Each rule is a local trend. {_TOGETHER}"
        if len(rules) > 1
        else "One rule is enough: the runs show a plain trend."
    )
    return RuleSet(
        family="fuzzy",
        share=share,
        title=_title("Takagi–Sugeno rules", share),
        note=note + reader.elsewhere(rules),
        rules=tuple(rules),
        memberships=memberships,
    )


def _category_term(condition: Condition, centre: Array) -> str:
    """The categories that make up a rule's cluster, or nothing where it takes them all."""
    held = [
        name
        for name, place in zip(condition.categories, centre + 1, strict=True)
        if 3 * place > (centre + 1).max()
    ]
    return " or ".join(held) if len(held) < len(centre) else ""


def _slopes(reader: _Reader, at: Point, part: FuzzyMap) -> str:
    """The conditions that move a rule's gain and mean time most, each for a round step."""
    changes, here = {}, part(reader.encode(at))
    for condition in reader.space.conditions:
        value, steps = at[condition.name], dict[str, float | str]()
        if isinstance(value, str):
            steps = {f"{condition.name} {other}": other for other in condition.categories if other != value}
        elif condition.varies:
            step = float(f"{(condition.high - condition.low) / 10:.0e}")
            steps = {f"{condition.name} +{step:.6g} {condition.unit}".rstrip(): value + step}
        for label, moved in steps.items():
            changes[label] = (part(reader.encode({**at, condition.name: moved})) - here)[0, :2]
    ranked = sorted(changes.items(), key=lambda pair: -float(np.abs(pair[1]) @ IMPORTANCE[:2]))
    return "; ".join(
        f"{label}: K {100 * np.expm1(change[0]):+.1f} %, mean time {100 * np.expm1(change[1]):+.1f} %"
        for label, change in ranked[:_MOST_SLOPES]
        if np.abs(change).max() > _LEAST_CHANGE
    )


def _summary(reader: _Reader, blend: Blend) -> RuleSet:
    rules = []
    for condition in (c for c in reader.space.conditions if c.varies):
        levels: Point = {name: name for name in condition.categories}
        if not levels:
            levels = {"low": condition.low, "medium": reader.middle[condition.name], "high": condition.high}
        rules += [
            reader.rule({condition.name: term}, reader.middle | {condition.name: value}, blend)
            for term, value in levels.items()
        ]
    note = "These rules are read off the model one condition at a time; it does not compute with them."
    return RuleSet(
        family="summary",
        share=1.0,
        title="Summary of the lag chain's map",
        note=note + reader.elsewhere(rules),
        rules=tuple(rules or [reader.rule({}, reader.middle, blend)]),
        memberships={},
    )
