import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli._app import app
from genmodel.control import tune as tune_in_python
from genmodel.forms import Mixture
from genmodel.model import mixture_of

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


def test_a_setpoint_gives_the_power_that_holds_it_and_a_schedule_by_setpoint(model_file):
    document = json.loads(
        tune(model_file, "lining=brick", "--setpoint", "-14", "--ambient", 20, "--json").stdout
    )
    assert document["conditions"]["power"] == pytest.approx(17, rel=0.01)
    assert "To hold -14 °C: power 1" in tune(model_file, "lining=brick", "--setpoint", "6.8F").stdout
    result = tune(model_file, "lining=brick", "--setpoint", "-20:0:3", "--method", "simc", "--csv")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [float(row["setpoint (°C)"]) for row in rows] == [-20, -10, 0]
    assert [float(row["holding power (kW)"]) for row in rows] == pytest.approx([20, 15, 10], rel=0.01)


def test_a_log_is_identified_and_tuned(tmp_path):
    time, truth = np.arange(0, 600, 2.0), genmodel.Parameters(3, 40, 10, 2)
    log = tmp_path / "run.txt"
    np.savetxt(
        log,
        np.column_stack([time, 20 + 8 * truth.step_response(time)]),
        header="time temperature",
        comments="",
    )
    document = json.loads(tune(log, "--power", 8, "--setpoint", 35, "--json").stdout)
    assert document["conditions"]["power"] == pytest.approx(5, rel=0.01)
    assert document["loops"][0]["settings"]["Kc"] == pytest.approx(
        tune_in_python(truth).loops[0].settings.Kc, rel=0.02
    )
    assert "plausible" not in tune(log, "--power", 8, "--plot", tmp_path / "loop.png").stdout
    assert "--power NUMBER" in tune(log).stderr
    assert "one operating point" in tune(log, "power=8").stderr


def test_an_unusable_model_is_said_to_be_and_an_unstable_loop_shows_no_margins(model_file, tmp_path):
    stored = genmodel.load(model_file)
    lag = mixture_of(stored).lag
    vague = replace(lag, uncertainty=replace(lag.uncertainty, scatter=3 * np.eye(4)))
    genmodel.Model(Mixture.of(vague), stored.training.model_copy(update={"error": 47.0})).save(
        tmp_path / "bad.json"
    )
    result = tune(tmp_path / "bad.json", *POINT)
    assert "The model is unusable" in result.stderr
    worst = result.stdout.partition("At worst")[2].splitlines()[3:]
    assert [line.split()[2:] for line in worst] == [["unstable"]] * 6
    for loop in json.loads(tune(tmp_path / "bad.json", *POINT, "--json").stdout)["loops"]:
        assert -180 <= loop["worst"]["phase"] <= 0
    for words in (
        ["plan", "--reach", "0"],
        ["compare", "--programme", "to 0 in 3 min", "--draws", "0", "--interval", "6"],
    ):
        said = (
            CliRunner().invoke(app, [words[0], str(tmp_path / "bad.json"), "lining=brick", *words[1:]]).stderr
        )
        assert said.count("The model is unusable") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "missing"),
        (["power=17"], "lining"),
        (["power=25:10", "lining=brick"], "low end first"),
        (["power=17", "lining=steel"], "steel"),
        ([*POINT, "--max-sensitivity", "0.9"], "1.1 to 3"),
        ([*POINT, "--method", "amgio"], "Did you mean 'AMIGO'"),
        ([*POINT, "--setpoint", "0"], "Give one of the two"),
        (["lining=brick", "--setpoint", "50"], "Give a setpoint from"),
        (["lining=brick", "--setpoint", "0:-20"], "low end first"),
        (["lining=brick", "--setpoint", "warm"], "no temperature"),
        ([*POINT, "--power", "17"], "for reading a log"),
        ([*POINT, "--pair", "fan,temperature"], "'fan'"),
        ([*POINT, "--kind", "PD"], "Choose from PI, PID"),
        ([*POINT, "--full-power", "0"], "--full-power"),
        ([*POINT, "--interval", "nan"], "finite"),
    ],
)
def test_a_mistake_exits_with_2(arguments, message, model_file):
    result = tune(model_file, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
