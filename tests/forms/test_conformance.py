"""Every registered form, and a mixture of them, held to the protocol."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from genmodel.forms import FORMS, History, Scenarios, form_named
from genmodel.model import mixture_of
from tests.forms.balances import balance_model, oven_model
from tests.made_up import with_both_forms, with_dynamics

EXAMPLES = {
    "lag": lambda: with_dynamics("ordinary"),
    "lag, mostly delay": lambda: with_dynamics("mostly delay"),
    "balance": balance_model,
    "balance, several signals": oven_model,
    "mixture": with_both_forms,
}
STARTS = ("at rest", "under a power", "warm", "after a history")
SAMPLES, CUT = 60, 23
TOLERANCE = 0.002


@cache
def mixture_named(name):
    return mixture_of(EXAMPLES[name]())


@pytest.fixture(params=EXAMPLES)
def mixture(request):
    return mixture_named(request.param)


def courses(mixture, random, count, samples):
    """Stairs within each trained range, and a heater that is sometimes off."""
    stair = np.cumsum(random.random(samples) < 0.12)
    found = {
        c.name: random.uniform(c.low, c.high, (count, samples + 1))[:, stair]
        for c in mixture.space.conditions
    }
    found[mixture.inputs[0]] *= stair % 4 != 2
    return found


def scenarios_for(mixture, start, count=1):
    random, outputs = np.random.default_rng(STARTS.index(start)), len(mixture.outputs)
    time = np.append(0, np.cumsum(random.exponential(1, SAMPLES - 1) ** 2 * 8))
    initial = np.full((1, outputs), 20.0 if start == "at rest" else 150.0)
    before, ambient = (
        np.array([[14.0 * (start == "under a power")]]),
        np.array([[15.0]]) if start == "warm" else None,
    )
    plain = Scenarios(time, courses(mixture, random, count, SAMPLES), initial, before, ambient, count)
    if start != "after a history":
        return plain
    earlier = replace(plain, conditions=courses(mixture, random, 1, SAMPLES), count=1)
    readings = mixture.temperatures(earlier)[0].T
    history = History(time - time[-1] - 3, {name: v[0] for name, v in earlier.conditions.items()}, readings)
    return replace(plain, initial_temperature=readings[-1:], history=history)


def stepped(state, scenarios, first, stop):
    """The temperatures (outputs, samples) after each step."""
    found = []
    for k in range(first, stop):
        state.step(
            scenarios.time[k + 1] - scenarios.time[k], [float(v[0, k]) for v in scenarios.conditions.values()]
        )
        found.append(state.read().temperatures)
    return np.transpose(found)


def test_every_registered_form_has_an_example():
    forms = [form for name in EXAMPLES for _, form in mixture_named(name).parts]
    assert {form.name for form in forms} == set(FORMS)
    assert all(type(form) is form_named(form.name) for form in forms)


@pytest.mark.parametrize("start", STARTS)
def test_a_batch_steps_and_a_run_from_a_state_agree(mixture, start):
    scenarios = scenarios_for(mixture, start)
    whole = mixture.temperatures(scenarios)[0]
    close = {"atol": TOLERANCE * np.ptp(whole), "rtol": 0}
    state = mixture.start(scenarios.start(0))
    np.testing.assert_allclose(whole[:, 0], scenarios.initial_temperature[0], **close)
    np.testing.assert_allclose(state.read().temperatures, whole[:, 0], **close)
    np.testing.assert_allclose(stepped(state, scenarios, 0, CUT), whole[:, 1 : CUT + 1], **close)

    stored = json.dumps(state.to_plain(), allow_nan=False)
    ahead = (
        scenarios.time[CUT:] - scenarios.time[CUT],
        {n: v[:, CUT:] for n, v in scenarios.conditions.items()},
    )
    np.testing.assert_allclose(state.run(*ahead)[0], whole[:, CUT:], **close)
    np.testing.assert_allclose(state.forecast(*ahead).temperatures.T, whole[:, CUT:], **close)
    for each in (state.copy(), mixture.restore(json.loads(stored))):
        np.testing.assert_allclose(stepped(each, scenarios, CUT, SAMPLES - 1), whole[:, CUT + 1 :], **close)
    assert json.dumps(state.to_plain()) == stored


@pytest.mark.parametrize("start", STARTS)
def test_the_result_depends_neither_on_the_sampling_nor_on_the_rest_of_the_batch(mixture, start):
    scenarios = scenarios_for(mixture, start, count=3)
    whole = mixture.temperatures(scenarios)
    assert whole.shape == (3, len(mixture.outputs), SAMPLES)
    time = np.union1d(scenarios.time, np.arange(0, scenarios.time[-1], 1.7))
    held, last = scenarios.time.searchsorted(time, side="right") - 1, scenarios.part(slice(2, 3))
    finer = replace(last, time=time, conditions={name: v[:, held] for name, v in last.conditions.items()})
    alone = mixture.temperatures(finer)[0][:, time.searchsorted(scenarios.time)]
    # A delay that grows faster than time passes holds the output, from the last sample before it did so.
    tolerance = 0.01 if mixture is mixture_named("lag, mostly delay") else TOLERANCE
    np.testing.assert_allclose(alone, whole[2], atol=tolerance * np.ptp(alone), rtol=0)


def test_a_state_is_as_uncertain_as_the_batch(mixture):
    steady = {c.name: np.array([[(c.low + c.high) / 2]]) for c in mixture.space.conditions}
    scenarios = replace(scenarios_for(mixture, "at rest"), conditions=steady)
    state = mixture.start(scenarios.start(0))
    reading = state.forecast(scenarios.time, steady)
    temperatures, slopes = reading.temperatures, reading.sensitivities
    misfit = mixture.misfit * np.abs(temperatures - 20).max(axis=0)
    variance = np.einsum("oe,ef,of->o", slopes[-1], state.covariance(), slopes[-1]) + misfit**2
    assert np.sqrt(variance) == pytest.approx(np.sqrt(mixture.variance(scenarios)[0, :, -1]), rel=0.05)


def test_it_is_stored_whole_and_refused_beside_other_conditions(mixture):
    scenarios, plain = (
        scenarios_for(mixture, "warm"),
        json.loads(json.dumps(mixture.to_plain(), allow_nan=False)),
    )
    loaded = type(mixture).from_plain(plain)
    assert np.array_equal(loaded.half_widths(scenarios), mixture.half_widths(scenarios))
    assert loaded.to_plain() == plain
    plain["conditions"].append({**plain["conditions"][0], "name": "another"})
    with pytest.raises(ValueError, match=r"forms\.0: its conditions or signals are not the model's"):
        type(mixture).from_plain(plain)


def test_the_band_of_a_mixture_holds_the_disagreement_of_its_forms():
    mixture = replace(mixture_named("mixture"), band_factor=1.5)
    scenarios = scenarios_for(mixture, "at rest")
    (w, one), (_, other) = mixture.parts
    apart = one.temperatures(scenarios) - other.temperatures(scenarios)
    expected = w * one.variance(scenarios) + (1 - w) * other.variance(scenarios) + w * (1 - w) * apart**2
    assert mixture.variance(scenarios) == pytest.approx(1.5**2 * expected)
