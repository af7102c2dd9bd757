"""A guard on the accuracy of the defaults. Each ceiling is 1.5 to 2.5 times the error when it was set."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import genmodel
from genmodel.plants import Reactor

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")


def error(simulated, measured):
    return 100 * np.sqrt(np.mean((simulated - measured) ** 2, axis=-1)) / np.ptp(measured, axis=-1)


def test_the_reference_model_follows_its_plant_through_heating_and_cooling():
    # tests/jobs/test_artifacts.py holds this file to what the defaults train today.
    model = genmodel.load(Path(__file__).parents[2] / "artifacts/reactor.json")
    time, random = np.arange(0, 1200, 5.0), np.random.default_rng(0)
    at = {name: random.uniform(c.low, c.high, (10, 1)) for name, c in model.conditions.items()}
    at["power"] = at["power"] * (time < 700)
    found = error(model.simulate(time, at).temperature, Reactor().simulate(time, at)).mean()
    assert found < 4.5


@pytest.mark.parametrize(
    ("first", "then", "loading"), [(25, 10, 60), (25, 0, 60), (10, 25, 60), (22, 12, 90)]
)
def test_the_band_holds_after_a_change_of_power_that_no_run_made(first, then, loading):
    model = genmodel.load(Path(__file__).parents[2] / "artifacts/reactor.json")
    time = np.arange(0, 1000, 5.0)
    at = {"power": np.where(time < 450, first, then), "loading": loading, "composition": 0.5}
    run, truth = model.simulate(time, at), Reactor().simulate(time, at)
    assert np.mean(((run.lower <= truth) & (truth <= run.upper))[time > 450]) > 0.9
    assert np.max((run.upper - run.lower)[time < 450]) < 0.06 * np.ptp(truth)


@pytest.mark.parametrize(("name", "fold", "ceiling"), [("wood-pyrolysis", 1, 5), ("dental-furnace", 1, 6)])
def test_a_measured_rig_is_predicted_where_it_was_not_trained(shared, name, fold, ceiling):
    folder = shared / "campaigns" / name
    left_out = set(pd.read_csv(folder / "folds.csv").query(f"fold == {fold}").file)
    runs = genmodel.read_campaign(folder / "runs.csv").runs
    model = genmodel.train(genmodel.Campaign(run for run in runs if run.name not in left_out), n_jobs=1)
    errors = [
        error(model.simulate(c.time, {"power": c.power}, c.temperature[0]).temperature, c.temperature)
        for c in (run.curve for run in runs if run.name in left_out)
    ]
    assert errors and np.mean(errors) < ceiling


def test_a_kiln_is_predicted_from_one_log_of_another_firing(shared):
    folder = shared / "histories/pottery-kiln"
    campaign = genmodel.read_campaign(folder / "runs.csv", inputs=["heater"], outputs=["chamber"])
    model = genmodel.train(campaign, n_jobs=1)
    log, history = (pd.read_csv(folder / f"bisque-top{part}.csv") for part in ("", "-history"))
    run = model.simulate(log.time, {"heater": log.heater}, log.chamber[0], history=history)
    assert error(run.temperature, log.chamber.to_numpy()) < 12
    assert "chamber only rose" in model.training.diagnosis[0]
