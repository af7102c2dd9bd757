import csv
import sys

import numpy as np
import pandas as pd
import pytest

from genmodel import GenmodelError, GenmodelWarning, read_campaign
from tests.reading.files import stream, xlsx

LOG = "time,temperature\n0,20\n1,21\n2,23\n"
PLAIN = "file,power,loading,fluid\nlogs/a.csv,17.5,90,water\nlogs/b.csv,22,50,oil\n"
EXPECTED = [{"power": 17.5, "loading": 90, "fluid": "water"}, {"power": 22, "loading": 50, "fluid": "oil"}]


@pytest.fixture
def campaign(tmp_path):
    def read(table, logs=(), **options):
        folder = tmp_path / "rig"
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        for name, content in {"logs/a.csv": LOG, "logs/b.csv": LOG, "runs.csv": table, **dict(logs)}.items():
            (folder / name).write_bytes(stream(content).read())
        return read_campaign(folder / "runs.csv", **options)

    return read


def conditions(campaign):
    return [run.conditions for run in campaign.runs]


SAME = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";").replace("17.5", "17,5"),
    "unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "spaces": PLAIN.replace(",", "   "),
    "windows paths": PLAIN.replace("logs/a.csv", ".\\Logs\\A.CSV").replace(
        "logs/b", "D:\\2024\\rig\\logs\\b"
    ),
    "units": PLAIN.replace("file,power,loading", "File name, Power (kW) ,loading [%]"),
    "units after commas": (
        "Файл;Мощность, кВт;loading, %;fluid\nlogs/a.csv;17,5;90;water\nlogs/b.csv;22;50;oil\n"
    ),
    "units in a row": PLAIN.replace("fluid\n", "fluid\n,kW,%,\n"),
    "dashes for units": PLAIN.replace("fluid\n", "fluid\n-,-,-,-\n"),
    "units in the cells": PLAIN.replace("17.5,90", "17.5 kW,90%").replace("22,50", "22kW,50 %"),
    "title, comment and footer": (
        f"Rig 2, spring\nBy,Ann\n\n{PLAIN}#logs/c.csv,1,1,x\n,,,\nTotal,39.5,140,\nAll runs done\n"
    ),
    "group names above": "Run,Set,Set,Set\n" + PLAIN,
    "labels": (
        ',Run ID,Date,file,power,loading,fluid,Notes,empty\n0,7,2024-01-31,logs/a.csv,17.5,90,water,"a\nb",\n'
        "1,8,2024-02-01,logs/b.csv,22,50,oil,,\n"
    ),
    "commas in the last notes": (
        "file,power,loading,fluid,notes\nlogs/a.csv,17.5,90,water,wet, cold\nlogs/b.csv,22,50,oil\n"
    ),
    "another header for the files": PLAIN.replace("file", "curve"),
    "heater power": PLAIN.replace("power", "Heater power (kW)"),
    "workbook": xlsx(
        About=[["Spring runs"]],
        Runs=[
            ["file", "power", "loading", "fluid"],
            ["logs/a.csv", 17.5, 90, "water"],
            ["logs/b.csv", 22, 50, "oil"],
        ],
    ),
}


@pytest.mark.parametrize("table", SAME.values(), ids=SAME)
def test_an_ordinary_table_reads_like_a_clean_one(campaign, table):
    found = campaign(table)
    assert conditions(found) == EXPECTED
    assert [run.curve.power[0] for run in found] == [17.5, 22]
    assert [path.name for path in found.files] == ["runs.csv", "a.csv", "b.csv"]


def test_the_summary(campaign):
    found = campaign("run,file,Power (kW),Mass [kg],notes\n1,logs/a.csv,17,2,x\n2,logs/b.csv,22,2,\n")
    assert found.units == {"power": "kW", "Mass": "kg"}
    assert [run.name for run in found] == ["logs/a.csv", "logs/b.csv"]
    assert str(found).splitlines()[1:] == [
        "Conditions: power 17 to 22 kW; Mass 2 kg.",
        "Columns: time 'time' (s assumed), temperature 'temperature' (°C assumed).",
        "Not conditions: 'run', 'notes'.",
    ]


