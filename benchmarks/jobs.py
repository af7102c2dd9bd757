"""Jobs: what the cache saves, and what local processes and a Dask cluster gain or cost."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks._measure import best_time, print_table
from genmodel.jobs import run_job
from genmodel.plants import Reactor, generate_campaign, write_campaign
from tests.jobs.loopback import Cluster

# Campaigns, and runs in each.
SIZES = ((1, 12), (1, 100), (6, 12))


def write_fleet(folder: Path, campaigns: int, runs: int, cache: str) -> Path:
    for index in range(campaigns):
        write_campaign(generate_campaign(Reactor(), runs=runs, seed=index), folder / f"rig-{index}")
    # The quicker form, beside which the cost of sending tasks shows most.
    (folder / "job.toml").write_text(f'campaign = "{{name}}/runs.csv"\nform = "lag"\ncache = {cache}\n')
    return folder / "job.toml"


def seconds(job: Path, status: str = "trained", **options: object) -> float:
    def work() -> None:
        for result in run_job(job, progress=False, **options):
            if result.status != status:
                raise SystemExit(f"{result.name} is {result.status}, not {status}. {result.reason}")

    return best_time(work, repeats=1)


def places(root: Path, address: str) -> Iterator[tuple[object, ...]]:
    warm_up = write_fleet(root / "warm-up", 4, 4, "false")
    ways = [{"n_jobs": 1}, {"n_jobs": 2}, {"scheduler": address}]
    for options in ways:
        seconds(warm_up, **options)
    for campaigns, runs in SIZES:
        job = write_fleet(root / f"{campaigns}-{runs}", campaigns, runs, "false")
        yield (f"{campaigns} × {runs} runs", *(seconds(job, **options) for options in ways))


def reruns(root: Path) -> Iterator[tuple[str, float]]:
    job = write_fleet(root / "cached", 1, 100, "'cache'")
    yield "Empty cache", seconds(job, n_jobs=1)
    yield "Nothing has changed", seconds(job, "current", n_jobs=1)
    (job.parent / "rig-0.json").unlink()
    yield "All curves cached, model trained again", seconds(job, n_jobs=1)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        with Cluster(unshared=name) as cluster:
            cluster.add_workers(None, None)
            header = ["Job", "One process, s", "Two processes, s", "Two Dask workers, s"]
            print_table(header, places(Path(name), cluster.address))
        print_table(["A job of 100 runs", "s"], reruns(Path(name)))


if __name__ == "__main__":
    main()
