import numpy as np
import pytest

import genmodel
from genmodel import Curve, GenmodelError, GenmodelWarning, Run
from tests.report import rig

AT = {"power": 15, "loading": 60}


def judged(*runs, **units):
    return genmodel.evaluate(rig.model(), rig.campaign(runs, **units), n_jobs=1)


def test_figures_follow_their_definition():
    measured = 20 + 1.01 * (rig.temperature(rig.TIME, 15, 60) - 20)
    result = rig.model().simulate(rig.TIME, AT, initial_temperature=20)
    span = np.ptp(np.percentile(measured, [0.5, 99.5]))
    (run,) = judged(rig.run("new", 15, 60, values=measured)).runs
    assert run.error == pytest.approx(
        100 * np.sqrt(np.mean((result.temperature - measured) ** 2)) / span, 1e-3
    )
    assert run.band == pytest.approx(100 * np.mean(result.upper - result.lower) / 2 / span, 1e-3)
    assert run.coverage == pytest.approx(
        100 * np.mean((result.lower <= measured) & (measured <= result.upper))
    )
    assert not (run.trained_on or run.replicate or run.faulty_samples)


def test_the_campaign_is_the_mean_of_its_runs():
    found = judged(rig.run("a", 15, 60), rig.run("b", 11, 30, values=1.1 * rig.logged(11, 30)))
    table = found.to_pandas()
    assert table.error["b"] > 5 > 1 > table.error["a"]
    assert (found.error, found.coverage, found.band) == pytest.approx(
        table[["error", "coverage", "band"]].mean()
    )
    assert "over 2 runs" in str(found)


@pytest.mark.parametrize(
    ("rows", "value"), [([0], 28.0), ([0], 0.0), ([0], 400.0), ([40, 41, 42, 90], 0.0), ([70], 2000.0)]
)
def test_faulty_readings_do_not_count_against_the_model(rows, value):
    faulty = rig.logged(15, 60)
    faulty[rows] = value
    clean, found = judged(rig.run("clean", 15, 60), rig.run("faulty", 15, 60, values=faulty)).runs
    assert found.error < 1.6 * clean.error


def test_logged_power_and_warm_starts_drive_the_simulation():
    power = np.where(rig.TIME < 300, 15.0, 0.0)
    pulse = rig.model().simulate(rig.TIME, {**AT, "power": power}, 20).temperature
    warm = rig.model().simulate(rig.TIME, AT, 150, ambient=20).temperature
    found = judged(
        Run("pulse", Curve(rig.TIME, pulse, power), AT),
        Run("warm", Curve(rig.TIME, warm, 15, ambient=20), AT),
    )
    assert found.error < 0.05


def test_training_runs_are_known_by_content_not_by_name():
    renamed, replicate = rig.run("renamed.csv", *rig.POINTS[2], 2), rig.run("0.csv", *rig.POINTS[0], seed=99)
    with pytest.warns(GenmodelWarning, match="trained on 1 of these 3 runs"):
        found = judged(renamed, replicate, rig.run("1.csv", 15, 60))
    assert [(run.trained_on, run.replicate) for run in found.runs] == [
        (True, False),
        (False, True),
        (False, False),
    ]


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_training_runs_are_known_whatever_method_identified_them():
    model = genmodel.train(rig.campaign(), "linear", method="extended-two-point", n_jobs=1)
    assert all(run.trained_on for run in genmodel.evaluate(model, rig.campaign(), n_jobs=1).runs)


def test_warnings_name_their_run_and_a_bad_run_costs_no_other():
    flat = rig.run("flat", 15, 60, values=np.full(rig.TIME.size, 20.0), shift="day")
    with pytest.warns(GenmodelWarning) as caught:
        found = judged(rig.run("hot", 30, 60, shift="night"), flat)
    text = "\n".join(str(warning.message) for warning in caught)
    assert "hot: power = 30 is outside" in text and "flat was left out" in text and "know 'shift'" in text
    assert [run.name for run in found.runs] == ["hot"] and found.skipped[0][0] == "flat"