def test_categories_that_differ_in_case_or_spaces_are_one(campaign):
    rows = enumerate(["Sea water", "sea  water ", "Sea water", "ＳＥＡＷＡＴＥＲ.", "none", "NA"])
    logs = {f"{index}.csv": LOG for index in range(6)}
    found = campaign("file,power,fluid\n" + "".join(f"{i}.csv,1,{fluid}\n" for i, fluid in rows), logs)
    assert [at["fluid"] for at in conditions(found)] == ["Sea water"] * 4 + ["none", "NA"]


def test_the_choice_of_conditions(campaign):
    assert conditions(campaign(PLAIN, ignore="FLUID"))[0] == {"power": 17.5, "loading": 90}
    assert conditions(campaign(PLAIN, conditions=["fluid"]))[0] == {"power": 17.5, "fluid": "water"}
    assert conditions(campaign(PLAIN, categories=["loading"]))[0]["loading"] == "90"


def test_what_only_looks_like_a_clock_is_a_condition(campaign):
    found = campaign("file,power,ratio,Start time\nlogs/a.csv,5,1:10,9:30\nlogs/b.csv,6,1:20,11:00\n")
    assert conditions(found) == [{"power": 5, "ratio": "1:10"}, {"power": 6, "ratio": "1:20"}]


def test_an_interval_that_displaces_a_logged_time_gives_a_warning(campaign):
    table = "file,power,interval\nlogs/a.csv,5,30\n"
    assert campaign(table, {"logs/a.csv": "temp\n20\n21\n"}).runs[0].curve.time.tolist() == [0, 30]
    with pytest.warns(GenmodelWarning, match="'interval' took the place"):
        campaign(table)


def test_the_start_of_each_run(campaign):
    found = campaign("file,power,Power before,Ambient (°F)\nlogs/a.csv,5,2,\nlogs/b.csv,6,,68\n")
    assert [(run.curve.power_before, run.curve.ambient) for run in found] == [(2, None), (None, 20)]
    assert conditions(found) == [{"power": 5}, {"power": 6}]


def test_options_for_the_campaign_and_for_one_run(campaign):
    logs = dict.fromkeys(["logs/a.csv", "logs/b.csv"], "t;T1;T2\n0;20,5;30\n1;21;31\n")
    table = "file,power,temperature_column,time unit\nlogs/a.csv,1.125,,\nlogs/b.csv,2,T2,min\n"
    first, second = campaign(table, logs, temperature="T1", delimiter=";", decimal=",")
    assert (first.curve.temperature[0], first.curve.time[1], first.conditions) == (20.5, 1, {"power": 1.125})
    assert (second.curve.temperature[0], second.curve.time[1]) == (30, 60)


@pytest.mark.parametrize(
    ("header", "cell", "trace", "power", "nominal"),
    [
        ("Power (W)", "2", [0, 2000, 2000], [0, 2, 2], 2),
        ("heater", "17", [0, 1, 1], [0, 17, 17], 17),
        ("power", "", [0, 9, 9], [0, 9, 9], 9),
    ],
)
def test_the_logged_power_drives_the_run_in_the_tables_unit(campaign, header, cell, trace, power, nominal):
    log = f"time,temp,{header}\n" + "".join(f"{i},{20 + i},{level}\n" for i, level in enumerate(trace))
    run = campaign(f"file,Power (kW)\nlogs/a.csv,{cell}\nlogs/b.csv,1\n", {"logs/a.csv": log}).runs[0]
    assert (run.curve.power.tolist(), run.conditions) == (power, {"power": nominal})
    assert run.curve.record.notes


@pytest.mark.parametrize(("header", "level"), [("power", 17000), ("PWM (%)", 20)])
def test_a_logged_power_in_other_terms_gives_a_warning(campaign, header, level):
    log = f"time,temp,{header}\n0,20,{level}\n1,21,{level}\n"
    with pytest.warns(GenmodelWarning, match="logged power"):
        campaign("file,Power (kW)\nlogs/a.csv,17\n", {"logs/a.csv": log})


