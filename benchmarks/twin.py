"""The twin's speed, and how much readings improve its forecast; `--measured` adds the shared campaigns."""

import itertools
import runpy
import sys
import tempfile
import timeit
import tracemalloc
import warnings
from pathlib import Path
from time import process_time

import control
import numpy as np
import pandas as pd

import genmodel
from benchmarks._measure import SHARED, print_table
from benchmarks._rigs import AMBIENT, RIGS, experiment
from genmodel.plants import Reactor, generate_campaign

AT = {"power": 17.0, "loading": 60.0, "composition": 0.5}
MEASURED = ["wood-pyrolysis", "pust-heater", "battery-30q", "heatpipe-fluid", "carolfire-cables"]
STEPS = 300
COLUMNS = ["simulate, %", "shifted to the last reading, %", "twin, %", "twin / simulate", "in the band, %"]


def microseconds(work, calls):
    """CPU time a call, in the best of several batches. A batch holds its share of slow calls."""
    return round(1e6 * min(timeit.repeat(work, timer=process_time, number=calls, repeat=12)) / calls)


def stepper(model, changes, *, readings):
    """One step of 2 s a call, on a twin whose readings lie 3 % above the model."""
    twin, random = model.twin(AT, quiet=True), np.random.default_rng(0)
    inputs = [(changes(random), random.normal(0, 5)) for _ in range(5000)]

    def step():
        at, noise = inputs[round(twin.time / 2) % len(inputs)]
        twin.step(2.0, measured=1.03 * twin.model_temperature + noise if readings else None, at=at)

    return step


def speed(model):
    def new_power(random):
        return {"power": random.uniform(10, 25)}

    ramp = itertools.cycle([*np.linspace(20, 100, 2000), *np.linspace(100, 20, 2000)])
    cases = [
        ("steady conditions", lambda _: None, False),
        ("steady conditions, with a reading", lambda _: None, True),
        ("a new power, with a reading", new_power, True),
        (
            "a new power, a loading that jitters by 0.2, with a reading",
            lambda r: new_power(r) | {"loading": r.normal(60, 0.2)},
            True,
        ),
        (
            "a loading that crosses its range in 2,000 steps, with a reading",
            lambda _: {"loading": next(ramp)},
            True,
        ),
        (
            "a new power, a loading anywhere in its range, with a reading",
            lambda r: new_power(r) | {"loading": r.uniform(20, 100)},
            True,
        ),
    ]
    for label, changes, readings in cases:
        yield f"step: {label}", microseconds(stepper(model, changes, readings=readings), STEPS)
    system = control.ss(control.tf(1, [50, 1]) ** 3)
    yield (
        "python-control: one step of three fixed lags",
        microseconds(lambda: control.forced_response(system, [0, 2], [17, 17], np.ones(3)), 30),
    )
    twin, time = model.twin(AT, quiet=True), np.arange(100) * 5.0
    twin.step(100, measured=80)
    profile, state = {"power": np.linspace(10, 25, 100)}, twin.dumps()
    yield "forecast: 100 times, a power profile", microseconds(lambda: twin.forecast(time, profile), 5)
    yield "the same with its band", microseconds(lambda: twin.forecast(time, profile).upper, 5)
    yield "time_to", microseconds(lambda: twin.time_to(450), 3)
    yield "dumps", microseconds(twin.dumps, 30)
    yield "loads", microseconds(lambda: genmodel.Twin.loads(model, state), 30)


def memory(model):
    step = stepper(model, lambda random: {"power": random.uniform(10, 25)}, readings=True)
    tracemalloc.start()
    for done, steps in itertools.pairwise([0, 1000, 10_000]):
        for _ in range(steps - done):
            step()
        yield steps, tracemalloc.get_traced_memory()[0] // 1000
    tracemalloc.stop()


def scores(model, time, at, measured, start):
    """Errors over the last two thirds of a run in percent of its span, and the band's coverage there."""
    power, now = np.broadcast_to(at["power"], time.shape), time.searchsorted(time[0] + np.ptp(time) / 3)
    simulated = model.simulate(time, at, **start).temperature[now:]
    twin = model.twin({**at, "power": power[0]}, **start)
    for k in range(now):
        twin.step(time[k + 1] - time[k], power[k], measured[k + 1])
    forecast, rest = twin.forecast(time[now:] - time[now], {"power": power[now:]}), measured[now:]
    candidates = np.array([simulated, simulated + rest[0] - simulated[0], forecast.temperature])
    errors = np.sqrt(np.mean((candidates - rest) ** 2, axis=1)) / np.ptp(np.percentile(measured, [0.5, 99.5]))
    return [*100 * errors, 100 * np.mean((forecast.lower <= rest) & (rest <= forecast.upper))]


def simulated_runs(rig):
    campaign, time, tests, truths = experiment(rig, 0)
    model, random = genmodel.train(campaign), np.random.default_rng(0)
    noise = rig.noise * np.median(np.ptp(truths, axis=1))
    for index, truth in enumerate(truths):
        at = {name: values[index].item() for name, values in tests.items()}
        yield scores(model, time, at, random.normal(truth, noise), {"initial_temperature": AMBIENT})


def measured_runs(name):
    for train, test in runpy.run_path(str(SHARED / "score.py"))["splits"](SHARED / "campaigns" / name):
        with tempfile.TemporaryDirectory() as scratch:
            train.to_csv(Path(scratch, "runs.csv"), index=False)
            model = genmodel.train(genmodel.read_campaign(Path(scratch, "runs.csv")))
        for at in test.to_dict("records"):
            time, measured, power = pd.read_csv(at.pop("file"))[["time", "temperature", "power"]].to_numpy().T
            start = {key: at.pop(key) for key in ("power_before", "ambient") if key in at}
            yield scores(
                model, time, {**at, "power": power}, measured, {"initial_temperature": measured[0], **start}
            )


def forecasts(groups):
    rows = []
    for name, runs in groups:
        simulated, shifted, twin, inside = np.mean(list(runs), axis=0)
        rows.append([simulated, shifted, twin, twin / simulated, inside])
        yield name, *rows[-1]
    yield "mean", *np.mean(rows, axis=0)


def main():
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    model = genmodel.train(generate_campaign(Reactor()))
    print_table(["call", "µs"], speed(model))
    print_table(["steps", "memory gained, kB"], memory(model))
    small = [rig for rig in RIGS if rig.runs <= 10]
    print_table(["simulated rig", *COLUMNS], forecasts((rig.name, simulated_runs(rig)) for rig in small))
    if "--measured" not in sys.argv:
        print("The measured campaigns need ../shared and some minutes: add --measured.")
    elif not SHARED.is_dir():
        print("Skipped the measured campaigns: they need ../shared, which the project does not ship.")
    else:
        print_table(
            ["measured campaign", *COLUMNS], forecasts((name, measured_runs(name)) for name in MEASURED)
        )


if __name__ == "__main__":
    main()
