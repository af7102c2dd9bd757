"""Whatever is sent, the answer is a result or a 4xx with its cause. A fault in the service raises here."""

import json
from functools import reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genmodel.service import _limits as limits
from tests.service.helpers import AT, refused

JSON = {"content-type": "application/json"}
ODD = [
    None,
    True,
    "",
    "x" * 300,
    "\0",
    "nan",
    [],
    [[]],
    [[[1]]],
    [1, [2]],
    [1, "a"],
    [[1], [1, 2]],
    {},
    {"a": 1},
]
EXTREME = [0, -1, 1e-320, 1e29, -1e29, 1e308, 10**400, [1e29, -1e29], [0, 1e29, 1e29]]
NOT_FINITE = [float("nan"), float("inf"), -float("inf")]


@pytest.fixture(scope="module")
def requests(client, model_id):
    """A good body for every route that takes JSON."""
    start = {"initial_temperature": 20, "power_before": 0, "ambient": 20}
    twin = client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]
    return {
        f"/v1/models/{model_id}/predict": {"at": AT, "power_before": 0, "intervals": True},
        f"/v1/models/{model_id}/simulate": {"time": [0, 5, 9], "at": {**AT, "power": [9, 12, 0]}, **start},
        f"/v1/models/{model_id}/plan": {
            "points": {"temperature": [[0, 20], [60, 40]]},
            "at": {"loading": 50, "composition": 0.5},
            "limits": {"power": [0, 25]},
        },
        "/v1/run-table": {"rows": [{"file": "a.csv"}, {"file": "b.csv", "power": 3}]},
        "/v1/twins": {"id": None, "model": model_id, "at": AT, **start},
        f"{twin}/forecast": {"time_from_now": [0, 5, 9], "at": {"power": [9, 12, 0], "loading": 50}},
        f"{twin}/model": {"model": model_id},
        f"{twin}/time-to": {"temperature": 300, "at": {"power": 20}},
        f"{twin}/observations": {"time": 1, "measured": 20, "power": 17, "at": {"loading": 50}},
    }


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else [1]:
            yield from places(value[key], (*path, key))


def replaced(body, path, value):
    copy = {"body": json.loads(json.dumps(body))}
    *above, last = ("body", *path)
    reduce(lambda holder, key: holder[key], above, copy)[last] = value
    return json.dumps(copy["body"])


def check_sound(response):
    if response.is_success:
        assert not {"NaN", "Infinity"} & set(response.text.replace(",", " ").replace(":", " ").split())
        assert "csv" in response.headers["content-type"] or response.json().get("temperature", 0) is not None
    else:
        assert 400 <= response.status_code < 500
        assert len(response.json()["detail"]) > 10


def test_the_list_holds_every_route_that_takes_json(client, requests):
    paths = client.get("/openapi.json").json()["paths"]
    taking = {path.rsplit("/", 1)[1] for path, methods in paths.items() if "post" in methods}
    assert taking - {"jobs", "models", "learn", "drafts"} == {path.rsplit("/", 1)[1] for path in requests}
    for path, body in requests.items():
        assert client.post(path, json=body).is_success


def test_nan_is_refused_everywhere_by_the_name_of_its_field(client, requests):
    for path, body in requests.items():
        for place in places(body):
            for value in NOT_FINITE:
                response = client.post(path, content=replaced(body, place, value), headers=JSON)
                refused(response, 422, "invalid", *(key for key in place if isinstance(key, str)))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_odd_value_in_any_field_is_a_fault(client, requests, model_id):
    for path, body in requests.items():
        for place in places(body):
            for value in ODD + EXTREME:
                if path.endswith("/observations") and value in EXTREME:
                    twin = client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]
                    client.post(f"{twin}/observations", json={"time": 0})
                    check_sound(
                        client.post(
                            f"{twin}/observations", content=replaced(body, place, value), headers=JSON
                        )
                    )
                    check_sound(client.post(f"{twin}/observations", json={"time": 50, "measured": 25}))
                    check_sound(client.post(f"{twin}/forecast", json={"time_from_now": [0, 50]}))
                else:
                    check_sound(client.post(path, content=replaced(body, place, value), headers=JSON))


@pytest.mark.parametrize(
    "content",
    [b"{", b"\xff\xfe", b'{"at": {"\\ud800": 1}}', b"[" * 100_000, b'{"at": ' + b"9" * 10_000 + b"}"],
)
def test_what_is_not_json_is_refused(client, requests, content):
    for path in requests:
        refused(client.post(path, content=content, headers=JSON), 400, "malformed", "not JSON")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"at": AT}, "time is missing"),
        ({"time": [0, 1], "at": AT, "initial_temp": 5}, "Did you mean 'initial_temperature'?"),
        ({"time": [0, None], "at": AT}, "time: position 1 holds None"),
        ({"time": [0, 9, 5], "at": AT}, "backwards"),
        ({"time": [0, 1], "at": {**AT, "power": True}}, "at.power is True"),
        ({"time": [0, 1], "at": {"power": 17}}, "is missing"),
        ([], "The body must be a JSON object"),
    ],
)
def test_refusals_name_the_cause(client, model_id, body, words):
    refused(client.post(f"/v1/models/{model_id}/simulate", json=body), 422, "invalid", words)


def test_a_batch_names_the_bad_observation(client, twin):
    response = client.post(f"{twin}/observations", json=[{"time": 0}, {"time": 1, "measured": "hot"}])
    refused(response, 422, "invalid", "[1].measured is 'hot'")


def test_json_must_be_declared_and_may_have_a_byte_order_mark(client, model_id):
    path, content = f"/v1/models/{model_id}/predict", json.dumps({"at": AT})
    refused(client.post(path, content=content), 415, "wrong_media_type", "Content-Type")
    refused(client.post(path, headers=JSON), 422, "invalid", "body is missing")
    assert client.post(path, content=content.encode("utf-8-sig"), headers=JSON).status_code == 200


@pytest.mark.parametrize("declared", [True, False])
def test_a_large_body_is_refused_whether_or_not_its_length_is_declared(client, twin, monkeypatch, declared):
    monkeypatch.setattr(limits, "JSON_BYTES", 1000)
    content = b" " * 2000 if declared else iter([b" " * 500] * 4)
    refused(client.post(f"{twin}/observations", content=content, headers=JSON), 413, "too_large", "limit")


@settings(max_examples=15)
@given(st.text(min_size=1, max_size=8) | st.sampled_from(["nan", "1e999", "9" * 30, "' OR 1 --"]))
def test_no_text_in_an_address_is_a_fault(client, requests, text):
    twin = next(path for path in requests if path.endswith("/forecast")).removesuffix("/forecast")
    escaped = "".join(f"%{byte:02x}" for byte in text.encode())
    for kind in ("v1/models", "v1/jobs", "v1/twins", "static"):
        check_sound(client.get(f"/{kind}/x{escaped}"))
    for name in ("after", "limit"):
        check_sound(client.get(f"{twin}/history?{name}={escaped}"))


def test_unknown_routes_and_methods_are_answered_in_the_same_form(client):
    refused(client.get("/v2/models"), 404, "not_found", "/docs")
    refused(client.put("/v1/models"), 405, "wrong_method", "PUT")
    refused(client.get("/static/..%2f_app.py"), 404, "not_found")


def test_an_unknown_parameter_in_the_address_is_refused(client, twin):
    refused(client.get(f"{twin}/history?aftr=5"), 422, "invalid", "Did you mean 'after'")
    refused(client.get("/v1/models?limit=5"), 422, "invalid", "no parameter 'limit'")
    assert client.get(f"{twin}/history?after=5&limit=2").status_code == 200
