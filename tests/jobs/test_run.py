import csv
import hashlib
import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli import app
from genmodel.jobs import _build, _publish, _run, run_job
from genmodel.model import dumps
from genmodel.plants import write_campaign
from tests.jobs.rigs import campaign, contents, run_one, write_job, write_rig


def rows(result):
    with result.files["identifications"].open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_job_gives_the_model_of_train_and_accounts_for_it(job):
    result = run_one(job)
    read = genmodel.read_campaign(job.parent / "rig/runs.csv")
    with warnings.catch_warnings(action="ignore"):
        model, fit = genmodel.train(read, "linear"), genmodel.identify(read.runs[0].curve)
    assert result.files["model"].read_text("utf-8") == dumps(model)
    assert (result.status, result.runs, result.error) == ("trained", 4, model.training.error)
    assert "</html>" in result.files["report"].read_text("utf-8")

    first = rows(result)[0]
    assert len(rows(result)) == 4 and first["run"] == read.runs[0].name
    assert [float(first[key]) for key in ("K", "T (s)", "tau (s)", "n")] == pytest.approx(
        [fit.K, fit.T, fit.tau, fit.n]
    )

    card = json.loads(result.files["card"].read_text("utf-8"))
    assert (card["format"], card["version"], card["accepted"]) == ("genmodel-card", 1, True)
    hashes = card["inputs_sha256"] | {card["model"]["file"]: card["model"]["sha256"]}
    assert len(hashes) == 6
    for name, digest in hashes.items():
        assert hashlib.sha256((job.parent / name).read_bytes()).hexdigest() == digest
    assert (card["valid_range"]["power"]["low"], card["valid_range"]["power"]["high"]) == (10, 25)
    assert card["errors"]["error_percent"] == result.error
    assert (card["grade"], tuple(card["diagnosis"])) == (result.grade, result.diagnosis)
    assert (result.grade, result.diagnosis) == (model.training.grade, model.training.diagnosis)
    assert card["versions"]["numpy"] == np.__version__


def test_whoever_reads_a_card_of_version_1_finds_all_its_fields(job):
    def fields(value):
        return (
            {(key, *path) for key, item in value.items() for path in fields(item)}
            if type(value) is dict
            else {(type(value),)}
        )

    released = json.loads((Path(__file__).parent / "samples/card-1.json").read_text("utf-8"))
    card = json.loads(
        run_one(write_job(job.parent, "[gate]\nmax_error = 50.0")).files["card"].read_text("utf-8")
    )
    assert released["version"] == 1 and fields(released) <= fields(card)
    for key in ("format", "name", "accepted", "valid_range", "inputs_sha256"):
        assert card[key] == released[key]


def test_outputs_are_the_same_from_any_folder(job, monkeypatch):
    write_job(job.parent, "cache = false")
    first = contents(run_one(job).files)
    monkeypatch.chdir(job.parent / "rig")
    assert contents(run_one("../job.toml").files) == first
    assert not (job.parent / ".genmodel-cache").exists()


def test_the_table_lists_skipped_runs_and_keeps_users_names_apart(tmp_path):
    runs = [genmodel.Run(run.name, run.curve, {**run.conditions, "n": "=1+1"}) for run in campaign()]
    flat = genmodel.Curve(runs[0].curve.time, np.full(runs[0].curve.time.size, 20.0), 10.0)
    write_campaign(
        genmodel.Campaign([*runs, genmodel.Run("flat", flat, runs[0].conditions)]), tmp_path / "rig"
    )
    table = rows(run_one(write_job(tmp_path)))
    assert [row["status"] for row in table].count("skipped") == 1
    assert table[-1]["remarks"] and not table[-1]["K"]
    assert table[0]["condition n"] == "'=1+1" and float(table[0]["n"]) > 0


@pytest.mark.parametrize(
    ("gate", "runs", "reason"),
    [
        ("max_error = 1e-6", 5, "above max_error = 1e-06"),
        ('min_grade = "rough"', 2, 'is untested, below min_grade = "rough"'),
        ("min_runs = 6", 5, "below min_runs = 6"),
        ("max_error = 99", 2, "cannot be judged"),
    ],
)
def test_the_gate_keeps_the_previous_outputs_and_leaves_its_evidence(job, gate, runs, reason):
    files = run_one(job).files
    before = contents(files)
    write_rig(job.parent / "later", runs, seed=1)
    write_job(job.parent, f"[gate]\n{gate}", "later/runs.csv")
    for _ in range(2):
        result = run_one(job)
        assert result.status == "rejected" and reason in result.reason
    assert contents(files) == before
    assert set(result.files) == {"report", "identifications", "card"}
    assert json.loads(result.files["card"].read_text("utf-8"))["accepted"] is False

    assert run_one(write_job(job.parent, "", "later/runs.csv")).status == "trained"
    assert contents(files)["model"] != before["model"] and not list(job.parent.glob("*.rejected.*"))


