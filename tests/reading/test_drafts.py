"""From a folder of logs to a table of runs, and from several tables to one campaign."""

import csv
import json

import pytest
from typer.testing import CliRunner

from genmodel import GenmodelError, read_campaign
from genmodel.cli import app
from genmodel.reading import describe_log, draft_runs, runs_csv
from tests.reading.files import stream
from tests.reading.rig import RUN, lines
from tests.reading.test_cuts import decay, log

BARE = lines("time,temp", lambda s: f"{s.t},{s.c}")
DRIVEN = lines("time,temp,Power (W)", lambda s: f"{s.t},{s.c},{s.power}")
TWO = lines("time,T1,T2,Power (W)", lambda s: f"{s.t},{s.room},{s.c},{s.power}")


def test_a_log_is_described_as_plain_data():
    found = json.loads(json.dumps(describe_log(stream(DRIVEN), name="a.csv", points=20, from_time=100)))
    assert [(c["name"], c["kind"], c["unit"], c["high"]) for c in found["columns"]] == [
        ("time", "time", "", 710),
        ("temp", "temperature", "", max(s.c for s in RUN)),
        ("Power (W)", "power", "W", 75),
    ]
    assert (found["understood"]["samples"], found["understood"]["power"], found["questions"]) == (62, 75, [])
    trace = found["trace"]
    assert len(trace["time"]) < 30 and {0, 80, 450, 710} <= {*trace["time"]}
    assert max(trace["temperature"]) == max(s.c for s in RUN)


def test_a_question_comes_with_its_choices_and_without_flags():
    found = describe_log(stream(TWO))
    (question,) = found["questions"]
    assert (found["understood"], question["blocking"], question["options"]) == (None, True, ["temperature"])
    assert question["choices"]["temperature"][:2] == ["T1", "T2"]
    assert "--" not in question["text"] and "=" not in question["text"]
    assert describe_log(stream(TWO), temperature="T2")["understood"]["columns"]["temperature"] == "T2"


def drafted(logs):
    return draft_runs([describe_log(stream(text), name=name) for name, text in logs.items()])


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (["17kW_load90.csv", "22kW_load50.csv"], {"power (kW)": [17, 22], "load": [90, 50]}),
        (["2025-03-14_0920 P=1,5kW.txt", "2025-03-15_1000 P=800W.txt"], {"power (kW)": [1.5, 0.8]}),
        (["run1_power_40_2p5kg.log", "run2_power_60_5kg.log"], {"power": [40, 60], "mass (kg)": [2.5, 5]}),
        (["fan50pct/9W.csv.gz", "fan80pct/9W.csv.gz"], {"power (W)": [9, 9], "fan (%)": [50, 80]}),
        (["S001_5W.csv", "S017_5W.csv", "S017_9W.csv"], {"power (W)": [5, 5, 9]}),
        (
            ["60-5W-1.csv", "60-5W-2.csv", "90-5W-1.csv", "90-5W-2.csv"],
            {"power (W)": [5] * 4, "number 1": [60, 60, 90, 90]},
        ),
        (
            ["al2o3_5W.csv", "al2o3_9W_again.csv", "water_5W.csv", "water_9W.csv"],
            {"power (W)": [5, 9, 5, 9], "kind": ["al2o3", "al2o3", "water", "water"]},
        ),
        (["oven1.csv", "oven2.csv", "oven3.csv"], {"power": [None] * 3}),
        (
            ["oil_5W.csv", "oil_9W.csv", "water_5W.csv", "Water_9W.csv"],
            {"power (W)": [5, 9, 5, 9], "kind": ["oil", "oil", "water", "water"]},
        ),
    ],
)
def test_the_names_of_the_logs_tell_their_conditions(names, columns):
    rows = drafted(dict.fromkeys(names, BARE))
    assert {key: [row[key] for row in rows] for key in rows[0]} == {"file": names, **columns}


def test_a_name_that_restates_the_logged_power_gives_no_second_condition():
    logs = {
        f"{k}A_load{40 - k}.csv": lines("time,temp,power", lambda s, k=k: f"{s.t},{s.c},{k * s.power}")
        for k in (1, 7, 20)
    }
    assert list(drafted(logs)[0]) == ["file", "power", "load"]


