"""The one range check, and what the model does beyond its temperatures."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelWarning
from genmodel.forms import HeaterRecord
from genmodel.model import Model, dumps, loads, mixture_of, simulate_quietly
from tests.linear_rig import AT, TIME, model
from tests.made_up import mixture_of_kinds

pytestmark = pytest.mark.filterwarnings("error")


@given(st.integers(0, 9999), st.sampled_from([0.0, 5.0, 25.0]), st.sampled_from([0.0, 5.0, 15.0]))
def test_the_rule_for_whole_runs_is_the_rule_for_steps(seed, memory, before):
    check, random = (
        replace(mixture_of(model("linear")).range_check, memory=memory),
        np.random.default_rng(seed),
    )
    time = np.cumsum(random.exponential(random.choice([1, 10]), 40))
    power = random.choice(random.choice([0, 3, 9.9, 17, 25.2, 30], 2), 8).repeat(5)
    records = [HeaterRecord(power[0], before)]
    for level, dt in zip(power, np.diff(time), strict=False):
        records.append(check.heater_after(records[-1], level, dt))

    def outside(first):
        judged = [r for r in records[first + 1 :] if r.changed] or records[-1:]
        return any(check.heater_outside(record) is not None for record in judged)

    assert (check.heater_excursion(time, power[None], np.array([[before]])) is not None) == outside(0)
    assert (check.heater_excursion(time[17:], power[None, 17:], records[17]) is not None) == outside(17)


@pytest.mark.parametrize(
    ("power", "warns"),
    [
        *((level, False) for level in (0, 0.1, 9.9, 25.2)),
        *((level, True) for level in (5, 9.7, 25.6, 40)),
        (30 * (TIME % 8 < 4), False),
        (25 * (TIME % 40 < 4), True),
        (10 * (TIME > 300), False),
        (5 * (TIME > 300), True),
        (np.where(abs(TIME - 300) < 30, 80, 15), True),
    ],
)
def test_simulate_predict_and_the_twin_agree_on_the_heater(power, warns):
    trained, power = model("linear"), np.broadcast_to(power, TIME.shape)
    twin, seen = trained.twin({**AT, "power": power[0]}, quiet=True), []
    for step, level in enumerate(power[:-1]):
        twin.step(4, level)
        seen += twin.warnings if step else []
    assert bool(simulate_quietly(trained, TIME, {**AT, "power": power}, 20).warnings) == bool(seen) == warns
    if not warns and power.min() > 1:
        assert not trained.predict({**AT, "power": power}).warnings


def test_beyond_the_trained_temperatures_it_warns_and_widens_the_band():
    trained = model("linear")
    old = Model(replace(mixture_of(trained), temperature_range=None), trained.training)
    new = loads(dumps(Model(replace(mixture_of(old), temperature_range=((20.0, 300.0),)), old.training)))
    with pytest.warns(GenmodelWarning, match=r"temperature = 4\d\d.* °C is outside .*\(20 to 300 °C\)"):
        beyond = new.simulate(TIME, AT)
    without, inside = old.simulate(TIME, AT), beyond.temperature < 300
    assert np.array_equal(beyond.temperature, without.temperature)
    assert np.array_equal(beyond.upper[inside], without.upper[inside])
    assert beyond.upper[-1] - without.upper[-1] > 0.3 * (beyond.temperature[-1] - 300)
    assert (new.temperature_range, old.temperature_range) == ({"temperature": (20, 300)}, {})
    assert not new.simulate(TIME[:20], AT, 10).warnings


def test_no_band_passes_absolute_zero():
    run = mixture_of_kinds("ordinary", "cooler", band_factor=5.0).simulate(TIME, AT)
    assert run.lower.min() == -273.15 and run.upper.max() > 2000


def test_an_unusable_model_says_so_first():
    old = model("linear")
    bad = Model(mixture_of(old), old.training.model_copy(update={"error": 47.0}))
    for call in (lambda: bad.simulate(TIME, AT), lambda: bad.predict(AT)):
        with pytest.warns(GenmodelWarning, match="unusable.*47 %"):
            assert "unusable" in call().warnings[0]
