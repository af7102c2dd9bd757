"""A run that goes on from a stretch of log, for a model of one power and one temperature."""

import numpy as np
import pandas as pd
import pytest

import genmodel
from genmodel import GenmodelError
from tests.linear_rig import model

# Odd starts and powers also pass the trained temperatures, whose warning has tests of its own.
pytestmark = pytest.mark.filterwarnings("error", "ignore:temperature = .* is outside the trained range")

TIME = 5000 + np.arange(0, 1600, 4.0)
POWER = np.select([TIME < 5400, TIME < 5760, TIME < 6200], [12.0, 24.0, 16.0], 11.0)
CUT = 200


def log(power_before=0.0, start=20.0):
    run = model("linear").simulate(TIME, {"power": POWER, "loading": 55}, start, power_before=power_before)
    return pd.DataFrame({"time": TIME, "power": POWER, "temperature": run.temperature})


def continued(history, *start, **more):
    return model("linear").simulate(
        TIME[CUT:], {"power": POWER[CUT:], "loading": 55}, *start, history=history, **more
    )


@pytest.mark.parametrize("first", [0, 60, 130])
@pytest.mark.parametrize(("power_before", "start"), [(0, 20), (18, 530)])
def test_a_run_goes_on_as_if_it_had_never_been_cut(power_before, start, first):
    whole = log(power_before, start)
    truth = whole.temperature.to_numpy()[CUT:]
    run = continued(whole[first:CUT], truth[0])
    assert run.temperature[0] == truth[0] and run.upper[0] - run.lower[0] < 6
    # The shortest history begins in a transient, and lasts under two mean times.
    assert run.temperature == pytest.approx(truth, abs=(0.04 if first == 130 else 0.02) * np.ptp(truth))


def test_a_history_supplies_the_initial_temperature_only_where_none_is_given():
    history = log()[:CUT]
    assert continued(history).temperature[0] == history.temperature.iloc[-1]
    assert continued(history, {"Temperature": np.nan}).temperature[0] == history.temperature.iloc[-1]
    assert continued(history, 20.0).temperature[0] == 20


def test_a_history_may_be_any_table_with_gaps_and_further_columns():
    history = log()[:CUT]
    expected = continued(history).temperature
    gaps = history.assign(power=history.power.mask(history.power.diff() == 0), operator="A")
    gaps.loc[3:150:2, "temperature"] = np.nan
    forms = [
        gaps.rename(columns=str.upper),
        history.to_dict("list"),
        genmodel.Curve(history.time, history.temperature, history.power),
        genmodel.Signals(history.time, {"power": history.power}, {"temperature": history.temperature}),
    ]
    for given in forms:
        assert continued(given).temperature == pytest.approx(expected)


def test_a_batch_shares_one_history():
    history, powers = log()[:CUT], np.array([[12.0], [20.0]])
    batch = model("linear").simulate(TIME[CUT:], {"power": powers, "loading": 55}, history=history)
    alone = model("linear").simulate(TIME[CUT:], {"power": 20, "loading": 55}, history=history)
    assert batch.temperature[1] == pytest.approx(alone.temperature, abs=0.01)
    assert batch.upper[1] == pytest.approx(alone.upper, abs=0.01)
    with pytest.raises(GenmodelError, match="different values of 'loading'"):
        model("linear").simulate(TIME[CUT:], {"power": 20, "loading": [[30], [50]]}, history=history)


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda h: log()[: CUT + 2], "overlaps the run: its time ends at 5804 s, and the run begins at 5800"),
        (lambda h: h[:100], "ends at 5396 s, 404 s before the run"),
        (lambda h: h.assign(time=h.time - 5000), "before the run begins.*same clock"),
        (lambda h: h.drop(columns="power"), "no column 'power'"),
        (lambda h: h.rename(columns={"temperature": "temperatur"}), "Did you mean 'temperatur'"),
        (lambda h: pd.concat([h, h.power], axis=1), "'power' twice"),
        (lambda h: h[::-1], "history's time runs backwards"),
        (lambda h: h[-1:], "has 1 samples"),
        (lambda h: h[:0], "history's time has the shape"),
        (lambda h: h.assign(time=pd.to_datetime(h.time, unit="s")), "history's time holds dates"),
        (lambda h: h.assign(power=np.nan), "'power' has no value"),
        (lambda h: h.assign(power="on"), "history's 'power' is"),
        (lambda h: h.assign(power=np.inf), "'power' is inf at position 0"),
        (lambda h: h.assign(temperature=np.nan), "no reading of temperature"),
        (lambda h: h.assign(temperature=h.temperature.mask(h.index > 100)), "no number for 'temperature'"),
        (lambda h: h.assign(temperature=-999), "below absolute zero"),
        (lambda h: {**h, "power": [1, 2]}, r"'power' has the shape \(2,\)"),
        (lambda h: "log.csv", "Give a DataFrame with time, power, temperature"),
    ],
)
def test_a_bad_history_is_refused_with_its_cause(spoil, named):
    with pytest.raises(GenmodelError, match=named):
        continued(spoil(log()[:CUT]))
