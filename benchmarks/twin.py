"""The twin's speed, how much readings improve its forecast, and how soon it names a fault.

`--measured` adds the shared campaigns and histories, and with them the false alarms. Training their folds
takes long, so `--keep FOLDER` saves the models there and uses them again.
"""

import argparse
import itertools
import json
import runpy
import tempfile
import timeit
import tracemalloc
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path
from time import process_time

import control
import numpy as np
import pandas as pd

import genmodel
from benchmarks._faults import KINDS, faulty_run
from benchmarks._measure import SHARED, print_table
from benchmarks._rigs import AMBIENT, RIGS, experiment
from genmodel.plants import Reactor, generate_campaign

AT = {"power": 17.0, "loading": 60.0, "composition": 0.5}
STEPS = 300
COLUMNS = ["simulate, %", "shifted, %", "twin, %", "twin / shifted", "in the band, %"]
# In durations of a training run.
ONSETS = [0.3, 0.6, 1.0, 1.2]
# Of each measured campaign, spread evenly over its folds.
FOLDS = 3
SIMULATED = [rig for rig in RIGS if rig.runs <= 10]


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


def kept_model(folder, name, train):
    path = folder / f"{name}.json"
    if not path.exists():
        train().save(path)
    return genmodel.load(path)


def span(measured):
    return np.ptp(np.percentile(measured, [0.5, 99.5]))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=-1))


def scores(model, time, at, measured, start):
    """Errors over the last two thirds of a run in % of its span, the coverage there, and any false alarm."""
    power, now = np.broadcast_to(at["power"], time.shape), time.searchsorted(time[0] + np.ptp(time) / 3)
    simulated = model.simulate(time, at, **start).temperature[now:]
    twin, alarm = model.twin({**at, "power": power[0]}, **start, quiet=True), False
    for k in range(len(time) - 1):
        if k == now:
            forecast, rest = twin.forecast(time[now:] - time[now], {"power": power[now:]}), measured[now:]
        twin.step(time[k + 1] - time[k], power[k], measured[k + 1])
        alarm |= twin.fault is not None
    candidates = np.array([simulated, simulated + rest[0] - simulated[0], forecast.temperature])
    inside = (forecast.lower <= rest) & (rest <= forecast.upper)
    return [*100 * rms(candidates - rest) / span(measured), 100 * inside.mean(), alarm]


def simulated_rig(rig, keep):
    """Its model, the time, the sensor's noise, and each test's conditions and true temperatures."""
    campaign, time, tests, truths = experiment(rig, 0)
    conditions = [{name: values[k].item() for name, values in tests.items()} for k in range(len(truths))]
    model = kept_model(keep, rig.name, partial(genmodel.train, campaign))
    return model, time, rig.noise * np.median(np.ptp(truths, axis=1)), conditions, truths


def simulated_runs(rig, keep):
    (model, time, noise, conditions, truths), random = simulated_rig(rig, keep), np.random.default_rng(0)
    for at, truth in zip(conditions, truths, strict=True):
        yield scores(model, time, at, random.normal(truth, noise), {"initial_temperature": AMBIENT})


