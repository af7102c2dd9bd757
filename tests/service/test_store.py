import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from genmodel import GenmodelError
from genmodel.service._storage._store import DATABASE, SCHEMA_VERSION, Store
from tests.service.helpers import readings

SAMPLE = Path(__file__).with_name("schema-1.sql")


def run_sql(folder, script):
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / DATABASE)) as connection:
        connection.executescript(script)


def layout(folder):
    with closing(Store(folder)) as store:
        return sorted(tuple(row) for row in store.rows("SELECT name, sql FROM sqlite_master"))


def test_a_database_of_version_1_is_served(start, data):
    """The sample holds a simulated reactor's model and job, and a twin that is past its first checkpoint."""
    run_sql(data, SAMPLE.read_text("utf-8"))
    with start() as client:
        (job,) = client.get("/v1/jobs").json()["jobs"]
        assert client.get(f"/v1/models/{job['model']}").json()["name"] == "Sample"
        last = client.get("/v1/twins/sample/history").json()["observations"][-1]
        state = client.get("/v1/twins/sample").json()
        assert (state["observations"], state["time"]) == (130, last["time"])
        assert state["temperature"] == pytest.approx(last["temperature"], rel=0.02)
        receipt = client.post("/v1/twins/sample/observations", json=readings(131)).json()
        assert (receipt["accepted"], receipt["repeated"]) == (1, 130)


def test_the_schema_does_not_change_without_its_version(data, tmp_path):
    run_sql(data, SAMPLE.read_text("utf-8"))
    assert layout(data) == layout(tmp_path / "new")


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (f"PRAGMA user_version = {SCHEMA_VERSION + 1}", "from a newer genmodel"),
        ("CREATE TABLE recipes (name TEXT)", "another program"),
    ],
)
def test_another_database_is_refused_and_left_alone(data, script, words):
    run_sql(data, script)
    before = (data / DATABASE).read_bytes()
    with pytest.raises(GenmodelError, match=words):
        Store(data)
    assert (data / DATABASE).read_bytes() == before


def test_what_is_no_database_or_no_folder_is_refused(data):
    data.mkdir()
    (data / DATABASE).write_text("not a database, " * 20)
    for folder in (data, data / DATABASE):
        with pytest.raises(GenmodelError, match="cannot be opened"):
            Store(folder)


def test_one_folder_has_one_server(data):
    with closing(Store(data)), pytest.raises(GenmodelError, match="is using this folder"):
        Store(data)
    Store(data).close()


def test_a_write_that_fails_takes_no_other_with_it(data):
    def adding(name):
        return "INSERT INTO models VALUES (?, '', '', '', '')", (name,)

    async def together(store):
        writes = [[adding("a")], [adding("b"), adding("a")], [adding("c")]]
        return await asyncio.gather(*(store.write(*write) for write in writes), return_exceptions=True)

    with closing(Store(data)) as store:
        outcomes = asyncio.run(together(store))
        assert list(map(type, outcomes)) == [type(None), sqlite3.IntegrityError, type(None)]
        assert [row["id"] for row in store.rows("SELECT id FROM models ORDER BY id")] == ["a", "c"]
