import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError
from genmodel.jobs import run_job
from genmodel.jobs._job import read_job
from genmodel.jobs._schema import checked_document
from genmodel.reading import csv_text
from tests.forms.balances import balance_model
from tests.jobs.rigs import write_rig

START = 'campaign = "runs.csv"\n'


def read(folder, content):
    path = folder / "job.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_job(path)


def test_a_job_file_of_version_1_still_means_the_same(tmp_path):
    for folder in ("rigs/north", "rigs/south", "pilot"):
        write_rig(tmp_path / folder)
    results = run_job(shutil.copy(Path(__file__).parent / "samples/version-1.toml", tmp_path))
    assert {result.name: result.status for result in results} == dict.fromkeys(
        ("north", "south", "pilot"), "trained"
    )
    cards = {r.name: json.loads(r.files["card"].read_text("utf-8")) for r in results}
    assert {name: (c["settings"]["map"], c["settings"]["seed"]) for name, c in cards.items()} == {
        "north": ("linear", 7),
        "south": ("linear", 8),
        "pilot": ("gp", 7),
    }
    assert all(list(card["errors"]["forms"]) == ["lag"] for card in cards.values())
    assert cards["south"]["settings"]["gate"] == {"max_error": 40, "min_runs": 3}
    assert list(cards["pilot"]["valid_range"]) == ["power", "loading"]
    assert {file.name for file in (tmp_path / "models/south").iterdir()} == {
        "model.json",
        "fits.csv",
        "card.json",
    }
    assert (tmp_path / "models/north/report.html").is_file() and (tmp_path / "scratch/cache").is_dir()


def test_a_job_file_of_version_2_learns_from_runs_and_from_a_log(tmp_path):
    write_rig(tmp_path / "rig")
    time, random = np.arange(0.0, 6000, 10), np.random.default_rng(0)
    at = {name: np.repeat(random.uniform(10, 90, 30), 20) for name in ("heater", "fan")}
    at["outdoor"] = 10 + 5 * np.sin(time / 700)
    roles = {"heater": "heat", "fan": "losses", "outdoor": "ambient"}
    truth = balance_model(inputs=roles, outputs=("wall",), conditions=()).simulate(time, at)
    log = tmp_path / "log.csv"
    log.write_text(
        csv_text({"time": time, **at, "wall": truth.temperature + random.normal(0, 0.1, time.size)})
    )
    job = shutil.copy(Path(__file__).parent / "samples/version-2.toml", tmp_path)
    rig, oven = run_job(job, n_jobs=1)
    assert (rig.status, oven.status, oven.grade, oven.identified) == ("trained", "trained", "good", 0)
    cards = [json.loads(result.files["card"].read_text("utf-8")) for result in (rig, oven)]
    assert [list(card["errors"]["forms"]) for card in cards] == [["lag"], ["balance"]]
    assert (cards[1]["inputs"], cards[1]["outputs"]) == (roles, ["wall"])
    assert "log.csv,used,,," in oven.files["identifications"].read_text("utf-8")
    assert [result.status for result in run_job(job)] == ["current", "current"]


