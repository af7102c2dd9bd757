import asyncio
import warnings
from contextlib import closing, contextmanager

import pytest
from fastapi.testclient import TestClient

import genmodel
from genmodel.model import dumps
from genmodel.plants import Reactor, generate_campaign, write_campaign
from genmodel.service._app import create_app
from genmodel.service._jobs import _queue
from genmodel.service._storage._store import Store
from tests.service.helpers import AT


@pytest.fixture(scope="session")
def small_campaign():
    return generate_campaign(Reactor(), runs=5, interval=10)


@pytest.fixture(scope="session")
def campaign_files(small_campaign, tmp_path_factory):
    folder = write_campaign(small_campaign, tmp_path_factory.mktemp("campaign")).parent
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(folder.rglob("*.csv"))}


@pytest.fixture(scope="session")
def model(small_campaign):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", genmodel.GenmodelWarning)
        return genmodel.train(small_campaign, "linear", n_jobs=1)


@pytest.fixture(scope="session")
def model_file(model):
    return dumps(model).encode()


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@contextmanager
def _service(folder, token=None, feeds=()):
    with (
        closing(Store(folder)) as store,
        TestClient(create_app(store, token, feeds), "http://127.0.0.1") as client,
    ):
        yield client


@pytest.fixture
def start(data):
    """Starts the service in this process, each time on the same data folder."""
    return lambda token=None, feeds=(): _service(data, token, feeds)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with _service(tmp_path_factory.mktemp("data")) as client:
        yield client


@pytest.fixture(scope="module")
def model_id(client, model_file):
    return client.post("/v1/models", content=model_file).json()["id"]


@pytest.fixture
def twin(client, model_id):
    """The path of a new twin."""
    return client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]


@pytest.fixture
def endless_training(monkeypatch):
    """For tests of the queue, which need no trained model."""

    async def train(task, arguments, hear, seconds):
        hear({"stage": "Thinking", "done": 1, "total": 4})
        await asyncio.Event().wait()

    monkeypatch.setattr(_queue, "run_apart", train)
