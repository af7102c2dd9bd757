"""Lives of twins that pass through all that a twin does. `samples/twin-1-results.json` holds what the first
release gave for them, and was written by running this file with that release."""

import json
from pathlib import Path

import numpy as np

import genmodel

SAMPLES = Path(__file__).parent / "samples"
STEPS, SAVED_AT = 48, 27
# The model's file, the start, and the readings as a multiple of the model's rise.
LIVES = {
    "no readings": ("model-1.json", {}, None),
    "close readings": ("model-1.json", {}, 1.02),
    "far readings from a held power": ("model-1.json", {"power_before": 12.0}, 0.6),
    "no readings from a warm start": ("twin-1-model.json", {"ambient": 5.0}, None),
    "readings from a warm start": ("twin-1-model.json", {"ambient": 5.0}, 1.1),
}


def conditions(model, step):
    """They hold for six steps, and the heater is off for a while."""
    random = np.random.default_rng(step // 6)
    at = {
        name: str(random.choice(c.categories)) if c.categories else random.uniform(c.low, c.high)
        for name, c in model.conditions.items()
    }
    return at | ({"power": 0.0} if step // 6 == 5 else {})


def started(model, life):
    return model.twin(conditions(model, 0), 60, **LIVES[life][1], quiet=True)


def lived(model, twin, life, steps):
    """Every number that `twin` gives over `steps`, one list for each step."""
    gain, found = LIVES[life][2], []
    for step in steps:
        random, row = np.random.default_rng(step), []
        if step % 9 == 0:
            time = np.array([0, 3, 40, 200, 210, 900.0]) + 7 * (step % 2)
            for at in (None, conditions(model, step + 12) | {"power": [20, 20, 0, 12, 24, 24]}):
                forecast = twin.forecast(time, at)
                row += [*forecast.temperature, *forecast.upper]
            row += [-1 if t is None else t for t in vars(twin.time_to(twin.temperature + 30)).values()]
        twin.step(random.choice([0.5, 4, 11, 60]), at=conditions(model, step))
        if gain and step % 7 != 3:
            fault = 300 * (step == 15) + 40 * (step >= 38)
            twin.step(0, measured=60 + gain * (twin.model_temperature - 60) + random.normal() + fault)
        row += [twin.temperature, twin.standard_deviation, twin.model_temperature, twin.spike, twin.disagrees]
        found.append([float(f"{value:.12g}") for value in row])
    return found


if __name__ == "__main__":
    results = {}
    for life, (file, _, _) in LIVES.items():
        model = genmodel.load(SAMPLES / file)
        twin = started(model, life)
        early, state = lived(model, twin, life, range(SAVED_AT)), twin.dumps()
        results[life] = {"numbers": early + lived(model, twin, life, range(SAVED_AT, STEPS)), "state": state}
    print(json.dumps(results, separators=(",", ":")))
