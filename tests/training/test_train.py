import warnings
from dataclasses import replace

import numpy as np
import pytest

import genmodel
from genmodel import Campaign, Curve, GenmodelError, GenmodelWarning, Run
from genmodel.maps import FAMILIES
from genmodel.model import dumps
from genmodel.training.lag._trace import make_trace
from tests.linear_rig import AT, TIME, error, heated, model, runs, truth

pytestmark = pytest.mark.filterwarnings("error")


def changed(run, **conditions):
    return Run(run.name, run.curve, {**run.conditions, **conditions})


def with_curve(run, time, temperature, power=None, **start):
    return Run(run.name, Curve(time, temperature, power, **start), run.conditions)


def trained(these, map="gp", **options):
    return genmodel.train(Campaign(these), map, **options)


@pytest.mark.parametrize("family", ["auto", *FAMILIES])
def test_every_family_predicts_conditions_never_run(family):
    limit = 2 if family == "mamdani" else 0.4
    assert max(error(model(family), *at) for at in [(15, 55), (22, 35), (12, 85)]) < limit
    assert model(family).training.error < 3 * limit


def test_auto_records_every_family_and_each_run():
    training = model("auto").training
    assert set(training.families) == set(FAMILIES) and training.folds > 2
    assert sum(score.weight for score in training.families.values()) == pytest.approx(1)
    assert [run.name for run in training.runs] == [run.name for run in runs()]
    assert not any(run.suspect for run in training.runs)


def test_the_same_seed_gives_the_same_file_on_any_number_of_cores_and_leaves_numpy_alone():
    campaign = Campaign(runs(4))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    serial = dumps(genmodel.train(campaign, seed=3, n_jobs=1))
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert dumps(genmodel.train(campaign, seed=3, n_jobs=2)) == serial


@pytest.mark.parametrize("family", FAMILIES)
def test_units_and_the_order_of_rows_and_columns_do_not_matter(family):
    other = [
        Run(
            r.name,
            Curve(TIME, r.curve.temperature),
            {"loading": r.conditions["loading"] / 100, "power": r.conditions["power"] * 1e3},
        )
        for r in reversed(runs())
    ]
    found = trained(other, family).simulate(TIME, {"power": 15e3, "loading": 0.55}).temperature
    assert found == pytest.approx(model(family).simulate(TIME, AT).temperature, abs=0.05)


def test_runs_stopped_early_fix_together_what_none_fixes_alone():
    early = TIME[TIME < 170]
    assert error(trained(runs(16, time=early, noise=2.0)), time=early) < 0.6
    mixed = [
        *runs(8, time=early, noise=2.0),
        *(replace(run, name=f"long{run.name}") for run in runs(3, seed=1)),
    ]
    assert error(trained(mixed)) < 0.6


@pytest.mark.parametrize("family", ["auto", *FAMILIES])
@pytest.mark.parametrize("copies", [1, 3])
def test_one_run_and_its_replicates_are_campaigns(family, copies):
    noise = np.random.default_rng(0).normal(0, 1, (copies, len(TIME)))
    single = trained(
        [Run(str(k), Curve(TIME, heated(15, 55) + row), AT) for k, row in enumerate(noise)], family
    )
    assert error(single) < 0.3 and single.training.error is None
    with pytest.warns(GenmodelWarning, match="power = 20 .*15 only|temperature = .* outside"):
        away = single.simulate(TIME, {"power": 20})
    assert "15 only" in " ".join(away.warnings)
    assert away.lower[-1] < heated(20, 55)[-1] < away.upper[-1]


def test_text_constant_and_irrelevant_conditions():
    random, these = np.random.default_rng(0), []
    for index, run in enumerate(runs(12)):
        gas, share = [("air", 1.0), ("argon", 1.2), ("helium", 0.8)][index % 3]
        run = with_curve(run, TIME, 20 + share * (run.curve.temperature - 20))
        these.append(changed(run, gas=gas, pressure=1.0, shelf=random.uniform(-1, 1)))
    found = trained(these)
    gains = found.predict({**AT, "gas": ["air", " Argon", "helium"], "shelf": 0}).K
    assert gains == pytest.approx(30 * np.array([1, 1.2, 0.8]), rel=0.01)
    with pytest.raises(GenmodelError, match=r"'neon'.*air, argon, helium"):
        found.predict({**AT, "gas": "neon", "shelf": 0})


def test_a_cooler_has_a_negative_gain():
    cooler = trained([with_curve(run, TIME, 20 - (run.curve.temperature - 20) / 20) for run in runs(6)])
    p = cooler.predict(AT)
    assert pytest.approx(-1.5, rel=0.01) == p.K and p.lower.K < p.K < p.upper.K


@pytest.mark.parametrize(
    "levels", [[-20, -10, 10, 20], [-20, -15, -10, -5], [0, 10, 20, 30], [45, 50, 60, 70]]
)
@pytest.mark.parametrize("before", [0.0, 40.0])
def test_steps_of_any_sign_from_any_level(levels, before):
    unit = (heated(15, 55) - 20) / 450
    these = [
        Run(str(p), Curve(TIME, 200 + 3 * (p - before) * unit, p, power_before=before))
        for p in levels
        if p != before
    ]
    found, power = trained(these), 0.3 * levels[2] + 0.7 * levels[3]
    simulated = found.simulate(TIME, {"power": power}, 200, power_before=before).temperature
    assert simulated == pytest.approx(200 + 3 * (power - before) * unit, abs=0.2)
    assert pytest.approx(3, rel=0.005) == found.predict({"power": power}).K


