import socket
import sys

import pytest
from typer.testing import CliRunner

from genmodel import GenmodelError
from genmodel.cli._app import app
from genmodel.service import _server, serve
from tests.service.helpers import TOKEN, refused


class WouldListen(Exception):
    pass


@pytest.fixture
def no_sockets(monkeypatch):
    def listen(host, port):
        raise WouldListen(host, port)

    monkeypatch.setattr(_server, "_listen", listen)
    monkeypatch.delenv("GENMODEL_TOKEN", raising=False)


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "::", "", "192.0.2.1", "plant.example", "127.0.0.1.example", "0"]
)
def test_another_address_needs_a_token(no_sockets, data, host):
    with pytest.raises(GenmodelError, match="needs a token"):
        serve(host=host, data=data)
    with pytest.raises(WouldListen):
        serve(host=host, data=data, token=TOKEN)
    assert not data.exists()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "::1", "[::1]"])
def test_the_loopback_needs_none(no_sockets, data, host):
    with pytest.raises(WouldListen):
        serve(host=host, data=data)


@pytest.mark.parametrize("token", ["", "short", "long enough but with spaces", "длинный-но-не-ascii-токен"])
def test_a_weak_token_is_refused(no_sockets, data, token):
    with pytest.raises(GenmodelError, match="at least 16"):
        serve(data=data, token=token)


def test_the_command_binds_to_the_loopback_and_reads_the_token_from_the_environment(no_sockets):
    assert CliRunner().invoke(app, ["serve"]).exception.args == ("127.0.0.1", 8000)
    exposed = ["serve", "--host", "0.0.0.0"]
    assert CliRunner().invoke(app, exposed).exit_code == 2
    assert isinstance(CliRunner().invoke(app, exposed, env={"GENMODEL_TOKEN": TOKEN}).exception, WouldListen)


def test_a_port_in_use_is_said(data):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(GenmodelError, match="is in use"):
        serve(port=taken.getsockname()[1], data=data)
    with pytest.raises(GenmodelError, match="1 to 65535"):
        serve(port=70_000, data=data)


def test_a_missing_extra_is_said(monkeypatch, data):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(GenmodelError, match=r"uvicorn.*\[serve\]"):
        serve(data=data)


def operations(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        yield from ((method, path) for method in methods if path != "/health")


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://other.example"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:9"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
        {"host": "other.example", "origin": "http://other.example", "sec-fetch-site": "same-origin"},
        {"host": "localhost.other.example"},
        {"host": "[broken"},
    ],
)
def test_another_site_can_use_no_route(client, headers):
    for method, path in [*operations(client), ("options", "/v1/models")]:
        response = client.request(method, path, headers=headers)
        refused(response, 403, "foreign_site")
        assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "localhost:8000", "[::1]:8000"])
def test_the_own_page_can(client, host):
    headers = {"host": host, "origin": f"http://{host}", "sec-fetch-site": "same-origin"}
    assert client.get("/v1/models", headers=headers).status_code == 200


def test_the_page_may_be_linked_to_but_not_framed(client):
    page = client.get("/", headers={"sec-fetch-site": "cross-site"})
    assert page.status_code == 200
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]


def test_with_a_token_every_route_needs_it(start):
    with start(TOKEN) as client:
        for method, path in operations(client):
            refused(client.request(method, path), 401, "unauthorized", "needs its token")
        for wrong in (f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer ü".encode()):
            refused(client.get("/v1/models", headers={"authorization": wrong}), 401, "unauthorized", "wrong")
        right = {"authorization": f"Bearer {TOKEN}", "host": "plant.example"}
        assert client.get("/v1/models", headers=right).status_code == 200
        for public in ("/", "/docs", "/health", "/static/main.js"):
            assert client.get(public).status_code == 200
