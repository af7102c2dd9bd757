import json

import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli import app
from tests.training.tables import known_table


def suggest(*arguments):
    return CliRunner().invoke(app, ["suggest", *map(str, arguments)])


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    table = known_table(6).assign(fluid=["1", "2"] * 3).rename(columns={"power": "power (kW)"})
    model = genmodel.train_from_parameters(table, "linear", categories=["fluid"], n_jobs=1)
    return model.save(tmp_path_factory.mktemp("suggest") / "model.json")


def test_json_and_csv_are_the_librarys(model_file):
    expected = genmodel.suggest(genmodel.load(model_file), 2, ranges={"power": (10, 40), "fluid": "2"})
    arguments = model_file, "power=10:40", "fluid=2", "--runs", 2
    assert json.loads(suggest(*arguments, "--json").stdout) == expected.to_dict()
    assert suggest(*arguments, "--csv").stdout == expected.to_csv()


def test_the_table_has_units_and_every_digit(model_file):
    text = suggest(model_file, "loading=55.125").stdout
    assert "power (kW)" in text
    assert text.count("55.125") == 3
    assert "should cut the uncertainty" in text


def test_a_first_design_is_sized_by_its_conditions():
    runs = json.loads(
        suggest("power=10:25", "fluid=water", "Fluid=oil", "stirrer=1:5:3", "fill=0.5", "--json").stdout
    )["runs"]
    assert len(runs) == 12
    assert {run["stirrer"] for run in runs} == {1, 3, 5}
    assert {run["fluid"] for run in runs} == {"water", "oil"}


def test_an_existing_table_is_replaced_only_on_request(tmp_path):
    table = tmp_path / "runs.csv"
    table.write_text("mine")
    assert suggest("power=10:25", "-o", table).exit_code == 2
    assert table.read_text() == "mine"
    assert suggest("power (kW)=10:25", "-o", table, "--force").exit_code == 0
    assert table.read_text().startswith("file,power (kW)\ncurves/run-01.csv,")


def test_values_are_typed_as_for_predict(model_file):
    runs = json.loads(suggest(model_file, "Power=12kW", "power=20", "fluid=all", "--json").stdout)["runs"]
    assert {run["power"] for run in runs} == {12, 20}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "Give a model file, or ranges"),
        ("missing.json", "missing.json: cannot be read"),
        ("power 10:25", "'10:25' is no range"),
        ("power=", "power takes a finite number"),
        ("power=25:10", "put the low end first"),
        ("power=1:inf", "power takes a finite number"),
        ("power=1:2 Power=3", "power has a range and another value"),
        ("power=1:2 loading=20-100", "'loading=20-100': loading takes a finite number"),
        ("power=1:2 loading=20..100%", "write LOW:HIGH"),
        ("power=1:2 share=0,5", "a point as its decimal mark"),
        ("power=1:2 fluid=water,oil", "by repeating the name"),
        ("=3", "'=3'"),
        ("power=1:2 --runs 0", "The number of runs is 0"),
        ("power=1:2 --json --csv", "Give one of them"),
    ],
)
def test_mistakes_exit_with_2(line, words):
    result = suggest(*line.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ") and words in result.stderr
