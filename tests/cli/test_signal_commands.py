"""predict and simulate on a model of several signals, and from a history."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from genmodel.cli import app
from tests.forms.balances import oven_model

OVEN = oven_model()
AT = {"heater1": 50, "heater2": 30, "fan": 40, "outdoor": 10}
OTHERS = "oven.json heater2=30 fan=40 outdoor=10"
POINT = f"{OTHERS} heater1=50"
TIME = np.arange(1000, 1600, 10.0)


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def run(line):
    result = invoke(line)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    OVEN.save("oven.json")
    at = {**AT, "heater1": np.where(TIME < 1400, 20.0, 80.0)}
    table = OVEN.simulate(TIME, at).to_pandas()[["time", "wall", "core"]].assign(**at)
    table.to_csv("log.csv", index=False)
    table.assign(time=pd.Timestamp("2026-03-01") + pd.to_timedelta(TIME, "s")).to_csv(
        "stamped.csv", index=False
    )
    table.drop(columns="core").to_csv("short.csv", index=False)
    return table


def test_predict_takes_any_pair():
    found = json.loads(run(f"predict {POINT} --input FAN --temperature core --json"))
    expected = OVEN.predict(AT, input="fan", output="core")
    assert (found["input"], found["output"], found["units"]["K"]) == ("fan", "core", "°C/%")
    assert (found["K"], found["deviation"], found["window"]) == pytest.approx(
        (expected.K, expected.deviation, expected.window)
    )
    text = run(f"predict {OTHERS} heater1=20:60:3 --input outdoor")
    assert "From outdoor to wall, for a small change" in text and "°C/°C" in text and "off by up to" in text


def test_simulate_gives_every_temperature_in_every_form():
    line = f"simulate {POINT} --initial-temperature wall=80 --initial-temperature Core=60 --off-at 600"
    found = json.loads(run(f"{line} --json -o all.csv --plot all.png"))
    time = np.array(found["time"])
    expected = OVEN.simulate(time, {**AT, "heater1": 50 * (time < 600)}, {"wall": 80, "core": 60})
    assert found["temperature"] == found["outputs"]["wall"]["temperature"]
    assert found["outputs"]["core"]["upper"] == pytest.approx(expected["core"].upper)
    assert pd.read_csv("all.csv").core_lower.to_numpy() == pytest.approx(expected["core"].lower, rel=1e-5)
    assert Path("all.png").read_bytes().startswith(b"\x89PNG")
    assert "wall peaks at" in run(line) and "core:" in run(f"simulate {OTHERS} heater1=20:60:3")


@pytest.mark.parametrize(
    ("history", "profile"),
    [
        ("log.csv", None),
        ("stamped.csv", None),
        ("log.csv", "1590,50\n1890,50"),
        ("stamped.csv", "0,50\n300,50"),
        ("stamped.csv", "2026-03-01 00:26:30,50\n2026-03-01 00:31:30,50"),
    ],
)
def test_simulate_goes_on_from_a_history_on_either_clock(history, profile, log):
    Path("profile.csv").write_text(f"time,heater1\n{profile}\n")
    given = f"{OTHERS} --profile profile.csv" if profile else f"{POINT} --duration 300"
    found = json.loads(run(f"simulate {given} --history {history} --interval 30 --json"))
    expected = OVEN.simulate(TIME[-1] + np.arange(11) * 30, AT, history=log)["core"].temperature
    assert found["outputs"]["core"]["temperature"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (f"simulate {OTHERS}", "No value for heater1"),
        (f"simulate {POINT} --initial-temperature wall=80", "no number for 'core'"),
        (f"simulate {POINT} --initial-temperature air=80", "Unknown output 'air'"),
        (f"simulate {POINT} --initial-temperature warm", "--initial-temperature is 'warm'"),
        (f"simulate {POINT} --initial-temperature 5 --initial-temperature core=5", "with a name and without"),
        ("simulate oven.json --profile log.csv --history log.csv", "overlaps the run"),
        (f"simulate {POINT} --history log.csv -o log.csv", "log.csv"),
        (f"simulate {POINT} --history short.csv", "no column 'core'. The columns are"),
        (f"simulate {POINT} --history short.csv", "A history needs the columns time, heater1"),
        (f"predict {POINT} --input wall", "Unknown input 'wall'"),
        (f"predict {POINT} --output core", "give --temperature core"),
    ],
)
def test_a_mistake_is_named(line, named):
    result = invoke(line)
    assert result.exit_code == 2 and named in " ".join(result.stderr.split())
