"""A real server process, killed without warning."""

import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from tests.service.helpers import AT, Server, finished, followed, job_once, readings, upload, wait_for


def test_what_was_acknowledged_survives_kill_9(data, model, model_file, campaign_files):
    acknowledged = {f"/v1/twins/t{k}": [] for k in range(3)}

    def feed(twin):
        with suppress(httpx.TransportError):
            for k in itertools.count(120):
                (row,) = readings(1, k)
                server.client.post(f"{twin}/observations", json=row).raise_for_status()
                acknowledged[twin].append(row)

    with ThreadPoolExecutor(3) as pool, Server(data) as server:
        client = server.client
        model_id = client.post("/v1/models", content=model_file).json()["id"]
        for twin, rows in acknowledged.items():
            client.post("/v1/twins", json={"id": twin[-2:], "model": model_id, "at": AT})
            rows += readings(120)
            client.post(f"{twin}/observations", json=rows).raise_for_status()
        job_id = upload(client, campaign_files, map="linear").json()["id"]
        job_once(client, job_id, lambda job: job["status"] == "running")
        feeders = [pool.submit(feed, twin) for twin in acknowledged]
        wait_for(lambda: min(map(len, acknowledged.values())) > 130, "observations")
        assert client.get(f"/v1/jobs/{job_id}").json()["status"] == "running", "training stalled the others"
        server.process.kill()
        for feeder in feeders:
            feeder.result()

    with Server(data) as server:
        client = server.client
        assert client.get(f"/v1/models/{model_id}/file").content == model_file
        for twin, rows in acknowledged.items():
            # The one observation that was in flight may have arrived, and is safe to send again.
            assert client.get(twin).json()["observations"] - len(rows) in (0, 1)
            rows += readings(1, len(rows))
            state = client.post(f"{twin}/observations", json=rows[-1]).json()["twin"]
            assert state["observations"] == len(rows)
            assert state["temperature"] == pytest.approx(followed(model, rows).temperature, rel=1e-9)
        job = finished(client, job_id)
        assert (job["status"], job["attempts"]) == ("succeeded", 2)
        assert len(client.get("/v1/models").json()["models"]) == 2
        if os.name == "posix":
            server.process.send_signal(signal.SIGINT)
            assert server.process.wait() == 0


def test_the_training_process_ends_with_its_server(tmp_path):
    """Its standard input closes when the server dies. Left alone, it would report the missing table."""
    arguments = b'{"folder": ".", "table": "runs.csv", "map": "gp", "seed": 0, "reading": {}}\n'
    command = [sys.executable, "-m", "genmodel.service._jobs._worker"]
    ended = subprocess.run(command, input=arguments, capture_output=True, cwd=tmp_path)
    assert (ended.returncode, ended.stderr) == (1, b"")
    assert b"error" not in ended.stdout
