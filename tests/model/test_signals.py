"""A model of several inputs and temperatures, as users call it."""

import pickle

import numpy as np
import pandas as pd
import pytest

from genmodel import GenmodelError, GenmodelWarning
from genmodel.model import dumps, loads
from tests.forms.balances import balance_model, oven_model
from tests.made_up import with_both_forms
from tests.test_imports import HEAVY, loaded_by

pytestmark = pytest.mark.filterwarnings("error")

OVEN = oven_model()
AT = {"heater1": 50, "heater2": 30, "fan": 40, "outdoor": 10}
TIME = np.arange(0, 1500, 5.0)
START = {"wall": 80, "core": 60}


def test_a_result_gives_each_output_by_name_and_the_first_by_default():
    run = loads(dumps(OVEN)).simulate(TIME, AT, START)
    assert (OVEN.inputs, OVEN.outputs, run.outputs) == (tuple(AT), tuple(START), tuple(START))
    assert [run[name].temperature[0] for name in START] == pytest.approx([80, 60])
    assert np.array_equal(run.upper, run["wall"].upper) and not np.array_equal(run.upper, run["Core"].upper)
    table = pickle.loads(pickle.dumps(run)).to_pandas()
    assert list(table) == ["time", "wall", "wall_lower", "wall_upper", "core", "core_lower", "core_upper"]
    assert np.array_equal(table.core_lower, run["core"].to_pandas().lower)
    with pytest.raises(GenmodelError, match=r"Unknown output 'cor'.*Did you mean 'core'"):
        run["cor"]


def test_initial_temperatures_are_a_dict_a_row_a_number_or_a_batch():
    expected = OVEN.simulate(TIME, AT, START)["core"]
    assert np.array_equal(OVEN.simulate(TIME, AT, pd.Series(START))["core"].temperature, expected.temperature)
    assert OVEN.simulate(TIME, AT, 35)["core"].temperature[0] == pytest.approx(35)
    batch = OVEN.simulate(TIME, AT, {"wall": 80, "core": [30, 60, 90]})["core"]
    assert batch.upper.shape == (3, len(TIME)) and batch.upper[1] == pytest.approx(expected.upper)


def test_a_history_carries_the_hidden_heat_over():
    heater = np.where(TIME < 700, 90.0, 10.0)
    whole = OVEN.simulate(TIME, {**AT, "heater1": heater}, 20).to_pandas().assign(**{**AT, "heater1": heater})
    before, after = whole[:144], whole[144:]
    start = after.iloc[0][["wall", "core"]]
    misses = [
        np.abs(
            OVEN.simulate(after.time, after[list(AT)], start, history=history).temperature - after.wall
        ).max()
        for history in (before, None)
    ]
    assert misses[0] < 0.01 * np.ptp(after.wall) < misses[1] / 3


@pytest.mark.parametrize(
    ("at", "start", "named"),
    [
        ({"heater1": 50, "heater2": 30, "outdoor": 10}, START, r"input 'fan' is missing.*0 to 100 %"),
        ({**AT, "wall": 3}, START, "Unknown condition 'wall'"),
        ({**AT, "fan": [1, 2]}, START, r"'fan' has the shape \(2,\)"),
        (AT, {"wall": 80}, "no number for 'core'"),
        (AT, {**START, "core": np.nan}, "no number for 'core'"),
        (AT, {**START, "Wall": 3}, "'wall' twice"),
        (AT, {**START, "air": 3}, "Unknown output 'air'"),
        (AT, {**START, "core": -300}, "initial_temperature of 'core' is -300, below absolute zero"),
        (AT, {**START, "core": "warm"}, "initial_temperature of 'core' is 'warm'"),
        (AT, {"wall": [1, 2], "core": [1, 2, 3]}, "do not go together"),
    ],
)
def test_bad_input_names_the_signal(at, start, named):
    with pytest.raises(GenmodelError, match=named):
        OVEN.simulate(TIME, at, start)


def test_warnings_name_the_signal():
    for at, start, named in [
        ({**AT, "outdoor": -20}, START, "outdoor = -20"),
        (AT, {**START, "core": 500}, "core = 5"),
    ]:
        with pytest.warns(GenmodelWarning) as caught:
            OVEN.simulate(TIME, at, start)
        assert any(named in str(each.message) for each in caught)


@pytest.mark.parametrize("output", START)
@pytest.mark.parametrize(("input", "before"), [("heater1", 30), ("heater2", 10), ("fan", 20), ("outdoor", 0)])
def test_predict_describes_what_simulate_does_for_every_pair(input, before, output):
    found = OVEN.predict(AT, power_before=before, input=input, output=output)
    time = np.append(-3 * found.window, np.linspace(0, found.window, 200))
    run = OVEN.simulate(time, {**AT, input: np.where(time < 0, before, AT[input])}, 20)[output].temperature[
        1:
    ]
    rise, chain = run - run[0], found.step_response(time[1:]) * (AT[input] - before)
    assert np.sqrt(np.mean((chain - rise) ** 2)) < (found.deviation + 1.5) / 100 * np.abs(rise).max()
    assert (
        (found.K < 0) == (input == "fan") and found.lower.K < found.K < found.upper.K and found.deviation < 5
    )


def test_the_gain_of_a_linear_balance_is_its_heat_over_its_losses():
    model = balance_model(linear=True, conditions=())
    for before in (None, 20, 50):
        assert pytest.approx(2 / 100 * 200, rel=0.01) == model.predict({"power": 50}, power_before=before).K
    assert pytest.approx(1, rel=0.02) == oven_model(linear=True).predict(AT, input="outdoor", output="core").K


def test_one_prediction_with_its_intervals_needs_no_compiler(tmp_path):
    path = with_both_forms().save(tmp_path / "model.json")
    loaded = loaded_by(
        f"import genmodel; genmodel.load({str(path)!r}).predict({{'power': 17, 'loading': 50}}).upper"
    )
    assert "genmodel.forms.balance" in loaded and not loaded & (HEAVY | {"numba"})


def test_a_mixture_prints_and_gives_rules_for_each_form():
    model = with_both_forms()
    assert (
        "60% lag chain" in str(model) and "40% heat balance" in str(model) and "lag + balance" in repr(model)
    )
    assert "fan: 0 to 100 % (losses)" in str(OVEN) and "core: 20 to 420 °C" in str(OVEN)
    assert model.rules().sets[0].share == pytest.approx(0.6) and "losses" in str(model.rules())
    with pytest.raises(GenmodelError, match=r"heat balance.*mamdani"):
        model.to_skfuzzy()