def left_out(folder, keep):
    """Each left-out run's model, log and conditions."""

    def train(runs):
        signals = json.loads(path.read_text()) if (path := folder / "signals.json").exists() else {}
        with tempfile.TemporaryDirectory() as scratch:
            runs.to_csv(Path(scratch, "runs.csv"), index=False)
            return genmodel.train(genmodel.read_campaign(Path(scratch, "runs.csv"), **signals))

    splits = list(runpy.run_path(str(SHARED / "score.py"))["splits"](folder))
    for fold in np.unique((np.arange(FOLDS) + 0.5) * len(splits) // FOLDS).astype(int):
        runs, tests = splits[fold]
        model = kept_model(keep, f"{folder.name}-{fold}", partial(train, runs))
        for at in tests.to_dict("records"):
            yield model, pd.read_csv(at.pop("file")), at


def measured_runs(folder, keep):
    for model, log, at in left_out(folder, keep):
        time, measured, power = log[["time", "temperature", "power"]].to_numpy().T
        start = {key: at.pop(key) for key in ("power_before", "ambient") if key in at}
        yield scores(
            model, time, {**at, "power": power}, measured, {"initial_temperature": measured[0], **start}
        )


def forecasts(groups):
    rows, alarms = [], []
    for name, runs in groups:
        table = np.array(list(runs))
        simulated, shifted, twin, inside, _ = table.mean(axis=0)
        rows.append([simulated, shifted, twin, twin / shifted, inside])
        alarms += table[:, -1].tolist()
        yield name, *rows[-1], f"{table[:, -1].sum():.0f} of {len(table)}"
    means = [*np.exp(np.log(rows).mean(axis=0))[:-1], np.mean(rows, axis=0)[-1]]
    yield "all", *means, f"{sum(alarms):.0f} of {len(alarms)}"


def detections(keep):
    """For each kind of fault: runs, how many raise one, the right one first and last, and the delay."""
    found, random = defaultdict(list), np.random.default_rng(0)
    for rig in (rig for rig in SIMULATED if "stopped early" not in rig.name):
        model, _, noise, conditions, _ = simulated_rig(rig, keep)
        for kind, (at, share) in itertools.product(KINDS, zip(conditions, ONSETS, strict=False)):
            onset, twin, named = share * rig.duration, model.twin(at, AMBIENT, quiet=True), []
            time, power, readings = faulty_run(rig, at, kind, onset, noise, random)
            for k in range(len(time) - 1):
                twin.step(time[k + 1] - time[k], power[k], readings[k + 1])
                named += [(twin.fault.kind, twin.time - onset)] if twin.fault else []
            if named:
                delay = named[0][1] / model.predict(at).mean_time
                found[kind].append((named[0][0] == kind, named[-1][0] == kind, delay))
            found[kind, "runs"].append(rig)
    for kind in KINDS:
        first, last, delays = np.array(found[kind]).T
        counts = (len(found[kind, "runs"]), len(delays), int(first.sum()), int(last.sum()))
        yield kind, *counts, np.median(delays), np.quantile(delays, 0.9)


def standing_in(folder, keep):
    """For each output that fails after a third of a run: its errors from then on, in % of its span."""
    errors = defaultdict(list)
    for model, log, at in left_out(folder, keep):
        history = pd.read_csv(folder / at.pop("history")) if "history" in at else None
        inputs, outputs = (log[list(names)].to_dict("records") for names in (model.inputs, model.outputs))
        for failed, others_read in itertools.product(model.outputs, [False, True]):
            twin, fails_at = (
                model.twin(at | inputs[0], outputs[0], history=history, quiet=True),
                len(log) // 3,
            )
            found = []
            for k, dt in enumerate(np.diff(log.time)):
                read = outputs[k + 1]
                if k >= fails_at:
                    read = {name: value for name, value in read.items() if others_read and name != failed}
                twin.step(dt, at=inputs[k], measured=read)
                found.append(twin.temperatures[failed] - outputs[k + 1][failed])
            errors[failed, others_read].append(100 * rms(found[fails_at:]) / span(log[failed]))
    for name in model.outputs:
        yield f"{folder.name}: {name}", np.mean(errors[name, False]), np.mean(errors[name, True])


def on_measured_rigs(keep):
    targets = pd.read_csv(SHARED / "campaigns" / "targets.csv")
    folders = [SHARED / "campaigns" / name for name in targets.campaign[targets.kind == "measured"]]
    groups = ((folder.name, measured_runs(folder, keep)) for folder in folders if folder.is_dir())
    print_table(["measured campaign", *COLUMNS, "false alarms"], forecasts(groups))
    signals = sorted(SHARED.glob("histories/*/signals.json"))
    several = [path.parent for path in signals if len(json.loads(path.read_text())["outputs"]) > 1]
    rows = (row for folder in several for row in standing_in(folder, keep))
    print_table(["failed thermocouple", "without readings, %", "with the others, %"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measured", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    with tempfile.TemporaryDirectory() as scratch:
        keep = options.keep or Path(scratch)
        keep.mkdir(parents=True, exist_ok=True)
        model = kept_model(keep, "reactor", lambda: genmodel.train(generate_campaign(Reactor())))
        print_table(["call", "µs"], speed(model))
        print_table(["steps", "memory gained, kB"], memory(model))
        groups = ((rig.name, simulated_runs(rig, keep)) for rig in SIMULATED)
        print_table(["simulated rig", *COLUMNS, "false alarms"], forecasts(groups))
        header = ["simulated fault", "runs", "raised", "right at first", "right at last"]
        print_table([*header, "median delay, mean times", "9 in 10 within"], detections(keep))
        if not options.measured:
            print("The measured campaigns need ../shared and ten minutes: add --measured.")
        elif not SHARED.is_dir():
            print("Skipped the measured campaigns: they need ../shared, which the project does not ship.")
        else:
            on_measured_rigs(keep)


if __name__ == "__main__":
    main()
