"""From dropped files to a model."""

import csv
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import genmodel
from genmodel.plants import write_campaign
from tests import two_masses
from tests.service.helpers import PATIENCE, zipped
from tests.service.page.gestures import (
    DROP,
    PHONE,
    choose,
    downloaded,
    drag,
    fits_the_width,
    saved_curve,
    tab_to,
)
from tests.service.raw_logs import PLUNGE_SECONDS, operation_log, raw_log

RUNS = [(10, 1), (20, 1), (30, 1), (15, 2), (25, 2)]
RAW = {f"plate{k}.csv": raw_log(*run, plunge=k == 2, mark=",") for k, run in enumerate(RUNS, 1)}
PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text", text);
  cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


def train(page):
    page.get_by_role("button", name="Train the model").click()


def trained(page):
    expect(page.locator("#curve svg .band")).to_have_count(1, timeout=1000 * PATIENCE)
    return genmodel.load(downloaded(page, "Download the model"))


def saved_table(page):
    return list(csv.DictReader(io.StringIO(downloaded(page, "Download runs.csv").read_text("utf-8"))))


def test_from_raw_logs_without_a_table_to_a_simulated_curve(page, server):
    page.goto(server.address)
    page.evaluate(DROP, RAW | {"notes.txt": "Close the lid."})
    expect(page.locator("#readings .note")).to_have_text([re.compile("^All 5 logs: .*“Temperature”.$")])
    expect(page.locator(".log .blank svg")).to_have_count(10)
    train(page)
    expect(page.locator("#problem")).to_contain_text("Answer the question under “Columns and units”")
    page.get_by_label("Temperature", exact=True).select_option("T2")
    page.get_by_label("Temperature unit").select_option("F")
    expect(page.locator(".log").last).to_contain_text("temperature “T2” in °F")
    expect(page.locator("#cuts")).to_contain_text("plate2.csv: The temperature falls")

    cut, start = page.get_by_label("From time of plate2.csv"), page.get_by_label("Start of plate2.csv")
    start.scroll_into_view_if_needed()
    whole = page.get_by_label("End of plate2.csv").bounding_box()["x"] - start.bounding_box()["x"]
    proposed = float(cut.input_value())
    drag(page, start, right=whole * (PLUNGE_SECONDS - proposed) / (two_masses.TIME[-1] - proposed))
    assert float(cut.input_value()) == pytest.approx(PLUNGE_SECONDS, abs=8)
    page.get_by_label("End of plate1.csv").press("Shift+ArrowLeft")
    expect(page.locator(".log").first).to_contain_text("298 samples")

    train(page)
    expect(page.locator("#problem")).to_contain_text("Type the power of plate1.csv")
    expect(page.get_by_label("power of plate1.csv")).to_be_focused()
    page.get_by_label("power of plate1.csv").evaluate(PASTE, "".join(f"{p}\t{kg},0\r\n" for p, kg in RUNS))
    page.get_by_label("Header of column 1").fill("power (W)")
    train(page)
    expect(page.locator("#problem")).to_contain_text("Column 2 of the conditions has no header")
    page.keyboard.type("load (kg)")
    assert saved_table(page)[1] == {
        "file": "plate2.csv",
        "power (W)": "20",
        "load (kg)": "1",
        "temperature_column": "T2",
        "temperature_unit": "F",
        "from_time": cut.input_value(),
        "to_time": "",
    }

    page.locator("#settings summary").click()
    page.get_by_label("Form of model").select_option("balance")
    train(page)
    model = trained(page)
    expect(page.locator("#model-name")).to_have_text("plate")
    assert model.conditions["load"].unit == "kg"
    choose(page, {"power": 18, "load": 1.5})
    page.get_by_label("Start at").fill("20")
    page.get_by_label("Duration (s)").fill("1200")
    expect(page.locator("#final")).to_contain_text("after 20 min")
    curve = {name: np.array(values) for name, values in saved_curve(page).items()}
    truth = two_masses.plate(18, load=1.5, time=curve["time"])
    assert two_masses.error(curve["temperature"], truth) < 3


