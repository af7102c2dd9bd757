import re
from pathlib import Path
from typing import get_args

from prometheus_client.parser import text_string_to_metric_families

import genmodel
from genmodel.service import _app
from genmodel.service._jobs._schemas import Family
from tests.service.helpers import readings

MANUAL = Path(__file__).parents[2] / "docs" / "service.md"


def test_health(client):
    assert client.get("/health").json() == {"status": "ok", "version": genmodel.__version__}
    assert client.head("/health").status_code == 200


def test_metrics_count_by_route_and_not_by_address(client, twin):
    for _ in range(2):
        client.post(f"{twin}/observations", json=readings(7))
    client.request("BREW", "/made/up")
    text = client.get("/metrics").text
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["genmodel_observations_total",] == 7
    assert samples["genmodel_twins",] == samples["genmodel_models",] == 1
    assert samples["genmodel_requests_total", "POST", "/v1/twins/{twin_id}/observations", "200"] == 2
    assert samples["genmodel_requests_total", "other", "other", "404"] == 1
    assert twin not in text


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
    assert named == set(document.json()["components"]["schemas"])


def test_every_file_of_the_page_is_served_and_names_no_other_machine(client):
    for path in _app._STATIC.iterdir():
        text = client.get(f"/static/{path.name}").raise_for_status().text
        assert set(re.findall(r"https?://[^\s\"']+", text)) <= {"http://www.w3.org/2000/svg"}


def test_the_page_offers_the_maps_that_the_route_takes(client):
    assert tuple(re.findall(r'<option value="(\w+)"', client.get("/").text)) == get_args(Family)