def test_cooling_curves_alone_teach_the_gain():
    these = [
        Run(str(p), Curve(TIME, heated(p, 55)[-1] + 20 - heated(p, 55), 0, power_before=p))
        for p in (10, 15, 20, 25)
    ]
    assert error_of_gain(trained(these), 17) < 0.02


def error_of_gain(found, power):
    return abs(found.predict({"power": power}).K / truth(power, 55)[0] - 1)


def test_a_single_staircase_teaches_how_the_gain_bends():
    time = np.arange(0.0, 3600, 4)
    power = np.array([10.0, 25, 16])[(time // 1200).astype(int)]
    unit = [(heated(15, 55, time - start) - 20) / 450 for start in (0, 1200, 2400)]
    temperature = 20 + np.diff([0, *(truth(p, 55)[0] * p for p in (10, 25, 16))]) @ unit
    found = trained([Run("stairs", Curve(time, temperature, power))])
    assert max(error_of_gain(found, power) for power in (10, 20, 25)) < 0.02


def test_dropouts_and_warm_starts_do_no_harm():
    these = runs(12)
    for index in (0, 3, 6):
        these[index] = with_curve(
            these[index], TIME, np.where(np.arange(300) % 23 == 7, 0, these[index].curve.temperature)
        )
    for index in (1, 5, 9):
        rise = heated(**these[index].conditions) - 20
        these[index] = with_curve(
            these[index], TIME, these[index].curve.temperature + 130 * (1 - rise / rise[-1]), ambient=20
        )
    assert error(trained(these)) < 0.3


@pytest.mark.parametrize("odd", [2, 7, 11])
def test_a_misfiled_run_is_named_and_does_not_bend_the_map(odd):
    these = runs(12, scatter=0.003)
    these[odd] = changed(
        these[odd],
        loading=these[odd].conditions["loading"] % 80 + 45 if these[odd].conditions["loading"] < 55 else 25,
    )
    with pytest.warns(GenmodelWarning, match=f"run{odd} contradicts") as caught:
        found = trained(these)
    assert len(caught) == 1 and found.training.runs[odd].weight < 0.1 and error(found) < 0.5


def test_unstated_warm_starts_are_pointed_out():
    these = []
    for run, warmth in zip(runs(), np.random.default_rng(1).uniform(0, 60, 10), strict=True):
        rise = heated(**run.conditions) - 20
        these.append(with_curve(run, TIME, run.curve.temperature + warmth * (1 - rise / rise[-1])))
    with pytest.warns(GenmodelWarning, match="column `ambient`"):
        trained(these)


def test_an_unusable_run_is_named_and_costs_no_other():
    flat, falling = (
        Run("flat", Curve(TIME, np.full(300, 20.0)), AT),
        Run("falling", Curve(TIME, 700 - heated(15, 55)), AT),
    )
    with pytest.warns(GenmodelWarning, match="(flat|falling) was left out"):
        found = trained([*runs(6), flat, falling])
    assert [name for name, _ in found.training.skipped] == ["flat", "falling"] and error(found) < 0.5
    with pytest.raises(GenmodelError, match=r"no run could be identified.\s+flat: "):
        trained([flat])


def test_power_logged_in_another_unit_is_pointed_out():
    with pytest.warns(GenmodelWarning, match="listed at power 15 but logs 15000"):
        trained([Run("watts", Curve(TIME, heated(15, 55), 15e3), AT)])


def test_the_papers_pipeline_is_one_option_away():
    found = trained(runs(), method="extended-two-point")
    assert error(found) < 1.5 and all(float(run.n).is_integer() for run in found.training.runs)


def test_the_band_covers_new_runs_about_nine_times_in_ten():
    inside = []
    for seed in range(4):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GenmodelWarning)
            found = trained(runs(14, seed=seed, scatter=0.03))
        for run in runs(40, seed=100 + seed, scatter=0.03):
            band = found.simulate(TIME, run.conditions)
            inside.append(
                np.mean((band.lower <= run.curve.temperature) & (run.curve.temperature <= band.upper))
            )
    assert 0.83 < np.mean(inside) < 0.97


def test_progress_reaches_the_end_of_each_stage():
    reached = {}
    trained(runs(4), progress=lambda stage, done, total: reached.update({stage: done / total}))
    assert len(reached) == 3 and set(reached.values()) == {1}


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"map": "fuzy"}, "'fuzzy'"),
        ({"method": "ls"}, "least-squares"),
        ({"seed": -1}, "seed"),
        ({"n_jobs": 0}, "jobs"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(GenmodelError, match=named):
        trained(runs(3), **options)


def test_a_path_in_place_of_a_campaign_and_too_many_categories_are_refused():
    with pytest.raises(GenmodelError, match="read_campaign"):
        genmodel.train("runs.csv")
    with pytest.raises(GenmodelError, match="70 of them for 'batch'"):
        trained([changed(run, batch=run.name) for run in runs(70, time=TIME[::6])])


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
@pytest.mark.parametrize("trouble", ["noisier when hot", "a part that warms at once"])
def test_the_start_is_where_the_log_rests_whatever_the_fit_makes_of_the_onset(trouble):
    made, random = [], np.random.default_rng(0)
    for power in (10, 14, 18):
        rise = heated(power, 55) - 20
        if trouble == "noisier when hot":
            rise = rise + 0.02 * rise * random.normal(size=len(TIME)) * (TIME > 200)
        rise = rise + 0.15 * rise[-1] * (1 - np.exp(-TIME / 200)) + random.normal(0, 0.05, len(TIME))
        made.append(genmodel.Run(str(power), genmodel.Curve(TIME, 20 + rise), {"power": power}))
    traces = [make_trace(run, genmodel.identify(run.curve), 20.0) for run in made]
    assert [trace.start for trace in traces] == pytest.approx([20] * 3, abs=1)
