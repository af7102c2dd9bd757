"""Training the heat balance, and weighing it against the lag chain."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import genmodel
from genmodel import Campaign, Curve, GenmodelError, GenmodelWarning, Run
from genmodel.maps import FAMILIES
from genmodel.model import dumps, loads, mixture_of
from genmodel.plants import Reactor, generate_campaign
from genmodel.training import _from_steps
from tests import linear_rig
from tests.two_masses import TIME, error, plate, run, switching

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")


def trained(runs, **options):
    return genmodel.train(Campaign(runs), n_jobs=1, **options)


@pytest.fixture
def without_folds(monkeypatch):
    """For tests of the fit itself, which would take six times as long."""
    monkeypatch.setattr(_from_steps, "FEWEST_POINTS_TO_LEAVE_OUT", np.inf)


def switched_runs():
    return [
        run(level, switching(level, level), seed=level, conditions={"power": level})
        for level in (20, 35, 50, 65, 80)
    ]


@cache
def switched_model():
    return trained(switched_runs())


def test_the_balance_counts_most_where_a_fast_and_a_slow_part_coexist():
    model, power = switched_model(), switching(45, 0)
    lag, balance = (model.training.forms[name] for name in ("lag", "balance"))
    assert (
        balance.error < lag.error / 3
        and balance.weight > 0.75
        and lag.weight + balance.weight == pytest.approx(1)
    )
    found = model.simulate(TIME, {"power": power})
    assert error(found.temperature, plate(power)) < 1.5
    assert np.mean((found.lower <= plate(power)) & (plate(power) <= found.upper)) > 0.85
    assert model.training.grade == "good" and model.training.naive_error > 5 * model.training.error


def test_the_lag_chain_counts_most_where_it_is_the_truth():
    model = trained(linear_rig.runs(8))
    assert model.training.forms["lag"].weight > 0.75 and linear_rig.error(model) < 0.4


def test_a_left_out_run_has_no_part_in_its_own_prediction():
    runs = switched_runs()
    curve = runs[2].curve
    hotter = Run(
        runs[2].name, replace(curve, temperature=20 + 1.2 * (curve.temperature - 20)), runs[2].conditions
    )
    one, other = (
        trained([*runs[:2], middle, *runs[3:]], form="balance").training.runs for middle in (runs[2], hotter)
    )
    span = np.ptp(one[2].sketch.measured)
    assert other[2].sketch.predicted == pytest.approx(one[2].sketch.predicted, abs=2e-3 * span)
    assert other[2].error > 5 > 1 > one[2].error
    assert other[2].weight < 0.5


def test_a_mixture_is_stored_whole_and_does_not_depend_on_the_order_of_rows():
    text = dumps(switched_model())
    assert dumps(loads(text)) == text
    assert mixture_of(trained(switched_runs()[::-1])).to_plain() == mixture_of(switched_model()).to_plain()


@pytest.mark.parametrize("family", ["auto", *FAMILIES])
def test_every_family_carries_the_conditions_to_the_balance(family, without_folds):
    loads = [1.0, 3.0, 1.5, 2.5, 0.7, 2.0]
    runs = [
        run(k, 20.0 + 10 * k, seed=k, load=load, conditions={"load": load}) for k, load in enumerate(loads)
    ]
    model = trained(runs, form="balance", map=family)
    power = switching(40, 1)
    for load in (0.9, 2.7):
        assert (
            error(model.simulate(TIME, {"power": power, "load": load}).temperature, plate(power, load=load))
            < 3
        )
    assert family in ("auto", str(model).split("mapped by ")[1].split()[0])
    assert "IF temperature is high" in str(model.rules()) and "AND load is" in str(model.rules())


def test_unstated_warm_starts_are_found_from_the_campaign(without_folds):
    starts = [20, 45, 24, 60, 33, 21]
    model = trained(
        [run(k, 20.0 + 8 * k, seed=k, start=start) for k, start in enumerate(starts)], form="balance"
    )
    assert error(model.simulate(TIME, {"power": 40}, 55).temperature, plate(40, start=55)) < 2


@pytest.mark.parametrize("starts", [(150, 150, 150, 150), (110, 140, 170, 200)])
def test_runs_that_are_all_hot_need_no_stated_start(starts, without_folds):
    runs = [run(k, switching(60, k), seed=k, start=start) for k, start in enumerate(starts)]
    model, power = trained(runs, form="balance"), switching(55, 9)
    assert error(model.simulate(TIME, {"power": power}, 150).temperature, plate(power, start=150)) < 4
    assert model.simulate(10 * TIME, {"power": 0}, 150).temperature[-1] < 45


def test_runs_that_all_begin_alike_rest_wherever_they_are_started(without_folds):
    model = trained([run(k, 20.0 + 20 * k, seed=k) for k in range(3)], form="balance")
    assert model.simulate(TIME, {"power": 0}, 35).temperature == pytest.approx(35)


def test_a_few_odd_runs_cannot_wreck_the_balance(without_folds):
    runs = [run(k, 20.0 + 6 * k, seed=k) for k in range(10)]
    for k, factor in ((3, 2.5), (8, 0.4)):
        curve = runs[k].curve
        runs[k] = Run(f"odd{k}", replace(curve, temperature=20 + factor * (curve.temperature - 20)))
    model = trained(runs, form="balance")
    assert max(error(model.simulate(TIME, {"power": p}).temperature, plate(p)) for p in (38, 68)) < 3
    assert [each.name for each in model.training.runs if each.suspect] == ["odd3", "odd8"]


def test_a_cooler_cools(without_folds):
    runs = [Run(str(p), Curve(TIME, 40 - plate(p)), {"power": p}) for p in (3.0, 5.0, 8.0)]
    assert error(trained(runs, form="balance").simulate(TIME, {"power": 6}).temperature, 40 - plate(6)) < 1


def test_the_balance_follows_a_reaction_where_the_lag_chain_cannot(without_folds):
    plant, fixed = Reactor(reaction_heat=1500), {"loading": 60, "composition": 0.5}
    campaign = generate_campaign(plant, runs=6, ranges=fixed, noise=2, duration=1800, interval=6)
    time = campaign.runs[0].curve.time
    truth = plant.simulate(time, {"power": 16.5, **fixed})
    lag, balance = (
        error(trained(campaign.runs, form=form).simulate(time, {"power": 16.5, **fixed}).temperature, truth)
        for form in ("lag", "balance")
    )
    assert balance < lag / 2


def test_a_category_that_a_fold_never_saw_is_still_tested():
    kinds = ["steel", "steel", "steel", "brass"]
    model = trained(
        [run(k, 20.0 + 15 * k, seed=k, conditions={"plate": kind}) for k, kind in enumerate(kinds)]
    )
    assert all(each.error < 5 for each in model.training.runs)


def test_two_operating_points_leave_the_prior_weights_and_no_claim():
    training = trained([run(k, 20.0 + 30 * k, seed=k) for k in range(2)]).training
    assert training.grade == "untested" and 0.5 < training.forms["lag"].weight < 0.75


def test_a_chosen_map_or_method_still_means_the_lag_chain_alone():
    runs = linear_rig.runs(4)
    for options in ({"map": "linear"}, {"method": "two-point", "map": "linear"}):
        assert list(trained(runs, **options).training.forms) == ["lag"]
    with pytest.raises(GenmodelError, match=r"Unknown form 'balanse'.*balance"):
        trained(runs, form="balanse")


@pytest.mark.parametrize("wrong", [1, 2])
def test_a_knob_still_being_turned_is_no_rest(wrong):
    runs = []
    for k, level in enumerate(np.linspace(10, 25, 6)):
        power = np.full(len(linear_rig.TIME), level)
        # Too short to show in the temperature, which alone would pass for a rest at this first power.
        power[:4] *= 0.8 if k < wrong else 1
        runs.append(
            Run(str(k), Curve(linear_rig.TIME, linear_rig.heated(level, 55, linear_rig.TIME - 16), power))
        )
    assert genmodel.identify(runs[0].curve).power_before > 0
    model = trained(runs, map="gp")
    assert model.power_before == 0
    assert [each.K for each in model.training.runs][:2] == pytest.approx([33.2, 31.1], rel=0.03)


def test_a_run_that_falls_from_a_hot_start_is_kept_if_its_gain_agrees():
    K, T, tau, n = linear_rig.truth(12, 55)
    share = genmodel.Parameters(1, T, tau, n).step_response(linear_rig.TIME)
    hot = Run("hot", Curve(linear_rig.TIME, 700 + (20 + 12 * K - 700) * share), {"power": 12, "loading": 55})
    with pytest.warns(GenmodelWarning, match="hot began at 700 °C.*toward 20 °C"):
        model = trained([*linear_rig.runs(6), hot], map="gp")
    assert not model.training.skipped and linear_rig.error(model) < 0.5
