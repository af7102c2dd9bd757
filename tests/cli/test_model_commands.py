"""train, predict, simulate and evaluate, as a user types them."""

import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import genmodel
from genmodel.cli import app
from tests.report import rig

AT = {"power": 15, "loading": 60}
POINT = "model.json power=15 loading=60"


def invoke(line, **options):
    return CliRunner(**options).invoke(app, shlex.split(line), catch_exceptions=False)


def run(line):
    result = invoke(line)
    assert result.exit_code == 0, result.output
    return result


def document(line):
    return json.loads(run(f"{line} --json").stdout)


def frame(line):
    return pd.read_csv(io.StringIO(run(f"{line} --csv").stdout))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig.write(tmp_path, rig.campaign().runs)
    rig.write(tmp_path / "new", [rig.run("a.csv", 15, 60), rig.run("b.csv", 11, 30)])
    rig.model().save("model.json")
    Path("profile.csv").write_text("time (min),Power (W)\n0,15000\n5,0\n")
    Path("points.csv").write_text("Power;Loading (%);notes\n12,5;30;first\n18;70;second\n")


def test_train_says_what_it_read_and_what_the_model_is_good_for():
    result = run("train runs.csv -o out/m.json --map linear --report out/r.html --plot out/p.png")
    assert "Read 6 runs" in result.stderr and "power 10 to 20 kW" in result.stderr
    assert "expect an error of" in result.stdout and "5.csv" in result.stdout and "THEN" not in result.stdout
    assert pytest.approx(rig.parameters(**AT)["K"], rel=0.02) == genmodel.load("out/m.json").predict(AT).K
    assert str(Path.cwd()) not in Path("out/r.html").read_text("utf-8")
    assert Path("out/p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("options", ["--map fuzzy", "--map linear --rules"])
def test_train_prints_rules_for_fuzzy_maps_and_on_request(options):
    assert "K ≈" in run(f"train runs.csv {options}").stdout


def test_train_prints_json_and_csv():
    found, training = document("train runs.csv --map linear --seed 3"), genmodel.load("model.json").training
    assert (found["error"], found["seed"], found["model"]) == (training.error, 3, "model.json")
    assert found["conditions"]["power"] == {"unit": "kW", "low": 10, "high": 20}
    table = frame("train runs.csv --map linear --seed 3")
    assert table.K.tolist() == pytest.approx([run["K"] for run in found["runs"]])


def test_train_takes_a_table_of_parameters():
    rows = [{"power": p, "loading": load, **rig.parameters(p, load)} for p, load in rig.POINTS]
    pd.DataFrame(rows).to_csv("parameters.csv", index=False)
    assert "the table's rows" in " ".join(
        run("train --parameters parameters.csv --map linear").stdout.split()
    )
    assert document(f"predict {POINT}")["K"] == pytest.approx(rig.parameters(**AT)["K"], rel=0.02)


def test_train_runs_a_job_file():
    Path("job.toml").write_text('campaign = "runs.csv"\nmap = "linear"\n[outputs]\nmodel = "job.json"\n')
    run("train job.toml -j 1")
    assert len(genmodel.load("job.json").training.runs) == 6


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("train", "Give either a table of runs"),
        ("train runs.csv --parameters points.csv", "Give either"),
        ("train absent.csv", "absent.csv"),
        ("train runs.csv --map fuzy", "Did you mean 'fuzzy'"),
        ("train runs.csv --form balanse", "Did you mean 'balance'"),
        ("train --parameters points.csv --form balance", "Leave out --form"),
        ("train job.toml --form lag", "Leave out --form"),
        ("train runs.csv -o runs.csv", "overwrite an input"),
        ("train runs.csv -o table.csv", "End it in .json"),
        ("train runs.csv --report new/../3.csv", "overwrite an input"),
        ("train . --report runs.csv", "overwrite an input"),
        ("train runs.csv -o m.json --report ./m.json", "both name"),
        ("train runs.csv -o new", "it is a folder"),
        ("train runs.csv --report runs.csv/r.html", "is not a folder"),
        (f"train runs.csv -o {'x' * 300}.json", "cannot be written"),
        ("train runs.csv --plot p.gif", "not the name of a picture"),
        ("train runs.csv --json --csv", "Give one of them"),
        ("train runs.csv --scheduler somewhere", "runs a job file"),
        ("train job.toml --seed 0 --category a", "Leave out --seed, --category"),
        ("train --parameters points.csv --temperature T2", "Leave out --temperature"),
        ("predict runs.csv power=15", "runs.csv"),
        ("predict model.json", "No value for power, loading"),
        ("predict model.json power=15 loadng=60", "Did you mean 'loading'"),
        ("predict model.json power = 15", "without spaces"),
        ("predict model.json points.csv", "--table"),
        ("predict model.json power=15,5 loading=60", "a point as its decimal mark"),
        ("predict model.json power=15000W loading=60", "number in kW"),
        ("predict model.json power=nan loading=60", "finite"),
        ("predict model.json power=20:10 loading=60", "low end first"),
        ("predict model.json power=10:20:1000 power=30 loading=1:2:1000", "at most 1,000,000"),
        ("predict model.json power=15 --table points.csv", "Give it in one place"),
        ("predict model.json --table 0.csv", "the model takes power, loading"),
        ("predict model.json --table points.csv -o points.csv", "overwrite an input"),
        (f"predict {POINT} -o out.xlsx", "writes CSV"),
        (f"simulate {POINT} ambient=20", "--ambient"),
        (f"simulate {POINT} --duration -1", "positive number"),
        (f"simulate {POINT} --interval nan", "positive number"),
        (f"simulate {POINT} --duration 1e9 --interval 1e-3", "longer --interval"),
        (f"simulate {POINT} --initial-temperature -300", "absolute zero"),
        (f"simulate {POINT} --profile profile.csv", "Give it in one place"),
        ("simulate model.json loading=60 --profile profile.csv --off-at 5", "Give one of them"),
        ("simulate model.json loading=60 --profile profile.csv -o profile.csv", "overwrite an input"),
        ("evaluate model.json new/runs.csv -o new/a.csv", "overwrite an input"),
        ("evaluate model.json new/runs.csv --report model.json", "overwrite an input"),
    ],
)
def test_a_mistake_is_explained_before_any_work_and_changes_no_file(line, words, monkeypatch):
    monkeypatch.setattr("genmodel.training.train", lambda *_, **__: pytest.fail("it began to train"))
    before, result = contents(), invoke(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert contents() == before


def test_an_input_is_known_through_a_link_and_when_it_cannot_be_read():
    Path("link.html").hardlink_to("2.csv")
    Path("4.csv").write_text("")
    for name in ("link.html", "4.csv"):
        assert "overwrite an input" in invoke(f"train runs.csv --report {name}").stderr


def test_predict_gives_the_library_s_numbers_with_intervals_and_a_whole_order():
    found, expected = document("predict model.json Power=15kW loading=60%"), rig.model().predict(AT)
    sources = [(found, expected), (found["lower"], expected.lower), (found["upper"], expected.upper)]
    for given, own in [*sources, (found["integer_order"], expected.integer_order())]:
        assert [given[name] for name in ("K", "T", "tau", "n")] == pytest.approx(
            [own.K, own.T, own.tau, own.n]
        )
    text = run(f"predict {POINT}").stdout
    assert f"W(s) = {expected}" in text and f"{expected.upper.K:.4g}" in text and "°C/kW" in text


def test_predict_takes_ranges_and_tables_and_reads_its_own_output():
    grid = frame("predict model.json power=10:20:3 loading=30 loading=70")
    assert grid.iloc[:, :2].to_numpy().tolist() == [[p, load] for p in (10, 15, 20) for load in (30, 70)]
    assert "12.5" in run("predict model.json --table points.csv -o out.csv --plot p.png").stdout
    expected = rig.model().predict({"power": [12.5, 18], "loading": [30, 70]})
    assert [
        point["K"] for point in document("predict model.json --table out.csv")["points"]
    ] == pytest.approx(expected.K)


def test_predict_counts_from_a_column_of_power_before_and_names_unused_columns():
    Path("t.csv").write_text("power,loading,power_before,speed\n15,60,12,1\n")
    result = run("predict model.json --table t.csv --json")
    assert json.loads(result.stdout)["points"][0]["K"] == pytest.approx(
        rig.model().predict(AT, power_before=12).K
    )
    assert "'speed' is no condition" in result.stderr


@pytest.mark.parametrize("command", ["predict", "simulate"])
def test_a_warning_leaves_the_json_clean(command):
    result = run(f"{command} model.json power=40 loading=60 --json")
    assert result.stderr.count("warning: power = 40 is outside") == 1
    assert json.loads(result.stdout)["warnings"]


def test_simulate_runs_until_it_settles_by_default():
    found = frame(f"simulate {POINT}")
    truth = rig.temperature(found.time.to_numpy(), **AT)
    assert found.temperature.to_numpy() == pytest.approx(truth, abs=8)
    assert truth[-1] / rig.temperature(1e9, **AT) > 0.99 and found.time.max() <= 600 and len(found) > 200
    assert found.upper.to_numpy() == pytest.approx(rig.model().simulate(found.time, AT).upper)


def test_simulate_takes_its_times_and_its_start():
    found = document(f"simulate {POINT} --duration 1 --interval 0.3 --initial-temperature 300 --ambient 20")
    assert found["time"] == [0, 0.3, 0.6, 0.9, 1]
    assert found["temperature"] == pytest.approx(
        rig.model().simulate(found["time"], AT, 300, ambient=20).temperature
    )


def test_a_warm_object_that_was_not_told_to_cool_gets_a_hint():
    line = "simulate model.json power=0 loading=60 --initial-temperature 300"
    assert "give --ambient" in run(line).stderr
    assert "warning" not in run(f"{line} --ambient 20").stderr


def test_a_profile_in_other_units_is_the_same_as_switching_off():
    by_profile = frame("simulate model.json loading=60 --profile profile.csv")
    pd.testing.assert_frame_equal(by_profile, frame(f"simulate {POINT} --off-at 300"), check_like=True)
    assert by_profile.temperature.max() > 400 and by_profile.temperature.iloc[-1] < 40
    assert "It peaks at" in run(f"simulate {POINT} --off-at 300 --plot p.svg").stdout


def test_a_pulse_between_two_samples_is_not_lost():
    Path("pulse.csv").write_text("time,power\n0,0\n10,15\n40,0\n200,0\n")
    line = "simulate model.json loading=60 --profile pulse.csv --interval"
    coarse, fine = frame(f"{line} 100"), frame(f"{line} 1")
    assert coarse.time.tolist() == [0, 100, 200] and coarse.temperature[1] > 50
    assert coarse.temperature.to_numpy() == pytest.approx(fine.temperature[::100].to_numpy(), abs=1.5)


def test_a_long_profile_keeps_its_own_times():
    time = 50 + np.cumsum(np.random.default_rng(0).uniform(1, 3, 150)).round(2)
    pd.DataFrame({"time": time, "power": 12 + np.arange(150) % 5}).to_csv("log.csv", index=False)
    assert document("simulate model.json loading=60 --profile log.csv")["time"] == pytest.approx(time)


def test_simulate_runs_several_scenarios():
    assert (
        "highest" in run("simulate model.json --table points.csv --off-at 200 -o out.csv --plot p.png").stdout
    )
    second = pd.read_csv("out.csv").query("scenario == 2")
    at = {"power": np.where(second.time < 200, 18, 0), "loading": 70}
    assert second.temperature.to_numpy() == pytest.approx(
        rig.model().simulate(second.time, at).temperature, abs=0.1
    )
    assert len(document("simulate model.json power=all loading=60")["scenarios"]) == 5


def test_evaluate_reports_new_runs():
    result = run("evaluate model.json new/runs.csv -o e.csv --report e.html --plot e.png")
    assert "On 2 new runs" in result.stdout and "warning" not in result.stderr
    found = document("evaluate model.json new/runs.csv")
    assert found["error"] == pytest.approx(pd.read_csv("e.csv").error.mean()) and found["error"] < 2
    assert "b.csv" in Path("e.html").read_text("utf-8")


def test_evaluate_says_when_it_is_given_the_training_runs():
    result = run("evaluate model.json runs.csv")
    assert "trained on all of these runs" in result.stderr and "flatters" in result.stdout


def test_names_can_steer_neither_the_terminal_nor_a_spreadsheet():
    rig.write(Path("odd"), [rig.run("=1+1\x1b[2J.csv", 15, 60)])
    assert "\x1b" not in run("evaluate model.json odd/runs.csv -o e.csv").output
    assert pd.read_csv("e.csv").run[0].startswith("'=1+1")


def test_a_narrow_code_page_gets_readable_text():
    text = invoke(f"predict {POINT}", charset="ascii").stdout
    assert "*exp(-" in text and "degC/kW" in text and "?" not in text


@pytest.mark.parametrize(
    ("line", "conditions"),
    [
        ("predict model.json --table runs.csv --csv", ["power", "loading"]),
        ("train runs.csv --map linear --csv", ["power", "loading"]),
        ("train job.toml", ["power", "loading"]),
        ("identify 0.csv --power 10 --csv", ["power"]),
    ],
)
def test_of_genmodel_s_own_tables_of_parameters_only_the_conditions_are_learnt(line, conditions):
    Path("job.toml").write_text('campaign = "runs.csv"\nmap = "linear"\noutputs.identifications = "own.csv"')
    printed = run(line).stdout
    if "--csv" in line:
        Path("own.csv").write_text(printed, "utf-8")
    found = document("train --parameters own.csv --map linear -o own.json")
    assert list(found["conditions"]) == conditions
    assert found["runs"][0]["conditions"]["power"] == 10
    assert found["runs"][0]["K"] == pytest.approx(rig.parameters(10, 20)["K"], rel=0.02)


def test_a_table_gives_the_start_in_any_scale():
    Path("start.csv").write_text("power,loading,Initial temperature (°F)\n15,60,212\n", "utf-8")
    assert frame("simulate model.json --table start.csv").temperature[0] == pytest.approx(100)


def test_a_profile_s_time_column_can_be_named():
    Path("steps.csv").write_text("from,power\n0,15\n300,0\n")
    line = "simulate model.json loading=60 --profile steps.csv"
    assert "--time" in invoke(line).stderr
    assert frame(f"{line} --time from").equals(frame("simulate model.json loading=60 --profile profile.csv"))


def test_a_simulation_that_ends_within_the_delay_is_not_said_to_rest():
    assert "never moves" not in run(f"simulate {POINT} --duration 1e-6").stderr


def test_a_condition_typed_as_an_option_is_explained():
    assert "power=VALUE" in invoke("predict model.json --power 15").stderr


def test_a_folder_without_a_table_is_explained():
    Path("logs").mkdir()
    assert "without a runs.csv" in invoke("train logs").stderr


def test_no_summary_is_cut_off_on_a_narrow_terminal():
    listing = CliRunner().invoke(app, ["--help"], terminal_width=78).stdout.partition("Commands:")[2]
    assert "export" in listing and "..." not in listing


def test_the_grade_comes_first_in_what_train_and_evaluate_print():
    assert run("train runs.csv --map linear").stdout.lstrip().startswith("Good.")
    for line in ("train runs.csv --map linear", "evaluate model.json new/runs.csv"):
        assert next(iter(document(line).items())) == ("grade", "good")


def test_evaluate_leaves_out_groups():
    table = frame("evaluate model.json runs.csv --leave-out power")
    assert table.group.tolist() == table["power (kW)"].tolist() and not table.trained_on.any()


def test_the_help_of_train_names_what_is_registered(monkeypatch):
    monkeypatch.setitem(genmodel.maps.FAMILIES, "novel", None)
    text = "".join(run("train --help").stdout.split())
    assert all(
        name in text for name in ("neural,novel", *genmodel.forms.FORMS, *genmodel.identification.METHODS)
    )
