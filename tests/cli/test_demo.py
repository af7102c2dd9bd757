import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import genmodel
from genmodel.cli import app
from genmodel.plants import Oven, Reactor
from tests.forms import balances


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    """The manual's test runs the demo in full; here one family is enough."""
    monkeypatch.chdir(tmp_path)
    train = genmodel.train
    monkeypatch.setattr(
        "genmodel.cli._demo._reactor.train", lambda campaign, **_: train(campaign, "linear", n_jobs=1)
    )


def test_the_error_is_that_of_the_saved_model_at_an_unseen_point():
    found = json.loads(invoke("demo --json").stdout)
    model, at, time = genmodel.load(found["files"]["model"]), found["conditions"], np.arange(0, 901.0, 2)
    assert at not in [run.conditions for run in genmodel.read_campaign(found["files"]["runs"])]
    miss = model.simulate(time, at).temperature - Reactor().simulate(time, at)
    assert found["rms"] == pytest.approx(np.sqrt(np.mean(miss**2))) and found["error"] < 3


def test_the_commands_that_it_proposes_work():
    proposed = invoke("demo -o 'my rig'").stdout.partition("Try next:\n")[2].splitlines()
    assert len(proposed) == 4
    for line in proposed:
        assert invoke(line.strip().removeprefix("genmodel")).exit_code == 0


@pytest.fixture
def made_up_oven(monkeypatch):
    """The tutorial's test trains on such a log. Here a model is only needed."""
    monkeypatch.setitem(balances._RANGES, "heat", (0.0, 6.0, "kW"))
    roles = {"front_heater": "heat", "rear_heater": "heat", "fan": "losses", "outdoor": "ambient"}
    model = balances.balance_model(
        inputs=roles, outputs=("front", "rear", "load"), conditions=(), members=1, step=60.0
    )
    monkeypatch.setattr("genmodel.cli._demo._oven.train", lambda campaign: model)
    monkeypatch.setattr("genmodel.cli._demo._oven._DAY", 3600.0)
    monkeypatch.setattr(Oven, "_operation", replace(Oven._operation, settling=600.0))
    return model


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_the_oven_is_judged_on_the_day_after_its_log(made_up_oven):
    found = json.loads(invoke("demo oven --json").stdout)
    past, future = (
        pd.read_csv(found["files"][kind]).rename(columns=lambda header: header.split()[0])
        for kind in ("log", "next_day")
    )
    assert future.time[0] == past.time.iloc[-1] + 10
    inputs, first = future[list(made_up_oven.inputs)], dict(future[list(made_up_oven.outputs)].iloc[0])
    miss = made_up_oven.simulate(future.time, inputs, first, history=past)["load"].temperature - future.load
    assert found["outputs"]["load"]["rms"] == pytest.approx(np.sqrt(np.mean(miss**2)))


def test_the_commands_that_the_oven_proposes_work(made_up_oven):
    proposed = invoke("demo oven -o 'my oven'").stdout.partition("Try next:\n")[2].splitlines()
    assert [invoke(line.strip().removeprefix("genmodel")).exit_code for line in proposed] == [0, 0, 0]


def test_an_unknown_example_is_refused():
    result = invoke("demo owen")
    assert result.exit_code == 2 and "Did you mean 'oven'" in result.stderr


@pytest.mark.parametrize("name", ["runs.csv", "model.json", "curves/simulated-03.csv"])
def test_a_user_s_file_is_never_replaced(name):
    path = Path("genmodel-demo", name)
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    result = invoke("demo")
    assert result.exit_code == 2 and "--force" in result.stderr
    assert [file.read_text() for file in Path().rglob("*.*")] == ["mine"]


@pytest.mark.parametrize("name", get_command(app).commands)
def test_every_command_s_help_has_examples_that_parse(name):
    command = get_command(app).commands[name]
    lines = [line.strip() for line in invoke(f"{name} --help").stdout.splitlines()]
    examples = [
        shlex.split(line.partition(" > ")[0]) for line in lines if line.startswith(f"genmodel {name}")
    ]
    assert examples
    for words in examples:
        command.make_context(name, words[2:])
