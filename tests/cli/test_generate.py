import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli._app import app
from genmodel.plants import PLANTS


def generate(*arguments):
    return CliRunner().invoke(app, ["generate", *map(str, arguments)])


@pytest.mark.parametrize("plant", PLANTS)
def test_every_plant_gives_a_campaign_that_heats(plant, tmp_path):
    result = generate(plant, "-o", tmp_path, "--runs", 2, "--json")
    assert result.exit_code == 0, result.output
    printed = json.loads(result.stdout)
    for row, run in zip(printed["runs"], genmodel.read_campaign(printed["table"]), strict=True):
        assert row == {"file": run.name, **run.conditions}
        assert run.curve.temperature[-5:].mean() > run.curve.temperature[0]


def test_ranges_the_default_folder_and_a_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = generate("Power=12:20", "composition=0.5", "--runs", 3, "--duration", 100, "--plot", "runs.svg")
    assert "power (kW)" in result.stdout
    assert "Simulated" in result.stderr
    campaign = genmodel.read_campaign("reactor-runs/runs.csv")
    assert sorted(run.conditions["power"] for run in campaign) == [12, 16, 20]
    assert "<svg" in (tmp_path / "runs.svg").read_text()


def test_a_log_has_the_signals_that_are_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = json.loads(generate("heat-exchanger", "--log", "--duration", 400, "--json").stdout)
    frame = pd.read_csv(printed["table"])
    assert [name.split()[0] for name in frame] == ["time", *printed["inputs"], *printed["outputs"]]
    assert len(frame) == printed["samples"] == 101
    assert "valve" in generate("heat-exchanger", "--log", "--duration", 400, "--plot", "log.svg").stdout
    assert "--force" in generate("heat-exchanger", "--log", "--duration", 800).stderr


def test_a_users_table_is_replaced_only_by_force(tmp_path):
    table = tmp_path / "runs.csv"
    table.write_text("mine")
    assert "--force" in generate("furnace", "-o", tmp_path).stderr
    assert table.read_text() == "mine"
    assert generate("furnace", "-o", tmp_path, "--force").exit_code == 0
    assert len(genmodel.read_campaign(table)) == 12


def test_the_list_names_conditions_and_ranges():
    assert "cold_water" in generate("--list").stdout
    assert json.loads(generate("--list", "--json").stdout)["reactor"]["power"]["usual"] == [10, 25]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reaktor"], "Did you mean 'reactor'"),
        (["reactor", "power"], "power=10:25"),
        (["reactor", "power=1,5"], "power=10:25"),
        (["reactor", "power=10", "power=12"], "twice"),
        (["furnace", "loading=50"], "no condition 'loading'"),
        (["furnace", "--log"], "no ordinary operation"),
        (["oven", "--log", "--runs", 3], "neither ranges nor --runs"),
        (["oven", "fan=20", "--log"], "neither ranges nor --runs"),
        (["furnace", "--plot", "runs.doc"], "picture"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(arguments, message, tmp_path):
    result = generate(*arguments, "-o", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
