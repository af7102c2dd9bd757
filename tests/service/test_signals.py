"""A model of several inputs and temperatures, its grade, and a twin's fault, through the routes."""

import numpy as np
import pytest

from genmodel.model import dumps, predict_quietly, simulate_quietly
from genmodel.service._jobs._uploads import find_table
from tests.forms.balances import oven_model
from tests.service.helpers import history, metrics_of, observe, refused

OVEN = oven_model()
AT = {"heater1": 50, "heater2": 30, "fan": 40, "outdoor": 10}
START = {"wall": 80, "core": 60}
TIME = np.arange(0, 750, 5.0)
HEATER = np.where(TIME < 300, 90.0, 10.0)
TRUTH = simulate_quietly(OVEN, TIME, {**AT, "heater1": HEATER}, START)


@pytest.fixture(scope="module")
def oven(client):
    return client.post("/v1/models", content=dumps(OVEN)).json()["id"]


def test_the_model_names_its_signals_and_its_grade(client, oven):
    listed, detail = client.get("/v1/models").json()["models"][-1], client.get(f"/v1/models/{oven}").json()
    assert listed.items() <= detail.items()
    assert (detail["inputs"], detail["outputs"], detail["roles"]["fan"]) == (list(AT), list(START), "losses")
    assert detail["grade"] == detail["verdict"]["grade"] == OVEN.training.grade
    assert detail["temperature_range"]["core"] == [20, 420]
    for part in ("runs", "rules"):
        assert client.get(f"/v1/models/{oven}/{part}").status_code == 200


def test_predict_takes_any_pair(client, oven):
    path, pair = f"/v1/models/{oven}/predict", {"input": "fan", "output": "core"}
    answer, expected = client.post(path, json={"at": AT, **pair}).json(), predict_quietly(OVEN, AT, **pair)
    assert (answer["K"], answer["deviation"], answer["window"]) == (
        expected.K,
        expected.deviation,
        expected.window,
    )
    refused(client.post(path, json={"at": AT, "output": "cor"}), 422, "invalid", "Did you mean 'core'")


def test_simulate_takes_temperatures_by_name_or_a_history(client, oven):
    path, at = f"/v1/models/{oven}/simulate", {**AT, "heater1": HEATER.tolist()}
    answer = client.post(path, json={"time": TIME.tolist(), "at": at, "initial_temperature": START}).json()
    assert answer["outputs"]["core"]["upper"] == TRUTH["core"].upper.tolist()
    assert answer["temperature"] == answer["outputs"]["wall"]["temperature"]
    past = {"time": TIME[:70].tolist(), **at, "heater1": at["heater1"][:70]}
    past |= {name: TRUTH[name].temperature[:70].tolist() for name in START}
    past["core"][5] = None
    asked = {"time": TIME[70:].tolist(), "at": {**AT, "heater1": 10}, "history": past}
    later = client.post(path, json=asked).json()["outputs"]["core"]["temperature"]
    assert later == pytest.approx(TRUTH["core"].temperature[70:], abs=5)
    refused(client.post(path, json={**asked, "time": [0, 5]}), 422, "invalid", "overlaps")
    refused(client.post(path, json={**asked, "initial_temperature": {"wall": "x"}}), 422, "invalid", "'wall'")


