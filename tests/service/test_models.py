import io
import json
import zipfile

import numpy as np
import pytest

from genmodel.model import loads, predict_quietly, simulate_quietly
from genmodel.service import _limits as limits
from tests.service.helpers import AT, refused

TIME = [0, 30, 100, 250, 600]


def test_a_model_is_uploaded_listed_downloaded_and_deleted(client, model_file):
    created = client.post("/v1/models", params={"name": "Kiln 2"}, content=model_file)
    path = created.headers["location"]
    assert created.status_code == 201
    assert client.get("/v1/models").json()["models"][0] == created.json()
    assert (created.json()["name"], created.json()["runs"]) == ("Kiln 2", 5)
    assert client.get(f"{path}/file").content == model_file
    assert client.post(f"{path}/predict", json={"at": AT}).status_code == 200
    assert client.delete(path).status_code == 204
    for gone in (client.get(path), client.post(f"{path}/predict", json={"at": AT}), client.delete(path)):
        refused(gone, 404, "not_found", created.json()["id"])


def test_a_model_describes_itself(client, model_id, model):
    detail = client.get(f"/v1/models/{model_id}").json()
    assert detail["conditions"][0] == {"name": "power", "unit": "kW", "low": 10, "high": 25, "categories": []}
    assert (detail["error"], detail["coverage"]) == (model.training.error, model.training.coverage)
    assert "%" in detail["verdict"]["headline"]
    runs = client.get(f"/v1/models/{model_id}/runs").json()["runs"]
    assert [run["at"] for run in runs] == [run.conditions for run in model.training.runs]
    assert runs[0]["sketch"]["measured"] == list(model.training.runs[0].sketch.measured)
    rules = client.get(f"/v1/models/{model_id}/rules").json()["sets"][0]["rules"]
    assert [rule["text"] for rule in rules] == [str(rule) for rule in model.rules().sets[0].rules]


@pytest.mark.parametrize("power", [17, [12, 20], list(range(10, 25))])
def test_predict_is_the_librarys(client, model_id, model, power):
    at = {**AT, "power": power}
    answer = client.post(f"/v1/models/{model_id}/predict", json={"at": at, "intervals": True}).json()
    expected = predict_quietly(model, at)
    for name in ("K", "T", "tau", "n"):
        assert answer[name] == np.array(getattr(expected, name)).tolist()
        assert answer["upper"][name] == np.array(getattr(expected.upper, name)).tolist()


@pytest.mark.parametrize(
    ("power", "start"),
    [(17, 20), ([20, 20, 10, 0, 0], 150), ([[12], [18], [24]], [20, 30, 40]), ([[20, 0, 20, 0, 0]] * 2, 20)],
)
def test_simulate_is_the_librarys(client, model_id, model, power, start):
    asked = {"time": TIME, "at": {**AT, "power": power}, "initial_temperature": start, "ambient": 15}
    answer = client.post(f"/v1/models/{model_id}/simulate", json=asked).json()
    expected = simulate_quietly(model, TIME, asked["at"], start, ambient=15)
    for name in ("time", "temperature", "lower", "upper"):
        assert answer[name] == getattr(expected, name).tolist()


def test_extrapolation_is_said(client, model_id):
    asked = {"time": TIME, "at": {**AT, "loading": 150}, "band": False}
    answer = client.post(f"/v1/models/{model_id}/simulate", json=asked).json()
    assert "loading = 150 is outside" in answer["warnings"][0]
    assert answer["lower"] is None


@pytest.mark.parametrize(
    ("route", "asked", "words"),
    [
        ("simulate", {"time": list(range(1000)), "at": {**AT, "power": [[17]] * 501}}, "501,000 samples"),
        ("simulate", {"time": list(range(1000)), "at": AT, "ambient": [20] * 501}, "501,000 samples"),
        ("predict", {"at": {**AT, "power": [17] * 100_001}}, "100,000"),
        ("predict", {"at": {**AT, "power": [17] * 5_001}, "intervals": True}, "5,000"),
    ],
)
def test_large_calculations_are_refused(client, model_id, route, asked, words):
    refused(client.post(f"/v1/models/{model_id}/{route}", json=asked), 413, "too_large", words)


def test_a_name_stays_text_in_headers_and_in_the_report(client, model_file):
    name = 'Печь "2"\r\nSet-Cookie: <b>x</b>/..'
    path = client.post("/v1/models", params={"name": name}, content=model_file).headers["location"]
    report = client.get(f"{path}/report")
    assert "&lt;b&gt;" in report.text
    assert "<b>x" not in report.text
    assert report.headers["content-disposition"] == (
        "attachment; filename=\"____-2-Set-Cookie-b-x-b.html\"; filename*=UTF-8''"
        "%D0%9F%D0%B5%D1%87%D1%8C-2-Set-Cookie-b-x-b.html"
    )
    with zipfile.ZipFile(io.BytesIO(client.get(f"{path}/fmu").content)) as fmu:
        assert b'name="temperature"' in fmu.read("modelDescription.xml")


def test_what_is_no_model_is_refused(client, model_file):
    document = json.loads(model_file)
    broken_name = json.loads(model_file)
    broken_name["training"]["runs"][0]["name"] = "\ud800"
    for content, words in [
        (b"", "not JSON"),
        (model_file[:-100], "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (json.dumps({**document, "version": 99}), "newer genmodel"),
        (json.dumps({**document, "noise": float("nan")}), "noise"),
        (json.dumps(broken_name), "The upload"),
    ]:
        refused(client.post("/v1/models", content=content), 422, "invalid", words)
    refused(client.post("/v1/models", files={"file": model_file}), 415, "wrong_media_type", "--data-binary")


def test_a_model_file_saved_by_windows_is_taken(client, model_file, model):
    path = client.post("/v1/models", content=model_file.decode().encode("utf-16")).headers["location"]
    assert loads(client.get(f"{path}/file").content).training == model.training


def test_a_model_keeps_its_twins_unless_told_otherwise(client, model_file):
    created = client.post("/v1/models", content=model_file)
    twin = client.post("/v1/twins", json={"model": created.json()["id"], "at": AT}).headers["location"]
    refused(client.delete(created.headers["location"]), 409, "conflict", "with_twins")
    assert client.get(twin).status_code == 200
    assert client.delete(created.headers["location"], params={"with_twins": True}).status_code == 204
    refused(client.get(twin), 404, "not_found")


def test_the_number_of_models_is_limited(client, model_id, model_file, monkeypatch):
    monkeypatch.setattr(limits, "MODELS", 1)
    refused(client.post("/v1/models", content=model_file), 409, "full", "Delete some")
