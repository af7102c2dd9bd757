"""Rules as an engineer reads them, in the user's names and units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from genmodel._types import Array
from genmodel._wording import number
from genmodel.dynamics import Parameters


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule:
    """IF each condition in `premises` is its term THEN the curve has about these `parameters`.

    `at` is the trained operating point where the rule holds best, and `parameters` are the map's there.
    `remark` tells the rest in words: the slopes of a Takagi–Sugeno rule, or a Mamdani rule's output terms.
    """

    premises: Mapping[str, str]
    at: Mapping[str, float | str]
    parameters: Parameters
    remark: str = ""
    _units: Mapping[str, str] = field(repr=False)
    _gain_unit: str = field(repr=False)

    @property
    def when(self) -> str:
        """The IF side, such as "power is high (25 kW) AND fluid is water"."""
        return " AND ".join(f"{name} is {term}{self._place(name)}" for name, term in self.premises.items())

    @property
    def then(self) -> str:
        """The THEN side, with units."""
        p = self.parameters
        delay = 0.0 if p.tau < 1e-3 * p.mean_time else p.tau
        K, T, tau = (number(value, 3) for value in (p.K, p.T, delay))
        return f"K ≈ {K} {self._gain_unit}, T ≈ {T} s, τ ≈ {tau} s, n ≈ {p.n:.1f}"

    def _place(self, name: str) -> str:
        value = self.at[name]
        return "" if isinstance(value, str) else f" ({value:.6g} {self._units[name]}".rstrip() + ")"

    def __str__(self) -> str:
        return f"IF {self.when} THEN {self.then}" if self.premises else f"ALWAYS {self.then}"


@dataclass(frozen=True, eq=False)
class Memberships:
    """The terms of one numeric condition: each one's degree, from 0 to 1, at `values` in `unit`."""

    unit: str
    values: Array = field(repr=False)
    terms: Mapping[str, Array] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleSet:
    """The rules of one map, which makes `share` of the model.

    `family` is "fuzzy" or "mamdani", or "summary" for rules that only describe a map of another kind.
    """

    family: str
    share: float
    title: str
    note: str
    rules: tuple[Rule, ...]
    memberships: Mapping[str, Memberships]

    def __str__(self) -> str:
        lines = [f"{self.title}. {self.note}"]
        for place, rule in enumerate(self.rules, 1):
            lines += [f"{place:3}. {rule}", *([f"     {rule.remark}"] if rule.remark else [])]
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """What `Model.rules` returns. Print it, loop over its rules, or take its one or more `sets`."""

    sets: tuple[RuleSet, ...]

    def __iter__(self) -> Iterator[Rule]:
        return (rule for part in self.sets for rule in part.rules)

    def __len__(self) -> int:
        return sum(len(part.rules) for part in self.sets)

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.sets))

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, ready for JSON."""
        return {"sets": [_plain_set(part) for part in self.sets]}


def _plain_set(part: RuleSet) -> dict[str, Any]:
    rules = [
        {"text": str(rule), "remark": rule.remark, "premises": dict(rule.premises), "at": dict(rule.at)}
        | {name: getattr(rule.parameters, name) for name in ("K", "T", "tau", "n")}
        for rule in part.rules
    ]
    memberships = {
        name: {
            "unit": own.unit,
            "values": own.values.tolist(),
            "terms": {term: degrees.round(4).tolist() for term, degrees in own.terms.items()},
        }
        for name, own in part.memberships.items()
    }
    head = {name: getattr(part, name) for name in ("family", "share", "title", "note")}
    return head | {"rules": rules, "memberships": memberships}