def test_a_list_of_files_alone_takes_the_power_from_the_logs(campaign):
    found = campaign("file\nmy log.csv\n", {"my log.csv": "time,temp,P (W)\n0,20,5\n1,21,5\n"})
    assert (conditions(found), found.units) == ([{"power": 5}], {"power": "W"})
    assert "level of the logged trace" in str(found)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PLAIN.replace("22", "2x2"), "row 3: '2x2' in column 'power'"),
        (PLAIN.replace("50", "half"), "row 3: 'half'.*--category"),
        (PLAIN.replace("50", ""), "row 3: 'loading' is empty.*--ignore"),
        (PLAIN.replace("50", "inf"), "row 3: 'loading' is 'inf'"),
        (PLAIN.replace("22", "nan"), "row 3: 'power' is 'nan'"),
        (PLAIN.replace("oil", ""), "row 3: 'fluid' is empty"),
        (PLAIN.replace("17.5", "17,5"), "row 2: has more cells"),
        (PLAIN.replace("loading", "Power"), "both give 'power'"),
        ("file;power\nlogs/a.csv;1.500\nlogs/b.csv;800\n", "1.5 or 1500.*--decimal"),
        ("file,power\nlogs/a.csv,1 kW\nlogs/b.csv,800 W\n", "changes from kW to W"),
        ("file,loading\nlogs/a.csv,1\n", "neither the table nor the log gives its power"),
        ("power,loading\n1,2\n", "column 'file'"),
        ("file,power\n", "no rows"),
        ("file,power,interval\nlogs/a.csv,1,-2\n", "row 2: interval="),
    ],
)
def test_a_bad_table_names_the_row_and_the_cause(campaign, table, message):
    with pytest.raises(GenmodelError, match=message):
        campaign(table)


def test_a_misspelt_option(campaign):
    with pytest.raises(GenmodelError, match="Did you mean 'temperature'"):
        campaign(PLAIN, temprature="T")


def test_an_unreadable_log_costs_no_other_run(campaign):
    broken = {"logs/a.csv": "time,temp\n0,1\n1,oops\n2,3\n"}
    with pytest.warns(GenmodelWarning, match="Left out logs/a.csv: row 3: 'oops'"):
        found = campaign(PLAIN, broken)
    assert ([run.name for run in found], found.skipped[0][0]) == (["logs/b.csv"], "logs/a.csv")
    assert "Left out logs/a.csv" in str(found)
    with pytest.raises(GenmodelError, match=r"cannot read logs/a\.csv"):
        campaign(PLAIN, broken, strict=True)
    with pytest.raises(GenmodelError, match="no run can be read"):
        campaign(PLAIN, {**broken, "logs/b.csv": ""})


def test_missing_files_are_all_listed(campaign):
    table = "file,power\nlogs/a.csv,1\nlogs/bb.csv,2\nlogs/c.csv,3\n"
    with pytest.raises(GenmodelError, match=r"(?s)--skip-missing.*row 3.*Did you mean 'b.csv'.*row 4"):
        campaign(table)
    with pytest.warns(GenmodelWarning, match="no file"):
        assert [name for name, _ in campaign(table, skip_missing=True).skipped] == [
            "logs/bb.csv",
            "logs/c.csv",
        ]


def test_one_curve_listed_twice_gives_a_warning(campaign):
    with pytest.warns(GenmodelWarning, match="more than once"):
        assert len(campaign("file,power\nlogs/a.csv,1\nlogs/a.csv,2\n")) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
@pytest.mark.parametrize(
    "name", ["../out.csv", "..\\out.csv", "logs/../../out.csv", "{}/out.csv", "link.csv", "UP/out.csv"]
)
def test_a_confined_campaign_opens_nothing_outside(campaign, tmp_path, name):
    assert len(campaign(PLAIN, confine_to=tmp_path / "rig")) == 2
    (tmp_path / "out.csv").write_text(LOG)
    (tmp_path / "rig" / "link.csv").symlink_to(tmp_path / "out.csv")
    (tmp_path / "rig" / "up").symlink_to(tmp_path)
    table = f"file,power\n{name.format(tmp_path)},1\n"
    assert len(campaign(table)) == 1
    with pytest.raises(GenmodelError, match=r"outside|cannot be found"):
        campaign(table, confine_to=tmp_path / "rig")
    with pytest.raises(GenmodelError, match="outside"):
        read_campaign(tmp_path / "out.csv", confine_to=tmp_path / "rig")


