"""What a model says when it is asked for something that its runs did not show."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

import genmodel
from genmodel import GenmodelError, GenmodelWarning
from genmodel.model import dumps, loads
from genmodel.plants import Reactor, generate_campaign
from tests.linear_rig import AT, TIME, heated, model, runs

# Odd starts and powers also pass the trained temperatures, whose warning has tests of its own.
pytestmark = pytest.mark.filterwarnings("error", "ignore:temperature = .* is outside the trained range")

LONG = np.arange(0, 2400, 8.0)
OFF_AT = 800


def heating_then_cooling(power, loading):
    return {"power": power * (LONG < OFF_AT), "loading": loading, "composition": 0.5}


@cache
def reactor(*, logs_cooling):
    made = list(generate_campaign(Reactor(), runs=8).runs)
    for index in (0, 3, 6) if logs_cooling else ():
        run = made[index]
        power = run.conditions["power"] * (LONG < OFF_AT)
        temperature = Reactor().simulate(LONG, {**run.conditions, "power": power})
        temperature = temperature + np.random.default_rng(index).normal(0, 3, len(LONG))
        made[index] = genmodel.Run(run.name, genmodel.Curve(LONG, temperature, power), run.conditions)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GenmodelWarning)
        return loads(dumps(genmodel.train(genmodel.Campaign(made), "gp")))


@pytest.mark.parametrize(("power", "loading"), [(13, 80), (17, 60), (23, 40)])
def test_the_band_covers_a_cooling_that_no_run_logged(power, loading):
    at, trained = heating_then_cooling(power, loading), reactor(logs_cooling=False)
    truth, cooling = Reactor().simulate(LONG, at), (LONG > OFF_AT) & (LONG < 2 * OFF_AT)
    twin = trained.twin({**at, "power": power})
    for run in (trained.simulate(LONG, at), twin.forecast(LONG, at)):
        assert np.mean(((run.lower < truth) & (truth < run.upper))[cooling]) > 0.85


def test_runs_that_log_their_cooling_narrow_the_band_and_cut_the_error():
    at = heating_then_cooling(17, 60)
    truth = Reactor().simulate(LONG, at)
    guessed, learnt = (reactor(logs_cooling=logs).simulate(LONG, at) for logs in (False, True))
    assert np.std(learnt.temperature - truth) < np.std(guessed.temperature - truth)
    assert np.max(learnt.upper - learnt.lower) < np.max(guessed.upper - guessed.lower)


def test_going_far_beyond_runs_that_never_settled_gives_a_warning():
    short = TIME[TIME < 120]
    unsettled = loads(dumps(genmodel.train(genmodel.Campaign(runs(time=short, noise=0.1)), "linear")))
    assert not unsettled.simulate(short, AT).warnings and not model().simulate([0, 1e6], AT).warnings
    with pytest.warns(GenmodelWarning, match="ended within 116 s, before they settled"):
        unsettled.simulate(TIME, AT)


def test_simulate_and_the_twin_both_warn_beyond_the_trained_temperatures():
    start = {"initial_temperature": 500, "power_before": 10}
    with pytest.warns(GenmodelWarning, match="°C is outside the trained range"):
        run = model().simulate(TIME, {**AT, "power": 25}, **start)
    twin = model().twin({**AT, "power": 25}, **start, quiet=True)
    twin.step(TIME[-1])
    assert twin.temperature > model().temperature_range["temperature"][1]
    assert [warning[:17] for warning in twin.warnings] == [warning[:17] for warning in run.warnings]


def test_a_hot_start_needs_a_reason():
    with pytest.warns(GenmodelWarning, match="rest at 300 °C.*ambient"):
        loads(dumps(model())).simulate(TIME, AT, 300)
    for start in ({"ambient": 20}, {"power_before": 10}):
        assert not any("rest at" in warning for warning in model().simulate(TIME, AT, 300, **start).warnings)
    assert not model().simulate(TIME, AT, [0, 40]).warnings


@pytest.mark.parametrize("name", ["initial_temperature", "ambient", "power_before"])
def test_a_start_value_for_each_sample_is_not_taken_for_a_batch(name):
    values = np.linspace(10, 20, len(TIME))
    with pytest.raises(GenmodelError, match=f"{name} has a value for each sample"):
        model().simulate(TIME, AT, **{name: values})
    assert model().simulate(TIME, AT, **{name: values[:, None]}).temperature.shape == (len(TIME),) * 2


@pytest.mark.parametrize("before", [-5, 500])
def test_predict_warns_of_a_power_before_that_no_run_covered(before):
    with pytest.warns(GenmodelWarning, match="power_before"):
        model().predict(AT, power_before=before)


def test_a_table_of_predictions_joins_the_right_rows():
    table = pd.DataFrame({"power": [10.0, 25.0], "loading": 55.0}, index=[1, 0])
    for at in (table, {"power": table.power, "loading": 55}):
        joined = table.join(model().predict(at).to_pandas())
        assert joined.K[0] == pytest.approx(model().predict({**AT, "power": 25}).K)


def test_a_wrong_run_among_too_few_to_name_it_gives_a_warning():
    made = runs(4)
    curve = made[1].curve
    made[1] = genmodel.Run("odd", genmodel.Curve(TIME, 3 * curve.temperature - 40), made[1].conditions)
    with pytest.warns(GenmodelWarning) as caught:
        genmodel.train(genmodel.Campaign(made), "linear")
    assert any("predict each other poorly" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("loadings", [(20, 45, 70, 100), (100, 70, 45, 20)])
def test_conditions_that_varied_together_are_named_and_widen_the_band_off_their_line(loadings):
    points = [
        {"power": power, "loading": loading}
        for power, loading in zip((10, 15, 20, 25), loadings, strict=True)
    ]
    made = [genmodel.Run(str(at), genmodel.Curve(TIME, heated(**at)), at) for at in points]
    with pytest.warns(GenmodelWarning, match="power and loading vary together"):
        trained = loads(dumps(genmodel.train(genmodel.Campaign(made), "gp")))
    corner = {"power": 25, "loading": loadings[0]}
    on_line, off_line = trained.simulate(TIME, points[2]), trained.simulate(TIME, corner)
    assert np.mean((off_line.lower <= heated(**corner)) & (heated(**corner) <= off_line.upper)) > 0.85
    assert np.mean(off_line.upper - off_line.lower) > 5 * np.mean(on_line.upper - on_line.lower)


@pytest.mark.parametrize("powers", [(0, 100), (-50, 0), {0, 20, 40}])
def test_a_first_design_has_no_run_without_power(powers):
    assert all(run["power"] for run in genmodel.suggest({"power": powers}, 4).runs)
