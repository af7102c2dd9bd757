"""The page in real Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from genmodel.model import dumps
from tests.forms.balances import oven_model
from tests.service.helpers import PATIENCE, Server

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        stop = pytest.fail if os.environ.get("GENMODEL_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("needs Chromium on PATH")
    expect.set_options(timeout=1000 * PATIENCE / 3)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as server:
        yield server


@pytest.fixture
def page(browser):
    """A page that must raise no error, break no policy, and ask nothing of any other machine."""
    faults = []
    with browser.new_context(reduced_motion="reduce") as context:
        page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda fault: faults.append(fault))
        page.on("console", lambda message: "Failed to load" in message.text or faults.append(message.text))
        page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
        yield page
    assert faults == []


@pytest.fixture(scope="module")
def stored(server, model_file):
    return server.client.post("/v1/models", content=model_file).json()["id"]


@pytest.fixture(scope="module")
def oven(server):
    return server.client.post("/v1/models", content=dumps(oven_model())).json()["id"]
