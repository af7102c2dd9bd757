"""The page in real Chromium."""

import csv
import io
import os
import shutil
import zipfile

import pytest
from playwright.sync_api import expect, sync_playwright

import genmodel
from genmodel.model import dumps, predict_quietly, simulate_quietly
from genmodel.plants import write_campaign
from tests.service.feeds.plant import add_twins, feeds_of, free_port
from tests.service.helpers import AT, PATIENCE, TOKEN, Server, finished, upload

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.getElementById("drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        stop = pytest.fail if os.environ.get("GENMODEL_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("needs Chromium on PATH")
    expect.set_options(timeout=1000 * PATIENCE / 3)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as server:
        yield server


@pytest.fixture
def page(browser):
    """A page that must raise no error, break no policy, and ask nothing of any other machine."""
    faults = []
    with browser.new_context(reduced_motion="reduce") as context:
        page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda fault: faults.append(fault))
        page.on("console", lambda message: "Failed to load" in message.text or faults.append(message.text))
        page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
        yield page
    assert faults == []


@pytest.fixture(scope="module")
def stored(server, model_file):
    return server.client.post("/v1/models", content=model_file).json()["id"]


def tab_to(page, control):
    """Reach a control with the Tab key alone."""
    expect(control).to_be_visible()
    for _ in range(40):
        page.keyboard.press("Tab")
        if control.evaluate("control => control === document.activeElement"):
            return
    pytest.fail(f"the keyboard does not reach {control}")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).press("Enter")
    return download.value.path()


def saved_curve(page):
    rows = list(csv.DictReader(io.StringIO(downloaded(page, "Save as CSV").read_text())))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def choose(page, at):
    for name, value in at.items():
        page.get_by_label(f"{name} as a number").fill(str(value))


def test_from_dropped_files_to_sliders_and_downloads_by_keyboard(page, server, campaign_files):
    page.goto(server.address)
    # Dropped one by one, the logs lose the folder by which the table names them.
    page.evaluate(DROP, {name.split("/")[-1]: content.decode() for name, content in campaign_files.items()})
    expect(page.get_by_text("6 files chosen")).to_be_visible()
    tab_to(page, page.get_by_label("Name of the model"))
    page.keyboard.type("Kiln")
    page.get_by_text("More settings").press("Enter")
    page.get_by_label("Kind of map").select_option("mamdani")
    tab_to(page, page.get_by_role("button", name="Train the model"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.locator("#headline")).to_contain_text("% of the temperature span", timeout=1000 * PATIENCE)
    expect(page.get_by_role("heading", name="Kiln")).to_be_focused()
    model = genmodel.load(downloaded(page, "Download the model"))
    assert "<h1>Kiln</h1>" in downloaded(page, "Download the report").read_text("utf-8")
    assert "modelDescription.xml" in zipfile.ZipFile(downloaded(page, "Download the FMU")).namelist()

    choose(page, AT)
    tab_to(page, page.get_by_role("slider", name="power"))
    for _ in range(5):
        page.keyboard.press("ArrowRight")
    expect(page.get_by_label("power as a number")).to_have_value("17.5")
    found = predict_quietly(model, {**AT, "power": 17.5})
    expected = [f"{value:.3g}" for value in (found.K, found.T, found.tau, found.n)]
    expect(page.locator("#parameters strong")).to_have_text(expected)
    expect(page.locator("#curve svg .band")).to_have_count(1)
    expect(page.locator("#curve svg .dots")).to_have_count(3)
    page.keyboard.press("End")
    expect(page.locator("#curve .note")).to_contain_text("outside the trained range")
    tab_to(page, page.locator("#curve .plot"))
    page.keyboard.press("End")
    expect(page.locator("#curve .readout")).to_contain_text("°C")

    page.get_by_role("tab", name="Heating curve").press("End")
    expect(page.locator("#runs tbody tr")).to_have_count(5)
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#rules .rules li")).to_have_count(len(model.rules().sets[0].rules))
    expect(page.locator("#rules .terms figure").first).to_be_visible()

    page.get_by_role("link", name="Train and open models").press("Enter")
    expect(page.locator("#models")).to_contain_text("Kiln")
    expect(page.locator("#chosen")).to_be_hidden()
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Delete Kiln").press("Enter")
    expect(page.locator("#models")).not_to_contain_text("Kiln")


def test_a_dropped_folder_keeps_its_paths(page, server, small_campaign, tmp_path):
    write_campaign(small_campaign, tmp_path / "kiln")
    page.goto(server.address)
    expect(page.locator("#drop")).to_be_visible()
    desktop = page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(tmp_path / "kiln")], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        desktop.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 300, "data": dragged})
    expect(page.get_by_text("7 files chosen")).to_be_visible()
    expect(page.locator("#table")).to_contain_text("kiln/curves/simulated-05.csv")


