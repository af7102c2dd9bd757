"""Cutting a run by time, and the cut that is proposed."""

import datetime

import numpy as np
import pandas as pd
import pytest

from genmodel import GenmodelError, GenmodelWarning, read_campaign, read_curve
from tests.reading.files import assert_curve, read, stream
from tests.reading.rig import RUN, lines

ELAPSED = lines("time (min),temp,power", lambda s: f"{s.t / 60},{s.c},{s.power}")
STAMPED = lines("time,temp,power", lambda s: f"{s.german},{s.c},{s.power}")
PART = RUN[6:37]  # 60 to 360 s, or 23:56 to 00:01


@pytest.mark.parametrize(
    ("text", "start", "end", "origin"),
    [
        (ELAPSED, 60, 360.0, 0),
        (ELAPSED, "1 min", "0,1 h", 0),
        (ELAPSED, "0:01:00", datetime.timedelta(minutes=6), 0),
        (STAMPED, "60", "6min", 60),
        (STAMPED, "23:56", "00:01:00", 60),
        (STAMPED, "03.11.2025 23:56", datetime.datetime(2025, 11, 4, 0, 1), 60),
        (lines("time,temp,power", lambda s: f"{s.clock},{s.c},{s.power}"), "23:56:00", "0:01", 60),
        (lines("time,temp,power", lambda s: f"{s.iso}+02:00,{s.c},{s.power}"), "23:56", "22:01:00Z", 60),
    ],
)
def test_a_cut_is_given_as_the_log_counts_time(text, start, end, origin):
    expected = [s.t - origin for s in PART], [s.c for s in PART], [s.power for s in PART]
    assert_curve(read(text, from_time=start, to_time=end), *expected)
    (run,) = read_campaign(stream(text), from_time=start, to_time=end)
    assert_curve(run.curve, *expected)


def test_a_power_that_was_logged_before_the_cut_still_holds():
    text = lines("time,temp,power", lambda s: f"{s.t},{s.c},{s.power if s.switches else ''}")
    assert read(text, from_time=200).power[0] == 75


def test_a_table_of_runs_cuts_each_run_and_keeps_conditions_named_start(tmp_path):
    (tmp_path / "a.csv").write_text(ELAPSED)
    (tmp_path / "runs.csv").write_text("file,from_time (min),to time,start\na.csv,1,360,warm\na.csv,,,cold\n")
    cut, whole = read_campaign(tmp_path)
    assert (cut.curve.time[[0, -1]].tolist(), whole.curve.time.size) == ([60, 360], len(RUN))
    assert cut.conditions == {"power": 75, "start": "warm"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from_time": 900}, "runs from 0 to 710 s"),
        ({"from_time": 300, "to_time": 200}, "fewer than 2 samples"),
        ({"to_time": "10:05"}, "no sure place"),
        ({"to_time": "5 kg"}, "to_time= .* must be seconds"),
    ],
)
def test_a_bad_cut_is_named(options, message):
    with pytest.raises(GenmodelError, match=message):
        read(ELAPSED, **options)


TIME = np.arange(0.0, 1500, 2)


def log(before, on=200):
    """A rise of 60 °C from `on`, on top of what comes `before`."""
    rise = 60 * -np.expm1(-np.maximum(TIME - on, 0) / 300)
    noise = np.random.default_rng(1).normal(0, 0.2, TIME.size)
    return pd.DataFrame({"time": TIME, "temp": before + rise + noise, "power": 9.0 * (on <= TIME)})


def decay(start, lag):
    return np.exp(-np.maximum(TIME - start, 0) / lag)


@pytest.mark.parametrize(
    ("frame", "earliest", "latest"),
    [
        (log(50 - 30 * decay(60, 8)), 75, 200),
        (log(5 + 20 * decay(60, 8)), 75, 200),
        (log(60 + 120 * decay(10, 15), on=0), 40, 100),
        (log(60 + 120 * decay(10, 15), on=0).drop(columns="power"), 40, 100),
    ],
    ids=["a plunge into a warm bath", "into a cold one", "a loading under power", "with no power logged"],
)
def test_a_cut_is_proposed_and_settles_the_matter(frame, earliest, latest):
    with pytest.warns(GenmodelWarning, match="does not explain.*from_time=") as caught:
        read_curve(frame)
    proposed = float(str(caught[0].message).split()[-1].rstrip("."))
    assert earliest <= proposed <= latest
    assert read_curve(frame, from_time=proposed).time[0] == proposed


@pytest.mark.parametrize(
    "before",
    [20, 20 + 70 * decay(0, 300), 20 - 20 * (TIME == 0), 20 - 20 * ((TIME > 50) & (TIME < 70))],
    ids=["at rest", "a warm start", "a glitch", "a dropout"],
)
def test_no_cut_is_proposed_for_an_ordinary_start(before):
    assert "does not explain" not in str(read_curve(log(before)).record)
