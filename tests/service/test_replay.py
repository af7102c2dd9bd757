"""A log is played into a twin, and a twin is moved to another model."""

import json
import time
import warnings

import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli import app
from genmodel.cli._replay import _paced
from genmodel.model import dumps
from genmodel.plants import Reactor, generate_campaign
from genmodel.service import _limits as limits
from tests.service.feeds.plant import free_port
from tests.service.helpers import AT, TOKEN, Server, followed, history, observe, readings, refused


def test_the_command_plays_a_log_as_its_logger_wrote_it(data, tmp_path, model, model_file):
    rows = readings(60)
    lines = [
        f"{r['time']};{r['measured'] * 1.8 + 32:.1f};{r['power'] * 1000};70".replace(".", ",") for r in rows
    ]
    (tmp_path / "log.csv").write_text(
        "\n".join(["Time (s);Temperature (°F);Power (W);Loading (%)", *lines]), "utf-8"
    )
    (tmp_path / "model.json").write_bytes(model_file)

    def replay(*words, token=TOKEN):
        command = [
            "replay",
            str(tmp_path / "log.csv"),
            "--twin",
            "r1",
            "--url",
            server.address,
            "--json",
            *words,
        ]
        return CliRunner().invoke(app, command, env={"GENMODEL_TOKEN": token})

    with Server(data, "--token", TOKEN) as server:
        assert "Set GENMODEL_TOKEN" in replay(token="").output
        assert "Give --model" in replay().output
        result = replay("--model", str(tmp_path / "model.json"), "composition=0.5", "--speed", "1000")
        assert result.exit_code == 0, result.output
        state = json.loads(result.stdout[result.stdout.index("{") :])["twin"]
        assert (state["observations"], state["at"]) == (60, {**AT, "power": 20})
        assert state["temperature"] == pytest.approx(followed(model, rows).temperature, rel=1e-4)
        again = replay("--append").output
        assert '"time": 238.0' in again and "The twin holds composition = 0.5." in again
    server.address = f"http://127.0.0.1:{free_port()}"
    assert (replay().exit_code, "genmodel serve" in replay().output) == (2, True)


def test_rows_are_paced_by_their_own_clock(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    rows = readings(50, start=1000)
    sent = [(row, clock[0]) for batch in _paced(rows, 4) for row in batch]
    assert [row for row, _ in sent] == rows
    assert all(-1e-9 <= when - (row["time"] - 2000) / 4 < 0.11 for row, when in sent)


def test_what_is_no_log_is_refused(client, model_id):
    path = f"/v1/models/{model_id}/observations"
    refused(client.post(f"{path}?name=../../my log.csv", content=b"a,b\nc,d\n"), 422, "invalid", "my_log.csv")
    refused(client.post(f"{path}?reading=7", content=b"1"), 422, "invalid", "JSON object")
    refused(client.post(path, files={"file": b"1"}), 415, "wrong_media_type")
    refused(client.post("/v1/models/none/observations", content=b"1"), 404, "not_found")


@pytest.fixture(scope="module")
def other_model():
    with warnings.catch_warnings(action="ignore"):
        return genmodel.train(generate_campaign(Reactor(), runs=4, interval=30, seed=1), "linear", n_jobs=1)


def test_a_moved_twin_keeps_its_history_and_is_as_if_it_had_always_had_that_model(
    start, model_file, other_model
):
    rows = readings(200)
    with start() as client:
        old, new = (
            client.post("/v1/models", content=file).json()["id"] for file in (model_file, dumps(other_model))
        )
        asked = {"id": "r1", "model": old, "at": AT}
        twin = client.post("/v1/twins", json=asked).headers["location"]
        observe(client, twin, rows[:150])
        before = history(client, twin)
        refused(client.post(f"{twin}/model", json={"model": "none"}), 404, "not_found")
        state = client.post(f"{twin}/model", json={"model": new}).json()
        assert (state["model"], state["observations"], history(client, twin)) == (new, 150, before)
        assert [client.post("/v1/twins", json={**asked, "model": id}).status_code for id in (old, new)] == [
            200,
            200,
        ]
        assert client.delete(f"/v1/models/{old}").status_code == 204
    with start() as client:
        state = observe(client, twin, rows)["twin"]
    assert state["model_temperature"] == pytest.approx(followed(other_model, rows).model_temperature)
    assert state["temperature"] == pytest.approx(followed(other_model, rows).temperature)


def test_a_condition_outlives_the_forgotten_row_that_set_it(client, twin, other_model, monkeypatch):
    monkeypatch.setattr(limits, "HISTORY", 100)
    rows = readings(500)
    rows[3]["at"], rows[490]["at"] = {"Loading": 40}, {"composition": 0.2}
    before = observe(client, twin, rows)["twin"]
    new = client.post("/v1/models", content=dumps(other_model)).json()["id"]
    state = client.post(f"{twin}/model", json={"model": new}).json()
    assert state["at"] == before["at"] == {"power": 16, "loading": 40, "composition": 0.2}
    assert (state["observations"], state["temperature"]) == (
        500,
        pytest.approx(before["temperature"], rel=0.05),
    )


def test_a_model_with_other_units_is_refused(client, twin, model_file):
    in_watts = client.post("/v1/models", content=model_file.replace(b'"kW"', b'"W"')).json()["id"]
    refused(
        client.post(f"{twin}/model", json={"model": in_watts}), 409, "conflict", "power (kW)", "power (W)"
    )
