import copy
import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest

from genmodel import Campaign, Curve, GenmodelError, Run

CURVE = Curve([0, 1, 2], [20, 21, 22])


def test_a_curve_owns_read_only_copies_even_after_pickling():
    time = np.arange(3.0)
    curve = Curve(time, [20, 21, 22], 17, ambient=5)
    time[0] = 99
    for each in (curve, pickle.loads(pickle.dumps(curve)), copy.deepcopy(curve)):
        assert (each.time.tolist(), each.power.tolist(), each.ambient) == ([0, 1, 2], [17] * 3, 5)
        with pytest.raises(ValueError, match="read-only"):
            each.temperature[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        curve.name = "other"


def test_missing_readings_are_dropped_and_recorded():
    for temperature in ([20, np.nan, 22], np.ma.array([20, 5, 22], mask=[0, 1, 0])):
        curve = Curve([0, 1, 2], temperature)
        assert curve.time.tolist() == [0, 2]
        assert "row 2 (no reading)" in str(curve.record)


def test_power_that_is_on_before_the_first_reading_keeps_its_start():
    assert Curve([0, 1, 2], [np.nan, 21, 22], 5).time.tolist() == [0, 1, 2]
    assert Curve([0, 1, 2], [np.nan, 21, 22], [0, 0, 5]).time.tolist() == [1, 2]


def test_dates_and_durations_become_seconds():
    minutes = np.array([1, 2, 4], "timedelta64[m]")
    assert Curve(minutes, [1, 2, 3]).time.tolist() == [60, 120, 240]
    assert Curve(np.datetime64("2024-01-31") + minutes, [1, 2, 3]).time.tolist() == [0, 60, 180]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2, 1], [1, 2, 3]), "row 3: time runs backwards"),
        (([0, 1], [1, 2, 3]), "time has 2 values and temperature has 3"),
        (([0, 1], [1, 2], [1, 2, 3]), "power has 3"),
        (([0, np.nan], [1, 2]), "row 2: time is nan"),
        (([0, 1], [1, np.inf]), "row 2: temperature is inf"),
        (([0, 1], [1, 2], np.nan), "power is nan"),
        (([0, 1], ["a", "b"]), "real numbers"),
        (([0, 1], [1j, 2]), "real numbers"),
        (([[0, 1]], [[1, 2]]), "one row of numbers"),
        (([], []), "at least 2"),
        (([1, 1], [1, 2]), "never advances"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(GenmodelError, match=message):
        Curve(*arguments)


@pytest.mark.parametrize(
    ("power", "before", "level"),
    [
        ([0] * 15 + [17] * 5, None, 17),
        ([17] * 5 + [0] * 15, None, 17),
        ([0, 9] * 10, None, 9),
        ([29] * 15 + [40] * 5, None, 40),
        ([29] * 5 + [40] * 15, None, 40),
        ([40] * 15 + [20] * 5, 40, 20),
        ([0] + [-3] * 19, None, -3),
        ([5] * 9 + [40] + [5] * 10, None, 5),
        ([0] * 20, None, 0),
    ],
)
def test_the_nominal_power_is_the_level_that_drove_the_run(power, before, level):
    run = Run("a", Curve(range(20), range(20), power, power_before=before))
    assert run.conditions == {"power": level}


def test_a_run_without_a_trace_gets_a_step():
    assert Run("a", CURVE, {"power": 17}).curve.power.tolist() == [17] * 3


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ([{}], "has no power"),
        ([{"power": "high"}], "power must be a number"),
        ([{"power": 1, "mass": np.nan}], "'mass' is nan"),
        ([{"power": 1, "ambient": 20}], "no condition"),
        ([{"power": 1, "mass": 1}, {"power": 1}], "states 'mass'"),
        ([{"power": 1, "mass": 1}, {"power": 1, "mass": "x"}], "a number in every run"),
        ([], "at least one run"),
    ],
)
def test_bad_campaigns_are_named(conditions, message):
    with pytest.raises(GenmodelError, match=message):
        Campaign([Run(f"run {index}", CURVE, at) for index, at in enumerate(conditions)])


def test_building_a_curve_imports_neither_pandas_nor_scipy():
    program = (
        "import sys, genmodel; genmodel.Curve([0, 1], [1, 2]); print({'pandas', 'scipy'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
