import asyncio
import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genmodel import Model, Twin
from genmodel.model import simulate_quietly
from genmodel.service import _limits as limits
from genmodel.service._storage._folder import DATABASE
from tests.service.helpers import AT, followed, history, observe, readings, refused


def test_rows_of_a_log_give_what_simulate_gives(client, twin, model):
    """Each row's conditions hold from its time on, and the clock may be Unix time."""
    time = 1.8e9 + np.arange(0, 900, 15.0)
    power, loading = np.where(np.arange(60) % 20 < 10, 22.0, 11.0), np.repeat([70.0, 40.0], 30)
    rows = [
        {"time": t, "power": p, "at": {"loading": x}} for t, p, x in zip(time, power, loading, strict=True)
    ]
    state = observe(client, twin, rows)["twin"]
    expected = simulate_quietly(model, time, {**AT, "power": power, "loading": loading}, 20).temperature
    found = [row["temperature"] for row in history(client, twin)]
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.ptp(expected))
    assert (state["time"], state["at"]) == (time[-1], {**AT, "power": 11, "loading": 40})


def test_state_forecast_and_arrival_are_the_librarys(client, twin, model):
    rows = readings(40)
    for row in rows:
        observe(client, twin, row)
    own, state = followed(model, rows), client.get(twin).json()
    assert state["temperature"] == pytest.approx(own.temperature)
    assert state["standard_deviation"] == pytest.approx(own.standard_deviation)
    asked = {"time_from_now": [0, 100, 200], "at": {"power": [20, 10, 10]}}
    forecast = client.post(f"{twin}/forecast", json=asked).json()
    assert forecast["now"] == 78
    assert forecast["upper"] == pytest.approx(own.forecast(**asked).upper)
    arrival = client.post(f"{twin}/time-to", json={"temperature": 300}).json()
    assert arrival["expected"] == pytest.approx(own.time_to(300).expected)
    assert client.post(f"{twin}/time-to", json={"temperature": 5000}).json()["expected"] is None
    assert client.get(twin).json() == state


def test_a_spike_is_marked_in_the_history(client, twin):
    observe(client, twin, [{"time": k, "measured": 900 if k == 7 else 20} for k in range(10)])
    assert [row["time"] for row in history(client, twin) if row["spike"]] == [7]


def test_a_repeated_observation_counts_once_however_old(client, twin):
    rows = readings(200)
    first = observe(client, twin, [*rows, rows[5]])
    assert (first["accepted"], first["repeated"]) == (200, 1)
    again = observe(client, twin, rows)
    assert (again["accepted"], again["repeated"], again["twin"]) == (0, 200, first["twin"])
    refused(client.post(f"{twin}/observations", json={**rows[3], "measured": 1}), 409, "conflict", "time 6 ")


def test_a_late_observation_takes_its_place_and_a_very_late_one_is_told_so(client, twin, model):
    rows = readings(256)
    late = rows[-limits.LATE_OBSERVATIONS - 1]
    observe(client, twin, [row for row in rows if row is not late])
    receipt = observe(client, twin, late)
    assert (receipt["accepted"], receipt["late"]) == (1, 1)
    assert receipt["twin"]["temperature"] == pytest.approx(followed(model, rows).temperature)
    too_late = client.post(f"{twin}/observations", json=[{"time": 999}, {"time": 3}])
    refused(too_late, 409, "too_late", "time 3 comes too late", "at 510")
    assert client.get(twin).json() == receipt["twin"]


@settings(max_examples=12)
@given(st.randoms(use_true_random=True))
def test_order_batching_and_repeats_do_not_matter(client, model_id, chance):
    rows = readings(150)
    plain, jumbled = (
        client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"] for _ in "ab"
    )
    observe(client, plain, rows)
    arriving = sorted(rows + chance.sample(rows, 20), key=lambda row: row["time"] + chance.uniform(0, 100))
    while arriving:
        count = chance.choice([1, 5, 80])
        observe(client, jumbled, arriving[:count])
        del arriving[:count]
    assert history(client, jumbled) == history(client, plain)


