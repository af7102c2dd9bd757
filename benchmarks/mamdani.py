"""Mamdani inference on arrays against skfuzzy.control."""

import tracemalloc
import warnings

import numpy as np
from skfuzzy.control import ControlSystemSimulation

import genmodel
from benchmarks._measure import best_time, print_table
from genmodel.dynamics import from_coordinates
from genmodel.plants import Reactor, generate_campaign

OUTPUTS = ("log_gain", "log_mean_time", "log_spread", "logit_delay_share")
PEER_POINTS = 1000
MANY_POINTS = 1_000_000


def main() -> None:
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    model = genmodel.train(generate_campaign(Reactor(), runs=24), "mamdani", n_jobs=1, progress=False)
    random = np.random.default_rng(0)
    many = {name: random.uniform(c.low, c.high, MANY_POINTS) for name, c in model.conditions.items()}
    few = {name: values[:PEER_POINTS] for name, values in many.items()}
    system = model.to_skfuzzy()

    def peer() -> np.ndarray:
        simulation = ControlSystemSimulation(system)
        simulation.inputs({variable.label: few[variable.label] for variable in system.antecedents})
        simulation.compute()
        return np.array(from_coordinates(np.column_stack([simulation.output[name] for name in OUTPUTS])))

    gap = np.abs(peer().T / model.predict(few).to_pandas().to_numpy() - 1).max()
    slow, fast = best_time(peer), best_time(lambda: model.predict(few), 20)
    million = best_time(lambda: model.predict(many))
    tracemalloc.start()
    model.predict(many)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{len(model.rules())} rules; K, T, τ and n agree to {gap:.0e} of their values.\n")
    print_table(
        ["Inference", "Points", "Seconds", "µs a point", "Speed-up"],
        [
            [
                name,
                f"{points:,}",
                seconds,
                f"{1e6 * seconds / points:.4g}",
                f"{slow / PEER_POINTS * points / seconds:.0f}",
            ]
            for name, points, seconds in [
                ("skfuzzy.control, on arrays", PEER_POINTS, slow),
                ("genmodel `predict`", PEER_POINTS, fast),
                (f"genmodel `predict` ({peak / 2**20:.0f} MiB at peak)", MANY_POINTS, million),
            ]
        ],
    )


if __name__ == "__main__":
    main()
