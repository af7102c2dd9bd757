"""Observations that are stamped ahead of the others."""

import time

import pytest

from tests.service.helpers import AT, followed, history, observe, readings, refused

DAY = 86_400


def stamped_ahead(rows, seconds):
    return [{**row, "time": row["time"] + seconds} for row in rows]


@pytest.mark.parametrize("seconds", [300, 3_600, DAY, 365 * DAY])
@pytest.mark.parametrize(("before", "wrong", "size"), [(70, 1, 1), (0, 1, 1), (70, 20, 2), (70, 1, 200)])
def test_the_twin_follows_the_others_and_says_so(client, twin, model, seconds, before, wrong, size):
    rows = readings(before + wrong + 8)
    good = rows[:before] + rows[before + wrong :]
    sent = stamped_ahead(rows[before : before + wrong], seconds) + good[before:]
    for batch in filter(None, [good[:before], *(sent[k : k + size] for k in range(0, len(sent), size))]):
        observe(client, twin, batch)
    state = client.get(twin).json()
    assert (state["time"], state["observations"], state["set_aside"]) == (rows[-1]["time"], len(good), wrong)
    assert state["temperature"] == pytest.approx(followed(model, good).temperature)
    assert "was set aside" in state["warnings"][-1]
    assert [row["time"] for row in history(client, twin)] == [row["time"] for row in good]
    assert observe(client, twin, sent)["accepted"] == 0


def test_a_real_pause_is_only_remarked_on(client, twin):
    observe(client, twin, readings(10))
    first, second = stamped_ahead(readings(2), DAY)
    assert "86382 s after the one before" in observe(client, twin, first)["twin"]["warnings"][-1]
    assert "after the one before" not in str(observe(client, twin, second)["twin"]["warnings"])


@pytest.mark.parametrize("filled", [20, 300])
def test_a_logger_that_fills_its_gap_afterwards_loses_nothing(client, twin, model, filled):
    rows = readings(302)
    observe(client, twin, [*rows[:10], rows[300]])
    assert observe(client, twin, rows[10:15])["twin"]["set_aside"] == 1
    observe(client, twin, rows[15:filled])
    state = observe(client, twin, rows[301])["twin"]
    assert (state["set_aside"], state["observations"]) == (0, filled + 2)
    assert state["temperature"] == pytest.approx(followed(model, rows[:filled] + rows[300:]).temperature)


def test_two_days_in_one_list_may_come_in_any_order(client, twin):
    state = observe(client, twin, stamped_ahead(readings(20), DAY) + readings(20))["twin"]
    assert (state["observations"], state["set_aside"]) == (40, 0)


def test_a_wrong_stamp_does_not_come_back_when_its_time_has_come(start, model_file, monkeypatch):
    rows = readings(200)
    with start() as client:
        model_id = client.post("/v1/models", content=model_file).json()["id"]
        twin = client.post("/v1/twins", json={"model": model_id, "at": AT}).headers["location"]
        impossible = [{"time": 301, "at": {"lodaing": 1}}, *rows[:5]]
        refused(client.post(f"{twin}/observations", json=impossible), 422, "invalid", "lodaing")
        observe(client, twin, [{"time": 301, "power": 0}, *rows[:5]])
    later = time.time() + 300
    monkeypatch.setattr(time, "time", lambda: later)
    with start() as client:
        assert client.get(twin).json()["set_aside"] == 1
        state = observe(client, twin, rows[5:])["twin"]
        assert (state["set_aside"], state["observations"]) == (0, 200)
