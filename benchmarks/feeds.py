"""MQTT messages through a broker into 1,000 twins, and how many are lost"""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

import genmodel
from benchmarks._measure import print_table
from benchmarks.service import AT, MODEL, TWINS, cpu_seconds, server
from genmodel.model import dumps

SECONDS = 15
RATE = 1_000
FLOOD = 50_000
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
PEER = """
import sys, time
from paho.mqtt.client import CallbackAPIVersion, Client
client, heard = Client(CallbackAPIVersion.VERSION2), []
client.on_connect = lambda *_: client.subscribe("rig/#")
client.on_subscribe = lambda *_: print(flush=True)
client.on_message = lambda *_: heard.append(None)
client.connect("127.0.0.1", int(sys.argv[1]))
client.loop_start()
for line in sys.stdin:
    print(len(heard), time.process_time(), flush=True)
"""


@contextmanager
def broker(folder: Path) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_dest none\n")
    with subprocess.Popen([MOSQUITTO, "-c", folder / "broker.conf"]) as process:
        try:
            time.sleep(1)
            yield port
        finally:
            process.kill()


def publish(port: int, readings: list[float], count: int, rate: float | None) -> None:
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    began = time.perf_counter()
    for number in range(count):
        if rate and (early := began + number / rate - time.perf_counter()) > 0.005:
            time.sleep(early)
        payload = json.dumps({"value": readings[number // TWINS], "time": time.time()})
        client.publish(f"rig/t{number % TWINS}", payload)
        while client.want_write():
            client.loop(0.01)
    # Closing with the broker's greeting unread would reset the connection, and lose the last messages.
    client.loop(0.01)
    client.disconnect()


def row(
    name: str, send: Callable[[], None], count: int, look: Callable[[], int], cpu: Callable[[], float]
) -> list[object]:
    """`look` gives the messages stored so far, and `cpu` the seconds used."""
    before, used = look(), cpu()
    send()
    ended = changed = time.perf_counter()
    stored = look()
    while stored - before < count and time.perf_counter() - changed < 5:
        time.sleep(0.1)
        last, stored = stored, look()
        changed = time.perf_counter() if stored > last else changed
    stored -= before
    return [
        name,
        count,
        stored,
        count - stored,
        f"{changed - ended:.1f}",
        f"{1e3 * (cpu() - used) / stored:.2f}",
    ]


def rows(folder: Path, port: int) -> Iterator[list[object]]:
    model = genmodel.load(MODEL)
    curve = model.simulate(np.arange(100.0), AT).temperature
    readings = (curve + np.random.default_rng(0).normal(0, 5, curve.size)).tolist()
    steady = (lambda: publish(port, readings, SECONDS * RATE, RATE)), SECONDS * RATE

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PEER, str(port)], **pipes) as peer:

        def heard() -> tuple[int, float]:
            print(file=peer.stdin, flush=True)
            count, cpu = peer.stdout.readline().split()
            return int(count), float(cpu)

        peer.stdout.readline()
        yield row(f"Peer, {RATE:,} a second", *steady, lambda: heard()[0], lambda: heard()[1])

    feeds = "".join(
        f'[[feed]]\ntwin = "t{k}"\nsource = "mqtt://127.0.0.1:{port}"\n'
        f'signals.measured = {{ topic = "rig/t{k}", path = "value", time_path = "time" }}\n'
        for k in range(TWINS)
    )
    (folder / "feeds.toml").write_text(f"version = 1\n{feeds}")
    options = ("--port", "0", "--data", str(folder / "data"), "--feeds", str(folder / "feeds.toml"))
    with server("-m", "genmodel", "serve", *options) as client:
        model_id = client.post("/v1/models", content=dumps(model)).json()["id"]
        for k in range(TWINS):
            client.post("/v1/twins", json={"id": f"t{k}", "model": model_id, "at": AT}).raise_for_status()

        def stored() -> int:
            with closing(sqlite3.connect(folder / "data" / "genmodel.sqlite")) as database:
                return database.execute("SELECT count(*) FROM observations").fetchone()[0]

        yield row(f"Service, {RATE:,} a second", *steady, stored, lambda: cpu_seconds(client))
        flood = (lambda: publish(port, readings[SECONDS:], FLOOD, None)), FLOOD
        yield row("Service, all at once", *flood, stored, lambda: cpu_seconds(client))


def main() -> None:
    if MOSQUITTO is None:
        return print("Skipped: needs mosquitto.\n")
    with tempfile.TemporaryDirectory() as folder, broker(Path(folder)) as port:
        header = ["Load", "Sent", "Stored", "Lost", "Behind (s)", "CPU a message (ms)"]
        print_table(header, rows(Path(folder), port))


if __name__ == "__main__":
    main()