def test_one_log_of_several_signals_is_given_roles_and_a_cut(page, server):
    header, *rows = operation_log().splitlines()
    late = [f"{float(time) + 9000},{rest}" for time, rest in (row.split(",", 1) for row in rows)]
    page.set_viewport_size(PHONE)
    page.goto(server.address)
    page.evaluate(DROP, {"May.csv": "\n".join([header, *late])})
    expect(page.get_by_label("Ordinary operation")).to_be_checked()
    roles = {"right (W)": "main", "left (W)": "input", "room (°C)": "ambient"}
    for column, role in (roles | {"wall (°C)": "output", "core (°C)": "output"}).items():
        page.get_by_label(f"Role of {column}").select_option(role)
    expect(page.locator(".log .legend li")).to_have_text(["wall", "core"])
    drag(page, page.get_by_label("Start of May.csv"), right=30)
    kept = (
        400
        - (
            float(page.get_by_label("From time of May.csv").input_value())
            - float(page.get_by_label("Start of May.csv").get_attribute("aria-valuemin"))
        )
        / 5
    )
    assert 330 < kept < 370
    assert fits_the_width(page)
    train(page)
    model = trained(page)
    assert (model.inputs, model.outputs) == (("right", "left", "room"), ("wall", "core"))
    assert model.training.roles == {"right": "heat", "left": "heat", "room": "ambient"}
    read = server.client.get("/v1/jobs").json()["jobs"][0]["campaign"]
    assert f"{int(kept)} samples" in read
    expect(page.locator("#model-name")).to_have_text("May")


def test_a_campaign_with_its_table_is_trained_by_keyboard(page, server, campaign_files):
    page.goto(server.address)
    # Dropped one by one, the logs lose the folder by which the table names them.
    files = {name.split("/")[-1]: content.decode() for name, content in campaign_files.items()}
    page.evaluate(DROP, files | {"simulated-02.csv": "the logger was off"})
    expect(page.locator("#draft-state")).to_have_text("1 of 5 logs cannot be read yet")
    tab_to(page, page.get_by_label("Use simulated-02.csv"))
    page.keyboard.press("Space")
    expect(page.locator("#draft-state")).to_have_text("4 logs read")
    tab_to(page, page.locator("#settings summary"))
    page.keyboard.press("Enter")
    choices = server.client.get("/v1/choices").json()
    expect(page.get_by_label("Kind of map").locator("option")).to_have_text(
        [m["label"] for m in choices["maps"]]
    )
    page.get_by_label("Kind of map").select_option("mamdani")
    tab_to(page, page.get_by_label("Name of the model"))
    page.keyboard.type("Kiln\n")
    expect(page.locator("#job-progress")).to_be_visible()
    model = trained(page)
    assert (model.training.map, model.training.form, len(model.training.runs)) == ("mamdani", "lag", 4)
    assert "<h1>Kiln</h1>" in downloaded(page, "Download the report").read_text("utf-8")
    assert "modelDescription.xml" in zipfile.ZipFile(downloaded(page, "Download the FMU")).namelist()

    page.get_by_role("link", name="Train and open models").press("Enter")
    expect(page.locator("#models")).to_contain_text(f"Kiln{model.training.grade.capitalize()} 4 runs")
    expect(page.locator("#back-to-logs")).to_be_hidden()
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Delete Kiln").press("Enter")
    expect(page.locator("#models")).not_to_contain_text("Kiln")


def test_a_dropped_folder_names_the_model_and_keeps_its_paths(page, server, small_campaign, tmp_path):
    table = write_campaign(small_campaign, tmp_path / "kiln")
    page.goto(server.address)
    expect(page.locator("#drop")).to_be_visible()
    desktop = page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(tmp_path / "kiln")], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        desktop.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 300, "data": dragged})
    expect(page.get_by_label("Name of the model")).to_have_value("kiln")
    downloaded(page, "Download runs.csv").replace(table)
    for run, given in zip(genmodel.read_campaign(table), small_campaign, strict=True):
        assert run.conditions == given.conditions


