"""How long the quick commands take from start to exit, beside importing numpy alone."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import genmodel
from benchmarks._measure import best_time, print_table

RUNS = Path(__file__).parents[1] / "data" / "reactor" / "runs.csv"
PEER = 'python -c "import numpy"'
CALLS = {
    PEER: ["-c", "import numpy"],
    "genmodel --help": ["-m", "genmodel", "--help"],
    "genmodel predict": [
        "-m",
        "genmodel",
        "predict",
        "model.json",
        "power=17",
        "loading=90",
        "composition=0.5",
    ],
}
TARGETS = {"genmodel --help": 3, "genmodel predict": 8}
ROUNDS = 10


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        genmodel.train(genmodel.read_campaign(RUNS)).save(Path(cache, "model.json"))
        # An installed package has its bytecode, which a checkout may lack. The first round writes it.
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        start = partial(subprocess.run, check=True, capture_output=True, env=environment, cwd=cache)
        # Taking turns spreads any other load evenly over the commands.
        rounds = [
            {name: best_time(partial(start, [sys.executable, *words]), 1) for name, words in CALLS.items()}
            for _ in range(ROUNDS)
        ]
    best = {name: min(times[name] for times in rounds) for name in CALLS}
    print_table(
        ("command", "seconds", "times numpy", "target"),
        ((name, seconds, seconds / best[PEER], TARGETS.get(name, "")) for name, seconds in best.items()),
    )


if __name__ == "__main__":
    main()
