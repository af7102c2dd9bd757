import csv
import io
import json
import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

from genmodel.cli._app import app
from genmodel.identification import METHODS, identify_quietly
from genmodel.report._fit_plots import plot_fits
from tests.identification.curves import TIME, curve


def run(line):
    return CliRunner().invoke(app, ["identify", *shlex.split(line)])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = {
        "run.csv": curve(noise=2),
        "short.csv": curve(time=TIME[:120], noise=2),
        "pulse.csv": curve(power=np.where(TIME < 200, 17.0, 0.0), noise=2),
        "flat.csv": curve(power=1e-9, noise=2),
    }
    for name, made in runs.items():
        columns = np.column_stack([made.time, made.temperature, made.power])
        np.savetxt(name, columns, "%.8g", ",", header="time,temperature,power", comments="")
    np.savetxt(
        "bare.csv",
        np.column_stack([TIME, runs["run.csv"].temperature]),
        "%.8g",
        ",",
        header="time,T2",
        comments="",
    )


def test_the_table_gives_formula_and_intervals_and_what_was_read():
    result = run("run.csv")
    gain = next(line for line in result.stdout.splitlines() if line.startswith("K "))
    value, low, high = map(float, gain.split()[1:4])
    assert low < value < high and abs(value - 38) < 0.1
    assert result.stdout.startswith("W(s) = ")
    assert "750 samples" in result.stderr


@pytest.mark.parametrize("method", METHODS)
def test_json_is_the_librarys_fit(method):
    printed = json.loads(run(f"run.csv --json -m {method}").stdout)
    expected = identify_quietly(curve(noise=2), method)
    assert [printed[name] for name in ("K", "T", "n", "isd")] == pytest.approx(
        [expected.K, expected.T, expected.n, expected.isd], 1e-3
    )


def test_options_reach_the_method():
    def details(options):
        return json.loads(run(f"run.csv --json {options}").stdout)

    assert details("--order whole")["n"] == 4
    assert details("--order 2.5 --sections 2")["sections"][1]["n"] == 2
    assert details("-m extended-two-point --levels 20,70")["details"]["levels"] == [0.2, 0.7]
    assert details("-m two-point --level 80")["details"]["level"] == 0.8
    scan = details("-m scan --no-delay --criterion modular")
    assert (scan["transfer_function"]["delay"], scan["details"]["criterion"]) == (0, "modular")
    assert json.loads(run("bare.csv --temperature T2 --power 34 --json").stdout)["K"] == pytest.approx(
        19, 0.01
    )


def test_warnings_stay_out_of_the_result():
    result = run("short.csv --json")
    assert "warning: short.csv: The run has not settled" in result.stderr
    assert json.loads(result.stdout)["warnings"]


def test_compare_prints_every_method_and_draws_them(tmp_path):
    result = run("run.csv --compare --sections 3 --plot all.svg -o all.csv")
    deviations = [float(line.split()[1]) for line in result.stdout.splitlines()[2:10]]
    assert deviations == sorted(deviations)
    for text in (
        result.stdout,
        (tmp_path / "all.svg").read_text("utf-8"),
        (tmp_path / "all.csv").read_text(),
    ):
        assert all(method in text for method in METHODS)
    assert "65% to 95%" in result.stdout
    assert "needs one step of power" in run("pulse.csv --compare").stdout


def test_output_holds_the_fitted_samples():
    run("run.csv -o fit.csv")
    table = np.genfromtxt("fit.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["fitted"], curve().temperature, atol=1)
    np.testing.assert_allclose(table["fitted"] + table["residual"], table["temperature"])


def test_one_bad_file_among_several_loses_none_of_the_others():
    result = run("run.csv flat.csv pulse.csv --csv")
    assert [row["file"] for row in csv.DictReader(io.StringIO(result.stdout))] == ["run.csv", "pulse.csv"]
    assert result.exit_code == 2 and "flat.csv: the temperature is flat" in result.stderr
    assert "pulse.csv" in run("run.csv pulse.csv").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("absent.csv", "absent.csv"),
        ("bare.csv --temperature T2", "--power"),
        ("run.csv --power-before 17", "never departs"),
        ("run.csv -m strejk", "strejc"),
        ("run.csv --order four", "whole"),
        ("run.csv -m extended-two-point --levels a,b", "30,90"),
        ("run.csv --compare -m scan", "--compare"),
        ("run.csv --json --csv", "--csv"),
        ("run.csv --sections 0", "from 2 to 20"),
        ("run.csv --plot fit.doc -o bare.csv", ".png"),
        ("run.csv -o ./run.csv", "overwrite an input"),
        ("run.csv -o fit.json", "writes CSV"),
        ("run.csv short.csv --plot fit.png", "one run"),
        ("pulse.csv -m strejc -o bare.csv", "needs one step"),
    ],
)
def test_mistakes_exit_with_2_and_damage_nothing(line, words, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_help_names_every_method():
    text = "".join(run("--help").stdout.split())
    assert all(method in text for method in METHODS)


def test_a_long_record_is_drawn_with_few_points_and_its_extremes():
    long = curve(time=np.linspace(0, 1500, 50_000), noise=5)
    measured = plot_fits(long, [identify_quietly(long)]).axes[0].lines[0].get_ydata()
    assert measured.size < 5000
    assert (measured.min(), measured.max()) == (long.temperature.min(), long.temperature.max())
