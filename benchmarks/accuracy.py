"""The error at unseen conditions on simulated rigs of varied physics, beside two baselines."""

import warnings

import numpy as np
from sklearn.linear_model import RidgeCV

import genmodel
from benchmarks._measure import print_table
from benchmarks._rigs import AMBIENT, RIGS, error, experiment, heated_then_cooled

SEEDS = (10, 11)


def baselines(campaign, time, tests):
    """The nearest run's own fit; and ridge regressions of log K, log T, τ and n, one by one."""
    fits = [genmodel.identify(run.curve) for run in campaign.runs]
    known = np.array([(fit.K, fit.T, fit.tau, fit.n) for fit in fits])
    columns = []
    for name, wanted in tests.items():
        values = np.append([run.conditions[name] for run in campaign.runs], wanted)
        columns += [values == c for c in np.unique(values)] if values.dtype.kind == "U" else [values]
    inputs = np.array(columns, dtype=float).T
    seen, asked = np.split(inputs / (np.ptp(inputs, axis=0) + 1e-12), [len(known)])
    nearest = known[np.linalg.norm(asked[:, None] - seen, axis=-1).argmin(axis=1)]
    ridge = RidgeCV(np.geomspace(1e-3, 10, 9), alpha_per_target=True)
    regressed = ridge.fit(seen, np.column_stack([np.log(known[:, :2]), known[:, 2:]])).predict(asked)
    regressed = np.column_stack([np.exp(regressed[:, :2]), np.maximum(regressed[:, 2:], [0, 0.4])])
    return [
        AMBIENT + tests["power"][:, None] * genmodel.Parameters(*found.T).step_response(time)
        for found in (nearest, regressed)
    ]


def measure(rig):
    figures = []
    for seed in SEEDS[: 1 if rig.runs > 100 else None]:
        campaign, time, tests, truth = experiment(rig, seed)
        at = {name: values[:, None] for name, values in tests.items()}
        models = genmodel.train(campaign), genmodel.train(campaign, form="lag")
        simulated = [model.simulate(time, at, AMBIENT).temperature for model in models]
        errors = [error(found, truth) for found in (*simulated, *baselines(campaign, time, tests))]
        time, power, truth = heated_then_cooled(rig, seed, tests)
        cooled = [model.simulate(time, {**at, "power": power}, AMBIENT).temperature for model in models]
        figures.append([*errors, *(error(found, truth) for found in cooled)])
    varied = sum(len(set(allowed)) > 1 for allowed in rig.ranges.values())
    return rig.name, rig.runs, varied, *(f"{value:.2f}" for value in np.mean(figures, axis=0))


def main():
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    header = ["Rig", "Runs", "Conditions", "Default", "Lag chain", "Nearest run", "One by one"]
    header += ["Default, with cooling", "Lag chain, with cooling"]
    print_table(header, map(measure, RIGS))


if __name__ == "__main__":
    main()
