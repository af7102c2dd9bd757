import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli._app import app
from genmodel.control import tune as tune_in_python

POINT = ["power=17", "lining=brick"]


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    """A cooler, so the gain is negative, with a category that a spreadsheet or a plot could misread."""
    time, random = np.arange(0, 600, 6.0), np.random.default_rng(0)
    runs = []
    for lining, T in (("brick", 40), ("=$wool$", 25)):
        for power in (10, 15, 25):
            drop = power * genmodel.Parameters(-2, T, 10, 3).step_response(time)
            curve = genmodel.Curve(time, 20 + drop + random.normal(0, 0.1, time.size), power)
            runs.append(genmodel.Run(f"{lining}{power}", curve, {"power": power, "lining": lining}))
    model = genmodel.train(genmodel.Campaign(runs, units={"power": "kW"}), map="linear", n_jobs=1)
    return model.save(tmp_path_factory.mktemp("tune") / "model.json")


def tune(*arguments):
    return CliRunner().invoke(app, ["tune", *map(str, arguments)])


def test_the_tables_state_the_form_units_and_worst_case(model_file, tmp_path):
    result = tune(model_file, *POINT, "--plot", tmp_path / "loop.png", "-o", tmp_path / "settings.csv")
    assert result.exit_code == 0, result.output
    for part in ("Ideal (ISA) form", "Kc (kW/°C)", "Ti (s)", "phase margin (°)", "50 plausible models"):
        assert part in result.stdout
    assert (tmp_path / "loop.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "settings.csv").read_text("utf-8").splitlines()))
    assert len(rows) == 6
    assert all(float(row["Kc (kW/°C)"]) < 0 < float(row["Ms"]) <= float(row["worst Ms"]) for row in rows)


def test_json_holds_the_librarys_numbers(model_file):
    options = ["--method", "optimised", "--kind", "pi", "--max-sensitivity", 1.4, "--interval", 2, "--robust"]
    (loop,) = json.loads(tune(model_file, *POINT, *options, "--full-power", 25, "--json").stdout)["loops"]
    at = {"power": 17, "lining": "brick"}
    expected = tune_in_python(genmodel.load(model_file), at, max_sensitivity=1.4, interval=2, robust=True)
    assert loop["settings"]["Kc"] == expected["optimised", "PI"].settings.Kc
    assert loop["worst"]["peak_sensitivity"] <= 1.4
    assert loop["proportional_band"] == pytest.approx(-25 / loop["settings"]["Kc"])


def test_ranges_give_a_schedule(model_file, tmp_path):
    words = [model_file, "power=10:25:3", "lining=all", "--method", "simc"]
    result = tune(*words, "--csv", "-o", tmp_path / "schedule.csv", "--plot", tmp_path / "schedule.svg")
    assert result.stdout == (tmp_path / "schedule.csv").read_text("utf-8")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert {row["lining"] for row in rows} == {"brick", "'=$wool$"}
    assert "=$wool$" in (tmp_path / "schedule.svg").read_text("utf-8").replace("\\", "")
    points = json.loads(tune(*words, "--json").stdout)["schedule"]
    assert [point["Ti"] for point in points] == [float(row["Ti (s)"]) for row in rows]
    by_lining = {point["conditions"]["lining"]: point["Ti"] for point in points}
    assert by_lining["brick"] > 1.3 * by_lining["=$wool$"]
    assert "PID gain schedule, SIMC" in tune(*words).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "missing"),
        (["power=17"], "lining"),
        (["power=25:10", "lining=brick"], "low end first"),
        (["power=17", "lining=steel"], "steel"),
        ([*POINT, "--max-sensitivity", "0.9"], "1.1 to 3"),
        ([*POINT, "--method", "amgio"], "Did you mean 'AMIGO'"),
        ([*POINT, "--kind", "PD"], "Choose from PI, PID"),
        ([*POINT, "--full-power", "0"], "--full-power"),
        ([*POINT, "--interval", "nan"], "finite"),
    ],
)
def test_a_mistake_exits_with_2(arguments, message, model_file):
    result = tune(model_file, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
