import shutil
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from genmodel import GenmodelError
from genmodel.cli import app
from genmodel.service import backup, restore
from genmodel.service._storage._folder import DATABASE, LOG
from genmodel.service._storage._store import Store
from tests.service.helpers import AT, observe, readings, refused

TWIN = "/v1/twins/r1"


def count_in(folder):
    with closing(Store(folder)) as store:
        return store.count("observations")


def spoil(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\xff" * (len(content) - 4096))


@pytest.fixture
def killed(start, data, tmp_path, model_file):
    """A folder as `kill -9` leaves it at 90 observations, beside copies from when it had 30 and 60."""
    with start() as client:
        model_id = client.post("/v1/models", content=model_file).json()["id"]
        client.post("/v1/twins", json={"id": "r1", "model": model_id, "at": AT})
        observe(client, TWIN, readings(30))
    shutil.copy(data / DATABASE, tmp_path / "plain.sqlite")
    with start() as client:
        observe(client, TWIN, readings(60))
        assert str(backup(tmp_path / "live.sqlite", data=data)) == "1 model, 1 twin and 60 observations"
        observe(client, TWIN, readings(90))
        with pytest.raises(GenmodelError, match="is using this folder"):
            restore(tmp_path / "live.sqlite", data=data)
        return shutil.copytree(data, tmp_path / "killed")


def test_backup_and_restore_are_right_after_a_kill(killed, tmp_path):
    def run(*words):
        result = CliRunner().invoke(app, list(map(str, words)))
        assert result.exit_code == 0, result.output
        return result.output

    assert (killed / LOG).stat().st_size
    assert "90 observations" in run("backup", tmp_path / "new" / "é #1?.sqlite", "--data", killed)
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["é #1?.sqlite"]
    run("restore", tmp_path / "new" / "é #1?.sqlite", "--data", tmp_path / "elsewhere")
    assert count_in(tmp_path / "elsewhere") == 90
    assert "replaced-" in run("restore", tmp_path / "live.sqlite", "--data", killed)
    assert count_in(killed) == 60
    assert count_in(*killed.glob("replaced-*")) == 90


@pytest.mark.parametrize(("copy", "count"), [("plain.sqlite", 30), ("live.sqlite", 60)])
def test_a_backup_copied_over_a_killed_database_is_not_undone_in_silence(killed, tmp_path, copy, count):
    shutil.copy(tmp_path / copy, killed / DATABASE)
    for act in (lambda: Store(killed), lambda: backup(tmp_path / "mixed.sqlite", data=killed)):
        with pytest.raises(GenmodelError, match=f"was replaced.*delete {LOG}"):
            act()
    (killed / LOG).unlink()
    assert count_in(killed) == count


def test_damage_is_found_at_the_start_and_mended_by_restore(killed, tmp_path):
    assert count_in(killed) == 90
    spoil(killed / DATABASE)
    with pytest.raises(GenmodelError, match="genmodel restore"):
        Store(killed)
    kept = (tmp_path / "live.sqlite").read_bytes()
    with pytest.raises(GenmodelError):
        backup(tmp_path / "live.sqlite", data=killed)
    assert (tmp_path / "live.sqlite").read_bytes() == kept
    restore(tmp_path / "live.sqlite", data=killed)
    assert count_in(killed) == 60


def test_what_is_no_backup_replaces_nothing(killed, tmp_path):
    spoil(tmp_path / "live.sqlite")
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("time,temperature\n" * 50)
    with closing(sqlite3.connect(tmp_path / "other")) as other:
        other.executescript("CREATE TABLE recipes (name); PRAGMA user_version = 1")
    for name in ("live.sqlite", "empty", "text", "other", "absent", f"killed/{DATABASE}"):
        with pytest.raises(GenmodelError, match=name):
            restore(tmp_path / name, data=killed)
    for target, folder in [(killed / DATABASE, killed), (tmp_path / "new", tmp_path), (tmp_path, killed)]:
        with pytest.raises(GenmodelError):
            backup(target, data=folder)
    assert count_in(killed) == 90


@pytest.mark.usefixtures("killed")
def test_damage_that_is_met_later_ends_the_health(start, data):
    with start() as client:
        with closing(sqlite3.connect(data / DATABASE)) as other:
            ((page,),) = other.execute("SELECT rootpage FROM sqlite_master WHERE name = 'observations'")
        with (data / DATABASE).open("r+b") as stream:
            stream.seek(4096 * (page - 1))
            stream.write(b"\xff" * 4096)
        refused(client.get(f"{TWIN}/history"), 503, "storage", "malformed")
        refused(client.get("/health"), 503, "storage", "genmodel restore")
