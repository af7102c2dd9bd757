"""From raw logs to a run table, through the routes."""

import json
import warnings
from typing import get_args

import pytest

import genmodel
from genmodel.maps import FAMILIES
from genmodel.service._drafts._task import _campaign_name, draft_upload
from genmodel.service._jobs._schemas import FormName, MethodName
from genmodel.service._twins import _log_reader
from tests.service.helpers import refused, upload, zipped
from tests.service.raw_logs import PLUNGE_SECONDS, operation_log, raw_log

LOGS = {f"plate/run_{power}W.csv": raw_log(power, plunge=power == 20) for power in (10, 20, 30)}
PICKED = {"temperature": "T2", "temperature_unit": "F"}


def post(client, files, **fields):
    data = {name: value if isinstance(value, str) else json.dumps(value) for name, value in fields.items()}
    return client.post("/v1/drafts", files=[("files", item) for item in files.items()], data=data)


@pytest.fixture
def draft(client, monkeypatch):
    """Drafts in this process, which spares each test the start of another."""

    async def run_here(task, arguments, hear, seconds):
        with monkeypatch.context() as inside, warnings.catch_warnings(action="ignore"):
            inside.chdir(arguments.pop("folder"))
            return draft_upload(hear, **arguments)

    monkeypatch.setattr(_log_reader, "run_apart", run_here)
    return lambda files, **fields: post(client, files, **fields).raise_for_status().json()


def test_logs_without_a_table_come_with_their_columns_and_a_question(client):
    found = post(client, {"upload.zip": zipped(LOGS | {"plate/photo.png": b"\x89PNG"})}).json()
    assert (found["name"], found["table"], found["others"]) == ("plate", None, ["plate/photo.png"])
    assert [log["cells"] for log in found["logs"]] == [{"power (W)": power} for power in (10, 20, 30)]
    (question,) = found["logs"][0]["questions"]
    assert question["blocking"]
    assert question["choices"]["temperature"] == ["T1", "T2"]
    assert "--" not in question["text"]


def test_answers_give_a_trace_in_celsius_and_a_cut_where_there_is_a_plunge(draft):
    first, plunged, _ = draft(LOGS, reading=PICKED)["logs"]
    assert first["trace"]["temperature"][0] == pytest.approx(20, abs=0.3)
    assert first["proposed_cut"] is None
    assert PLUNGE_SECONDS / 2 < plunged["proposed_cut"]["from_time"] <= PLUNGE_SECONDS
    (again,) = draft(LOGS, logs={plunged["name"]: PICKED | {"from_time": 200}})["logs"]
    assert again["understood"]["seconds"] == plunged["understood"]["seconds"] - 200
    assert again["trace"] == plunged["trace"]


def test_the_written_table_is_read_back_by_the_library_and_by_a_draft(client, draft, tmp_path):
    rows = [
        {"file": name.removeprefix("plate/"), "power (W)": 10 * k, "lid": "=off", "temperature_column": "T2"}
        for k, name in enumerate(LOGS, 1)
    ]
    rows[1] |= {"from_time": PLUNGE_SECONDS, "lid": "-on"}
    files = LOGS | {"plate/runs.csv": client.post("/v1/run-table", json={"rows": rows}).text}
    assert "'=off" in files["plate/runs.csv"]
    (tmp_path / "plate").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    runs = genmodel.read_campaign(tmp_path / "plate", temperature_unit="F").runs
    assert [run.conditions["lid"] for run in runs] == ["=off", "-on", "=off"]
    assert runs[1].curve.temperature[0] == pytest.approx(20, abs=0.5)
    logs = draft(files)["logs"]
    assert [log["cells"] for log in logs][1] == {"power (W)": "20", "lid": "-on"}
    assert logs[1]["options"] == {"temperature": "T2", "from_time": str(PLUNGE_SECONDS)}


def test_a_row_whose_file_is_missing_asks_for_it_and_opens_nothing(draft):
    table = "file;power\nRUN_10W.csv;10\n../beside.csv;20\n"
    found = draft(LOGS | {"plate/runs.csv": table}, reading=PICKED)
    there, absent = found["logs"]
    assert (there["name"], bool(there["understood"])) == ("plate/run_10W.csv", True)
    assert "not among these" in absent["questions"][0]["text"]
    assert found["others"] == list(LOGS)[1:]