def test_a_filled_in_draft_is_a_campaign(tmp_path):
    logs = {"=a.csv": DRIVEN, "b.csv": TWO, "c.csv": log(50 - 30 * decay(60, 8)).to_csv(index=False)}
    rows = drafted(logs)
    assert list(rows[0]) == ["file", "power (W)", "from_time", "temperature_column", "notes"]
    assert rows[1]["notes"].endswith("with the column temperature_column.")
    rows[1]["temperature_column"] = "T2"
    for name, text in {**logs, "runs.csv": runs_csv(rows)}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    campaign = read_campaign(tmp_path)
    assert [run.conditions for run in campaign] == [{"power": 75}, {"power": 75}, {"power": 9}]
    assert campaign.runs[2].curve.time[0] == rows[2]["from_time"] > 60


def train(*words):
    return CliRunner().invoke(app, ["train", *map(str, words), "--map", "linear", "-j", "1"])


def test_train_drafts_a_table_once_and_stops_only_for_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "a.csv": DRIVEN,
        "b.csv": TWO,
        "readme.txt": "Spring\n",
        "old.csv": "file,power\na.csv,1\nb.csv,2\n",
    }.items():
        (tmp_path / name).write_text(text)
    stopped = train(".")
    assert stopped.exit_code == 2
    assert "temperature_column" in stopped.stderr and "'T2': 20.9 to" in stopped.stderr
    with (tmp_path / "runs.csv").open(encoding="utf-8") as table:
        assert [row["file"] for row in csv.DictReader(table)] == ["a.csv", "b.csv"]
    (tmp_path / "runs.csv").write_text("file,temperature_column\na.csv,\nb.csv,T2\n")
    assert train(".").exit_code == 0 and (tmp_path / "model.json").exists()
    assert (tmp_path / "runs.csv").read_text().endswith("T2\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--power a --power b", "--inputs a,b"),
        ("--temperature a --temperature b", "--outputs a,b"),
        ("--inputs Power --outputs T2 --role fan", "fan=losses"),
        ("--inputs u=Power,T1 --outputs T2 --role T1=cools", "role of 'T1'"),
        ("--inputs Power --outputs T2 --ambient T2", "both an input and an output"),
    ],
)
def test_the_options_for_signals_reach_the_reader(tmp_path, words, message):
    (tmp_path / "a.csv").write_text(TWO)
    done = train(tmp_path / "a.csv", "-o", tmp_path / "m.json", *words.split())
    assert done.exit_code == 2 and message in " ".join(done.stderr.split())


@pytest.fixture
def tables(tmp_path):
    def write(*texts):
        for number, text in enumerate(texts):
            (tmp_path / str(number)).mkdir()
            (tmp_path / str(number) / "a.csv").write_text(BARE.replace(",20.9\n", f",2{number}\n", 1))
            (tmp_path / str(number) / "runs.csv").write_text(text)
        return [tmp_path / str(number) / "runs.csv" for number in range(len(texts))]

    return write


def test_each_table_names_its_own_logs_in_its_own_units(tables):
    campaign = read_campaign(tables("file,power (kW),x\na.csv,2,1\n", "x,file,power (W)\n3,a.csv,500\n"))
    assert [run.conditions for run in campaign] == [{"power": 2, "x": 1}, {"power": 0.5, "x": 3}]
    assert [(run.curve.temperature[0], run.curve.power[0]) for run in campaign] == [(20, 2), (21, 0.5)]
    assert len(campaign.files) == 4


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("file,power,x\na.csv,1,2\n", "0.runs.csv: has no column 'x'"),
        ("file,power (%)\na.csv,1\n", "is in %"),
    ],
)
def test_tables_that_do_not_fit_together_are_named(tables, second, message):
    paths = tables("file,power (kW)\na.csv,2\n", second)
    with pytest.raises(GenmodelError, match=message):
        read_campaign(paths)
    with pytest.raises(GenmodelError, match="given twice"):
        read_campaign(paths[:1] * 2)
