"""A model's screen."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import genmodel
from genmodel.model import dumps, predict_quietly, simulate_quietly
from tests.forms.balances import oven_model
from tests.service.helpers import AT, observe, readings
from tests.service.page.gestures import DROP, PHONE, choose, drag, fits_the_width, saved_curve, tab_to

OTHERS = {"loading": 70, "composition": 0.5}
OVEN_AT = {"heater1": 50, "heater2": 30, "fan": 40, "outdoor": 10}


def test_the_first_tab_leads_with_the_final_temperature_and_the_time_to_a_target(page, server, stored, model):
    page.goto(f"{server.address}/#model/{stored}")
    expect(page.locator("#headline strong")).to_contain_text(model.training.grade.capitalize())
    expect(page.locator("#final")).to_contain_text("°C")
    choose(page, AT)
    tab_to(page, page.get_by_role("slider", name="power"))
    for _ in range(5):
        page.keyboard.press("ArrowRight")
    page.get_by_label("Start at").fill("20")
    page.get_by_label("Duration (s)").fill("600")
    page.get_by_label("Target temperature").fill("400")
    at, time = {**AT, "power": 17.5}, np.arange(0, 600.01, 0.1)
    fine = simulate_quietly(model, time, at, 20).temperature
    expect(page.locator("#final strong")).to_have_text(f"{fine[-1]:.1f}")
    minutes, seconds = divmod(round(time[np.argmax(fine >= 400)]), 60)
    expect(page.locator("#reached strong")).to_have_text(f"{minutes} min {seconds} s".removesuffix(" 0 s"))
    found = predict_quietly(model, at)
    expect(page.locator("#parameters strong")).to_have_text(
        [f"{x:.3g}" for x in (found.K, found.T, found.tau, found.n)]
    )
    tops = [page.locator(part).bounding_box()["y"] for part in ("#final", "#curve .plot", "#parameters")]
    assert tops == sorted(tops)
    expect(page.locator("#curve svg .dots")).to_have_count(3)
    page.get_by_label("Target temperature").fill("4000")
    expect(page.locator("#reached")).to_contain_text("Not reached")
    expect(page.locator("#curve svg")).to_contain_text("hotter than it was trained")
    page.get_by_role("slider", name="power").press("End")
    expect(page.locator("#curve .note").first).to_contain_text("outside the trained range")
    page.locator("#curve .plot").press("End")
    expect(page.locator("#curve .readout")).to_contain_text("10 min")
    page.get_by_role("tab", name="Heating curve").press("End")
    expect(page.locator("#runs tbody tr")).to_have_count(5)


def test_sliders_stop_at_natural_bounds_and_outlast_a_reload(page, server, stored):
    page.goto(f"{server.address}/#model/{stored}")
    usual = page.get_by_label("loading as a number").input_value()
    for name in ("loading", "composition"):
        page.get_by_role("slider", name=name).press("End")
    page.get_by_role("slider", name="power").press("Home")
    page.get_by_label("Start at").fill("33")
    page.reload()
    for label, value in {
        "loading as": "100",
        "composition as": "1",
        "power as": "0",
        "Start at": "33",
    }.items():
        expect(page.get_by_label(label)).to_have_value(value)
    page.get_by_role("button", name="Reset").click()
    page.reload()
    expect(page.get_by_label("loading as a number")).to_have_value(usual)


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
    page.get_by_label("Ambient").fill("15")
    page.get_by_role("button", name="Remove step 2").click()
    page.get_by_role("button", name="Add a step").click()
    page.get_by_label("Power of step 1").fill("hot")
    expect(page.locator("#schedule .note")).to_contain_text("“Power” of step 1 must be a number")
    for step, (seconds, power) in enumerate([("100", "20,5"), ("200", "0"), ("50", "12")], 1):
        page.get_by_label(f"Power of step {step}").fill(power)
        page.get_by_label(f"Duration of step {step}").fill(seconds)
    expect(page.locator("#schedule .tile").last).to_contain_text("Last, at 5 min 50 s")
    curve = saved_curve(page)
    assert curve["power"] == [20.5 if t < 100 else 0 if t < 300 else 12 for t in curve["time"]]
    expected = simulate_quietly(model, curve["time"], {**AT, "power": curve["power"]}, 30, ambient=15)
    assert curve["temperature"] == pytest.approx(expected.temperature, rel=1e-4)


def test_the_plan_and_its_limit_follow_the_target_curve(page, server, stored, model):
    page.goto(f"{server.address}/#model/{stored}/plan")
    outcome = page.locator("#plan-outcome")
    expect(outcome).to_contain_text("Met")
    choose(page, OTHERS)
    page.get_by_label("Start at").fill("20")
    page.get_by_role("button", name="Remove point 1").click()
    for point, (time, target) in enumerate([(600, 450), (1200, 450)], 1):
        page.get_by_label(f"Target of point {point}").fill(str(target))
        page.get_by_label(f"Time of point {point}").fill(str(time))
    expect(outcome).to_contain_text("20 min")
    starts, levels = saved_curve(page, "Save the schedule as CSV").values()
    reached = simulate_quietly(model, starts, {**OTHERS, "power": levels}, 20).temperature[-1]
    assert reached == pytest.approx(450, abs=10)

    page.get_by_label("Highest power").fill("14")
    drag(page, page.get_by_label("Point 2 of the target"), up=400)
    assert float(page.get_by_label("Target of point 2").input_value()) > 700
    expect(outcome).to_contain_text("Not met")
    expect(outcome).to_contain_text("power at its highest")
    expect(page.locator("#plan svg .binding").first).to_be_visible()
    expect(page.locator("#plan-message")).to_contain_text("14 kW")
    page.get_by_label("Point 1 of the target").press("ArrowDown")
    assert float(page.get_by_label("Target of point 1").input_value()) < 450
    page.get_by_label("Time of point 2").fill("30")
    expect(page.locator("#plan [role=status] .note")).to_have_text(
        "“Time” of point 2 must be later than that of point 1."
    )


def test_a_programme_in_words_is_planned_from_a_twin(page, server, stored):
    twin = server.client.post("/v1/twins", json={"id": "warm", "model": stored, "at": AT}).headers["location"]
    now = observe(server.client, twin, readings(120))["twin"]["temperature"]
    page.goto(f"{server.address}/#model/{stored}/plan")
    page.get_by_label("Given as").select_option("words")
    page.get_by_label("Plan from").select_option("warm")
    page.locator("#plan textarea").fill("500 °C within 10 min, hold 3 min")
    page.get_by_role("button", name="Plan it").click()
    expect(page.locator("#plan-outcome")).to_contain_text("13 min")
    page.locator("#plan .plot").press("Home")
    expect(page.locator("#plan .readout")).to_contain_text(f"0 s: {now:.1f} °C")


def test_several_signals_are_simulated_scheduled_and_planned(page, server, oven):
    model = oven_model()
    page.goto(f"{server.address}/#model/{oven}")
    choose(page, OVEN_AT)
    page.get_by_label("Start wall at").fill("80")
    page.get_by_label("Start core at").fill("60")
    page.get_by_label("Duration (s)").fill("900")
    page.locator("#output select").select_option("core")
    page.get_by_label("For a step of").select_option("heater2")
    expected = simulate_quietly(model, [0, 900], OVEN_AT, {"wall": 80, "core": 60})
    expect(page.locator("#final strong")).to_have_text(f"{expected['core'].temperature[-1]:.1f}")
    gain = predict_quietly(model, OVEN_AT, input="heater2", output="core").K
    expect(page.locator("#parameters strong").first).to_have_text(f"{gain:.3g}")
    assert saved_curve(page)["wall_upper"][-1] == pytest.approx(expected["wall"].upper[-1], rel=1e-3)

    page.click("#tab-schedule")
    expect(page.locator("#schedule svg .power")).to_have_count(4)
    page.get_by_label("fan of step 2").fill("77")
    expect(page.locator("#schedule svg")).to_contain_text("77")
    assert 77 in saved_curve(page)["fan"]
    page.click("#tab-plan")
    page.get_by_label("Plan heater2").check()
    expect(page.locator("#plan svg .power")).to_have_count(2)
    expect(page.get_by_role("slider", name="heater2")).to_be_hidden()
    page.click("#tab-rules")
    expect(page.locator("#rules")).to_contain_text("Heat balance of core")
    expect(page.locator("#rules .rules li").first).to_contain_text("losses ≈")


def test_the_forms_are_scored_and_a_rule_has_one_colour(page, server):
    """The reference model holds Takagi–Sugeno rules. Its record is given the scores of two forms."""
    file = json.loads((Path(genmodel.__file__).parents[1] / "artifacts" / "reactor.json").read_text("utf-8"))
    file["training"]["forms"] = {
        "lag": {"error": 4.2, "weight": 0.25},
        "balance": {"error": 3.1, "weight": 0.75},
    }
    stored = server.client.post("/v1/models", content=json.dumps(file)).json()["id"]
    page.goto(f"{server.address}/#model/{stored}/rules")
    expect(page.locator("#forms tbody tr")).to_contain_text(
        ["Heat balance3.175", "Lag chain4.225", "Together"]
    )
    rules = page.locator("#rules section", has_text="Takagi").locator(".rules li")
    colours = rules.evaluate_all(
        "all => all.map(rule => [rule, ...rule.querySelectorAll('.term')].map(x => x.style.cssText))"
    )
    assert len({own[0] for own in colours}) == len(colours) > 1
    assert all(len(own) > 2 and len(set(own)) == 1 for own in colours)


def test_an_unusable_model_says_so_first_and_its_warnings_leave_the_chart_on_a_phone(
    page, server, model_file
):
    file = json.loads(model_file)
    file["training"] |= {
        "error": 47.0,
        "diagnosis": ["The logs do not start at rest. Give a column `ambient`. " * 5, "Repeats disagree."],
        "warnings": [
            f"run{k}.csv: the temperature falls by {k} °C. Set from_time= (--from-time)." for k in range(12)
        ]
        * 2,
    }
    stored = server.client.post("/v1/models", content=json.dumps(file)).json()["id"]
    page.set_viewport_size(PHONE)
    page.goto(f"{server.address}/#model/{stored}")
    expect(page.locator("#headline strong")).to_have_text("Unusable: do not rely on this model.")
    expect(page.locator("#first-cause")).to_contain_text(
        "Why: The logs do not start at rest. Give a column “Ambient”"
    )
    expect(page.locator("#curve svg .band")).to_be_visible()
    chart = page.locator("#curve .plot").bounding_box()
    assert chart["y"] + chart["height"] <= page.locator("#conditions").bounding_box()["y"] < PHONE["height"]
    expect(page.locator("#curve")).not_to_contain_text("unusable")
    page.get_by_text("1 warning").click()
    expect(page.locator("#paragraphs .note")).to_contain_text(["Set “From time”.11 more like it"])
    expect(page.locator("#paragraphs")).to_contain_text("Repeats disagree.")
    expect(page.locator("#paragraphs")).to_contain_text(re.compile(r"temperature [\d.]+ to [\d.]+ °C"))


def test_a_log_that_was_left_out_is_not_folded_away(page, server, stored):
    job = {"model": stored, "warnings": ["Left out b.csv: it holds no numbers at all."], "campaign": "4 runs"}
    page.route("**/v1/jobs", lambda route: route.fulfill(json={"jobs": [job]}))
    page.goto(f"{server.address}/#model/{stored}")
    expect(page.get_by_text("not every log was used")).to_be_visible()


def test_a_model_of_the_first_release_shows_on_every_tab(page, server):
    sample = Path(__file__).parents[2] / "model" / "samples" / "model-1.json"
    page.goto(server.address)
    page.evaluate(DROP, {sample.name: sample.read_text("utf-8")})
    visit_every_tab(page)


def visit_every_tab(page):
    signs = {
        "curve": "svg .band",
        "schedule": "svg .band",
        "plan": "svg .band",
        "rules": "li",
        "runs": "td",
        "twin": "p",
    }
    for tab, sign in signs.items():
        page.click(f"#tab-{tab}")
        expect(page.locator(f"#{tab} {sign}").first).to_be_visible()
        assert fits_the_width(page), tab
        expect(page.locator("main img, .stale, #problem:visible")).to_have_count(0)


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_users_text_stays_text_and_fits_a_phone(page, server, small_campaign):
    markup = "<img src=x>" + "long" * 12
    runs = [
        genmodel.Run(
            f"{markup}{k}", run.curve, {"power": run.conditions["power"], markup: f"{markup}{k % 2}"}
        )
        for k, run in enumerate(small_campaign)
    ]
    page.set_viewport_size(PHONE)
    page.goto(server.address)
    page.evaluate(
        DROP, {f"{markup}.json": dumps(genmodel.train(genmodel.Campaign(runs), "linear", n_jobs=1))}
    )
    expect(page.locator("#model-name")).to_have_text(markup)
    page.locator("#conditions select").select_option(f"{markup}1")
    visit_every_tab(page)