@pytest.mark.parametrize("header", ["file,power,From time (min)", "log,power,lid", "file,power,power"])
def test_a_table_that_only_the_reader_understands_is_not_editable(draft, header):
    found = draft(LOGS | {"plate/runs.csv": f"{header}\nrun_10W.csv,10,1\nrun_20W.csv,20,2\n"})
    assert (found["table"], found["editable"], len(found["logs"])) == ("plate/runs.csv", False, 3)


@pytest.mark.parametrize(
    ("cell", "kept"), [("-4.5", True), ("-1e-3", True), ("-4.5%", False), ('"a\nb"', False)]
)
def test_a_table_is_editable_only_if_its_cells_survive_that(draft, cell, kept):
    assert draft(LOGS | {"plate/runs.csv": f"file,power,lid\nrun_10W.csv,10,{cell}\n"})["editable"] == kept


def test_a_file_that_merely_names_the_logs_can_be_done_without(draft):
    files = LOGS | {"plate/folds.csv": "file,fold\nrun_10W.csv,1\nrun_20W.csv,2\n"}
    assert draft(files)["table"] == "plate/folds.csv"
    found = draft(files, without_table=True)
    assert (found["table"], [log["name"] for log in found["logs"]]) == (None, list(LOGS))


@pytest.mark.parametrize(("run_column", "table"), [("", None), ("run,", "all.csv")])
def test_a_file_beside_a_readme_is_a_log_unless_it_holds_several_runs(draft, run_column, table):
    rows = [f"{f'{k // 50},' * bool(run_column)}{k},{10 + k // 50},{20 + k % 50}" for k in range(100)]
    text = "\n".join([f"{run_column}time,power,temperature", *rows])
    found = draft({"all.csv": text, "README.md": "A rig"})
    assert (found["table"], len(found["logs"])) == (table, int(not table))


def test_one_log_is_no_table_and_shows_the_signals_that_are_named(draft):
    files, named = {"May.csv": operation_log()}, {"inputs": {"left": "left (W)"}, "outputs": ["wall", "core"]}
    found = draft(files, reading=named)
    assert (found["name"], found["table"]) == ("May", None)
    assert list(found["logs"][0]["signals"]) == ["time", "left", "wall", "core"]
    (log,) = draft(files, reading=named | {"inputs": ["left", "fan"]})["logs"]
    assert log["understood"] is None
    assert "'fan'" in log["questions"][0]["text"]


@pytest.mark.parametrize(
    ("archive", "table", "logs", "name"),
    [
        ("", "kiln 7.xlsx", ["a.csv"], "kiln 7"),
        ("", "oven/data/runs.csv", ["oven/data/a.csv"], "oven"),
        ("dryer.tar.gz", None, ["logs/1.csv", "logs/2.csv"], "dryer"),
        ("", None, ["rod_10W.csv", "rod_15W.csv"], "rod"),
        ("", None, ["a.csv", "b.csv", "c.csv"], "a and 2 more"),
    ],
)
def test_a_model_is_named_after_its_campaign(archive, table, logs, name):
    assert _campaign_name(archive, table, logs) == name


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"logs": {"../a.csv": {}}}, "no file of the upload"),
        ({"logs": "[1]"}, "must be a JSON object"),
        ({"logs": {"plate/run_10W.csv": {"time_unit": "ages"}}}, "must be s, ms"),
        ({"table": "list.csv"}, "names no single file"),
        ({"tabel": "x"}, "Did you mean 'table'"),
    ],
)
def test_bad_fields_are_refused(client, fields, words):
    refused(post(client, LOGS, **fields), 422, "invalid", words)


def test_the_choices_follow_the_registries(client, monkeypatch):
    monkeypatch.setitem(FAMILIES, "new-kind", FAMILIES["linear"])
    choices = client.get("/v1/choices").json()
    assert choices["maps"][-1] == {"name": "new-kind", "label": "New kind"}
    for kind, names in {"forms": FormName, "methods": MethodName}.items():
        assert tuple(choice["name"] for choice in choices[kind]) == get_args(names)
    assert "oven" in {choice["name"] for choice in choices["operated_plants"]}
    refused(client.get("/v1/example?plant=ovn"), 422, "invalid", "Did you mean 'oven'")
    refused(client.get("/v1/example?log=true"), 422, "invalid", "no ordinary operation")
    refused(upload(client, LOGS, method="guess"), 422, "invalid", "method")
