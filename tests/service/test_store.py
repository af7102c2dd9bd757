import asyncio
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from genmodel import GenmodelError
from genmodel.service._storage import _tables
from genmodel.service._storage._folder import DATABASE
from genmodel.service._storage._store import Store
from genmodel.service._storage._tables import SCHEMA_VERSION
from tests.service.helpers import history, readings

SAMPLES = Path(__file__).with_name("samples")


def run_sql(folder, script):
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / DATABASE)) as connection:
        connection.executescript(script)


def layout(folder):
    with closing(Store(folder)) as store:
        return sorted(tuple(row) for row in store.rows("SELECT name, sql FROM sqlite_master"))


def sample(version):
    oven = (SAMPLES.parents[1] / "model" / "samples" / "model-2-signals.json").read_text("utf-8")
    script = (SAMPLES / f"schema-{version}.sql").read_text("utf-8")
    return script.replace("<model-2-signals.json>", oven.replace("'", "''"))


@pytest.mark.parametrize("version", range(1, SCHEMA_VERSION + 1))
def test_a_database_of_each_version_is_served(start, data, version):
    """The sample holds a simulated reactor's model and job, and a twin that is past its first checkpoint."""
    run_sql(data, sample(version))
    with start() as client:
        (job,) = client.get("/v1/jobs").json()["jobs"]
        assert client.get(f"/v1/models/{job['model']}").json()["name"] == "Sample"
        assert job["grade"] == client.get("/v1/models").json()["models"][-1]["grade"] == "good"
        last = client.get("/v1/twins/sample/history").json()["observations"][-1]
        state = client.get("/v1/twins/sample").json()
        assert (state["observations"], state["time"]) == (130, last["time"])
        assert state["temperature"] == pytest.approx(last["temperature"], rel=1e-7)
        assert (state["set_aside"], job["comparison"] and job["comparison"]["readings"]) == [
            (0, None),
            (1, 33),
        ][version - 1]
        receipt = client.post("/v1/twins/sample/observations", json=readings(131)).json()
        assert (receipt["accepted"], receipt["repeated"]) == (1, 130)


def test_a_stored_twin_of_several_signals_gives_the_estimates_that_it_stored(start, data):
    run_sql(data, sample(2))
    with start() as client:
        state, last = client.get("/v1/twins/oven").json(), history(client, "/v1/twins/oven")[-1]
        assert (state["observations"], list(last["readings"])) == (12, ["front", "load"])
        for key in ("temperatures", "standard_deviations", "model_temperatures"):
            assert state[key] == pytest.approx(last[key], rel=1e-6)


def rows_in(folder, tables):
    with closing(sqlite3.connect(folder / DATABASE)) as connection:
        connection.row_factory = sqlite3.Row
        return {table: list(map(dict, connection.execute(f"SELECT * FROM {table}"))) for table in tables}


def test_migration_keeps_every_value_and_a_failed_one_changes_nothing(data, monkeypatch):
    run_sql(data, sample(1))
    before = rows_in(data, ("models", "jobs", "twins", "observations"))
    with monkeypatch.context() as patch, pytest.raises(GenmodelError):
        patch.setattr(_tables, "_STEPS", (*_tables._STEPS, "DELETE FROM absent;"))
        Store(data)
    assert rows_in(data, before) == before
    Store(data).close()
    after = rows_in(data, before)
    for table, rows in before.items():
        assert rows and all(old.items() <= new.items() for old, new in zip(rows, after[table], strict=True))
    assert json.loads(after["twins"][0]["earliest"]) == json.loads(before["twins"][0]["settings"])["at"]


def test_the_schema_does_not_change_without_its_version(data, tmp_path):
    run_sql(data, sample(SCHEMA_VERSION))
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


def test_commits_are_flushed_in_full(data):
    """Only macOS acts on `fullfsync`, but every system tells whether it is set."""
    with closing(Store(data)) as store:
        assert [
            store._writer.execute(f"PRAGMA {name}").fetchone()[0] for name in ("fullfsync", "synchronous")
        ] == [1, 2]


def test_waiting_for_another_programs_lock_leaves_the_event_loop_free(data):
    """The lock is released from the loop itself, so a write that blocked the loop would fail."""

    async def write_while_locked(store, other):
        other.execute("BEGIN IMMEDIATE")
        asyncio.get_running_loop().call_later(0.05, other.rollback)
        await store.write(("INSERT INTO models VALUES ('a', '', '', '', '')", ()))

    with (
        closing(Store(data)) as store,
        closing(sqlite3.connect(data / DATABASE, isolation_level=None)) as other,
    ):
        asyncio.run(write_while_locked(store, other))
        assert store.count("models") == 1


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
