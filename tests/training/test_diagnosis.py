"""Each cause is named first on a simulated campaign that has that fault, and on no clean one."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import genmodel
from genmodel import Campaign, Curve, Run, Signals
from genmodel.model import Sketch, TrainedRun, Training
from genmodel.training.diagnosis import diagnose, more_runs_help
from tests.linear_rig import heated

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")

TIME = np.arange(0.0, 900, 6)


def steps(change=lambda **_: {}, count=12, seed=0):
    """Runs of the rig. `change` may give each another `temperature`, `power` or `listed` conditions."""
    random, runs = np.random.default_rng(seed), []
    loadings = random.permutation(np.linspace(20, 100, count))
    for index, (power, loading) in enumerate(zip(np.linspace(10, 25, count), loadings, strict=True)):
        own = {"temperature": heated(power, loading, TIME), "power": power, "listed": {"loading": loading}}
        own |= change(index=index, power=power, loading=loading, rise=own["temperature"] - 20, random=random)
        curve = Curve(TIME, own["temperature"] + random.normal(0, 1, TIME.size), own["power"])
        runs.append(Run(f"run{index}", curve, own["listed"]))
    return Campaign(runs)


def trained(campaign):
    return genmodel.train(campaign, "linear", n_jobs=1).training


def plunge(rise, random, **_):
    return {"temperature": 20 + rise + random.uniform(200, 400) * np.exp(-TIME / 15)}


def warm(rise, random, **_):
    return {"temperature": 20 + rise + random.uniform(0, 200) * (1 - rise / rise[-1])}


def waiting(power, loading, random, **_):
    return {"temperature": heated(power, loading, TIME - random.uniform(0, 300))}


def unlike_repeats(index, random, **_):
    power, loading = 10 + 3 * (index // 2), (20, 80, 40, 100, 30, 60)[index // 2]
    rise = (heated(power, loading, TIME) - 20) * (1 + 0.15 * (-1) ** index)
    return {"temperature": 20 + rise, "power": power, "listed": {"loading": loading}}


def wrong_levels(random, **_):
    return {"power": random.uniform(10, 25)}


def wrong_column(random, **_):
    return {"power": 40 + np.repeat(random.uniform(-20, 20, 15), 10)}


def swinging(rise, random, **_):
    return {"temperature": 20 + rise * (1 + 0.2 * np.sin(TIME / 30))}


def scrambled_gains(rise, random, **_):
    return {"temperature": 20 + rise * np.exp(random.uniform(-0.7, 0.7))}


def noisy(rise, random, **_):
    return {"temperature": 20 + rise + random.normal(0, 50, TIME.size)}


def bent(power, rise, **_):
    return {"temperature": 20 + rise * (1.2 if 12 < power < 18 else 1)}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (plunge, "The logs do not start at rest: in 12 of 12"),
        (warm, "The logs do not start at rest: they begin between"),
        (waiting, "The logs do not start at the step"),
        (unlike_repeats, "Repeats disagree"),
        (wrong_levels, "The power column does not explain"),
        (wrong_column, "The power column does not explain the temperature: it changes"),
        (swinging, "The form cannot follow"),
        (scrambled_gains, ("The conditions do not explain", "The power column does not explain")),
        (noisy, "The error is mostly the sensor's noise"),
    ],
)
def test_a_fault_is_named_once_and_more_runs_are_not_advised(fault, cause):
    training = trained(steps(fault, seed=1))
    assert len(training.diagnosis) == 1 and training.diagnosis[0].startswith(cause)
    assert not more_runs_help(training)
    if fault in (wrong_levels, wrong_column, scrambled_gains):
        assert training.grade == "unusable"


@pytest.mark.parametrize(("count", "grade"), [(2, "untested"), (4, "unusable")])
def test_too_few_runs_call_for_more(count, grade):
    training = trained(steps(bent, count))
    assert training.grade == grade and more_runs_help(training)
    assert [text.partition(":")[0] for text in training.diagnosis] == ["Too few operating points"]


def pulsed(power, loading, **_):
    rise = heated(power, loading, TIME) - heated(power, loading, TIME - 400)
    return {"temperature": 20 + rise, "power": power * (TIME < 400)}


@pytest.mark.parametrize("clean", [lambda **_: {}, pulsed])
def test_a_clean_campaign_shows_no_fault_even_if_its_error_is_large(clean):
    campaign = steps(clean)
    training = trained(campaign)
    assert (training.grade, training.diagnosis) == ("good", ())
    for error, opening in ((8.0, "No fault shows"), (60.0, "The conditions do not explain")):
        (cause,) = diagnose(campaign, training.model_copy(update={"error": error}))
        assert cause.startswith(opening)


SAMPLES = 3000


def levels(random, low, high, every=150):
    return np.repeat(random.uniform(low, high, SAMPLES // every), every)


def operated(seed, heater=None, fan=None, setpoint=None, thermostat=False):
    """A first-order object behind a slow sensor, under a drifting load. `setpoint` closes the loop."""
    random = np.random.default_rng(seed)
    heater = levels(random, 20, 80) if heater is None else np.broadcast_to(heater, SAMPLES).copy()
    fan = levels(random, 10, 50, 100) if fan is None else fan(heater) + np.zeros(SAMPLES)
    drift = lfilter([1], [1, -0.99], random.normal(0, 0.5, SAMPLES))
    wanted = None if setpoint is None else np.broadcast_to(setpoint, SAMPLES)
    body = sensor = 120.0
    integral, readings = 50.0, np.empty(SAMPLES)
    for k in range(SAMPLES):
        readings[k] = sensor + random.normal(0, 0.05)
        if wanted is not None:
            miss = wanted[k] - readings[k]
            integral += 0.02 * miss
            heater[k] = 100.0 * (miss > 0) if thermostat else np.clip(integral + miss, 0, 100)
        body += (2 * (heater[k] + drift[k]) - (0.7 + fan[k] / 100) * (body - 20)) / 60
        sensor += (body - sensor) / 5
    return {"heater": heater, "fan": fan}, readings


def gently(heater):
    return 20 + 10 * np.sin(np.arange(SAMPLES) / 200)


def said(inputs, readings, error=2.0, naive_error=30.0, **campaign):
    run = Run("log", Signals(10.0 * np.arange(SAMPLES), inputs, {"wall": readings}))
    training = Training(map="linear", method="least-squares", seed=0, error=error, naive_error=naive_error)
    return diagnose(Campaign([run], **campaign), training)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("operation", "words"),
    [
        ({"fan": lambda heater: 30}, "fan (at 30) never moved"),
        ({"fan": lambda heater: 5 + heater / 2}, "heater and fan moved together"),
        ({"setpoint": 120}, "step the setpoint"),
        ({"setpoint": 120, "thermostat": True}, "step the setpoint"),
        ({"setpoint": np.linspace(120, 200, SAMPLES), "fan": gently}, "wall only rose"),
    ],
)
def test_what_a_log_cannot_tell_is_said_even_of_a_good_model(operation, words, seed):
    (text,) = said(*operated(seed, **operation))
    assert words in text


@pytest.mark.parametrize("seed", range(5))
def test_a_log_that_moves_everything_has_no_blind_spot(seed):
    random = np.random.default_rng(100 + seed)
    for setpoint in (None, levels(random, 80, 150, 500), np.linspace(60, 160, SAMPLES)):
        assert said(*operated(seed, setpoint=setpoint)) == ()


def test_steady_surroundings_are_no_blind_spot():
    inputs, readings = operated(0)
    assert said(inputs | {"room": 20}, readings, roles={"room": "ambient"}) == ()


def test_a_log_with_the_wrong_inputs_is_told_from_one_with_a_disturbance():
    (inputs, readings), (others, _) = operated(0), operated(1)
    assert said(others, readings, error=35)[0].startswith("The inputs do not explain")
    assert said(inputs, readings, error=35)[0].startswith("The inputs explain only a part")
    assert said(inputs, readings, error=None)[0].startswith("Too little was logged")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=150)
@given(st.integers(0, 10_000), st.booleans(), st.sampled_from([3.0, 9.0, 70.0]))
def test_no_data_is_too_odd_for_a_diagnosis(seed, named, error):
    random = np.random.default_rng(seed)

    def column(count):
        kinds = [
            np.zeros(count),
            np.ones(count),
            random.normal(size=count),
            np.arange(count) % 2,
            np.arange(count),
        ]
        return kinds[random.integers(len(kinds))] * 10.0 ** random.integers(-6, 3)

    runs, records = [], []
    for index in range(random.integers(1, 9)):
        count = random.choice([2, 3, 9, 200])
        time = np.cumsum(random.exponential(1, count) + 1e-6)
        conditions = {"fluid": "ab"[random.integers(2)], "fill": float(random.integers(2))}
        if named:
            further = np.where(random.random(count) < random.integers(2), np.nan, column(count))
            logged = Signals(
                time, {"a": column(count), "b": column(count)}, {"x": column(count), "y": further}
            )
        else:
            logged, conditions["power"] = Curve(time, column(count), column(count)), 1.0
        runs.append(Run(f"{index}", logged, conditions))
        lists = {name: column(count) for name in ("power", "measured", "predicted", "lower", "upper")}
        own = {
            "K": 1,
            "T": 1,
            "tau": 0,
            "n": 1,
            "own_error": 5,
            "error": error,
            "suspect": random.random() < 0.2,
        }
        if index == 0 or random.random() < 0.8:
            sketch = Sketch(time=time, **lists) if random.random() < 0.8 else None
            records.append(TrainedRun(name=f"{index}", conditions=conditions, sketch=sketch, **own))
    training = Training(map="gp", method="least-squares", seed=0, error=error, runs=records)
    causes = diagnose(Campaign(runs), training)
    assert causes or training.grade == "good"
    assert not re.search(r"\b(nan|inf)\b", " ".join(causes))
