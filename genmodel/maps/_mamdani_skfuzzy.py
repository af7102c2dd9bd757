"""A Mamdani map as a `skfuzzy.control` system that takes the conditions in the user's units."""

import operator
from functools import reduce
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.maps._conditions import Condition, Space, from_input, to_input
from genmodel.maps._mamdani import OVERLAP, PLACES, SHOULDER, MamdaniMap
from genmodel.maps._protocol import Blend
from genmodel.maps._rules_terms import mamdani_terms, term_names

OUTPUTS = ("log_gain", "log_mean_time", "log_spread", "logit_delay_share")
# scikit-fuzzy joins samples by straight lines. That is exact but for a bent scale and where two cut output
# terms cross, and these counts keep both errors near 1e-5.
_INPUT_SAMPLES = 500
_OVERLAP_SAMPLES = 24


def control_system(space: Space, blend: Blend) -> Any:
    """The `ControlSystem` of a model that is one Mamdani map."""
    part = blend.parts[0][1]
    if len(blend.parts) > 1 or not isinstance(part, MamdaniMap):
        families = " and ".join(own.family for _, own in blend.parts)
        raise GenmodelError(
            f"This model is mapped by {families}, and scikit-fuzzy runs Mamdani rules only. "
            'Train with map="mamdani".'
        )
    from skfuzzy import control

    named = mamdani_terms(part, space)
    inputs = {}
    for condition in dict.fromkeys(condition for condition, _ in named):
        own = {term: part.corners[row] for row, (c, term) in enumerate(named) if c is condition}
        inputs[condition] = _antecedent(condition, own)
    outputs = list(map(_consequent, OUTPUTS, part.middle, part.spacing))
    rules: list[Any] = []
    for rows, conclusions in zip(part.premises.astype(int), part.conclusions, strict=True):
        premise = reduce(operator.and_, (inputs[named[row][0]][named[row][1]] for row in rows[rows >= 0]))
        # Before it computes, scikit-fuzzy clears only the terms of the first rule. So that one names them
        # all, or a second simulation at the same inputs would add to the sums of the first.
        terms = [
            output[term] % float(weight)
            for output, weights in zip(outputs, conclusions, strict=True)
            for term, weight in zip(output.terms, weights, strict=True)
            if weight or not rules
        ]
        rules.append(control.Rule(premise, terms, label=f"rule {len(rules) + 1}", and_func=np.multiply))
    return control.ControlSystem(rules)


def _antecedent(condition: Condition, terms: dict[str, Array]) -> Any:
    from skfuzzy import control, trapmf

    if condition.categories:
        variable = control.Antecedent(np.arange(len(condition.categories)), condition.name)
        for term, corners in terms.items():
            variable[term] = trapmf(np.where(np.array(condition.categories) == term, 1.0, -1.0), corners)
        return variable
    bends = np.array([corner for corners in terms.values() for corner in corners if abs(corner) < SHOULDER])
    places = np.union1d(np.linspace(bends.min(), bends.max(), _INPUT_SAMPLES), bends)
    variable = control.Antecedent(np.unique(from_input(condition, places)), condition.name)
    for term, corners in terms.items():
        variable[term] = trapmf(to_input(condition, variable.universe), corners)
    return variable


def _consequent(name: str, middle: float, spacing: float) -> Any:
    from skfuzzy import control, trapmf

    borders = np.append(PLACES - 0.5, PLACES[-1] + 0.5)
    places = (borders[:, None] + OVERLAP * np.linspace(-0.5, 0.5, _OVERLAP_SAMPLES + 1)).ravel()
    variable = control.Consequent(middle + spacing * places, name, "centroid")
    variable.accumulation_method = np.add
    shape = np.array([-1 - OVERLAP, -1 + OVERLAP, 1 - OVERLAP, 1 + OVERLAP]) / 2
    for term, place in zip(term_names(len(PLACES)), PLACES, strict=True):
        variable[term] = trapmf(places, place + shape)
    return variable
