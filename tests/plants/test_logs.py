"""Logs of ordinary operation, and the oven."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError
from genmodel.plants import (
    Column,
    Furnace,
    HeatExchanger,
    Oven,
    generate_campaign,
    generate_log,
    write_campaign,
    write_log,
)


def signals(plant, **options):
    return generate_log(plant, **options).runs[0].signals


@pytest.mark.parametrize("plant", [Oven(), HeatExchanger()], ids=["oven", "heat exchanger"])
def test_stretches_side_by_side_join_as_one_long_simulation(plant, monkeypatch):
    duration = 1.6 * plant._operation.settling
    joined = signals(plant, duration=duration)
    monkeypatch.setattr(type(plant), "_operation", replace(plant._operation, side_by_side=1))
    # A shorter log is the beginning of a longer one.
    whole = signals(plant, duration=duration / 2)
    for name, values in whole.outputs.items():
        assert joined.outputs[name][: values.size] == pytest.approx(values, abs=plant.noise / 3)


@pytest.mark.parametrize(("interval", "tolerance"), [(4, 0.01), (1.5, 0.01), (20, 0.3)])
def test_the_logged_inputs_explain_the_logged_temperature(interval, tolerance):
    log = signals(HeatExchanger(), duration=4000, interval=interval, noise=0, seed=3)
    at = dict(zip(HeatExchanger.conditions, log.inputs.values(), strict=True))
    replayed = HeatExchanger().simulate(log.time, at, power_before=at["power"][0])
    late = log.time > 3000
    assert np.ptp(log.outputs["delivered"]) > 1
    assert replayed[late] == pytest.approx(log.outputs["delivered"][late], abs=tolerance)


def test_the_column_s_controller_keeps_its_tray_near_the_setpoints():
    log = signals(Column(), duration=3 * 3600)
    assert 83 < log.outputs["rectifying"].min() < log.outputs["rectifying"].max() < 93
    assert np.all(np.diff(list(log.outputs.values()), axis=0) > 0)


def test_the_file_holds_the_log_and_says_that_it_is_simulated(tmp_path):
    log = generate_log(HeatExchanger(tank_lag=90), duration=2000, noise=0.5, seed=1)
    frame, made = pd.read_csv(write_log(log, tmp_path)), log.runs[0].signals
    assert list(frame)[:4] == ["time (s)", "valve (%)", "supply (°C)", "cold_water"]
    assert (
        pytest.approx(np.array([made.time, *made.inputs.values(), *made.outputs.values()]))
        == frame.to_numpy().T
    )
    assert np.diff(made.outputs["returned"]).std() / np.sqrt(2) == pytest.approx(0.5, rel=0.15)
    assert "Simulated with the plant HeatExchanger(tank_lag=90)" in (tmp_path / "SIMULATED.md").read_text()
    with pytest.raises(GenmodelError, match="write_log"):
        write_campaign(log, tmp_path)
    with pytest.raises(GenmodelError, match="write_campaign"):
        write_log(generate_campaign(Furnace(), runs=2, duration=10), tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 1e12}, "exceed the limit"),
        ({"duration": 1e12, "interval": 1e9}, "shorter log"),
        ({"duration": 1, "interval": 1e-5}, "an interval of 10 s"),
        ({"interval": np.nan}, "positive interval"),
        ({"noise": -1}, "noise"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(GenmodelError, match=message):
        generate_log(Oven(), **options)


@given(st.floats(0, 6), st.floats(0, 6), st.floats(0, 100), st.floats(-60, 60))
def test_the_oven_at_rest_loses_what_its_heaters_give(front, rear, fan, outdoor):
    state = Oven().init({"rear_heater": rear, "fan": fan, "outdoor": outdoor}, power_before=front)
    air, linings = state[2:4] - outdoor, state[4:6]
    vented = air @ (np.array([0.005, 0.002]) + fan / 100 * np.array([0.004, 0.009]))
    through_walls = 0.006 * (linings - outdoor) + 8e-12 * ((linings + 273.15) ** 4 - (outdoor + 273.15) ** 4)
    assert vented + through_walls.sum() == pytest.approx(front + rear, abs=1e-8)
