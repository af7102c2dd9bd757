import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genmodel
from genmodel.maps import Blend, Condition, FuzzyMap, LinearMap, Space, read_rules
from genmodel.maps._rules_terms import distinct_terms, term_names
from tests.training.tables import known_table

SPACE = Space(
    (
        Condition(name="power", unit="kW", low=10.0, high=30.0),
        Condition(name="fluid", categories=("oil", "water")),
    )
)
# K = 40, mean time 100 s, n = 4 and no delay at 20 kW; the gain grows by e^0.1 over half the range.
PLANE = np.array([[np.log(40), np.log(100), np.log(0.5), -20], [0.1, 0, 0, 0], [0] * 4, [0] * 4])
TWO_RULES = FuzzyMap(
    np.array([[1.0, -1, 1], [-0.5, 1, -1]]), np.array([[2.0, 1, 1], [2.0, 1, 1]]), np.array([PLANE, PLANE])
)


def rules_of(*parts, sign=1.0, space=SPACE):
    return read_rules(space, Blend(tuple((1 / len(parts), part) for part in parts)), sign)


@pytest.fixture(scope="module", params=["mamdani", "fuzzy", "linear"])
def model(request):
    table = known_table(10).rename(columns={"power": "power (kW)", "loading": "Loading (%)"})
    return genmodel.train_from_parameters(table, request.param, n_jobs=1)


def test_each_rule_states_what_the_model_predicts_there(model):
    rules = model.rules()
    assert len(rules) > 1
    for rule in rules:
        expected = model.predict(rule.at)
        stated = [float(number) for number in re.findall(r"≈ ([\d.]+)", str(rule))]
        assert stated == pytest.approx([expected.K, expected.T, expected.tau, expected.n], rel=0.03)
        assert "°C/kW" in rule.then
    assert re.search(r"IF .*Loading is [a-z ]+ \([\d.]+ %\).* THEN K ≈", str(rules))


def test_rules_are_plain_json(model):
    plain = json.loads(json.dumps(model.rules().to_dict(), allow_nan=False))
    assert [rule["text"] for part in plain["sets"] for rule in part["rules"]] == list(map(str, model.rules()))


def test_memberships_cover_the_trained_range(model):
    for part in model.rules().sets:
        assert bool(part.memberships) == (part.family != "summary" and len(part.rules) > 1)
        for name, own in part.memberships.items():
            condition = model.conditions[name]
            assert (own.values[0], own.values[-1], own.unit) == (
                condition.low,
                condition.high,
                condition.unit,
            )
            if part.family == "mamdani":
                assert sum(own.terms.values()) == pytest.approx(1)
                assert set(own.terms) == {rule.premises[name] for rule in part.rules if name in rule.premises}


def test_takagi_sugeno_rules_in_words():
    low, high = rules = rules_of(TWO_RULES)
    assert (
        str(low) == "IF power is low (15 kW) AND fluid is oil THEN K ≈ 38 °C/kW, T ≈ 25 s, τ ≈ 0 s, n ≈ 4.0"
    )
    assert high.when == "power is very high (30 kW) AND fluid is water"
    assert low.remark == "power +2 kW: K +2.0 %, mean time +0.0 %"
    power = rules.sets[0].memberships["power"]
    assert power.terms["low"] == pytest.approx(np.exp(-(((power.values - 15) / 5) ** 2) / 2))


def test_a_single_rule_always_holds_and_comes_with_a_summary():
    single, summary = rules_of(FuzzyMap(np.zeros((1, 3)), np.zeros((1, 3)), PLANE[None])).sets
    assert str(single.rules[0]).startswith("ALWAYS K ≈ 40 °C/kW")
    assert "power 20 kW, fluid oil" in single.note
    assert summary.family == "summary"


def test_a_model_without_rules_is_summarised_and_says_so():
    rules = rules_of(LinearMap(PLANE), sign=-1.0)
    assert "does not compute with them" in str(rules)
    assert [rule.parameters.K for rule in rules] == pytest.approx(-40 * np.exp([-0.1, 0, 0.1, 0, 0]))


def test_a_part_of_a_blend_names_its_share():
    (part,) = rules_of(LinearMap(PLANE), TWO_RULES).sets
    assert part.share == 0.5
    assert "50 % of the lag chain's map" in part.title


def test_a_model_of_one_operating_point_has_one_rule():
    space = Space((Condition(name="power", low=5.0, high=5.0),))
    (rule,) = rules_of(LinearMap(PLANE[:2]), space=space)
    assert str(rule).startswith("ALWAYS K ≈ 40 °C per unit")


@pytest.mark.parametrize(("low", "high"), [(1000.0, 1000.5), (1e-6, 3e-6), (-5e4, -1e4)])
def test_rounded_places_stay_apart_at_any_scale(low, high):
    space = Space((Condition(name="power", low=low, high=high),))
    places = [rule.at["power"] for rule in rules_of(LinearMap(PLANE[:2]), space=space)]
    assert places == pytest.approx([low, (low + high) / 2, high], abs=(high - low) / 50)


@given(st.lists(st.floats(-1.2, 1.2), min_size=1, max_size=9))
def test_no_two_terms_share_a_name_and_their_order_holds(places):
    words = distinct_terms(np.array(places))
    scale = [*term_names(7), *term_names(9)]
    steps = [scale.index(word) for _, word in sorted(zip(places, words, strict=True), key=lambda x: x[0])]
    assert steps == sorted(set(steps))


def test_rules_that_lie_close_get_neighbouring_terms_in_their_own_order():
    centres = np.array([[-0.9, 1, -1], [0.8, -1, 1], [0.9, 1, -1]])
    (part,) = rules_of(FuzzyMap(centres, np.ones((3, 3)), np.stack([PLANE] * 3))).sets
    said = [rule.premises["power"] for rule in part.rules]
    assert said == list(part.memberships["power"].terms) == ["very low", "high", "very high"]
