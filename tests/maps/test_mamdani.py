import json
from dataclasses import replace

import numpy as np
import pytest
import skfuzzy
from hypothesis import given
from hypothesis import strategies as st
from skfuzzy.control import ControlSystemSimulation

import genmodel
from genmodel.dynamics import from_coordinates
from genmodel.maps import OVERLAP, Blend, control_system
from genmodel.maps._mamdani import centroid, strengths
from genmodel.model import dumps, loads
from genmodel.plants import Reactor, generate_campaign
from tests.maps.fitting import fitted, miss, numeric_space, shape
from tests.training.tables import known_table, split

pytestmark = pytest.mark.filterwarnings(
    "ignore::genmodel.GenmodelWarning", "ignore::DeprecationWarning:skfuzzy"
)
OUTPUTS = ("log_gain", "log_mean_time", "log_spread", "logit_delay_share")


@pytest.fixture(scope="module")
def model():
    return genmodel.train_from_parameters(known_table(), "mamdani", n_jobs=1)


def ten_effects(x):
    sizes = 0.3 * 0.8 ** np.arange(10)
    return shape(x @ sizes, x @ sizes[::-1])


@pytest.fixture(scope="module")
def wide():
    inputs = np.random.default_rng(0).uniform(-1, 1, (50, 10))
    return fitted("mamdani", numeric_space(10), inputs, ten_effects(inputs))


def computed(system, at):
    simulation = ControlSystemSimulation(system)
    simulation.inputs(at)
    simulation.compute()
    return np.stack([simulation.output[name] for name in OUTPUTS], axis=-1)


@given(st.lists(st.just(0.0) | st.floats(0.01, 1.3), min_size=5, max_size=5).filter(any))
def test_the_closed_form_is_the_centroid_of_the_cut_terms(cuts):
    universe = np.linspace(-3, 3, 12001)
    corners = np.array([-1 - OVERLAP, -1 + OVERLAP, 1 - OVERLAP, 1 + OVERLAP]) / 2
    union = np.max([np.minimum(skfuzzy.trapmf(universe, corners + k - 2), cuts[k]) for k in range(5)], axis=0)
    assert centroid(np.array(cuts)[:, None])[0] == pytest.approx(union @ universe / union.sum(), abs=1e-3)


@pytest.mark.parametrize(
    "at",
    [
        {"power": 17.0, "loading": 90.0, "fluid": "oil"},
        {"power": 10.0, "loading": 20.0, "fluid": "water"},
        {"power": 28.0, "loading": 15.0, "fluid": "water"},
        {"power": 500.0, "loading": 900.0, "fluid": "oil"},
    ],
)
def test_skfuzzy_gives_the_same_parameters_in_the_users_units(model, at):
    expected = model.predict(at)
    found = from_coordinates(computed(model.to_skfuzzy(), at))
    assert found == pytest.approx((expected.K, expected.T, expected.tau, expected.n), rel=3e-4)


def test_skfuzzy_agrees_on_arrays_at_ten_conditions(wide):
    space, inputs = numeric_space(10), np.random.default_rng(1).uniform(-2, 2, (20, 10))
    at = {condition.name: column for condition, column in zip(space.conditions, inputs.T, strict=True)}
    assert computed(control_system(space, Blend(((1.0, wide),))), at) == pytest.approx(wide(inputs), abs=1e-4)


def test_a_second_simulation_of_one_system_starts_afresh(model):
    system, at = model.to_skfuzzy(), {"power": 21.0, "loading": 33.0, "fluid": "oil"}
    assert (computed(system, at) == computed(system, at)).all()


def test_other_families_are_not_converted():
    with pytest.raises(genmodel.GenmodelError, match='map="mamdani"'):
        genmodel.train_from_parameters(known_table(4), "linear", n_jobs=1).to_skfuzzy()


def test_ten_conditions_take_few_rules_and_all_count(wide):
    inputs = np.random.default_rng(2).uniform(-1, 1, (300, 10))
    assert len(wide.premises) <= 30
    assert miss(wide(inputs), ten_effects(inputs)) < 0.008


@given(st.lists(st.floats(-200, 200), min_size=10, max_size=10))
def test_some_rule_always_fires(wide, point):
    fired = strengths(np.array([point]), wide.reads, wide.corners, wide.premises)
    assert wide.conclusions.sum(axis=2).T @ fired == pytest.approx(1)


def test_terms_gather_at_a_sharp_bend_and_spare_an_irrelevant_condition():
    inputs, others = np.random.default_rng(3).uniform(-1, 1, (2, 60, 2))

    def truth(x):
        return shape(0.3 * np.tanh(5 * (x[:, 0] - 0.3)))

    found = fitted("mamdani", numeric_space(2), inputs, truth(inputs))
    assert miss(found(others), truth(others)) < 0.03
    assert len(found.corners) > 4
    assert not found.reads[:, 1].any()


@pytest.mark.parametrize("runs", [1, 2, 5])
def test_runs_that_do_not_differ_give_a_constant(runs):
    inputs = np.linspace(-1, 1, runs)[:, None]
    found = fitted("mamdani", numeric_space(1), inputs, shape(np.zeros(runs)))
    assert found(np.array([[-3.0], [0.2]])) == pytest.approx(shape(np.zeros(2)), abs=1e-3)


def test_units_and_order_do_not_matter(model):
    table = known_table()
    other = table.assign(power=table.power * 1000, K=table.K / 1000).iloc[::-1, ::-1]
    at, _ = split(known_table(seed=1))
    one = model.predict(at).to_pandas()
    two = genmodel.train_from_parameters(other, "mamdani", n_jobs=1).predict(at.assign(power=at.power * 1000))
    assert two.to_pandas().to_numpy() * [1000, 1, 1, 1] == pytest.approx(one.to_numpy(), rel=2e-3)


def test_a_reactor_is_followed_at_unseen_conditions():
    plant, time = Reactor(), np.arange(0, 900, 6.0)
    model = genmodel.train(generate_campaign(plant, runs=16, interval=6), "mamdani", n_jobs=1)
    at = {"power": 19.0, "loading": 70.0, "composition": 0.3}
    truth = plant.simulate(time, at)
    found = model.simulate(time, at, truth[0]).temperature
    assert np.sqrt(np.mean((found - truth) ** 2)) < 0.01 * np.ptp(truth)


def test_the_file_keeps_the_map_and_refuses_a_damaged_one(model):
    at, _ = split(known_table(seed=1))
    assert loads(dumps(model)).predict(at) == model.predict(at)
    document = json.loads(dumps(model))
    document["forms"][0]["numbers"]["maps"][0]["arrays"]["premises"][0][0] = 99
    with pytest.raises(genmodel.GenmodelError, match="term that does not exist"):
        loads(json.dumps(document))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("reads", 0.5),
        ("corners", 1e7),
        ("premises", -1),
        ("premises", 0.5),
        ("conclusions", -0.1),
        ("conclusions", 2),
        ("spacing", 0),
    ],
)
def test_impossible_arrays_are_refused(wide, name, value):
    damaged = getattr(wide, name).copy()
    damaged.flat[0] = value
    with pytest.raises(ValueError, match=r"term|rule"):
        replace(wide, **{name: damaged})
