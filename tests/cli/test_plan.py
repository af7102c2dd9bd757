import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from genmodel.cli._app import app
from tests.forms.balances import oven_model
from tests.planning.rigs import linear, step


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    linear().save("model.json")


def run(*words, command="plan"):
    return CliRunner().invoke(app, [command, "model.json", "loading=55", *words])


def test_the_power_that_reaches_a_temperature_in_time():
    result = run("--reach", "842F", "--by", "4min")
    assert result.exit_code == 0, result.output
    assert float(result.stdout.splitlines()[2].split()[2]) == pytest.approx(430 / step(240), rel=1e-3)
    assert "The goal is met" in result.stdout
    assert "kWh" in result.stdout


def test_simulate_takes_the_schedule_and_gives_the_planned_curve():
    Path("firing.csv").write_text("rate (°C/min),target,hold (min)\n30,300,5\nfull,500,5\n", "utf-8")
    planned = json.loads(
        run("--programme", "firing.csv", "-o", "plan.csv", "--plot", "p.png", "--json").stdout
    )
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert run("--programme", "firing.csv", "--csv").stdout == Path("plan.csv").read_text("utf-8")
    run("--profile", "plan.csv", "-o", "curve.csv", command="simulate")
    curve = np.genfromtxt("curve.csv", delimiter=",", names=True, encoding="utf-8")
    (temperature,) = (curve[name] for name in curve.dtype.names if name.startswith("temperature"))
    expected = np.interp(
        curve[curve.dtype.names[0]], planned["time"], planned["outputs"]["temperature"]["temperature"]
    )
    assert curve[curve.dtype.names[0]][-1] == planned["duration"]
    assert temperature == pytest.approx(expected, abs=0.5)


def test_a_table_says_where_it_starts_and_a_twin_knows():
    table = json.loads(run("--programme", "time,temperature\n0,35\n600,200", "--json").stdout)
    assert table["outputs"]["temperature"]["temperature"][0] == 35
    twin = linear().twin({"power": 20, "loading": 55}, quiet=True)
    twin.step(100)
    twin.save("twin.json")
    ahead = json.loads(run("--reach", "400", "--twin", "twin.json", "--json").stdout)
    assert ahead["outputs"]["temperature"]["temperature"][0] == pytest.approx(twin.temperature)


def test_it_goes_on_from_a_log_and_counts_from_its_end():
    rows = (f"{5000 + time},12,{20 + 12 * step(time)}" for time in range(0, 1201, 10))
    Path("past.csv").write_text("\n".join(["time,power,temperature", *rows]), "utf-8")
    found = json.loads(run("--programme", "hold 10 min", "--history", "past.csv", "--json").stdout)
    assert (found["time"][0], found["duration"]) == (0, 600)
    assert found["inputs"]["power"] == pytest.approx([12] * len(found["time"]), rel=0.01)


def test_a_goal_out_of_reach_is_a_result_and_a_warning():
    result = run("--reach", "700", "--limit", "0:15kW", "--csv")
    assert result.exit_code == 0
    assert "upper limit of 15 kW" in result.stderr
    assert result.stdout.splitlines()[1] == "0.0,15.0"


def test_several_heaters_with_their_limits():
    oven_model().save("oven.json")
    words = (
        "plan oven.json fan=50 outdoor=10 --reach wall=200 --reach core=185 --by 15min --limit heater1 --json"
    )
    more = "--limit heater2=0:70 --rate-limit heater2=0.5 --max-difference wall,core=25 --ceiling wall=210"
    result = CliRunner().invoke(app, [*words.split(), *more.split(), "--plot", "oven.svg"])
    document = json.loads(result.stdout)
    assert document["reachable"]
    assert document["limits"] == {"heater1": [0, 100], "heater2": [0, 70]}
    assert document["outputs"]["core"]["temperature"][-1] == pytest.approx(185, abs=1)
    assert "core target" in CliRunner().invoke(app, [*words.split()[:-1], "heater2=40"]).stdout


def test_controllers_are_compared_on_a_programme():
    words = ["--programme", "40 C/min to 300, hold 3 min", "--draws", "1", "--interval", "10", "--noise", "0"]
    result = run(*words, "--json", "-o", "runs.csv", "--plot", "loops.svg", command="compare")
    errors = {name: row["rms"] for name, row in json.loads(result.stdout)["controllers"].items()}
    assert (
        max(errors["PID with feedforward"], errors["predictive"])
        < min(errors["PID"], errors["scheduled PID"]) / 2
    )
    readings = np.loadtxt("runs.csv", delimiter=",", skiprows=1, encoding="utf-8")
    assert np.sqrt(np.mean((readings[:, 2] - readings[:, 1]) ** 2)) == pytest.approx(errors["PID"])
    assert "plausible objects" in Path("loops.svg").read_text("utf-8")
    assert "no programme to follow" in run(command="compare").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give one goal"),
        (["--reach", "400", "--programme", "400"], "Give one goal"),
        (["--reach", "hot"], "--reach: 'hot' is no temperature"),
        (["--reach", "400", "--reach", "500"], "given twice"),
        (["--reach", "400", "--by", "soon"], "--by: 'soon' is no duration"),
        (["--reach", "400", "--by", "0"], "positive times"),
        (["--reach", "400", "--limit", "25"], "Write LOW:HIGH"),
        (["--reach", "400", "--limit", "fan=0:1"], "no input"),
        (["--reach", "400", "power=0:25"], "--limit power=LOW:HIGH"),
        (["--reach", "400", "--rate-limit", "slow"], "not a number"),
        (["--programme", "absent.csv"], "no such file"),
        (["--programme", "100 to 600"], "--programme, '100 to 600': 100 has no unit"),
        (["--programme", "model.json", "-o", "model.json"], "writes CSV"),
    ],
)
def test_a_mistake_exits_with_2(words, message):
    result = run(*words)
    assert result.exit_code == 2
    assert message in result.stderr
