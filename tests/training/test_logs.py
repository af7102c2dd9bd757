"""Training on logs of ordinary operation. The truth is a two-room network, stepped by scipy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import genmodel
from genmodel import Campaign, GenmodelError, Run, Signals
from genmodel.training import _from_logs
from genmodel.training.balance import _members, _setting
from tests.two_masses import error

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
INPUTS, OUTPUTS, KNOWN = ["a", "b", "c", "d"], ["near", "far"], 500


@cache
def log(main=1.0, second=1.0):
    """`a` and `b` heat a room each, `c` is a fan and `d` the weather. Nothing begins at rest."""
    random, count = np.random.default_rng(0), 700
    a, b, c = (np.repeat(random.uniform(0, 100, count // hold), hold) for hold in (20, 35, 50))
    d = 12 + 9 * np.sin(np.arange(count) / 23) + np.repeat(random.normal(0, 3, count // 28), 28)
    state, found = np.array([70.0, 50.0, 60.0, 45.0]), []
    for k in range(count):
        found.append(state[2:])
        loss, system = (0.5 + c[k] / 100) / 200, np.zeros((5, 5))
        system[:2, :2] = np.array([[-1, 1], [1, -1]]) / 400 - loss * np.eye(2)
        system[:2, 4] = np.array([0.004 * main * a[k], 0.002 * second * b[k]]) + loss * d[k]
        system[2:4, :4] = np.hstack([np.eye(2), -np.eye(2)]) / 25
        state = (expm(10 * system) @ [*state, 1])[:4]
    near, far = np.transpose(found) + random.normal(0, 0.1, (2, count))
    return pd.DataFrame(
        {"time": 10.0 * np.arange(count), "a": a, "b": b, "c": c, "d": d, "near": near, "far": far}
    )


def trained(table, inputs=INPUTS, outputs=OUTPUTS, roles=None, **options):
    run = Run("log", Signals(table.time, table[inputs], table[outputs]))
    return genmodel.train(Campaign([run], roles=roles), n_jobs=1, **options)


def later_errors(model, table):
    later = table[KNOWN:]
    first = later[list(model.outputs)].iloc[0].to_dict()
    run = model.simulate(later.time, later[list(model.inputs)], first, history=table[:KNOWN])
    return [error(run[name].temperature, later[name]) for name in model.outputs]


@pytest.fixture
def without_folds(monkeypatch):
    monkeypatch.setattr(_from_logs, "folds_of_logs", lambda logs: [])


def test_one_log_finds_each_inputs_role_and_tests_itself():
    model = trained(log()[:KNOWN])
    training = model.training
    assert training.roles == {"a": "heat", "b": "heat", "c": "losses", "d": "ambient"}
    assert max(later_errors(model, log())) < 3
    assert training.folds == 3 and training.grade == "good" and list(training.output_errors) == OUTPUTS
    sketch = training.runs[0].further_sketches[0]
    assert sketch.output == "far" and min(sketch.time) > 0.5 * 10 * KNOWN


def test_a_stated_role_overrules_the_evidence(without_folds):
    assert trained(log()[:200], roles={"b": "losses"}).training.roles["b"] == "losses"


@pytest.mark.parametrize("signs", [(-1.0, 1.0), (1.0, -1.0)])
def test_an_input_may_cool(signs, without_folds):
    model = trained(log(*signs)[:KNOWN], roles={"b": "heat", "c": "losses", "d": "ambient"})
    assert max(later_errors(model, log(*signs))) < 4


def test_missing_readings_and_spikes_in_one_channel_cost_the_others_nothing(without_folds):
    table = log()[:KNOWN].copy()
    table.loc[(table.index % 5 > 0) | (table.index < 120), "far"] = np.nan
    table.loc[[40, 200, 333], "near"] = [900, 0, -127]
    model = trained(table, roles={"b": "heat", "c": "losses", "d": "ambient"})
    assert max(later_errors(model, log())) < 3.5


def test_without_heat_it_settles_at_the_weather(without_folds):
    model = trained(log()[:KNOWN], roles={"b": "heat", "c": "losses", "d": "ambient"})
    run = model.simulate([0, 1e5], {"a": 0, "b": 0, "c": 50, "d": 10}, 60)
    assert [run[name].temperature[-1] for name in OUTPUTS] == pytest.approx([10, 10], abs=2)


def test_many_logs_are_left_out_whole():
    runs = [
        Run(
            f"day {k}",
            Signals(part.time, part[["a", "c"]], part[["near"]]),
            {"shift": "early" if k % 2 else "late"},
        )
        for k, part in log(1.0, 0.0).groupby(log().index // 140)
    ]
    training = genmodel.train(Campaign(runs, roles={"c": "losses"}), n_jobs=1, map="linear").training
    assert training.folds == 4 and all(run.sketch.time[0] < 50 for run in training.runs)


def test_a_log_too_short_to_test_is_untested():
    assert trained(log()[:30], ["a"], ["near"]).training.grade == "untested"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"form": "lag"}, 'form "lag" needs runs that begin at rest'),
        ({}, {"method": "two-point"}, "method 'two-point' needs runs that begin at rest"),
        ({"far": 20.0}, {}, "'far' never moves"),
        (dict.fromkeys(INPUTS, 0.0), {}, "every input is 0"),
    ],
)
def test_what_cannot_be_learnt_is_refused(change, options, message):
    with pytest.raises(GenmodelError, match=message):
        trained(log()[:100].assign(**change), **options)


def test_a_member_that_drifts_off_in_a_long_run_is_dropped(without_folds, monkeypatch):
    fit_jointly, structures = _members.fit_jointly, _members.MEMBERS_OF_LOGS[:2]

    def first_one_drifts(setting, trend, structure):
        fit, owners = fit_jointly(setting, trend, structure)
        if structure is structures[0][0]:
            places = setting.scales.layout.named(np.arange(setting.scales.layout.size))
            fit.unknowns[np.isin(fit.free, places.room).nonzero()] += 1
        return fit, owners

    monkeypatch.setattr(_setting, "_LONGEST_STRETCH", 400)
    monkeypatch.setattr(_members, "MEMBERS_OF_LOGS", structures)
    monkeypatch.setattr(_members, "fit_jointly", first_one_drifts)
    assert max(later_errors(trained(log()[:KNOWN]), log())) < 4
