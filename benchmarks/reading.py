"""Reading time beside pandas.read_csv on the same simulated files: python -m benchmarks.reading"""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._measure import print_table
from genmodel import read_campaign, read_curve

RUNS = 1000


def log(rows: int) -> pd.DataFrame:
    seconds = np.arange(rows) * 0.5
    noise = np.random.default_rng(0).normal(0, 0.5, rows)
    celsius = 20 + 400 * (1 - np.exp(-4 * seconds / seconds[-1])) + noise
    return pd.DataFrame({"time": seconds, "temperature": celsius.round(2), "power": 17.0})


def row(name: str, ours: Callable[[], object], peer: Callable[[], object], repeats: int = 3) -> list[object]:
    """Take turns, and count processor time, so that other load falls on both alike."""
    best = [np.inf, np.inf]
    for _ in range(repeats):
        for index, work in enumerate((ours, peer)):
            began = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - began)
    return [name, *best, best[0] / best[1]]


def measure(folder: Path) -> Iterator[list[object]]:
    path = folder / "log.csv"
    ours, peer = partial(read_curve, path), partial(pd.read_csv, path)
    frame = log(1_000_000)
    frame.to_csv(path, index=False)
    yield row("Clean, 1,000,000 rows", ours, peer, 5)

    stamps = np.datetime64("2024-01-31T10:00:00") + np.arange(len(frame))
    frame.assign(time=stamps).to_csv(path, index=False)
    yield row("Clean with ISO time stamps, 1,000,000 rows", ours, partial(peer, parse_dates=["time"]))

    for rows in (100_000, 1_000_000):
        text = frame[:rows].to_csv(index=False, sep=";", decimal=",")
        path.write_text(f"Rig 2\n\n{text}End of log\n", encoding="utf-8")
        told = partial(peer, sep=";", decimal=",", skiprows=2, nrows=rows)
        yield row(f"Title, footer and decimal commas, {rows:,} rows", ours, told, 2)

    lines = text.splitlines(keepends=True)
    lines[10_000::10_000] = [f"# checked\n\n{line}" for line in lines[10_000::10_000]]
    path.write_text("".join(lines), encoding="utf-8")
    told = partial(peer, sep=";", decimal=",", comment="#")
    yield row("Decimal commas and 100 comments, 1,000,000 rows", ours, told, 2)

    dotted = pd.Series(stamps[:200_000]).dt.strftime("%d.%m.%Y %H:%M:%S")
    text = frame[:200_000].assign(time=dotted).to_csv(index=False, sep=";", decimal=",")
    path.write_text(f"Rig 2\n\n{text}", encoding="utf-8")
    told = partial(
        peer, sep=";", decimal=",", skiprows=2, parse_dates=["time"], date_format="%d.%m.%Y %H:%M:%S"
    )
    yield row("Title, decimal commas and dates such as 31.01.2024, 200,000 rows", ours, told, 2)

    month = log(259_200).assign(time=stamps[0] + 10 * np.arange(259_200))
    inputs, outputs = ["power", "power2", "fan", "outdoor"], ["temperature", "wall", "core"]
    month = month.assign(**dict.fromkeys([*inputs[1:], *outputs[1:]], month.temperature))
    month.to_csv(path, index=False)
    signals = partial(read_campaign, path, inputs=inputs, outputs=outputs)
    yield row(
        "A month at 10 s, four inputs and three temperatures", signals, partial(peer, parse_dates=["time"])
    )

    text = log(750).to_csv(index=False)
    files = [folder / f"{number}.csv" for number in range(RUNS)]
    for file in files:
        file.write_text(text, encoding="utf-8")
    pd.DataFrame({"file": [file.name for file in files], "power": 17}).to_csv(path, index=False)
    name = f"Campaign of {RUNS:,} clean files of 750 rows"
    yield row(name, partial(read_campaign, path), lambda: [pd.read_csv(file) for file in files])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(["File", "genmodel, s", "pandas, s", "Ratio"], measure(Path(folder)))


if __name__ == "__main__":
    main()