def test_the_nearest_run_is_drawn_first(page, server, stored, model):
    page.goto(f"{server.address}/#model/{stored}")
    for run in model.training.runs[:2]:
        choose(page, run.conditions)
        expect(page.locator("#curve .legend li").nth(2)).to_contain_text(
            f"power {run.conditions['power']:g},"
        )


def test_a_schedule_is_edited(page, server, stored, model):
    page.goto(f"{server.address}/#model/{stored}/schedule")
    choose(page, {"loading": 70, "composition": 0.5})
    page.get_by_label("Start at").fill("30")
    page.get_by_text("It starts warm").click()
    page.get_by_label("ambient").fill("15")
    page.get_by_role("button", name="Remove step 2").click()
    page.get_by_role("button", name="Add a step").click()
    page.get_by_label("Power of step 1").fill("hot")
    expect(page.locator("#schedule .note")).to_contain_text("The power of step 1 must be a number")
    for step, (seconds, power) in enumerate([("100", "20,5"), ("200", "0"), ("50", "12")], 1):
        page.get_by_label(f"Power of step {step}").fill(power)
        page.get_by_label(f"Duration of step {step}").fill(seconds)
    expect(page.locator("#schedule .tile").last).to_contain_text("Last, at 5 min 50 s")
    curve = saved_curve(page)
    assert curve["power"] == [20.5 if t < 100 else 0 if t < 300 else 12 for t in curve["time"]]
    expected = simulate_quietly(model, curve["time"], {**AT, "power": curve["power"]}, 30, ambient=15)
    assert curve["temperature"] == pytest.approx(expected.temperature, rel=1e-4)


def test_a_twin_is_watched(page, server, stored):
    server.client.post("/v1/twins", json={"id": "kiln-1", "model": stored, "at": AT})
    page.goto(f"{server.address}/#model/{stored}/twin")
    tiles = page.locator("#twin-state")
    expect(tiles).to_contain_text("No readings")
    receipt = server.client.post("/v1/twins/kiln-1/observations", json=[{"time": 0}, {"time": 200}]).json()
    expect(tiles).to_contain_text(f"{receipt['twin']['temperature']:.1f}")
    page.get_by_text("Give it readings").click()
    page.get_by_label("Time (s)").fill("210")
    page.keyboard.press("Enter")
    expect(tiles).to_contain_text("3 taken")
    page.get_by_label("When will it reach").fill("5000")
    expect(tiles).to_contain_text("Never")
    page.get_by_role("button", name="Start a demonstration").click()
    expect(page.locator("#twin")).to_contain_text("These readings are simulated")
    expect(page.locator("#twin svg .dots")).not_to_have_attribute("d", "")


def test_a_log_is_replayed_into_a_new_twin(page, server, stored, campaign_files):
    page.goto(f"{server.address}/#model/{stored}/twin")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Replay a log").click()
    log = campaign_files["curves/simulated-01.csv"]
    chooser.value.set_files({"name": "monday.csv", "mimeType": "text/csv", "buffer": log})
    expect(page.locator("#twin")).to_contain_text("Replaying monday.csv")
    page.get_by_role("button", name="Skip to the end").click()
    expect(page.locator("#twin-state")).to_contain_text(f"{len(log.splitlines()) - 1} taken")


def test_a_twin_is_moved_to_a_learnt_model_only_on_request(page, server, stored, model_file):
    """Training takes long and has its own tests, so the finished job is made up."""
    other = server.client.post("/v1/models?name=Learnt", content=model_file).json()["id"]
    server.client.post("/v1/twins", json={"id": "aged", "model": stored, "at": AT})
    page.goto(f"{server.address}/#model/{stored}/twin/aged")
    page.get_by_text("Learn from its history").click()
    page.get_by_role("button", name="Learn a new model").click()
    expect(page.locator("#problem")).to_contain_text("learning needs 100")
    scores = {
        name: {"rms": {"temperature": rms}, "error": 1} for name, rms in {"present": 41, "new": 5.2}.items()
    }
    job = {"created": "9", "status": "succeeded", "model": other, "twin": "aged", "warnings": []}
    job["comparison"] = {**scores, "better": True, "summary": "It is the better one."}
    page.route("**/jobs?twin=aged", lambda route: route.fulfill(json={"jobs": [job]}))
    expect(page.locator("#learning")).to_contain_text("5.2")
    assert server.client.get("/v1/twins/aged").json()["model"] == stored
    page.get_by_role("button", name="Move the twin").click()
    expect(page.locator("#model-name")).to_have_text("Learnt")
    assert server.client.get("/v1/twins/aged").json()["model"] == other


def test_feeds_show_their_state(page, tmp_path, model_file):
    source = f"mqtt://127.0.0.1:{free_port()}"
    feeds_of(tmp_path, f'[[feed]]\ntwin = "r.1"\nsource = "{source}"\nsignals.measured = "<b>t</b>"')
    with Server(tmp_path / "data", "--feeds", str(tmp_path / "feeds.toml")) as server:
        add_twins(server.client, model_file, "r.1", "newer")
        page.goto(server.address)
        expect(page.locator("#feeds")).to_contain_text("0 of 1 live")
        page.get_by_role("link", name="r.1").click()
        for words in ("Down", source, "last reading none yet", "from <b>t</b>"):
            expect(page.locator("#twin-feeds")).to_contain_text(words)
        page.close()


