"""Learning from a twin's history, on a simulated reactor whose losses grew by a fifth"""

import tempfile
import time
from collections.abc import Iterator
from typing import Any

import httpx
import numpy as np

from benchmarks._measure import print_table
from benchmarks.service import AT, MODEL, server
from genmodel.plants import Reactor

INTERVAL = 5.0
ROWS_AT_ONE_POWER = 60


class WornReactor(Reactor):
    def _loss(self, *arguments: Any) -> Any:
        return 1.2 * super()._loss(*arguments)


def rows(client: httpx.Client) -> Iterator[list[object]]:
    model_id = client.post("/v1/models", content=MODEL.read_bytes()).json()["id"]
    for plant, hours in [(WornReactor(), 1), (WornReactor(), 4), (WornReactor(), 12), (Reactor(), 4)]:
        random, clock = np.random.default_rng(0), np.arange(0, 3600 * hours, INTERVAL)
        power = np.repeat(random.uniform(10, 25, clock.size // ROWS_AT_ONE_POWER), ROWS_AT_ONE_POWER)
        measured = plant.simulate(clock, {**AT, "power": power}) + random.normal(0, plant.noise, clock.size)
        twin = client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]
        log = [{"time": t, "measured": y, "power": u} for t, y, u in zip(clock, measured, power, strict=True)]
        client.post(f"{twin}/observations", json=log).raise_for_status()
        path = client.post(f"{twin}/learn").headers["location"]
        while not (job := client.get(path).json())["finished"]:
            time.sleep(0.5)
        found, losses = job["comparison"], "A fifth more" if isinstance(plant, WornReactor) else "As trained"
        errors = (found[name]["rms"]["temperature"] for name in ("present", "new"))
        yield [losses, hours, *errors, found["better"], job["grade"]]


def main() -> None:
    header = ["Losses", "History (h)", "Present model (°C)", "New model (°C)", "`better`", "Grade"]
    with (
        tempfile.TemporaryDirectory() as data,
        server("-m", "genmodel", "serve", "--port", "0", "--data", data) as client,
    ):
        print_table(header, rows(client))


if __name__ == "__main__":
    main()
