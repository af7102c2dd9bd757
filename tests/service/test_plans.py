"""The routes of plans. What the planner finds is tested with it; here a plan is simulated as it is sent."""

import io

import numpy as np
import pytest

from genmodel.model import dumps
from genmodel.reading import read_profile
from genmodel.service import _limits as limits
from tests.forms.balances import oven_model
from tests.service.helpers import observe, readings, refused

OTHERS = {"loading": 70, "composition": 0.5}
RAMP = {"temperature": [[0, 20], [400, 450], [700, 450]]}


@pytest.fixture
def plan(client, model_id):
    return lambda **body: client.post(f"/v1/models/{model_id}/plan", json={"at": OTHERS, **body})


def test_the_planned_power_simulates_to_the_target(client, model_id, plan):
    found = plan(points=RAMP, initial_temperature=20).json()
    asked = {"time": found["time"], "at": {**OTHERS, **found["inputs"]}}
    run = client.post(f"/v1/models/{model_id}/simulate", json=asked).json()
    late = np.array(found["time"]) > 200
    wanted = np.interp(found["time"], *np.transpose(RAMP["temperature"]))
    assert np.array(run["temperature"])[late] == pytest.approx(wanted[late], abs=15)
    assert found["outputs"]["temperature"]["upper"] == pytest.approx(run["upper"])
    _, profile = read_profile(io.StringIO(found["csv"]))
    assert list(profile["power"]) == found["schedule"]["inputs"]["power"]


def test_a_goal_out_of_reach_is_no_refusal_and_names_the_limit(plan):
    found = plan(programme="700 °C within 10 min", limits={"power": [0, 11]}).json()
    assert not found["reachable"]
    assert (found["shortfalls"][0]["limit"], found["shortfalls"][0]["name"]) == ("high", "power")
    assert max(found["inputs"]["power"]) == pytest.approx(11)


def test_a_target_may_leave_stretches_free(plan):
    found = plan(time=[0, 200, 400, 600], target={"temperature": [None, None, None, 400]}).json()
    curve = found["outputs"]["temperature"]
    assert curve["target"] == [None, None, None, 400]
    assert curve["temperature"][-1] == pytest.approx(400, abs=found["tolerance"])


def test_a_twin_is_planned_from_where_it_stands_and_left_as_it_is(client, twin):
    state = observe(client, twin, readings(120))["twin"]
    found = client.post(f"{twin}/plan", json={"programme": "500 °C within 10 min"}).json()
    assert found["now"] == state["time"]
    assert found["outputs"]["temperature"]["temperature"][0] == pytest.approx(state["temperature"])
    assert client.get(twin).json() == state


def test_several_heaters_are_planned_together(client):
    oven = client.post("/v1/models", content=dumps(oven_model())).json()["id"]
    asked = {
        "programme": {"core": "120 °C within 25 min, hold 10 min"},
        "at": {"fan": 40, "outdoor": 10},
        "limits": {"heater1": None, "heater2": [0, 50]},
        "ceiling": {"wall": 400},
    }
    found = client.post(f"/v1/models/{oven}/plan", json=asked).json()
    assert (list(found["inputs"]), found["ceilings"]) == (["heater1", "heater2"], {"wall": 400})
    assert found["outputs"]["core"]["temperature"][-1] == pytest.approx(120, abs=5)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({}, "exactly one of programme, points and target"),
        ({"points": RAMP, "programme": "450 °C"}, "exactly one"),
        ({"points": {"temperature": [[5, 20], [5, 40]]}}, "points.temperature: the times must"),
        ({"points": {"temperature": [[5, -300]]}}, "below absolute zero"),
        ({"points": {"temprature": [[50, 30]]}}, "temprature"),
        ({"points": RAMP, "at": {**OTHERS, "power": 3}}, "The plan sets 'power'"),
        ({"programme": "warm it nicely"}, "holds no number"),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause(plan, body, words):
    refused(plan(**body), 422, "invalid", words)


def test_a_plan_has_a_limit_of_samples(plan):
    too_many = list(range(limits.PLAN_SAMPLES + 1))
    refused(plan(time=too_many, target={"temperature": 300}), 413, "too_large", "coarser")
