import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genmodel
from genmodel import GenmodelError
from genmodel.forms import Mixture
from genmodel.maps import Blend, Condition, LinearMap, Space, Uncertainty
from genmodel.model import Model, dumps, loads, mixture_of
from genmodel.plants import Reactor
from genmodel.reading import csv_text
from tests.training.tables import known_table

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")


@pytest.fixture(scope="module")
def model():
    table = known_table(8).rename(columns={"power": "power (kW)"})
    return genmodel.train_from_parameters(table, "gp", n_jobs=1)


def test_an_unknown_straight_line_is_best_learned_at_its_ends(model):
    """Only the gain is unsure, by a + b·x with deviations of 0.1, and a run scatters by 0.05."""
    root = np.zeros((2, 4, 2))
    root[0, 0, 0] = root[1, 0, 1] = 0.1
    core = replace(
        mixture_of(model).lag,
        space=Space((Condition(name="power", low=10.0, high=30.0),)),
        map=Blend(((1.0, LinearMap(np.array([[3, 5, -0.7, -2], [0, 0, 0, 0]]))),)),
        uncertainty=Uncertainty(np.zeros((0, 4)), root, np.diag([0.05, 0, 0, 0]), np.zeros(1)),
        misfit=0.0,
    )
    found = genmodel.suggest(Model(Mixture.of(core), model.training), 2)
    x = (np.array([run["power"] for run in found.runs]) - 20) / 10
    design = np.column_stack([np.ones(2), x]) / 0.05
    remaining = np.diag(np.linalg.inv(np.eye(2) / 0.1**2 + design.T @ design)) @ [1, 1 / 3]
    assert x.prod() < -0.6
    assert found.uncertainty_before / found.scatter == pytest.approx(0.1 * np.sqrt(4 / 3) / 0.05, rel=0.01)
    assert found.uncertainty_after[-1] / found.scatter == pytest.approx(np.sqrt(remaining) / 0.05, rel=0.01)


def test_the_first_run_goes_into_the_gap():
    power = np.array([10, 10.5, 11, 11.5, 12, 12.5, 29, 29.5, 30])
    table = {"power": power, "K": 5 + (power / 20) ** 3, "T": 50, "tau": 5, "n": 2}
    (run,) = genmodel.suggest(genmodel.train_from_parameters(table, "gp", n_jobs=1), 1).runs
    assert 15 < run["power"] < 27


def test_suggested_runs_teach_more_than_clustered_ones():
    plant, time, random = Reactor(), np.arange(0, 900, 8.0), np.random.default_rng(0)
    ranges = {name: condition.usual for name, condition in plant.conditions.items()}

    def measured(points):
        curves = [plant.simulate(time, at) + random.normal(0, 2, len(time)) for at in points]
        return [(genmodel.Curve(time, curve), at) for curve, at in zip(curves, points, strict=True)]

    def trained(runs):
        return genmodel.train(
            genmodel.Campaign(genmodel.Run(str(i), *r) for i, r in enumerate(runs)), "gp", n_jobs=1
        )

    corner = {"power": (10, 14), "loading": (20, 40), "composition": (0, 0.3)}
    first, tests = measured(genmodel.suggest(corner, 4).runs), measured(genmodel.suggest(ranges, 6).runs)
    wise = measured(genmodel.suggest(trained(first), 4, ranges=ranges).runs)
    errors = [
        np.mean([np.std(model.simulate(time, at).temperature - curve.temperature) for curve, at in tests])
        for model in (
            trained(first + wise),
            trained(first + measured(genmodel.suggest(corner, 4, seed=1).runs)),
        )
    ]
    assert errors[0] < errors[1] / 2


def test_a_loaded_model_gives_the_same_runs_and_each_run_helps(model):
    found = genmodel.suggest(model, 6)
    assert found == genmodel.suggest(loads(dumps(model)), 6)
    assert (np.diff([found.uncertainty_before, *found.uncertainty_after]) < 0).all()
    assert {run["fluid"] for run in found.runs} == {"oil", "water"}
    assert not model.predict(found.to_pandas()).warnings
    assert json.loads(json.dumps(found.to_dict())) == found.to_dict()


def test_a_run_has_about_settled_after_its_duration(model):
    found = genmodel.suggest(model, 1)
    expected = model.predict(found.runs[0])
    assert expected.step_response(found.durations[0]) / expected.K == pytest.approx(0.98, abs=0.005)


def test_a_wider_range_is_less_sure_and_is_explored_first(model):
    wider = genmodel.suggest(model, 1, ranges={"power": (10, 50)})
    assert wider.runs[0]["power"] > 30
    assert wider.uncertainty_before > 2 * genmodel.suggest(model, 1).uncertainty_before


def test_fixed_values_levels_and_categories_are_respected(model):
    runs = genmodel.suggest(model, 4, ranges={"Power": {12, 20}, "loading": 55, "fluid": "OIL"}).runs
    assert {tuple(run.values()) for run in runs} == {(12, "oil", 55), (20, "oil", 55)}


@settings(max_examples=25)
@given(st.floats(-1e6, 1e6), st.floats(1e-4, 1e6), st.integers(2, 12))
def test_a_first_design_spans_its_ranges(low, width, count):
    runs = genmodel.suggest({"loading": (low, low + width), "fixed": 3}, count).runs
    loadings = sorted(run["loading"] for run in runs)
    assert (loadings[0], loadings[-1], len(set(loadings))) == (low, low + width, count)
    assert {run["fixed"] for run in runs} == {3}


def test_a_first_design_balances_categories():
    runs = genmodel.suggest({"power": (10, 25), "fluid": ["a", "b", "c"]}, 9).runs
    assert sorted(run["fluid"] for run in runs) == list("aaabbbccc")


def test_the_csv_reads_back_as_a_campaign(model, tmp_path):
    found = genmodel.suggest(model, 2)
    (tmp_path / "runs.csv").write_text(found.to_csv(), "utf-8")
    (tmp_path / "curves").mkdir()
    time = np.arange(0, 600.0, 10)
    for file, at in zip(found.to_columns()["file"], found.runs, strict=True):
        (tmp_path / file).write_text(
            csv_text({"time": time, "temperature": model.simulate(time, at).temperature})
        )
    campaign = genmodel.read_campaign(tmp_path / "runs.csv")
    assert [run.conditions for run in campaign] == found.runs
    assert campaign.units == {"power": "kW"}


def test_a_category_is_no_formula_in_the_csv():
    assert "'=1+1" in genmodel.suggest({"power": 1, "fluid": ["=1+1"]}, 1).to_csv()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "Ask for 1 to 200"),
        ({"count": 2.5}, "Ask for 1 to 200"),
        ({"seed": -1}, "seed"),
        ({"ranges": {"powr": (1, 2)}}, "Did you mean 'power'"),
        ({"ranges": {"power": (30, 10)}}, "low end first"),
        ({"ranges": {"power": (1, np.nan)}}, "finite"),
        ({"ranges": {"power": "high"}}, "Give numbers"),
        ({"ranges": {"power": []}}, "0 values"),
        ({"ranges": {"fluid": ["glycol"]}}, "knows nothing of fluid 'glycol'"),
        ({"ranges": [10, 30]}, "Give a dict"),
    ],
)
def test_bad_requests_are_refused(model, options, message):
    with pytest.raises(GenmodelError, match=message):
        genmodel.suggest(model, **options)


@pytest.mark.parametrize("source", ["model.json", {}, {"file": (0, 1)}, {"power": "high"}, {3: (0, 1)}])
def test_bad_sources_are_refused(source):
    with pytest.raises(GenmodelError):
        genmodel.suggest(source)
