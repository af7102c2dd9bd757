import errno
import re
import tempfile
from pathlib import Path
from urllib.parse import urljoin

import pytest

import genmodel
from genmodel.service import _app
from tests.service.helpers import metrics_of, readings, refused, upload

MANUAL = Path(__file__).parents[2] / "docs" / "service.md"


def test_health(client):
    assert client.get("/health").json() == {"status": "ok", "version": genmodel.__version__}
    assert client.head("/health").status_code == 200


def test_metrics_count_by_route_and_not_by_address(client, twin):
    for _ in range(2):
        client.post(f"{twin}/observations", json=readings(7))
    client.request("BREW", "/made/up")
    samples = metrics_of(client)
    assert samples["genmodel_observations_total",] == 7
    assert samples["genmodel_twins",] == samples["genmodel_models",] == 1
    assert samples["genmodel_requests_total", "POST", "/v1/twins/{twin_id}/observations", "200"] == 2
    assert samples["genmodel_requests_total", "other", "other", "404"] == 1
    assert twin not in client.get("/metrics").text


@pytest.mark.parametrize("path", ["/v1/twins/?model=a%20b", "/v1/models/x/runs/", "/docs/", "/v1/a:b/"])
def test_a_trailing_slash_keeps_the_scheme_and_the_prefix_of_a_proxy(client, path):
    answer = client.get(path, follow_redirects=False)
    outside = f"https://plant.example/genmodel{path}"
    assert answer.status_code == 307
    assert urljoin(outside, answer.headers["location"]) == re.sub(r"/+(\?|$)", r"\1", outside)


def test_a_full_temporary_folder_is_not_blamed_on_the_request(client, model_id, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    monkeypatch.setattr(tempfile, "mkdtemp", full)
    for answer in (
        upload(client, {"runs.csv": bytes(2**21)}),
        client.post(f"/v1/models/{model_id}/observations", content=b"1"),
    ):
        refused(answer, 503, "storage", "temporary folder", "No space left")


def test_the_manual_lists_exactly_the_routes(client):
    """Routes are a promise: one that goes must fail a test."""
    paths = client.get("/openapi.json").json()["paths"]
    served = {f"{method.upper()} {re.sub('{.*}', 'ID', path)}" for path in paths for method in paths[path]}
    assert set(re.findall(r"^\| `([A-Z]+ /[^`?]+)", MANUAL.read_text("utf-8"), re.MULTILINE)) == served


def test_openapi_describes_every_route_and_its_refusals(client):
    document = client.get("/openapi.json")
    for methods in document.json()["paths"].values():
        for operation in methods.values():
            assert operation["description"]
            assert "422" not in operation["responses"], "FastAPI's own form of error is never sent"
    named = set(re.findall(r"#/components/schemas/([\w-]+)", document.text))
    assert {"Simulation", "Problem"} <= named == set(document.json()["components"]["schemas"])


def test_every_file_of_the_page_is_served_and_names_no_other_machine(client):
    for path in _app._STATIC.rglob("*.*"):
        text = client.get(f"/static/{path.relative_to(_app._STATIC).as_posix()}").raise_for_status().text
        assert set(re.findall(r"https?://[^\s\"']+", text)) <= {"http://www.w3.org/2000/svg"}