def test_a_twin_takes_any_of_its_readings_and_is_the_librarys_after_a_restart(start):
    rows = [
        {"time": t, "power": u, "measured": {"Wall": wall + 1, "core": None if k % 3 else core}}
        for k, (t, u, wall, core) in enumerate(
            zip(TIME, HEATER, TRUTH.temperature, TRUTH["core"].temperature, strict=True)
        )
    ]
    own = OVEN.twin(AT, START, quiet=True)
    for row in rows:
        own.step(row["time"] - own.time, measured=row["measured"])
        own.step(0, row["power"])
    with start() as client:
        model_id = client.post("/v1/models", content=dumps(OVEN)).json()["id"]
        twin = client.post(
            "/v1/twins", json={"model": model_id, "at": AT, "initial_temperature": START}
        ).headers["location"]
        observe(client, twin, rows[:100] + rows[101:140])
    with start() as client:
        receipt = observe(client, twin, rows)
        assert (receipt["accepted"], receipt["late"]) == (11, 1)
        assert receipt["twin"]["temperatures"] == pytest.approx(own.temperatures)
        last = history(client, twin)[-1]
        assert (last["readings"], last["inputs"]) == (
            {"wall": rows[-1]["measured"]["Wall"]},
            {**AT, "heater1": 10},
        )
        assert last["model_temperatures"] == pytest.approx(own.model_temperatures)
        forecast = client.post(f"{twin}/forecast", json={"time_from_now": [60], "at": {"fan": 0}}).json()
        assert forecast["outputs"]["core"]["lower"] == pytest.approx(
            own.forecast([60], {"fan": 0})["core"].lower
        )
        asked = {"temperature": 300, "at": {"heater2": 100}, "output": "core"}
        assert client.post(f"{twin}/time-to", json=asked).json()["expected"] == pytest.approx(
            own.time_to(**asked).expected
        )
        wrong = {"time": 999, "measured": {"cor": 20}}
        refused(
            client.post(f"{twin}/observations", json=wrong), 422, "invalid", "time 999", "Did you mean 'core'"
        )


def test_a_log_of_several_signals_becomes_observations(client, oven):
    lines = ["time (s),Heater1 (%),heater2 (%),fan (%),outdoor (°C),wall (°C),core (°C)"]
    times = [*TIME[:100], *(TIME[100:] + 86_400)]
    for k, (t, wall) in enumerate(zip(times, TRUTH.temperature, strict=True)):
        lines.append(f"{t},{HEATER[k]},30,40,10,{wall:.2f},{'' if k % 2 else 60 + k}")
    answer = client.post(f"/v1/models/{oven}/observations?name=oven.csv", content="\n".join(lines))
    assert answer.status_code == 200, answer.text
    log = answer.json()
    assert [row["time"] for row in log["observations"]] == times
    assert log["start"] == {"at": {**AT, "heater1": 90}, "initial_temperature": START}
    twin = client.post("/v1/twins", json={"model": oven, **log["start"]}).headers["location"]
    observe(client, twin, log["observations"])
    assert [list(row["readings"]) for row in history(client, twin)[:2]] == [["wall", "core"], ["wall"]]


def test_logs_need_no_table_once_their_signals_are_named(tmp_path):
    names = ["b.csv", "a.xlsx", "README.md"]
    for name in names:
        (tmp_path / name).touch()
    assert find_table(tmp_path, names, None, or_logs=True) == ["a.xlsx", "b.csv"]
    assert find_table(tmp_path, [*names, "runs.csv"], None, or_logs=True) == "runs.csv"


def test_a_fault_is_in_the_state_the_history_and_the_metrics(start, model, model_file):
    time, at = np.arange(0, 900, 2.0), {"power": 17, "loading": 70, "composition": 0.5}
    cooling = simulate_quietly(model, time, {**at, "power": np.where(time < 400, 17, 0)}, 20).temperature
    measured = cooling + np.random.default_rng(0).normal(0, 3, time.size)
    with start() as client:
        model_id = client.post("/v1/models", content=model_file).json()["id"]
        twin = client.post("/v1/twins", json={"id": "r1", "model": model_id, "at": at}).headers["location"]
        rows = [{"time": 1.8e9 + t, "measured": y} for t, y in zip(time, measured, strict=True)]
        assert observe(client, twin, rows[:200])["twin"]["fault"] is None
        assert not any(key[0] == "genmodel_twin_fault" for key in metrics_of(client))
        fault = observe(client, twin, rows)["twin"]["fault"]
        assert (fault["kind"], fault["since"] - 1.8e9) == ("heater dead", pytest.approx(400, abs=60))
    with start() as client:
        assert metrics_of(client)["genmodel_twin_fault", "heater dead", "r1"] == 1
        assert history(client, twin)[-1]["fault"] == "heater dead"
        assert client.get(twin).json()["fault"] == fault
