"""Logs of ordinary operation, with named inputs and temperatures."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genmodel import GenmodelError, GenmodelWarning, read_campaign
from genmodel.reading import read_signals
from tests.reading.files import stream, xlsx

STEPS = np.arange(200)
LOG = pd.DataFrame(
    {
        "time": 10.0 * STEPS,
        "heater": 40.0 * (STEPS // 25 % 2),
        "fan": STEPS // 60 - 1.0,
        "outdoor": (5 + np.sin(STEPS / 30)).round(2),
        "wall": (20 + STEPS / 8).round(3),
        "core": (20 + STEPS / 16).round(4),
    }
)
NAMES = {"inputs": ["heater", "fan", "outdoor"], "outputs": ["wall", "core"]}
PLAIN = LOG[["time", "heater", "wall"]].set_axis(["time", "Power (kW)", "Temp"], axis=1)


def frame_of(signals):
    return pd.DataFrame({"time": signals.time, **signals.inputs, **signals.outputs})


def only(campaign):
    (run,) = campaign
    return frame_of(run.signals)


def stamped(frame):
    return frame.assign(time=pd.Timestamp("2025-01-31 23:50") + pd.to_timedelta(frame.time, "s"))


@pytest.mark.parametrize(
    "source",
    [
        LOG,
        LOG.to_csv(index=False),
        "Kiln 2\n" + stamped(LOG).to_csv(index=False, sep=";", decimal=",") + "End\n",
        stamped(LOG)[::-1].to_csv(index=False),
        LOG.to_parquet(),
        xlsx(Log=[list(LOG), *LOG.to_numpy().tolist()]),
    ],
    ids=["frame", "clean", "dialect", "newest first", "parquet", "xlsx"],
)
def test_one_log_in_any_format(source):
    campaign = read_campaign(source if source is LOG else stream(source), **NAMES, ambient="outdoor")
    pd.testing.assert_frame_equal(only(campaign), LOG)
    assert (campaign.roles, campaign.runs[0].conditions) == ({"outdoor": "ambient"}, {})


def test_a_plain_log_gives_power_and_temperature():
    campaign = read_campaign(PLAIN)
    assert (campaign.inputs, campaign.outputs, campaign.units) == (
        ("power",),
        ("temperature",),
        {"power": "kW"},
    )
    np.testing.assert_array_equal(only(campaign), PLAIN)
    assert only(read_campaign(PLAIN.drop(columns="Power (kW)"), power=3)).power.tolist() == [3] * 200


def test_the_ambient_joins_the_inputs_in_celsius_and_names_may_differ_from_headers():
    log = LOG.assign(outdoor=LOG.outdoor * 1.8 + 32).rename(
        columns={"outdoor": "outdoor (°F)", "wall": "wall (°C)"}
    )
    campaign = read_campaign(log, inputs={"u": "heater"}, outputs="wall", ambient="outdoor")
    assert (campaign.inputs, campaign.units) == (("u", "outdoor"), {"outdoor": "°C"})
    np.testing.assert_allclose(only(campaign).outdoor, LOG.outdoor)
    assert "Not used, though they vary: 'fan', 'core'." in str(campaign)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_a_missing_reading_costs_no_other_channel_anything(seed):
    random = np.random.default_rng(seed)
    log = LOG.copy()
    for name in ("wall", "core"):
        log.loc[1 + np.flatnonzero(random.random(198) < 0.3), name] = np.nan
    on_change = log.assign(heater=log.heater.where(log.heater.diff() != 0))
    pd.testing.assert_frame_equal(only(read_campaign(stream(on_change.to_csv(index=False)), **NAMES)), log)


def test_signals_on_clocks_of_their_own():
    text = "time,wall,time,core,time,heater\n0,20,0,30,0,0\n2,21,3,31,1,5\n4,22,6,32,,\n6,23,,,,\n"
    found = only(read_campaign(stream(text), inputs="heater", outputs=["wall", "core"]))
    expected = [[0, 0, 20, 30], [1, 5, None, None], [2, 5, 21, None], [3, 5, None, 31], [4, 5, 22, None]]
    np.testing.assert_array_equal(found, np.array([*expected, [6, 5, 23, 32]], float))


SHUT = slice(80, 119)


def with_rows(**values):
    log = LOG.astype(object)
    for name, value in values.items():
        log.loc[SHUT, name] = value
    return log


@pytest.mark.parametrize(
    "log",
    [
        LOG.drop(range(80, 120)),
        with_rows(heater=np.nan),
        with_rows(**dict.fromkeys(list(LOG)[1:], "NaN")),
        with_rows(**dict.fromkeys(list(LOG)[1:], 0)),
        LOG.assign(time=LOG.time % 1200).drop(range(80, 120)),
    ],
    ids=["gap", "an input fails", "no readings", "zeros", "the stopwatch restarts"],
)
def test_a_log_is_split_where_nothing_is_known(log):
    names = NAMES | {"inputs": ["heater", "fan"]}
    first, second = read_campaign(stream(log.to_csv(index=False)), **names)
    assert (first.name, second.name) == ("log, part 1", "log, part 2")
    np.testing.assert_array_equal(first.signals.outputs["wall"], LOG.wall[:80])
    np.testing.assert_array_equal(second.signals.inputs["heater"], LOG.heater[120:])


def test_neither_a_short_pause_nor_a_failed_sensor_splits_a_log():
    assert len(read_campaign(LOG.drop(range(80, 85)), **NAMES)) == 1
    assert len(read_campaign(with_rows(wall=np.nan, core=np.nan), **NAMES)) == 1


def test_a_table_of_runs_needs_no_power_and_may_give_levels_and_columns(tmp_path):
    LOG.rename(columns={"heater": "heater (kW)"}).to_csv(tmp_path / "a.csv", index=False)
    other = LOG.assign(heater=LOG.heater * 1000).drop(columns="fan")
    other.rename(columns={"heater": "Heizung (W)"}).to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "runs.csv").write_text(
        "file,weight,fan,heater_column,power\na.csv,2,,,1\nb.csv,3,7,Heizung,1\n"
    )
    first, second = campaign = read_campaign(tmp_path, **NAMES, roles={"Fan": "losses"})
    assert (first.conditions, second.conditions) == ({"weight": 2}, {"weight": 3})
    assert (campaign.units, campaign.roles) == ({"heater": "kW"}, {"fan": "losses"})
    pd.testing.assert_frame_equal(frame_of(second.signals), LOG.assign(fan=7.0))


def test_a_long_table_of_named_signals():
    campaign = read_campaign(pd.concat([LOG.assign(run=n, mass=2 * n) for n in (1, 2)]), **NAMES)
    assert [run.conditions for run in campaign] == [{"mass": 2}, {"mass": 4}]
    pd.testing.assert_frame_equal(frame_of(campaign.runs[1].signals), LOG)


@pytest.mark.parametrize(
    ("log", "changes", "message"),
    [
        (LOG, {"inputs": ["heater", "wall"]}, "'wall' is both an input and an output"),
        (LOG, {"inputs": ["heater", "cor"]}, "column 'core' is both an input and an output"),
        (LOG, {"outputs": ["wall", "wall"]}, "'wall' is named twice"),
        (LOG, {"inputs": ["haeter"]}, "no column 'haeter'.*--inputs.*Did you mean 'heater'"),
        (LOG, {"inputs": [f"u{i}" for i in range(33)]}, "33 inputs. Give 1 to 32"),
        (LOG, {"inputs": [1]}, "must list names"),
        (LOG, {"roles": {"fan": "cools"}}, "role of 'fan'"),
        (LOG, {"roles": {"outdoor": "heat"}, "ambient": "outdoor"}, "another role"),
        (LOG, {"temperature": "wall"}, "either outputs="),
        (LOG.assign(core=21.0), {}, "'core' never moves from 21"),
        (LOG.assign(core=np.nan), {}, "'core' has no readings"),
        (LOG.assign(fan=np.nan), {}, "input 'fan' holds no numbers"),
        (PLAIN.drop(columns="Power (kW)"), {"inputs": None, "outputs": None}, "clearly the power.*--inputs"),
    ],
)
def test_bad_signals_are_named_with_their_cause(log, changes, message):
    with pytest.raises(GenmodelError, match=message):
        read_campaign(log, **NAMES | changes)


def test_a_log_that_lacks_a_signal_costs_no_other_run(tmp_path):
    LOG.to_csv(tmp_path / "a.csv", index=False)
    LOG.drop(columns="core").to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "runs.csv").write_text("file\na.csv\nb.csv\n")
    with pytest.warns(GenmodelWarning, match="Left out b.csv: there is no column 'core'"):
        assert len(read_campaign(tmp_path, **NAMES)) == 1


def test_a_history_and_a_profile_share_one_clock():
    names = [NAMES["inputs"], NAMES["outputs"]]
    profile = read_signals(stamped(LOG[150:]).drop(columns=["core", "wall"]), *names, optional=names[1])
    history = read_signals(stamped(LOG[:150]), *names, origin=profile.origin)
    assert (profile["time"][0], list(profile)) == (0, ["time", *names[0]])
    pd.testing.assert_frame_equal(pd.DataFrame(history), LOG[:150].assign(time=LOG.time - 1500))
    with pytest.raises(GenmodelError, match="has elapsed time"):
        read_signals(LOG, *names, origin=profile.origin)


def test_a_profile_comes_in_the_models_units():
    assert read_signals(PLAIN, ["power"], ["temperature"], units={"power": "W"})["power"].max() == 40_000
    with pytest.raises(GenmodelError, match="is in kW, but 'power' is needed in %"):
        read_signals(PLAIN, ["power"], units={"power": "%"})


def test_a_name_means_the_values_and_not_their_own_clock():
    pairs = {
        f"{name} {axis}": LOG[source]
        for name in LOG.columns[1:]
        for axis, source in (("Time", "time"), ("Value", name))
    }
    pd.testing.assert_frame_equal(only(read_campaign(pd.DataFrame(pairs), **NAMES)), LOG)


@pytest.mark.parametrize(("name", "closed"), [("door", 0), ("relay", 1)])
def test_a_door_is_1_when_open_and_a_contact_when_closed(name, closed):
    log = LOG.assign(**{name: np.where(LOG.fan > 0, "Open", "Closed")})
    read = only(read_campaign(log, inputs=["heater", name], outputs="wall"))
    np.testing.assert_array_equal(read[name], np.where(LOG.fan > 0, 1 - closed, closed))


@pytest.mark.parametrize(
    ("zone", "start"), [("Europe/Berlin", "2025-10-26 00:45"), ("America/Chicago", "2025-11-02 06:45")]
)
def test_local_stamps_run_on_over_the_end_of_summer_time(zone, start):
    local = (
        (pd.Timestamp(start, tz="UTC") + pd.to_timedelta(LOG.time, "s"))
        .dt.tz_convert(zone)
        .dt.tz_localize(None)
    )
    campaign = read_campaign(LOG.assign(time=local), **NAMES)
    pd.testing.assert_frame_equal(only(campaign), LOG)
    assert "Summer time ends in row 91" in str(campaign)
    with pytest.raises(GenmodelError, match="time runs backwards"):
        read_campaign(LOG.assign(time=local + pd.Timedelta(days=2)), **NAMES)


def test_exports_that_overlap_count_once_unless_they_disagree():
    log = stamped(LOG)
    pd.testing.assert_frame_equal(only(read_campaign(pd.concat([log[:120], log[90:]]), **NAMES)), LOG)
    with pytest.raises(GenmodelError, match="time runs backwards"):
        read_campaign(pd.concat([log[:120], log[90:].assign(wall=30.0)]), **NAMES)


def test_one_log_has_no_conditions():
    with pytest.raises(GenmodelError, match="is one log, so 'weight' cannot be a condition"):
        read_campaign(LOG.assign(weight=5), **NAMES, conditions=["weight"])