def test_names_match_in_any_letter_case():
    curve = rig.run("a", 15, 60).curve
    assert judged(Run("a", curve, {"power": 15, "Loading": 60})).error == judged(rig.run("a", 15, 60)).error


def test_what_cannot_be_judged_is_refused():
    with pytest.raises(GenmodelError, match="does not state 'loading'"):
        judged(Run("a", rig.run("a", 15, 60).curve))
    with pytest.raises(GenmodelError, match="in W, and the model takes it in kW"):
        judged(rig.run("a", 15, 60), power="W")
    with pytest.raises(GenmodelError, match="no run could be judged"):
        judged(rig.run("a", 15, "full", values=rig.logged(15, 60)))
    with pytest.raises(GenmodelError, match="a Model and a Campaign"):
        genmodel.evaluate(rig.model(), "runs.csv")


def test_each_group_is_judged_by_a_model_that_never_saw_it():
    points = [(power, loading) for power in (10, 15, 20) for loading in (20, 60, 100)]
    runs = [rig.run(f"{i}", *point, i, day=f"day {i % 3}") for i, point in enumerate(points)]
    # On one day the rig gave a fifth more, which only a model that saw that day could know.
    runs[2::3] = [
        rig.run(run.name, *point, values=20 + 1.2 * (run.curve.temperature - 20), day="day 2")
        for run, point in zip(runs[2::3], points[2::3], strict=True)
    ]
    with pytest.warns(GenmodelWarning, match="outside the trained range"):
        found = genmodel.evaluate(rig.model(), rig.campaign(runs), leave_out="Day", n_jobs=1)
    others = [rig.run(r.name, *p, values=r.curve.temperature) for r, p in zip(runs, points, strict=True)]
    own = others[2::3]
    del others[2::3]
    with pytest.warns(GenmodelWarning):
        expected = genmodel.evaluate(genmodel.train(rig.campaign(others), "linear"), rig.campaign(own))
    table = found.to_pandas()
    assert table.group.tolist() == ["day 0", "day 1", "day 2"] * 3 and not table.trained_on.any()
    assert table.error[2::3].tolist() == pytest.approx(expected.to_pandas().error.tolist())
    assert found.grade != "good"


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_a_category_that_is_left_out_is_met_as_an_unknown_one():
    runs = [rig.run(f"{i}", *point, i, cell="ab"[i % 2]) for i, point in enumerate(rig.POINTS)]
    model = genmodel.train(rig.campaign(runs), "linear", n_jobs=1)
    by_name = genmodel.evaluate(model, rig.campaign(runs), leave_out="cell")
    by_dict = genmodel.evaluate(model, rig.campaign(runs), leave_out={str(i): i % 2 for i in range(6)})
    assert len(by_name.runs) == 6 and by_name.error == by_dict.error
    assert by_name.runs[1].conditions["cell"] == "b"


@pytest.mark.parametrize(
    ("leave_out", "words"),
    [
        ("loadin", "Did you mean 'loading'"),
        ({"0.csv": 1}, "No group is given for 1.csv"),
        ({f"{i}.csv": 1 for i in range(6)}, "fall into 1 group. "),
        (3, "Give the name of a condition"),
    ],
)
def test_groups_that_cannot_be_left_out_are_refused(leave_out, words):
    with pytest.raises(GenmodelError, match=words):
        genmodel.evaluate(rig.model(), rig.campaign(), leave_out=leave_out)


def test_a_knob_that_is_still_being_turned_is_not_taken_for_a_rest():
    power = np.where(rig.TIME < 15, 12.0, 15.0)
    measured = rig.model().simulate(rig.TIME, {**AT, "power": power}, 20).temperature
    noise = np.random.default_rng(0).normal(0, 1, rig.TIME.size)
    assert judged(Run("knob", Curve(rig.TIME, measured + noise, power), AT)).error < 1
