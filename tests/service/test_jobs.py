import json
import shutil
import signal
from contextlib import chdir

import pytest

from genmodel import GenmodelError
from genmodel.plants import Oven, generate_log, write_log
from genmodel.service import _limits as limits
from genmodel.service._jobs import _queue, _training
from genmodel.service._jobs._process import Interrupted
from genmodel.service._web import _routing
from tests.service.helpers import finished, job_once, refused, upload, zipped

TABLE = {"runs.csv": b"file,power\na.csv,1\n"}


def test_an_archive_becomes_the_model_that_the_library_trains(start, data, campaign_files, model):
    # A module in the upload must stay a file, although training runs in that folder.
    files = {f"kiln/{name}": content for name, content in campaign_files.items()}
    files |= {"pandas.py": b"raise SystemExit", "joblib.py": b"raise SystemExit"}
    with start() as client:
        accepted = upload(client, {"a.zip": zipped(files)}, map="linear")
        assert accepted.status_code == 202
        assert accepted.headers["location"] == f"/v1/jobs/{accepted.json()['id']}"
        job = finished(client, accepted.json()["id"])
        assert (job["status"], job["error"], job["name"], job["attempts"]) == ("succeeded", None, "kiln", 1)
        assert "5 runs" in job["campaign"]
        trained = client.get(f"/v1/models/{job['model']}").json()
        assert trained["error"] == pytest.approx(model.training.error, rel=0.05)
        assert str(data) not in client.get(f"/v1/models/{job['model']}/file").text + job["campaign"]
        client.delete(f"/v1/models/{job['model']}")
        assert client.get("/v1/jobs").json()["jobs"] == [{**job, "model": None, "grade": None}]
    assert not list((data / "uploads").iterdir())


@pytest.mark.parametrize("name", ["{}/outside.csv", "../../../outside.csv"])
def test_a_run_table_can_name_only_files_of_its_upload(start, tmp_path, campaign_files, name):
    (tmp_path / "outside.csv").write_bytes(campaign_files["curves/simulated-01.csv"])
    with start() as client:
        accepted = upload(client, {"runs.csv": f"file,power\n{name.format(tmp_path)},25\n"})
        job = finished(client, accepted.json()["id"])
    assert (job["status"], job["model"]) == ("failed", None)
    assert "outside the campaign's folder" in job["error"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"map": "fuzy"}, "'fuzzy'"),
        ({"form": "balanse"}, "'balance'"),
        ({"reading": '{"inputs": ["a"], "outputs": ["a"]}'}, "both an input and an output"),
        ({"seed": "-1"}, "seed"),
        ({"seed": "nan"}, "seed"),
        ({"mapp": "gp"}, "Did you mean 'map'"),
        ({"table": "other.csv"}, "names no single file"),
        ({"reading": "T2"}, "JSON object"),
        ({"reading": '{"interval": NaN}'}, "JSON object"),
        ({"reading": '{"temprature": "T2"}'}, "Did you mean 'temperature'"),
        ({"reading": '{"confine_to": null}'}, "cannot be set"),
        ({"reading": '{"source": "other.csv"}'}, "no option 'source'"),
    ],
)
def test_bad_settings_are_refused_at_once(client, fields, words):
    refused(upload(client, TABLE, **fields), 422, "invalid", words)
    assert client.get("/v1/jobs").json()["jobs"] == []


def test_logs_their_signals_and_the_form_reach_training(start, tmp_path, monkeypatch, model):
    log, asked = generate_log(Oven(), duration=3_600, interval=60), {}

    async def in_this_process(task, arguments, hear, seconds):
        with chdir(arguments.pop("folder")):
            return _training.train_on_upload(lambda **news: hear(news), **arguments)

    monkeypatch.setattr(_queue, "run_apart", in_this_process)
    monkeypatch.setattr(
        _training, "train", lambda campaign, **given: asked.update(given, campaign=campaign) or model
    )
    reading = json.dumps({"inputs": log.inputs, "outputs": log.outputs, "ambient": "outdoor"})
    files = dict.fromkeys(["may.csv", "june.csv"], write_log(log, tmp_path).read_bytes())
    with start() as client:
        job = finished(client, upload(client, files, form="balance", reading=reading).json()["id"])
    assert (job["error"], job["grade"], asked["form"]) == (None, model.training.grade, "balance")
    campaign = asked["campaign"]
    assert (len(campaign), campaign.inputs, campaign.outputs) == (2, log.inputs, log.outputs)


