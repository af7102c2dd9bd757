from functools import cache

import numpy as np
import pandas as pd
import pytest

import genmodel
from genmodel import GenmodelError
from genmodel.report import plot_plan
from tests.forms.balances import oven_model

pytestmark = pytest.mark.filterwarnings("ignore:.*trained range")

TIME = np.arange(0, 1801, 10.0)
AT = {"fan": 50, "outdoor": 15}
HEATERS = {"heater1": (0, 100), "heater2": (0, 100)}
oven = cache(oven_model)


def plan(target, time=TIME, at=AT, **options):
    return genmodel.plan(oven(), time, target, at, **{"limits": HEATERS, "quiet": True, **options})


def test_it_finds_the_heaters_that_made_two_curves():
    true = {"heater1": np.where(TIME < 900, 60, 35.0), "heater2": np.where(TIME < 600, 20, 70.0)}
    made = oven().simulate(TIME, AT | true)
    found = plan({name: made[name].temperature for name in ("core", "wall")})
    assert found.reachable
    for name, values in true.items():
        assert found.energy[name] == pytest.approx(values[:-1].sum() * 10, rel=0.01)
        assert np.median(np.abs(found.inputs[name] - values)) < 1
    assert list(found.to_pandas())[:5] == ["time", "heater1", "heater2", "wall", "wall_lower"]
    assert len(plot_plan(found).axes) == 3


def test_a_limit_on_the_difference_brings_in_the_other_heater():
    free, even = (plan({"wall": "20 °C/min to 250, hold 10 min"}, max_difference=most) for most in (None, 3))
    apart = [
        np.abs(p.simulation["wall"].temperature - p.simulation["core"].temperature).max()
        for p in (free, even)
    ]
    assert apart[0] > 10
    assert apart[1] <= 3
    assert even.reachable
    assert even.energy["heater2"] > 1.3 * free.energy["heater2"]


def test_a_bound_on_another_temperature_is_kept_and_named():
    at, alone = AT | {"heater2": 0}, {"heater1": (0, 100)}
    found = plan({"core": "10 °C/min to 150, hold 10 min"}, at=at, limits=alone, ceiling={"wall": 180})
    assert 179 < found.simulation["wall"].temperature.max() <= 180
    assert (found.shortfalls[0].output, found.shortfalls[0].limit, found.shortfalls[0].name) == (
        "core",
        "ceiling",
        "wall",
    )
    found = plan({"wall": 200}, at=at, limits=alone, max_difference={("core", "wall"): 30})
    assert not found.reachable
    assert "wall and core are the allowed 30 °C apart" in found.message


def test_a_fan_is_turned_up_to_cool_and_down_to_heat():
    found = plan(
        "full to 250, hold 3 min; full to 80",
        None,
        {"heater2": 0, "outdoor": 15},
        limits={"heater1": None, "fan": (10, 90)},
    )
    assert found.reachable
    assert found.inputs["fan"][5] == 10
    assert found.inputs["fan"][found.time.searchsorted(found.arrivals[0] + 230)] == 90


def test_a_history_sets_the_start_and_the_rate_counts_from_its_last_inputs():
    past, inputs = np.arange(-600, 1, 10.0), {"heater1": 70, "heater2": 40, **AT}
    run = oven().simulate(past, inputs)
    history = pd.DataFrame({"time": past, **inputs, **{name: run[name].temperature for name in run.outputs}})
    found = plan({"wall": 200, "core": 180}, history=history, rate_limits=0.5)
    again = oven().simulate(TIME, AT | found.inputs, history=history)
    assert found.reachable
    assert again["core"].temperature[-60:] == pytest.approx(180, abs=found.tolerance)
    assert [abs(found.inputs[name][0] - inputs[name]) <= 5 + 1e-9 for name in HEATERS] == [True, True]


def test_a_table_gives_each_temperature_its_column():
    found = plan("time (min),core,wall,note\n10,150,,\n20,150,170,end", None)
    assert found.reachable
    assert [found.simulation[name].temperature[-1] for name in ("wall", "core")] == pytest.approx(
        [170, 150], abs=1.5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": None}, "'heater2' is missing"),
        ({"rate_limits": {"fan": 1}}, "no input that the plan moves"),
        ({"max_difference": {"wall": 5}}, "Name two temperatures"),
        ({"ceiling": {"cor": 5}}, "Did you mean 'core'"),
        ({"twin": oven_model(members=1).twin({"heater1": 0, "heater2": 0, **AT})}, "another model"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(GenmodelError, match=message):
        plan(200, **options)
