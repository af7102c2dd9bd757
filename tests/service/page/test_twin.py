"""Twins on the page, and who may use it."""

import numpy as np
from playwright.sync_api import expect

from genmodel.model import simulate_quietly
from tests.service.feeds.plant import add_twins, feeds_of, free_port
from tests.service.helpers import AT, TOKEN, Server, observe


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
    # A slow answer to the page's regular look at the list of twins must not undo the choice of a new one.
    held = []
    with page.expect_request(lambda request: "/twins?model=" in request.url):
        page.route(lambda url: "/twins?model=" in url, lambda route: held.append(route), times=1)
    while not held:
        page.wait_for_timeout(20)
    stale = held[0].fetch()
    page.get_by_role("button", name="Start a demonstration").click()
    expect(page.locator("#twin")).to_contain_text("These readings are simulated")
    held[0].fulfill(response=stale)
    expect(page.locator("#twin svg .dots")).not_to_have_attribute("d", "")
    expect(page.locator("#twin")).to_contain_text("These readings are simulated")


def test_a_log_is_replayed_into_a_new_twin(page, server, stored, campaign_files):
    page.goto(f"{server.address}/#model/{stored}/twin")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Replay a log").click()
    log = campaign_files["curves/simulated-01.csv"]
    chooser.value.set_files({"name": "monday.csv", "mimeType": "text/csv", "buffer": log})
    expect(page.locator("#twin")).to_contain_text("Replaying monday.csv")
    page.get_by_role("button", name="Skip to the end").click()
    expect(page.locator("#twin-state")).to_contain_text(f"{len(log.splitlines()) - 1} taken")


def test_a_twin_of_several_signals_stands_in_for_a_thermocouple(page, server, oven):
    page.goto(f"{server.address}/#model/{oven}/twin")
    page.get_by_role("button", name="Start a twin for my readings").click()
    page.get_by_text("Give it readings").click()
    form = page.locator("#twin form").first
    for time in (0, 60):
        form.get_by_label("Time (s)").fill(str(time))
        form.get_by_label("wall").fill("25")
        form.get_by_label("fan").fill("12")
        form.get_by_role("button").click()
        expect(form.get_by_label("Time (s)")).to_be_focused()
    state = server.client.get(f"/v1/twins/{page.get_by_label('Twin', exact=True).input_value()}").json()
    assert (state["observations"], state["at"]["fan"]) == (2, 12)
    expect(page.locator("#twin-state")).to_contain_text(
        f"core now{state['temperatures']['core']:.1f} °Cnot read"
    )


def test_a_twin_names_its_fault(page, server, stored, model):
    time = np.arange(0, 700, 5.0)
    dying = simulate_quietly(
        model, time, {**AT, "power": np.where(time < 400, AT["power"], 0)}, 20
    ).temperature
    twin = server.client.post("/v1/twins", json={"id": "dead", "model": stored, "at": AT}).headers["location"]
    observe(
        server.client,
        twin,
        [{"time": t, "measured": x + k % 3} for k, (t, x) in enumerate(zip(time, dying, strict=True))],
    )
    page.goto(f"{server.address}/#model/{stored}/twin/dead")
    expect(page.locator("#twin-fault")).to_contain_text("Likely fault: heater dead.")
    expect(page.get_by_text("no safety system")).to_have_count(1)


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
    job = {
        "created": "9",
        "status": "succeeded",
        "model": other,
        "twin": "aged",
        "warnings": [],
        "grade": "good",
    }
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
