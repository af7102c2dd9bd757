"""A real server process, stopped in order and killed without warning."""

import asyncio
import itertools
import os
import signal
import socket
import sqlite3
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import httpx
import pytest

from genmodel.service import _limits as limits
from genmodel.service import _server, serve
from genmodel.service._storage._folder import DATABASE
from tests.service.helpers import (
    AT,
    PATIENCE,
    Server,
    finished,
    followed,
    job_once,
    readings,
    upload,
    wait_for,
)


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


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_stop_of_the_whole_group_closes_the_database_and_costs_no_attempt(data, campaign_files, name):
    if signal.getsignal(getattr(signal, name)) == signal.SIG_IGN:
        pytest.skip(f"{name} is ignored here, and the server inherits that")
    with Server(data) as server:
        job_id = upload(server.client, campaign_files, map="linear").json()["id"]
        job_once(server.client, job_id, lambda job: job["status"] == "running")
        os.killpg(server.process.pid, getattr(signal, name))
        assert server.process.wait() == 0
    assert not list(data.glob("*-wal"))
    with closing(sqlite3.connect(data / DATABASE)) as alone:
        assert alone.execute("SELECT status, attempts FROM jobs").fetchall() == [("queued", 0)]


def _worker(tmp_path, task):
    """The worker process, with the source of a function `task` as its only task."""
    (tmp_path / "own.py").write_text(task)
    script = "from genmodel.service._jobs import _worker as w; w.TASKS['own'] = 'own', 'task'; w.main()"
    process = subprocess.Popen(
        [sys.executable, "-c", f"import sys; sys.path.append({str(tmp_path)!r}); {script}", "own"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    process.stdin.write(b'{"folder": "."}')
    process.stdin.close()
    return process


def test_the_worker_ends_with_its_server(tmp_path):
    with _worker(tmp_path, "import time\ndef task(tell):\n    time.sleep(1000)") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(PATIENCE) == 1


def test_the_worker_loads_no_numerics_while_it_reads_standard_input(tmp_path):
    """On Windows they would wait behind the read. So the input has ended before any task is imported."""
    task = "import os, sys\ndef task(tell):\n"
    task += "    tell(numpy='numpy' in sys.modules, rest=len(os.read(0, 1)))\n    return b''"
    with _worker(tmp_path, task) as process:
        assert b'{"numpy": false, "rest": 0}' in process.stdout.read()
        assert process.wait() == 0


def test_serving_needs_nothing_that_windows_selector_loop_lacks(data, monkeypatch):
    """There the default loop loses its listener to a reset. The other has no subprocesses, 512 sockets."""
    monkeypatch.setattr(asyncio.events, "new_event_loop", None)
    monkeypatch.setattr(asyncio.SelectorEventLoop, "_make_subprocess_transport", None)
    monkeypatch.setattr(_server, "_shorten_pauses", lambda: None)
    monkeypatch.setattr(limits, "CONNECTIONS", 3)

    def use(address):
        place = ("127.0.0.1", int(address.rpartition(":")[2]))
        try:
            for _ in range(20):
                with socket.create_connection(place) as reset:
                    reset.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            with httpx.Client(base_url=address, timeout=PATIENCE, trust_env=False) as client:
                wait_for(lambda: answers(client), "the listener")
                with ExitStack() as held:
                    *_, last = (
                        held.enter_context(socket.create_connection(place, PATIENCE)) for _ in range(4)
                    )
                    assert last.recv(1) == b""
                job_id = upload(client, {"runs.csv": b"file,power\na.csv,1\n"}).json()["id"]
                return job_once(client, job_id, lambda job: job["progress"] or job["finished"])
        finally:
            signal.raise_signal(signal.SIGTERM)

    def answers(client):
        with suppress(httpx.TransportError):
            return client.get("/health").is_success

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    with ThreadPoolExecutor(1) as pool:
        used = []
        serve(port=0, data=data, ready=lambda address: used.append(pool.submit(use, address)))
        assert used[0].result()["attempts"] == 1