def test_what_is_no_upload_is_refused(client):
    refused(client.post("/v1/jobs", json={}), 422, "invalid", "files is missing")
    refused(client.post("/v1/jobs", data={"files": "runs.csv"}), 422, "invalid", "files")
    for media_type in ("multipart/form-data", "multipart/form-data; boundary=x"):
        refused(
            client.post("/v1/jobs", content=b"junk", headers={"content-type": media_type}), 400, "malformed"
        )


def test_a_refused_upload_leaves_nothing_behind(start, data, monkeypatch):
    monkeypatch.setitem(_routing._FILE_BODIES, "train", 5000)
    with start() as client:
        refused(upload(client, {"runs.csv": bytes(6000)}), 413, "too_large")
        refused(upload(client, {**TABLE, "a.zip": zipped({"../a.csv": b""})}), 422, "invalid", "leads out")
    assert not list((data / "uploads").iterdir())


def test_the_queue_is_bounded_and_a_deleted_job_makes_way(start, data, endless_training):
    with start() as client:
        first, second, *_ = (upload(client, TABLE).json()["id"] for _ in range(limits.UNFINISHED_JOBS))
        full = upload(client, TABLE)
        refused(full, 429, "busy", "8 jobs")
        assert "retry-after" in full.headers
        progress = job_once(client, first, lambda job: job["progress"])["progress"]
        assert progress == {"stage": "Thinking", "done": 1, "total": 4}
        assert client.get(f"/v1/jobs/{second}").json()["status"] == "queued"
        assert client.delete(f"/v1/jobs/{first}").status_code == 204
        job_once(client, second, lambda job: job["status"] == "running")
        refused(client.get(f"/v1/jobs/{first}"), 404, "not_found")
        assert not (data / "uploads" / first).exists()
        assert upload(client, TABLE).status_code == 202


def test_an_orderly_stop_costs_a_job_nothing(start, endless_training):
    with start() as client:
        job_id = upload(client, TABLE).json()["id"]
    for _ in range(limits.JOB_ATTEMPTS + 1):
        with start() as client:
            assert job_once(client, job_id, lambda job: job["progress"] or job["error"])["attempts"] == 1


def test_a_stop_signal_that_reaches_the_worker_first_costs_a_job_nothing(start, monkeypatch):
    stops = [-signal.SIGTERM] * limits.JOB_ATTEMPTS + [-signal.SIGINT, 0xC000013A]

    async def train(*_):
        raise Interrupted(stops.pop()) if stops else GenmodelError("It ran.")

    monkeypatch.setattr(_queue, "run_apart", train)
    monkeypatch.setattr(_queue, "_SECONDS_AFTER_STOP_SIGNAL", 0)
    with start() as client:
        job = finished(client, upload(client, TABLE).json()["id"])
    assert (job["error"], job["attempts"]) == ("It ran.", 1)


def test_a_job_that_keeps_dying_is_given_up_with_the_reason(start, monkeypatch):
    async def die(*_):
        raise Interrupted(-9)

    monkeypatch.setattr(_queue, "run_apart", die)
    monkeypatch.setattr(limits, "KEPT_JOBS", 2)
    with start() as client:
        jobs = [finished(client, upload(client, TABLE).json()["id"]) for _ in range(3)]
        assert client.get("/v1/jobs").json()["jobs"] == [jobs[2], jobs[1]]
    assert jobs[0]["status"] == "failed"
    assert "interrupted 3 times" in jobs[0]["error"]


def test_a_job_whose_files_are_gone_says_so_and_other_files_stay(start, data, endless_training):
    with start() as client:
        job_id = upload(client, TABLE).json()["id"]
    shutil.move(data / "uploads" / job_id, data / "uploads" / "0123456789ab")
    (data / "uploads" / "mine").mkdir()
    with start() as client:
        assert "Upload them again" in finished(client, job_id)["error"]
    assert [path.name for path in (data / "uploads").iterdir()] == ["mine"]


def test_training_has_a_time_limit(start, monkeypatch):
    monkeypatch.setattr(limits, "JOB_SECONDS", 0.01)
    with start() as client:
        assert "longer than the limit" in finished(client, upload(client, TABLE).json()["id"])["error"]
