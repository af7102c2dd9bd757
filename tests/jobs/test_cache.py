import json
import os
import shutil
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import gammainc

import genmodel
from genmodel.identification import METHODS, identify_quietly
from genmodel.jobs import _fingerprint, _identify
from genmodel.jobs._cache import Cache
from genmodel.jobs._fingerprint import IDENTIFYING, TRAINING, code_digest, curve_digest, run_digest
from genmodel.jobs._fit_format import decoded, encoded
from tests.jobs.rigs import contents, run_one, write_job, write_rig
from tests.test_imports import MAY_IMPORT


def counts(result):
    return result.status, result.identified, result.cached


def fit_entries(job):
    return sorted(
        file for file in job.parent.glob(".genmodel-cache/v1/*/*") if b"outcome" in file.read_bytes()
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_comes_back_to_the_last_bit(method):
    time = np.arange(0, 1500, 5.0)
    temperature = 20 + 30 * gammainc(3, np.maximum(time - 10, 0) / 60)
    noise = np.random.default_rng(0).normal(0, 0.02, time.size)
    fit = identify_quietly(genmodel.Curve(time, temperature + noise, 10.0), method)
    back = decoded(json.loads(json.dumps(encoded(fit))))
    for field in fields(fit):
        np.testing.assert_equal(getattr(back, field.name), getattr(fit, field.name))
    assert back.kept.dtype == bool


def test_adding_one_run_identifies_one_curve(tmp_path):
    table = write_rig(tmp_path / "rig", runs=5)
    whole = table.read_text("utf-8")
    table.write_text(whole.rstrip().rpartition("\n")[0], "utf-8")
    job = write_job(tmp_path)
    assert counts(run_one(job)) == ("trained", 4, 0)
    table.write_text(whole, "utf-8")
    result = run_one(job)
    assert counts(result) == ("trained", 1, 4)
    assert contents(result.files) == contents(run_one(write_job(tmp_path, "cache = false")).files)


def test_only_what_has_changed_is_done_again(job):
    first = run_one(job)
    again = run_one(job)
    assert counts(again) == ("current", 0, 4) and (again.error, again.files) == (first.error, first.files)

    for damage in (first.files["report"].unlink, lambda: first.files["model"].write_text("{}")):
        damage()
        assert counts(run_one(job)) == ("trained", 0, 4)
    assert counts(run_one(write_job(job.parent, "seed = 1"))) == ("trained", 0, 4)
    assert counts(run_one(write_job(job.parent))) == ("trained", 0, 4)

    curve, table = job.parent / "rig/curves/simulated-01.csv", job.parent / "rig/runs.csv"
    curve.rename(renamed := curve.with_name("renamed.csv"))
    table.write_text(table.read_text("utf-8").replace("simulated-01", "renamed"), "utf-8")
    assert counts(run_one(job)) == ("trained", 0, 4)
    renamed.write_text(renamed.read_text("utf-8").rstrip().rpartition("\n")[0] + "\n", "utf-8")
    assert counts(run_one(job)) == ("trained", 1, 3)
    assert counts(run_one(write_job(job.parent, "method = 'tangent'")))[1:] == (4, 0)


def test_a_refusal_is_kept_too_under_its_own_name():
    class Memory(dict):
        put = dict.__setitem__

    def identify(name):
        flat = genmodel.Curve(np.arange(50.0), np.full(50, 20.0), 1.0, name=name)
        serial = lambda function, tasks, seconds: (function(*task) for task in tasks)  # noqa: E731
        (reason,), fresh = _identify.identify_with_cache(
            [genmodel.Run(name, flat)], "least-squares", memory, serial, lambda *_: None
        )
        return reason.partition(":")[0], fresh

    memory = Memory()
    assert [identify(name) for name in "aab"] == [("a", 1), ("a", 0), ("b", 1)]


def test_everything_that_identification_sees_is_in_the_key():
    curve = genmodel.Curve([0, 1, 2], [20, 21, 22], 5.0)
    changes = {
        "time": [0, 1, 3],
        "temperature": [20, 21, 23],
        "power": [5, 5, 6],
        "power_before": 0.0,
        "ambient": 0.0,
    }
    assert {field.name for field in fields(curve)} == {*changes, "name", "record"}
    others = [replace(curve, **{name: value}) for name, value in changes.items()]
    assert len({curve_digest(each) for each in (curve, *others)}) == 6


def test_every_signal_of_a_log_is_in_the_key():
    def key(fan=(0, 1, 2), core=(5, 6, 7), **start):
        log = genmodel.Signals(
            [0, 1, 2], {"heater": 1, "fan": fan}, {"wall": [1, 2, 3], "core": core}, **start
        )
        return run_digest(genmodel.Run("log", log))

    assert len({key(), key(), key(fan=(0, 1, 3)), key(core=(5, 6, np.nan)), key(ambient=5)}) == 4


def test_the_keys_cover_all_the_code_behind_a_fit_and_behind_the_outputs(tmp_path):
    assert MAY_IMPORT["identification"] | {"identification", "runs", "training", "jobs"} <= set(IDENTIFYING)
    assert MAY_IMPORT["jobs"] | MAY_IMPORT["report"] | set(IDENTIFYING) <= set(TRAINING)
    source = Path(genmodel.__file__).parent
    copy = shutil.copytree(source, tmp_path / "genmodel", ignore=shutil.ignore_patterns("__pycache__"))
    seen = {code_digest.__wrapped__(TRAINING, copy)}
    for name in ("training/experiments/_design.py", "forms/__init__.py", "report/report.css", "_types.py"):
        with (copy / name).open("a") as stream:
            stream.write("#")
        seen.add(code_digest.__wrapped__(TRAINING, copy))
    assert len(seen) == 5


def test_of_two_installations_only_python_s_patch_release_may_differ():
    ours = {"python": "3.12.1", "scipy": "1.16.0"}
    assert _fingerprint.differences(ours, ours | {"python": "3.12.9"}) == []
    assert len(_fingerprint.differences(ours, {"python": "3.11.1", "scipy": "1.16.1"})) == 2


def test_other_code_or_libraries_get_no_old_fits(job, monkeypatch):
    result = run_one(job)
    result.files["model"].unlink()
    monkeypatch.setattr(_identify, "code_digest", lambda packages: "edited")
    assert counts(run_one(job)) == ("trained", 4, 0)
    monkeypatch.setitem(_fingerprint.versions(), "scipy", "99")
    assert counts(run_one(job)) == ("trained", 4, 0)


def rewrite(entry, value):
    Cache(entry.parents[2]).put(entry.parent.name + entry.name, value)


DAMAGE = {
    "emptied": lambda entry, other: entry.write_bytes(b""),
    "cut short": lambda entry, other: entry.write_bytes(entry.read_bytes()[:-40]),
    "one digit": lambda entry, other: entry.write_bytes(entry.read_bytes().replace(b'"K": ', b'"K": 1')),
    "noise": lambda entry, other: entry.write_bytes(bytes(range(256))),
    "another's": lambda entry, other: entry.write_bytes(other.read_bytes()),
    "no fit": lambda entry, other: rewrite(entry, {"name": "", "outcome": ["Fit", {"K": 1}]}),
    "a foreign class": lambda entry, other: rewrite(entry, {"name": "", "outcome": ["Path", {}]}),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_recomputed_and_mended(job, damage):
    files = run_one(job).files
    before = contents(files)
    entry, other, *_ = fit_entries(job)
    sound = entry.read_bytes()
    DAMAGE[damage](entry, other)
    files["model"].unlink()
    assert counts(run_one(job)) == ("trained", 1, 3)
    assert contents(files) == before and entry.read_bytes() == sound


def test_a_cache_that_cannot_be_written_costs_one_warning(job):
    with pytest.warns(genmodel.GenmodelWarning, match="cache cannot be written") as caught:
        assert counts(run_one(write_job(job.parent, "cache = 'rig/runs.csv'"))) == ("trained", 4, 0)
    assert len(caught) == 1


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_a_killed_job_resumes(job):
    script = (
        "import os, sys\n"
        "from genmodel.jobs import run_job\n"
        "def die(stage, done, total):\n"
        "    if 'Identifying' in stage and done == 3:\n"
        "        os.kill(os.getpid(), 9)\n"
        "run_job(sys.argv[1], n_jobs=1, progress=die)"
    )
    assert subprocess.run([sys.executable, "-c", script, job]).returncode == -9
    assert not (job.parent / "job.json").exists()
    result = run_one(job)
    assert counts(result) == ("trained", 1, 3)
    assert contents(result.files) == contents(run_one(write_job(job.parent, "cache = false")).files)