def test_one_line_is_a_whole_job(tmp_path):
    (order,) = read(tmp_path, START).orders
    assert (order.name, order.campaign, order.settings.map) == ("job", tmp_path / "runs.csv", "auto")
    assert [file.name for file in order.files.values()] == [
        "job.json",
        "job.html",
        "job-identifications.csv",
        "job-card.json",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('campain = "runs.csv"', "no key 'campain'. Did you mean 'campaign'"),
        (START + "Seed = 1", "Did you mean 'seed'"),
        (START + "[output]", "Did you mean 'outputs'"),
        (START + "[gate]\nmax-error = 1", r"\[gate\] has no key 'max-error'. Did you mean 'max_error'"),
        (START + "[outputs]\nreprot = 'r.html'", "Did you mean 'report'"),
        (START + "[reading]\ntemprature = 'T2'", r"\[reading\].*Did you mean 'temperature'"),
        (START + "[campaigns.a]\nmehtod = 'scan'", r"\[campaigns.a\].*Did you mean 'method'"),
        (START + "[campaigns.a.gate]\nmin_run = 2", r"\[campaigns.a.gate\].*Did you mean 'min_runs'"),
        (START + "[campaigns.a.reading]\nshet = 2", r"\[campaigns.a.reading\].*Did you mean 'sheet'"),
        (START + "zzz = 1", "Its keys are campaign, form, method"),
        (START + "[gate]\nseed = 1", "belongs at the top"),
        (START + "[reading]\nmap = 'gp'", "belongs at the top"),
        (START + "[campaigns.a]\ncache = false", "belongs at the top"),
        (START + "model = 'm.json'", r"belongs under \[outputs\]"),
        (START + "temperature = 'T2'", r"belongs under \[reading\]"),
        (START + "inputs = ['fan']", r"belongs under \[reading\]"),
        (START + "outputs = ['wall']", r"temperatures belong under \[reading\]"),
        (START + "reading.roles.power = 'loses'", "Did you mean 'losses'"),
        (START + "gate.min_grade = 'fine'", 'must be "good" or "rough"'),
        (START + "scheduler = 'x'", "--scheduler on the command line"),
        (START + "map = 'fuzy'", "Did you mean 'fuzzy'"),
        (START + "form = 'Lag'", "Did you mean 'lag'"),
        (START + "method = 'tangnet'", "Did you mean 'tangent'"),
        (START + "seed = -1", "seed is -1"),
        (START + "seed = true", "seed must be a whole number"),
        (START + "gate = 1.5", "gate must be a table"),
        (START + "gate.max_error = nan", "gate.max_error must be a number above 0"),
        (START + "gate.max_error = '1 %'", "gate.max_error must be a number above 0"),
        (START + "outputs.model = false", "outputs.model must be a path"),
        (START + "outputs.model = 'models/'", "is the folder"),
        (START + "outputs.model = ''", "outputs.model is empty"),
        (START + "outputs.card = 3", "outputs.card must be a path between quotes, or false"),
        (START + "reading.interval = -1", "interval"),
        (START + "[[campaigns]]", r"\[campaigns.NAME\]"),
        (START + "[campaigns]\na = 'a.csv'", r"\[campaigns.NAME\]"),
        (START + "[campaigns.'../up']", "cannot name"),
        (START + "outputs.card = 'JOB.json'", "both the model of 'job' and the card of 'job'"),
        (START + "outputs.identifications = 'x/../runs.csv'", "both the campaign"),
        (START + "outputs.report = 'job.toml'", "both the job file"),
        (
            START + "outputs.model = 'm.json'\n[campaigns.a]\n[campaigns.b]",
            "model of 'a' and the model of 'b'",
        ),
        ("version = 3\nnovelty = 1", "newer genmodel"),
        ("version = '1'", "Write version = 2"),
        ("", "has no campaign"),
        ('campaign = "{name}/runs.csv"', "no file matches"),
        ('campaign = "C:\\data\\runs.csv"', "line 1.*forward slashes"),
        ('campaign = "data\\runs.csv"', "control character.*forward slashes"),
        ("seed =\xa01", "special spaces"),
        ("campaign = runs.csv", "between quotes"),
        ("campaign = “runs.csv”", "straight quotes"),
        (START + "gate.max_error = 1,5", "line 2.*decimal point"),
        (START + "cache = False", "lower case"),
        pytest.param("a = " + "[" * 100_000, "nested too deeply", id="nesting"),
        pytest.param("#" * (1 << 21), "1 MiB", id="size"),
        ("seed = 1\n# 20 °C".encode("cp1252"), "line 2: is not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, text, message):
    with pytest.raises(GenmodelError, match=r"job\.toml.*" + message):
        read(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_editor_will_do(tmp_path, encoding, end):
    text = f"# °C{end}campaign = 'дані\\runs.csv'{end}seed = 3"
    (order,) = read(tmp_path, text.encode(encoding)).orders
    assert (order.campaign, order.settings.seed) == (tmp_path / "дані" / "runs.csv", 3)


def test_a_pattern_takes_brackets_literally_and_leaves_out_the_jobs_own_tables(tmp_path):
    home = tmp_path / "site [1]"
    home.mkdir()
    for name in (
        "a.csv",
        "b (2).csv",
        "a-identifications.csv",
        "a-identifications.rejected.csv",
        ".hidden.csv",
    ):
        (home / name).touch()
    assert [order.name for order in read(home, 'campaign = "{name}.csv"').orders] == ["a", "b (2)"]


def test_a_missing_job_file_is_named(tmp_path):
    with pytest.raises(GenmodelError, match=r"absent\.toml: cannot be read"):
        run_job(tmp_path / "absent.toml")


KEYS = st.sampled_from(
    [
        "campaign",
        "campaigns",
        "gate",
        "outputs",
        "reading",
        "model",
        "max_error",
        "seed",
        "sheet",
        "cache",
        "x",
    ]
)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.dates(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
)


@given(st.lists(KEYS, min_size=1, max_size=4), VALUES)
def test_any_document_is_taken_or_refused_in_plain_words(keys, value):
    for key in reversed(keys):
        value = {key: value}
    try:
        assert checked_document(value, "job.toml").version == 1
    except GenmodelError as error:
        assert str(error).startswith("job.toml") and "None," not in str(error)