def test_a_logged_power_follows_its_column_and_one_log_can_differ(page, server):
    def log(level):
        rows = (
            f"{t:g},{level},{level / 2},{x:.2f}"
            for t, x in zip(two_masses.TIME, two_masses.plate(level), strict=True)
        )
        return "\n".join(["time,heater A (W),heater B (W),temperature", *rows])

    page.goto(server.address)
    page.set_input_files(
        "#files",
        {
            "name": "rod.zip",
            "mimeType": "application/zip",
            "buffer": zipped({"a.csv": log(10), "b.csv": log(30)}),
        },
    )
    page.get_by_label("Power", exact=True).select_option("heater A (W)")
    expect(page.get_by_label("power (W) of b.csv")).to_have_value("30")
    page.get_by_label("Pick the columns of b.csv alone").click()
    page.get_by_label("Power", exact=True).last.select_option("heater B (W)")
    expect(page.get_by_label("power (W) of b.csv")).to_have_value("15")
    page.get_by_role("button", name="Add a condition").click()
    page.keyboard.type("=lid")
    page.get_by_label("=lid of a.csv").fill("1,500")
    train(page)
    expect(page.locator("#problem")).to_contain_text("Type 1500 or 1.500")
    page.get_by_label("=lid of a.csv").fill("-1,5")
    assert [list(row.values()) for row in saved_table(page)] == [
        ["a.csv", "10", "-1.5", "heater A (W)"],
        ["b.csv", "15", "", "heater B (W)"],
    ]


def test_errors_name_the_pages_own_controls(page, server):
    page.goto(f"{server.address}/#model/0123")
    expect(page.locator("#problem")).to_contain_text("no longer here")
    page.evaluate(DROP, {"logs.zip": "not an archive"})
    expect(page.locator("#problem")).to_contain_text("the archive is damaged")
    expect(page.locator("#drop")).to_be_visible()
    page.evaluate(
        DROP, {"plate1.csv": RAW["plate1.csv"], "runs.csv": "log,power\nplate1.csv,10\nabsent.csv,12\n"}
    )
    expect(page.locator("#run-table")).to_contain_text("read from runs.csv as it stands")
    train(page)
    expect(page.locator("#job-error")).to_contain_text("with “Skip missing”", timeout=1000 * PATIENCE)
    page.get_by_role("button", name="Go back").click()
    page.locator("#settings summary").click()
    page.get_by_label("Skip missing").check()
    page.context.set_offline(True)
    page.get_by_label("Temperature", exact=True).select_option("T2")
    expect(page.locator("#readings .note")).to_contain_text("The service does not answer")
    page.context.set_offline(False)
    page.get_by_role("button", name="Try again").click()
    expect(page.locator("#draft-state")).to_have_text("1 log read")
    page.get_by_text("More about the format").click()
    page.get_by_label("Encoding").fill("runes")
    page.keyboard.press("Tab")
    expect(page.locator("#readings .note")).to_contain_text("“Encoding” must be a text encoding")


def test_every_option_that_a_reader_can_ask_for_has_a_control(page, server):
    source = "".join(path.read_text("utf-8") for path in Path(genmodel.reading.__file__).parent.rglob("*.py"))
    asked = set(re.findall(r"""\boption\(['"](\w+)['"]""", source)) - {"inputs", "outputs"}
    page.goto(server.address)
    page.evaluate(DROP, dict(list(RAW.items())[:2]))
    expect(page.locator("#draft")).to_be_visible()
    labels = page.locator("#draft label").evaluate_all("all => all.map(label => label.textContent)")
    assert len(asked) > 15
    assert not [
        name for name in asked if not any(x.startswith(name.replace("_", " ").capitalize()) for x in labels)
    ]


def test_the_example_is_a_campaign_and_training_can_be_stopped(page, server, tmp_path):
    page.goto(server.address)
    zipfile.ZipFile(downloaded(page, "Download its files")).extractall(tmp_path)
    assert len(genmodel.read_campaign(tmp_path / "simulated-reactor" / "runs.csv")) == 12
    page.get_by_role("button", name="Try the example").click()
    expect(page.locator("#job-campaign")).to_contain_text("12 runs", timeout=1000 * PATIENCE)
    page.get_by_role("button", name="Stop training").click()
    expect(page.get_by_role("button", name="Try the example")).to_be_visible()
    assert all(job["finished"] for job in server.client.get("/v1/jobs").json()["jobs"])
