"""Runs saved by `suggest` against random choice.

Both ways begin with the same small space-filling design on a simulated plant, and add runs two at a time.
The error is the RMS deviation from the plant's noise-free curves at operating points that neither has
seen, in percent of each curve's span.
"""

import warnings
from collections.abc import Mapping

import numpy as np

import genmodel
from benchmarks._measure import print_table
from genmodel.plants import Plant, Reactor

SEEDS = 8
FIRST = 4
STEP = 2
COUNTS = (6, 8, 10, 12)
# Random choice goes on for longer, to show when it catches up.
RANDOM_COUNTS = (*COUNTS, 16, 24, 32)
TEST_POINTS = 60
SAMPLES = 226


class Rig:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.ranges = {name: condition.usual for name, condition in plant.conditions.items()}
        self.time = np.linspace(0, plant.duration, SAMPLES)
        self.tests = self.columns(self.random_points(TEST_POINTS, np.random.default_rng(1000)))
        self.truth = plant.simulate(self.time, self.tests)

    def random_points(self, count: int, random: np.random.Generator) -> list[dict[str, float]]:
        return [{name: random.uniform(*ends) for name, ends in self.ranges.items()} for _ in range(count)]

    def columns(self, points: list[Mapping]) -> dict[str, np.ndarray]:
        return {name: np.array([[point[name]] for point in points]) for name in self.ranges}

    def measure(self, points: list[Mapping], random: np.random.Generator) -> list[tuple]:
        curves = self.plant.simulate(self.time, self.columns(points))
        return list(zip(points, curves + random.normal(0, self.plant.noise, curves.shape), strict=True))

    def train(self, measured: list[tuple]) -> genmodel.Model:
        runs = [
            genmodel.Run(
                str(index),
                genmodel.Curve(self.time, curve, at["power"], power_before=self.plant.power_before),
                at,
            )
            for index, (at, curve) in enumerate(measured)
        ]
        return genmodel.train(genmodel.Campaign(runs), "gp", n_jobs=1, progress=False)

    def error(self, model: genmodel.Model) -> float:
        found = model.simulate(self.time, self.tests, self.truth[:, 0], power_before=self.plant.power_before)
        deviation = np.sqrt(np.mean((found.temperature - self.truth) ** 2, axis=1))
        return float(np.mean(100 * deviation / np.ptp(self.truth, axis=1)))


def errors(rig: Rig, seed: int) -> tuple[list[float], list[float]]:
    """After each of COUNTS suggested runs, and each of RANDOM_COUNTS random ones."""
    random = np.random.default_rng(seed)
    first = rig.measure(genmodel.suggest(rig.ranges, FIRST, seed=seed).runs, random)
    measured, model, suggested = first, rig.train(first), []
    for _ in COUNTS:
        measured = measured + rig.measure(genmodel.suggest(model, STEP, seed=seed).runs, random)
        model = rig.train(measured)
        suggested.append(rig.error(model))
    chosen = first + rig.measure(rig.random_points(RANDOM_COUNTS[-1] - FIRST, random), random)
    return suggested, [rig.error(rig.train(chosen[:count])) for count in RANDOM_COUNTS]


def runs_to_match(error: float, by_chance: np.ndarray) -> str:
    """How many random runs bring the mean error down to `error`."""
    if error < by_chance.min():
        return f"more than {RANDOM_COUNTS[-1]}"
    falling = np.minimum.accumulate(by_chance)
    return f"{np.exp(np.interp(-np.log(error), -np.log(falling), np.log(RANDOM_COUNTS))):.0f}"


def main(plant: Plant | None = None, seeds: int = SEEDS) -> None:
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    rig = Rig(plant or Reactor())
    suggested, by_chance = map(np.array, zip(*(errors(rig, seed) for seed in range(seeds)), strict=True))
    print(f"Simulated {type(rig.plant).__name__.lower()}, means over {seeds} seeds.\n")
    print_table(
        ["Runs", "Error with suggest, %", "Error with random runs, %", "Seeds won", "Random runs to match"],
        (
            [
                count,
                f"{own.mean():.2f}",
                f"{other.mean():.2f}",
                f"{(own < other).sum()} of {seeds}",
                runs_to_match(own.mean(), by_chance.mean(axis=0)),
            ]
            for count, own, other in zip(COUNTS, suggested.T, by_chance.T, strict=False)
        ),
    )


if __name__ == "__main__":
    main()