def test_an_upload_that_lost_its_folders_finds_its_files_by_name(campaign, tmp_path):
    table = "file,power\nday1/A.csv,1\n/home/ann/b.csv,2\n"
    found = campaign(table, confine_to=tmp_path / "rig")
    assert [path.name for path in found.files[1:]] == ["a.csv", "b.csv"]
    with pytest.raises(GenmodelError, match=r"no file 'day2/a\.csv'"):
        campaign(table + "day2/a.csv,3\n", confine_to=tmp_path / "rig")


def test_one_stray_byte_does_not_garble_the_names(campaign):
    table = "file,power,fluid,notes\nlogs/a.csv,1,thé léger,".encode() + b"\xb5\n"
    assert conditions(campaign(table))[0]["fluid"] == "thé léger"


@pytest.mark.parametrize("header", ["sheet", "file"])
def test_a_workbook_with_a_sheet_for_each_run(campaign, header):
    logs = {name: [["time", "temp"], [0, 20], [1, end]] for name, end in {"A": 21, "B": 25}.items()}
    found = campaign(xlsx(Runs=[[header, "power"], ["A", 1], ["b", 2]], **logs))
    assert [(run.name, run.curve.temperature[1]) for run in found] == [("A", 21), ("b", 25)]


LONG = pd.DataFrame(
    {
        "Run": ["a"] * 3 + ["b"] * 3,
        "time": [0, 1, 2] * 2,
        "temperature": [20, 21, 22, 20, 23, 26],
        "power": [17.5] * 3 + [0, 22, 22],
        "loading": [90] * 3 + [50] * 3,
        "fluid": ["water"] * 3 + ["oil", "Oil", "oil"],
        "pressure": [1, 2, 3, 1, 2, 4],
    }
)
ONCE = LONG.assign(**{name: LONG[name].where(LONG.time == 0) for name in ("Run", "loading", "fluid")})


@pytest.mark.parametrize("frame", [LONG, LONG.sort_values("time", kind="stable"), ONCE])
def test_one_long_table(frame):
    for source in (frame, stream("Rig 2\n" + frame.to_csv(sep=";", decimal=",", index=False))):
        found = read_campaign(source)
        assert conditions(found) == EXPECTED
        assert [(run.name, run.curve.temperature[-1]) for run in found] == [("a", 22), ("b", 26)]
        assert found.runs[1].curve.power.tolist() == [0, 22, 22]
        assert "change within a run: 'pressure'" in str(found)


def test_a_long_table_with_a_set_temperature_and_a_named_run_column():
    frame = LONG.rename(columns={"Run": "heat", "loading": "Inlet temperature (°C)"}).assign(power=5)
    found = read_campaign(frame, run="heat", ignore=["fluid"])
    assert conditions(found) == [{"power": 5, "Inlet temperature": value} for value in (90, 50)]


def test_a_condition_that_slips_within_one_run_gives_a_warning():
    with pytest.warns(GenmodelWarning, match="'loading' changes within run 'b'"):
        read_campaign(LONG.assign(loading=[90] * 3 + [50, 51, 50]))


def test_the_shared_campaigns_read_as_pandas_reads_them(shared):
    for table in sorted(shared.glob("campaigns/*/runs.csv")):
        with table.open() as rows:
            for run, row in zip(read_campaign(table), csv.DictReader(rows), strict=True):
                frame = pd.read_csv(table.parent / row["file"])
                np.testing.assert_allclose(
                    np.c_[run.curve.time, run.curve.temperature, run.curve.power], frame
                )
                assert run.conditions.keys() == row.keys() - {"file", "power_before", "ambient"}