def test_the_example_is_a_campaign_and_training_can_be_stopped(page, server, tmp_path):
    page.goto(server.address)
    zipfile.ZipFile(downloaded(page, "Download its files")).extractall(tmp_path)
    assert len(genmodel.read_campaign(tmp_path / "simulated-reactor" / "runs.csv")) == 12
    page.get_by_role("button", name="Try the example").click()
    expect(page.locator("#job-campaign")).to_contain_text("12 runs", timeout=1000 * PATIENCE)
    page.get_by_role("button", name="Stop training").click()
    expect(page.get_by_role("button", name="Try the example")).to_be_visible()
    assert all(job["finished"] for job in server.client.get("/v1/jobs").json()["jobs"])


def test_a_log_that_was_left_out_is_not_folded_away(page, server, campaign_files):
    files = campaign_files | {"curves/simulated-02.csv": b"the logger was off"}
    job = finished(server.client, upload(server.client, files, map="linear").json()["id"])
    assert [text for text in job["warnings"] if "Left out curves/simulated-02.csv" in text]
    page.goto(f"{server.address}/#model/{job['model']}")
    expect(page.locator("#verdict .doubt").first).to_be_visible()
    expect(page.locator("#verdict .doubt").first).to_contain_text("Left out curves/simulated-02.csv")


def test_errors_are_shown_in_words(page, server):
    page.goto(f"{server.address}/#model/0123")
    expect(page.locator("#problem")).to_contain_text("no longer here")
    page.evaluate(DROP, {"a.csv": "t,T\n0,20\n", "b.csv": "t,T\n0,20\n"})
    page.get_by_role("button", name="Train the model").click()
    expect(page.locator("#problem")).to_contain_text("No file looks like the run table")
    page.evaluate(DROP, {"runs.csv": "file,power\na.csv,10\nabsent.csv,12\n"})
    page.get_by_role("button", name="Train the model").click()
    expect(page.locator("#job-error")).to_contain_text("absent.csv", timeout=1000 * PATIENCE)
    page.get_by_role("button", name="Back to the files").click()
    expect(page.get_by_text("3 files chosen")).to_be_visible()
    page.context.set_offline(True)
    page.get_by_role("button", name="Train the model").click()
    expect(page.locator("#problem")).to_contain_text("The service does not answer")


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_users_text_stays_text_and_fits_a_phone(page, server, small_campaign):
    markup = "<img src=x>" + "long" * 12
    runs = [
        genmodel.Run(
            f"{markup}{k}", run.curve, {"power": run.conditions["power"], markup: f"{markup}{k % 2}"}
        )
        for k, run in enumerate(small_campaign)
    ]
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(server.address)
    page.evaluate(
        DROP, {f"{markup}.json": dumps(genmodel.train(genmodel.Campaign(runs), "linear", n_jobs=1))}
    )
    expect(page.locator("#model-name")).to_have_text(markup)
    page.locator("#conditions select").select_option(f"{markup}1")
    for tab, sign in [("curve", "svg"), ("schedule", "svg"), ("rules", "li"), ("runs", "svg"), ("twin", "p")]:
        page.click(f"#tab-{tab}")
        expect(page.locator(f"#{tab} {sign}").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360, tab
    expect(page.locator("main img, .note.bad:visible")).to_have_count(0)


def test_the_routes_are_documented_and_can_be_tried(page, server, stored):
    page.goto(f"{server.address}/docs")
    paths = server.client.get("/openapi.json").json()["paths"]
    expect(page.locator(".route")).to_have_count(sum(map(len, paths.values())))
    route = page.locator(".route", has_text="/v1/models/{model_id}/predict")
    route.locator("summary").click()
    route.get_by_label("model_id").fill(stored)
    page.keyboard.press("Enter")
    expect(route.locator("pre")).to_contain_text('"tau"')


def test_another_site_in_the_browser_cannot_drive_the_service(browser, server, model_file):
    """The same server under its other name is another site to the browser."""
    before = server.client.get("/v1/models").json()
    with browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        page.goto(server.address.replace("127.0.0.1", "localhost"))
        post = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body}).then(() => 0, () => 0)"
        page.evaluate(post, [f"{server.address}/v1/models", model_file.decode()])
    assert server.client.get("/v1/models").json() == before
    assert 'status="403"' in server.client.get("/metrics").text


def test_the_page_asks_for_the_token(page, data):
    with Server(data, "--token", TOKEN) as server:
        page.goto(server.address)
        page.get_by_label("Token", exact=True).fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("That token is wrong")).to_be_visible()
        page.keyboard.type(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("#models")).to_contain_text("None yet")
