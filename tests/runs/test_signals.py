"""Signals, and the runs and campaigns made of them."""

import pickle

import numpy as np
import pytest

from genmodel import Campaign, Curve, GenmodelError, Run, Signals

TIME = [0, 10, 20, 30]
INPUTS = {"heater": [0, 50, 50, 50], "fan": -4}
OUTPUTS = {"wall": [20, 21, np.nan, 25], "core": [20, 20, 21, 22]}


def test_signals_are_read_only_copies_also_after_pickling():
    heater = np.array([0.0, 50, 50, 50])
    signals = pickle.loads(pickle.dumps(Signals(TIME, {"heater": heater, "fan": -4}, OUTPUTS)))
    heater[0] = 9
    assert signals.inputs["heater"][0] == 0
    assert signals.inputs["fan"].tolist() == [-4] * 4
    assert not any(
        a.flags.writeable for a in [signals.time, *signals.inputs.values(), signals.outputs["wall"]]
    )


def test_a_run_of_signals_has_a_curve_and_no_invented_power():
    run = Run("a", Signals(TIME, INPUTS, OUTPUTS, ambient=18), {"weight": 2})
    assert run.conditions == {"weight": 2.0}
    assert run.curve.time.tolist() == [0, 10, 30]
    assert (run.curve.power.tolist(), run.curve.ambient) == ([0, 50, 50], 18)
    campaign = Campaign([run], roles={"fan": "losses"}, units={"heater": "%"})
    assert (campaign.inputs, campaign.outputs) == (("heater", "fan"), ("wall", "core"))
    assert campaign.named_signals
    assert "heater 0 to 50 %; fan -4 (losses)" in str(campaign)


def test_a_plain_run_has_signals_on_a_strictly_increasing_clock():
    run = Run("a", Curve([0, 5, 5, 9], [20, 21, 21, 23], [0, 0, 7, 7], power_before=0))
    assert run.signals.time.tolist() == [0, 5, 9]
    assert run.signals.inputs["power"].tolist() == [0, 7, 7]
    campaign = Campaign([run])
    assert (campaign.inputs, campaign.outputs, campaign.named_signals) == (
        ("power",),
        ("temperature",),
        False,
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Signals([0, 10, 10, 30], INPUTS, OUTPUTS), "row 3: time goes from 10 to 10"),
        (lambda: Signals(TIME, {"heater": [0, np.nan, 1, 1]}, OUTPUTS), "row 2: the input 'heater' is nan"),
        (lambda: Signals(TIME, {"Wall": 1}, OUTPUTS), "'wall' is both an input and an output"),
        (lambda: Signals(TIME, {f"u{i}": 1 for i in range(33)}, OUTPUTS), "33 inputs. Give 1 to 32"),
        (lambda: Signals(TIME, INPUTS, {"wall": [1, 2]}), "time has 4 values and the output 'wall' has 2"),
        (lambda: Signals(TIME, INPUTS, {"wall": [np.nan] * 4}), "none of 'wall' has 2 readings"),
        (
            lambda: Run("a", Signals(TIME, INPUTS, OUTPUTS), {"fan": 1}),
            "both a logged signal and a condition",
        ),
        (lambda: Campaign([Run("a", Signals(TIME, INPUTS, OUTPUTS))], roles={"fun": "heat"}), "mean 'fan'"),
        (
            lambda: Campaign([Run("a", Signals(TIME, INPUTS, OUTPUTS))], roles={"fan": "loss"}),
            "mean 'losses'",
        ),
        (
            lambda: Campaign([Run("a", Signals(TIME, INPUTS, OUTPUTS)), Run("b", Curve(TIME, TIME, 1))]),
            "run 'b' has a plain curve",
        ),
    ],
)
def test_bad_signals_are_refused_by_name(make, message):
    with pytest.raises(GenmodelError, match=message):
        make()
