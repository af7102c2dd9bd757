"""evaluate, suggest and the report on models that have a heat balance and no lag chain."""

import numpy as np
import pytest

import genmodel
from genmodel import Campaign, Curve, GenmodelError, Run, Signals, report
from genmodel.model import FamilyScore, TrainedRun
from tests.forms.balances import balance_model, oven_model
from tests.report.test_report import Page, with_training

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")

TIME = np.arange(0.0, 6000, 5)
OWN = {"K": 1, "T": 1, "tau": 0, "n": 1, "own_error": 1, "error": 2}


def log(seed=0, *, offset=0.0, outputs=("wall", "core"), inputs=None):
    """The oven's own answer, with `core` off by `offset` after the first reading, and readings missing."""
    random = np.random.default_rng(seed)
    at = {name: np.repeat(random.uniform(10, 90, 12), 100) for name in ("heater1", "heater2", "fan")}
    at["outdoor"] = np.linspace(5, 20, TIME.size)
    result = oven_model().simulate(TIME, at, {"wall": 40, "core": 30})
    readings = {name: result[name].temperature + offset * (name == "core") * (TIME > 0) for name in outputs}
    readings[outputs[0]][5::7] = np.nan
    return Run(f"log{seed}", Signals(TIME, {name: at[name] for name in inputs or at}, readings))


def with_record_of(run):
    (found,) = genmodel.evaluate(oven_model(), Campaign([run])).runs
    record = TrainedRun(
        name="old",
        conditions=found.conditions,
        sketch=found.sketch,
        further_sketches=found.further_sketches,
        **OWN,
    )
    forms = {"balance": FamilyScore(error=2.0, weight=1.0)}
    return with_training(oven_model(), runs=(record,), forms=forms, output_errors={"wall": 1.0, "core": 3.0})


def test_each_temperature_of_a_log_has_its_own_error():
    run = log(offset=4.0)
    found = genmodel.evaluate(oven_model(), Campaign([run]))
    span = np.ptp(np.percentile(run.signals.outputs["core"], [0.5, 99.5]))
    assert found.output_errors == pytest.approx({"wall": 0, "core": 400 / span}, abs=0.002)
    assert found.error == pytest.approx(200 / span, abs=0.002) and found.grade == "good"


def test_some_of_the_temperatures_are_enough_and_all_inputs_are_needed():
    found = genmodel.evaluate(oven_model(), Campaign([log(outputs=("core",))]))
    assert list(found.output_errors) == ["core"] and found.error < 1
    with pytest.raises(GenmodelError, match=r"does not state 'fan'.*among the inputs"):
        genmodel.evaluate(oven_model(), Campaign([log(inputs=("heater1", "heater2", "outdoor"))]))
    with pytest.raises(GenmodelError, match="none of the model's temperatures, wall and core"):
        genmodel.evaluate(oven_model(), Campaign([Run("a", Curve(TIME, TIME, 1.0))]))


def test_a_training_log_is_known_by_its_content():
    found = genmodel.evaluate(with_record_of(log(0)), Campaign([log(0), log(1)]))
    assert [run.trained_on for run in found.runs] == [True, False]


def test_a_model_that_was_tested_after_a_history_is_evaluated_after_one():
    (record,) = with_record_of(log(1)).training.runs
    later = record.sketch.model_copy(update={"time": tuple(6000 + np.array(record.sketch.time))})
    model = with_training(oven_model(), runs=(record.model_copy(update={"sketch": later}),))
    run = log(offset=4.0, outputs=("core", "wall"))
    inputs, outputs = run.signals.inputs, run.signals.outputs
    history = {name: own[:180] for name, own in {"time": TIME, **inputs, **outputs}.items()}
    start = {"core": outputs["core"][181], "wall": outputs["wall"][180]}
    expected = model.simulate(
        TIME[180:], {name: own[180:] for name, own in inputs.items()}, start, history=history
    )
    rms = [
        np.sqrt(np.nanmean((expected[name].temperature - own[180:]) ** 2)) for name, own in outputs.items()
    ]
    (found,) = genmodel.evaluate(model, Campaign([run])).runs
    assert (found.history, found.rms) == (900, pytest.approx(np.mean(rms))) and found.sketch.time[0] > 900


def test_a_suggested_run_that_would_overheat_is_named():
    cool = genmodel.suggest(balance_model(), 1, ranges={"power": 30})
    hot = genmodel.suggest(balance_model(), 1, ranges={"power": 200})
    assert "would reach" not in cool.outlook and "no run so far passed 420 °C" in hot.outlook


def test_one_heater_and_one_temperature_match_under_any_names():
    model, power = balance_model(), np.where(TIME < 3000, 60.0, 20.0)
    measured = model.simulate(TIME, {"power": power, "loading": 50}).temperature
    for logged in (
        Curve(TIME, measured, power, power_before=0),
        Signals(TIME, {"u": power}, {"T1": measured}),
    ):
        assert genmodel.evaluate(model, Campaign([Run("a", logged, {"loading": 50})])).error < 0.05


def test_suggested_runs_avoid_those_made_and_leave_the_weather_alone():
    made = [
        TrainedRun(name=f"{p}{x}", conditions={"power": p, "loading": x}, **OWN)
        for p in (10, 30)
        for x in (20, 60, 100)
    ]
    found = genmodel.suggest(with_training(balance_model(), runs=tuple(made)), 2)
    assert (
        all(run["power"] > 60 for run in found.runs) and abs(np.diff([r["loading"] for r in found.runs])) > 30
    )
    assert found.uncertainty_before is None and min(found.durations) > 0 and "step from rest" in str(found)
    runs = genmodel.suggest(oven_model()).runs
    assert {run["outdoor"] for run in runs} == {12.5} and min(run["heater1"] for run in runs) > 0


def test_the_report_shows_every_temperature_role_and_pair():
    model = with_record_of(log())
    page = Page(report.report_html(model))
    for words in (
        "Good. In further operation",
        "1 % for wall and 3 % for core",
        "fan scales the losses",
        "wall 20 to 420 °C",
        "old: core",
        "From each input to each temperature",
        "Heat balance of core",
        next(iter(model.rules())).then,
    ):
        assert words in page.text
    assert len(page.marks("measured")) == len(report.plot_runs(model).axes) == 2
    assert "own K" not in page.text and "What to run next" not in page.text


def test_the_verdict_says_what_each_form_scored_and_counts():
    forms = {"lag": FamilyScore(error=6.0, weight=0.25), "balance": FamilyScore(error=3.0, weight=0.75)}
    assert report.verdict(with_training(balance_model(), forms=forms)).forms == (
        "The heat balance alone misses by 3 % and counts for 75 %. "
        "The lag chain alone misses by 6 % and counts for 25 %."
    )
