"""Learning a new model from a twin's history."""

import json
from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from genmodel.maps import Condition
from genmodel.model import simulate_quietly
from genmodel.plants import Reactor
from genmodel.service._learning._comparison import compare
from genmodel.service._learning._log import HistoryLog
from genmodel.service._learning._task import _split
from genmodel.service._twins._entries import TwinEntry
from genmodel.service._twins._past import Past
from tests.forms.balances import oven_model
from tests.service.helpers import AT, finished, history, observe, readings, refused

NOISE = 3.0


class WornReactor(Reactor):
    def _loss(self, *arguments):
        return 1.2 * super()._loss(*arguments)


def operation(rows, worn_from):
    """A reactor whose power changes every five minutes: its log, every 10 s, and its true temperature."""
    random, plant = np.random.default_rng(0), Reactor()
    state, log, truth = plant.init(AT), [], []
    for row, power in enumerate(np.repeat(random.uniform(10, 25, rows // 30), 30)):
        truth.append(float(plant.temperature(state)))
        log.append(
            {"time": 1.8e9 + 10 * row, "measured": truth[-1] + random.normal(0, NOISE), "power": power}
        )
        state = (plant if row < worn_from else WornReactor()).step(state, 10, {**AT, "power": power})
    return log, np.array(truth)


def test_it_recovers_from_losses_that_grew_by_a_fifth(client, twin, model_id):
    rows, truth = operation(1_500, worn_from=600)
    rows[900]["measured"] = 5_000
    observe(client, twin, rows[:1320])
    before = history(client, twin, limit=2_000)
    job = finished(client, client.post(f"{twin}/learn").json()["id"])
    assert job["status"] == "succeeded", job["error"]
    comparison, learnt = job["comparison"], client.get(f"/v1/models/{job['model']}").json()
    assert comparison["present"]["rms"]["temperature"] > 10 * NOISE
    assert comparison["new"]["rms"]["temperature"] < 2 * NOISE
    assert comparison["present"]["error_given_history"] < comparison["present"]["error"] / 2
    assert (comparison["better"], comparison["model"], job["grade"]) == (True, model_id, "good")
    assert learnt["learnt_from"]["end"] < comparison["start"] < comparison["end"] == rows[1319]["time"]
    assert rows[600]["time"] < learnt["learnt_from"]["start"] < rows[700]["time"]
    assert "began to disagree" in job["warnings"][0]
    assert "loading 70 % only" in job["warnings"][-1]
    assert client.get("/v1/jobs", params={"twin": job["twin"]}).json()["jobs"] == [job]
    assert client.get(twin).json()["model"] == model_id, "nothing is replaced unasked"

    state = client.post(f"{twin}/model", json={"model": job["model"]}).json()
    assert (state["disagrees"], state["fault"], history(client, twin, limit=2_000)) == (False, None, before)
    # Half an hour that nothing has seen, against the plant itself.
    asked = {
        "time_from_now": list(range(0, 1810, 10)),
        "at": {"power": [row["power"] for row in rows[1319:]]},
    }
    forecast = client.post(f"{twin}/forecast", json=asked).json()["temperature"]
    assert np.sqrt(np.mean((forecast - truth[1319:]) ** 2)) < 2 * NOISE


def test_what_cannot_be_learnt_from_is_refused_at_once(client, twin):
    observe(client, twin, readings(150))
    refused(
        client.post(f"{twin}/learn", json={"after": 200}), 409, "conflict", "49 readings after", "needs 100"
    )
    refused(client.post(f"{twin}/learn", json={"test_share": 0.9}), 422, "invalid", "0.1 to 0.5")
    refused(client.post(f"{twin}/learn", json={"aftr": 1}), 422, "invalid", "Did you mean 'after'")
    refused(client.post(f"{twin}/learn", data={"after": 1}), 415, "wrong_media_type")
    refused(client.post("/v1/twins/none/learn"), 404, "not_found")


def past_of(at, entries):
    return Past(
        None,
        at,
        {"initial_temperature": 20},
        entries,
        [{"temperature": 20}] * len(entries),
        *[[False] * len(entries)] * 2,
    )


def log_of(model, times, changes=None, after=None):
    entries = [TwinEntry(t, {"temperature": 20.0}, (changes or {}).get(k, {})) for k, t in enumerate(times)]
    return HistoryLog.of(model, past_of(AT, entries), after)


def test_history_is_cut_at_outages_and_new_conditions_but_not_at_jitter_or_bursts(model):
    times = np.cumsum([0.001, 0.001, 2.0] * 100) + 3_600 * (np.arange(300) >= 200)
    changes = {10: {"power": 25}, 50: {"loading": 70.5}, 100: {"loading": 40}}
    log = log_of(model, times, changes)
    assert log.stretches() == [slice(0, 100), slice(100, 200), slice(200, 300)]
    assert log.run(slice(200, 300)).conditions == {"loading": 40, "composition": 0.5}
    assert log_of(model, times, changes, after=times[150]).conditions["power"][0] == 25


@settings(max_examples=20)
@given(st.floats(0.1, 0.5), st.none() | st.floats(0, 400))
def test_the_latest_stretch_is_one_that_the_present_model_did_not_see_either(model, share, seen_until):
    log = log_of(model, np.arange(400.0))
    latest = log.time[_split(log, share, seen_until) :]
    assert latest.size <= 400 * share + 1 and all(latest > (seen_until or 0))


def test_several_temperatures_are_compared_and_an_equal_model_is_not_better():
    oven, time = oven_model(), np.arange(0, 2000, 5.0)
    at = {"heater1": np.where(time % 600 < 300, 90.0, 10.0), "heater2": 30, "fan": 40, "outdoor": 10}
    run = simulate_quietly(oven, time, at, 20)
    entries = [
        TwinEntry(
            t,
            {name: run[name].temperature[k] for name in oven.outputs[: 1 + k % 2]},
            {"heater1": at["heater1"][k]},
        )
        for k, t in enumerate(time)
    ]
    past = past_of({**at, "heater1": 0}, entries)
    log = HistoryLog.of(oven, past)
    same = compare(past, log, 300, oven, oven)
    assert (same["better"], list(same["new"]["rms"]), same["readings"]) == (False, ["wall", "core"], 100)
    assert compare(past, log, 300, oven_model(linear=True), oven)["better"]


def test_a_model_is_run_from_where_it_knows_the_categories():
    fluid = Condition(name="fluid", categories=("oil", "water"), low=0, high=1)
    knowing = SimpleNamespace(inputs=("power",), conditions={"fluid": fluid})
    changes = [{"fluid": "brine"}, {"power": 5}, {"fluid": "Oil"}, {}]
    past = past_of(
        {"power": 1, "fluid": "water"}, [TwinEntry(k, {}, change) for k, change in enumerate(changes)]
    )
    known = past.known_to(knowing)
    assert (known.time, known.at, known.start["power_before"]) == (2, {"power": 5, "fluid": "Oil"}, 5)
    assert known.entries == past.entries[3:] == Past.loads(json.dumps(known)).entries
