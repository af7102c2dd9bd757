"""Calls on the samples of format version 2, which were trained on simulated plants.

`samples/model-2-results.json` and `samples/twin-2*.json` were written by running this module with the release
that brought that version. Later releases must give the same from them, so never write them again.
"""

import json

import numpy as np

import genmodel
from tests.model.twin_lives import SAMPLES

# Both forms over a power and two conditions; and a heat balance of four inputs and three temperatures.
NAMES = ["2", "2-signals"]
STEPS, SAVED_AT = 60, 35
_DT = {"2": 9.0, "2-signals": 45.0}


def conditions(model, steps):
    """Within the trained ranges. Inputs change every eight steps, and the others once."""
    phases = {name: steps // (8 if name in model.inputs else 45) for name in model.conditions}
    return {
        name: c.low + (c.high - c.low) * (0.55 + 0.35 * np.sin(2.0 * phases[name] + k))
        for k, (name, c) in enumerate(model.conditions.items())
    }


def with_bands(run):
    return [[*run[name].temperature[::9], *run[name].upper[::9]] for name in run.outputs]


def calls(model, name):
    steps = np.arange(STEPS)
    time, at, found = _DT[name] * steps, conditions(model, steps), {}
    for key, start in {"rest": {}, "warm": {"ambient": 15.0}, "held": {"power_before": 12.0}}.items():
        found[key] = with_bands(model.simulate(time, at, 40, **start))
    chain = model.predict(conditions(model, 0), output=model.outputs[-1])
    return found | {"predict": [[chain.K, chain.mean_time, chain.upper.K]]}


def started(model):
    return model.twin(conditions(model, 0), 40, quiet=True)


def lived(model, name, twin, steps):
    """Readings 4 % above the model's rise, with gaps and a spike. Then a forecast."""
    found = []
    for step in steps:
        twin.step(_DT[name], at=conditions(model, step))
        readings = {
            output: 40 + 1.04 * (own - 40) + np.sin(5.0 * step + k) + 300 * (step == 41)
            for k, (output, own) in enumerate(twin.model_temperatures.items())
            if (step + k) % 7 != 6
        }
        twin.step(0, measured=readings)
        if step % 6 == 5:
            found.append([*twin.temperatures.values(), *twin.standard_deviations.values(), twin.spike])
    return [*found, *with_bands(twin.forecast(_DT[name] * np.arange(STEPS)))]


if __name__ == "__main__":
    results = {}
    for name in NAMES:
        model = genmodel.load(SAMPLES / f"model-{name}.json")
        twin = started(model)
        early = lived(model, name, twin, range(SAVED_AT))
        twin.save(SAMPLES / f"twin-{name}.json")
        numbers = calls(model, name) | {
            "early": early,
            "late": lived(model, name, twin, range(SAVED_AT, STEPS)),
        }
        results[name] = {
            key: [[float(f"{x:.9g}") for x in row] for row in rows] for key, rows in numbers.items()
        }
    (SAMPLES / "model-2-results.json").write_text(json.dumps(results) + "\n")