@pytest.mark.parametrize("failing", ["job.html", "job-card.json", "job.json"])
def test_a_write_that_fails_leaves_every_previous_output(job, monkeypatch, failing):
    files = run_one(job).files
    files.pop("identifications").unlink()
    before, write = contents(files), _publish.write_atomically

    def on_a_full_disk(path, content):
        if path.name == failing:
            raise genmodel.GenmodelError("no space left")
        write(path, content)

    monkeypatch.setattr(_publish, "write_atomically", on_a_full_disk)
    write_rig(job.parent / "rig", seed=1)
    assert run_one(job).reason == "no space left"
    assert contents(files) == before and not (job.parent / "job-identifications.csv").exists()


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ("rig", "folder"),
        ("rig/runs.csv/table.csv", "cannot be written"),
        ("rig/curves/simulated-01.csv", "both read and written"),
    ],
)
def test_a_bad_output_is_refused_before_any_work(job, output, reason):
    result = run_one(write_job(job.parent, f"outputs.identifications = '{output}'"))
    assert (result.status, result.identified) == ("failed", 0) and reason in result.reason


def test_an_unreadable_log_is_reported_with_its_campaign_and_never_overwritten(job):
    log = job.parent / "rig/curves/simulated-02.csv"
    log.write_text("the only copy")
    result = run_one(job)
    assert result.runs == 3 and any("simulated-02" in message for message in result.warnings)
    assert json.loads(result.files["card"].read_text("utf-8"))["warnings"] == list(result.warnings)
    assert run_one(write_job(job.parent, f"outputs.identifications = '{log}'")).status == "failed"
    assert log.read_text() == "the only copy"


@pytest.fixture
def fleet(tmp_path):
    for seed, name in enumerate("abcde"):
        write_rig(tmp_path / name, seed=seed)
    return write_job(tmp_path, campaign="{name}/runs.csv")


@pytest.mark.parametrize("a_wave", [2, 256])
def test_no_failure_stops_the_rest_of_a_fleet(fleet, monkeypatch, a_wave):
    (fleet.parent / "e/runs.csv").write_text("nonsense")
    write_job(fleet.parent, "[campaigns.a]\nseed = 13\n[campaigns.b.gate]\nmin_runs = 9", "{name}/runs.csv")
    train = _build.train_identified
    monkeypatch.setattr(_build, "train_identified", lambda *given: 1 / 0 if given[4] == 13 else train(*given))
    monkeypatch.setattr(_run, "_CAMPAIGNS_A_WAVE", a_wave)
    told = []
    results = run_job(fleet, n_jobs=1, finished=told.append)
    assert [result.status for result in results] == ["failed", "rejected", "trained", "trained", "failed"]
    assert "ZeroDivisionError" in results[0].reason and "runs.csv" in results[4].reason
    assert sorted(told, key=lambda result: result.name) == list(results)
    assert sorted(file.name for file in fleet.parent.glob("?.json")) == ["c.json", "d.json"]


def test_a_fleet_outlives_a_pool_of_workers_that_breaks(fleet, monkeypatch):
    def workers(function, tasks, seconds):
        for index, task in enumerate(tasks):
            if function is _run._attempt and index == 2:
                raise RuntimeError("a worker was killed")
            yield function(*task)

    monkeypatch.setattr(_run, "local_workers", lambda n_jobs: workers)
    assert [result.status for result in run_job(fleet)] == ["trained"] * 5


def test_processes_give_the_outputs_of_one(fleet):
    write_job(fleet.parent, "cache = false", "{name}/runs.csv")
    alone = [contents(result.files) for result in run_job(fleet, n_jobs=1)]
    results = run_job(fleet, n_jobs=2)
    assert [(r.status, contents(r.files)) for r in results] == [("trained", files) for files in alone]


@pytest.mark.parametrize(
    ("more", "flags", "code", "said"),
    [
        ("", [], 0, "Wrote"),
        ("gate.max_error = 1e-6", [], 3, "rejected: job: The cross-validated error is"),
        ("[campaigns.a]\ngate.min_runs = 9\n[campaigns.b]\ncampaign = 'absent.csv'", [], 2, "error: b: "),
        ("sed = 1", [], 2, "Did you mean 'seed'?"),
        ("", ["--map", "gp"], 2, "Leave out --map"),
        ("", ["-o", os.devnull], 2, "Leave out -"),
        ("", ["--scheduler", ""], 2, "no scheduler's address"),
    ],
)
def test_the_command_tells_a_scheduler_how_it_went(job, more, flags, code, said):
    done = CliRunner().invoke(app, ["train", str(write_job(job.parent, more)), *flags])
    assert done.exit_code == code and said in done.output
    assert (job.parent / "job.json").exists() == (code == 0)


def test_the_command_prints_json(job, capsys):
    app(["train", str(job), "--json"], standalone_mode=False)
    (entry,) = json.loads(capsys.readouterr().out)["campaigns"]
    assert (entry["status"], entry["identified"]) == ("trained", 4)
    assert genmodel.load(entry["files"]["model"]).training.error == entry["error"]