def test_concurrent_posts_to_one_twin_lose_nothing(client, twin, model):
    rows = readings(limits.LATE_OBSERVATIONS)
    with ThreadPoolExecutor(16) as pool:
        receipts = list(
            pool.map(lambda row: observe(client, twin, row), random.Random(0).sample(rows * 2, 128))
        )
    assert sum(receipt["accepted"] for receipt in receipts) == len(rows)
    assert [row["measured"] for row in history(client, twin)] == [row["measured"] for row in rows]
    assert client.get(twin).json()["temperature"] == pytest.approx(followed(model, rows).temperature)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"time": 500, "at": {"lodaing": 1}}, "Did you mean 'loading'"),
        ({"time": 1.8e12}, "in s on one clock"),
        ({"time": 500, "power": 1, "at": {"Power": 2}}, "power twice"),
    ],
)
def test_a_batch_is_taken_whole_or_not_at_all(client, twin, bad, words):
    before = observe(client, twin, readings(70))["twin"]
    refused(client.post(f"{twin}/observations", json=[*readings(100, 70), bad]), 422, "invalid", words)
    assert client.get(twin).json() == before
    assert len(history(client, twin)) == 70


def test_history_is_paged(client, twin):
    observe(client, twin, readings(10))
    for query, times, more in [
        ({"limit": 2}, [16, 18], True),
        ({"limit": 2, "after": 4}, [6, 8], True),
        ({"limit": 2, "before": 4}, [0, 2], False),
        ({"after": 2, "before": 8}, [4, 6], False),
    ]:
        page = client.get(f"{twin}/history", params=query).json()
        assert ([row["time"] for row in page["observations"]], page["more"]) == (times, more)


def test_the_oldest_history_is_forgotten(client, twin, monkeypatch):
    monkeypatch.setattr(limits, "HISTORY", 100)
    for start in range(0, 600, 150):
        state = observe(client, twin, readings(150, start))["twin"]
        times = [row["time"] for row in history(client, twin)]
        assert 100 <= len(times) < 100 + 2 * limits.LATE_OBSERVATIONS
        assert times == [row["time"] for row in readings(start + 150)][-len(times) :]
    assert state["observations"] == 600


def test_creating_a_named_twin_is_safe_to_repeat(client, model_id):
    asked = {"id": "kiln-1", "model": model_id, "at": AT}
    assert client.post("/v1/twins", json=asked).status_code == 201
    observe(client, "/v1/twins/kiln-1", readings(3))
    again = client.post("/v1/twins", json=asked)
    assert (again.status_code, again.json()["observations"]) == (200, 3)
    refused(client.post("/v1/twins", json={**asked, "ambient": 5}), 409, "conflict", "other settings")
    for unfit in ("", "..", "a/b", "a\n", "x" * 65):
        refused(client.post("/v1/twins", json={**asked, "id": unfit}), 422, "invalid", "ASCII letter")
    assert client.get("/v1/twins", params={"model": model_id}).json()["twins"][0]["id"] == "kiln-1"
    assert client.get("/v1/twins", params={"model": "other"}).json()["twins"] == []
    assert client.delete("/v1/twins/kiln-1").status_code == 204
    assert client.post("/v1/twins", json=asked).json()["observations"] == 0
    assert history(client, "/v1/twins/kiln-1") == []


def test_a_twin_starts_and_first_steps_off_the_event_loop(start, model_file, monkeypatch):
    """Both can take seconds, while a heat balance is compiled."""
    on_loop = []

    def noted(method):
        def call(*arguments, **options):
            on_loop.append(asyncio._get_running_loop() is not None)
            return method(*arguments, **options)

        return call

    monkeypatch.setattr(Model, "twin", noted(Model.twin))
    monkeypatch.setattr(Twin, "step", noted(Twin.step))
    with start() as client:
        model_id = client.post("/v1/models", content=model_file).json()["id"]
        twin = client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]
        observe(client, twin, readings(2))
    # The start and the trial steps come first, and only then the observations' own.
    assert on_loop[:2] == [False, False] and on_loop[-1] and on_loop == sorted(on_loop)


def test_twins_have_limits(client, twin, model_id, monkeypatch):
    refused(client.post(f"{twin}/observations", json=[{"time": 0}] * 10_001), 422, "invalid", "10000")
    refused(client.post(f"{twin}/forecast", json={"time_from_now": [1] * 10_001}), 413, "too_large", "10,000")
    monkeypatch.setattr(limits, "TWINS", 1)
    refused(client.post("/v1/twins", json={"model": model_id, "at": AT}), 409, "full")


def test_what_the_disk_refused_is_neither_acknowledged_nor_remembered(start, data, model_file):
    with start() as client, closing(sqlite3.connect(data / DATABASE, isolation_level=None)) as other:
        model_id = client.post("/v1/models", content=model_file).json()["id"]
        twin = client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]
        before = observe(client, twin, readings(5))["twin"]
        other.execute("BEGIN IMMEDIATE")
        refused(client.post(f"{twin}/observations", json=readings(1, 5)), 503, "storage", "locked")
        other.execute("ROLLBACK")
        assert client.get(twin).json() == before
        assert observe(client, twin, readings(1, 5))["accepted"] == 1
