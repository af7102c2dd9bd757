"""The service under load on the loopback, with 1,000 twins"""

import asyncio
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx
import numpy as np

import genmodel
from benchmarks._measure import print_table
from genmodel.model import dumps

MODEL = Path(__file__).parents[1] / "artifacts" / "reactor.json"
TWINS = 1_000
SECONDS = 4.0
CONNECTIONS = 16
AT = {"power": 17, "loading": 90, "composition": 0.5}
# The peer: the same web stack, with a route that only parses its body.
BARE = """
import socket, time, fastapi, uvicorn
app = fastapi.FastAPI()
@app.post("/")
async def echo(body: dict) -> dict:
    return body
@app.get("/metrics")
async def metrics():
    return fastapi.Response(f"process_cpu_seconds_total {time.process_time()}")
listener = socket.socket(proto=socket.IPPROTO_TCP)
listener.bind(("127.0.0.1", 0))
listener.listen()
print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
"""


@dataclass
class Load:
    """Requests at a fixed `rate` a second, or, without one, as fast as they are answered."""

    name: str
    request: Callable[[int], tuple[str, object]]
    rate: float | None = None
    latencies: list[float] = field(default_factory=list)
    errors: int = 0

    async def drive(self, port: int) -> None:
        numbers, began = itertools.count(), time.perf_counter()
        await asyncio.gather(*(self._connection(port, numbers, began) for _ in range(CONNECTIONS)))

    async def _connection(self, port: int, numbers: Iterator[int], began: float) -> None:
        # httpx costs more a request than the server does, so the requests are written by hand.
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for number in numbers:
            # Counting from when a request was due keeps a stalled server from hiding its queue.
            due = began + number / self.rate if self.rate else time.perf_counter()
            if due > began + SECONDS or time.perf_counter() > began + 3 * SECONDS:
                break
            await asyncio.sleep(due - time.perf_counter())
            path, body = self.request(number)
            content = json.dumps(body)
            headers = f"Host: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: {len(content)}"
            writer.write(f"POST {path} HTTP/1.1\r\n{headers}\r\n\r\n{content}".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(head.split(b"content-length: ")[1].split()[0]))
            self.errors += not head.startswith(b"HTTP/1.1 200")
            self.latencies.append(time.perf_counter() - due)
        writer.close()


@contextmanager
def server(*arguments: str) -> Iterator[httpx.Client]:
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            with httpx.Client(
                base_url=process.stdout.readline().strip(), timeout=60, trust_env=False
            ) as client:
                yield client
        finally:
            process.kill()


def cpu_seconds(client: httpx.Client) -> float:
    """NaN where the system has no /proc."""
    lines = client.get("/metrics").text.splitlines()
    return next((float(line.split()[1]) for line in lines if line.startswith("process_cpu")), np.nan)


def measure(client: httpx.Client, *loads: Load) -> Iterator[list[object]]:
    async def together() -> None:
        await asyncio.gather(*(load.drive(client.base_url.port) for load in loads))

    cpu, began = cpu_seconds(client), time.perf_counter()
    asyncio.run(together())
    seconds = time.perf_counter() - began
    cpu = (cpu_seconds(client) - cpu) / sum(len(load.latencies) for load in loads)
    for load in loads:
        median, slow = (f"{x:.1f}" for x in 1e3 * np.percentile(load.latencies, [50, 99]))
        cost = f"{1e3 * cpu:.2f}" if len(loads) == 1 else ""
        yield [load.name, round(len(load.latencies) / seconds), median, slow, cost, load.errors]


def rows(client: httpx.Client, model: genmodel.Model) -> Iterator[list[object]]:
    model_id = client.post("/v1/models", content=dumps(model)).json()["id"]
    curve = model.simulate(2.0 * np.arange(10_000), AT).temperature
    readings = (curve + np.random.default_rng(0).normal(0, 5, curve.size)).tolist()
    turns, clocks = itertools.cycle(range(TWINS)), [itertools.count() for _ in range(TWINS)]

    def observe(count: int) -> tuple[str, object]:
        twin = next(turns)
        steps = itertools.islice(clocks[twin], count)
        batch = [{"time": 2.0 * k, "measured": readings[k], "power": AT["power"]} for k in steps]
        return f"/v1/twins/t{twin}/observations", batch if count > 1 else batch[0]

    def predict(number: int) -> tuple[str, object]:
        return f"/v1/models/{model_id}/predict", {"at": {**AT, "power": 10 + number % 150 / 10}}

    def mixed(during: str) -> Iterator[list[object]]:
        singles = Load(f"Single observations at 500 a second{during}", lambda _: observe(1), 500)
        return measure(client, singles, Load("`predict` at 100 a second beside them", predict, 100))

    for k in range(TWINS):
        client.post("/v1/twins", json={"id": f"t{k}", "model": model_id, "at": AT}).raise_for_status()
        path, beginning = observe(3)
        client.post(path, json=beginning).raise_for_status()
    yield from measure(client, Load("Single observations", lambda _: observe(1)))
    yield from measure(client, Load("`predict`", predict))
    yield from mixed("")
    example = {"files": ("example.zip", client.get("/v1/example").content)}
    jobs = [client.post("/v1/jobs", files=example).headers["location"] for _ in range(4)]
    yield from mixed(", during training")
    for job in reversed(jobs):
        client.delete(job)
    yield from measure(client, Load("Batches of 100 observations", lambda _: observe(100)))


def main() -> None:
    model = genmodel.load(MODEL)
    with server("-c", BARE) as client:
        peer = list(measure(client, Load("Peer: an empty FastAPI route", lambda _: ("/", {"at": AT}))))
    header = ["Load", "Requests a second", "Median (ms)", "99th percentile (ms)", "Server CPU (ms)", "Errors"]
    with (
        tempfile.TemporaryDirectory() as data,
        server("-m", "genmodel", "serve", "--port", "0", "--data", data) as client,
    ):
        print_table(header, itertools.chain(peer, rows(client, model)))


if __name__ == "__main__":
    main()
