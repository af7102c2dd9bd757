"""From a payload to the twin, without any network."""

import sqlite3
import time
from contextlib import ExitStack, closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel.service import _limits as limits
from genmodel.service._feeds import _payloads as payloads
from genmodel.service._feeds import _running
from genmodel.service._feeds._source import Source
from genmodel.service._storage import _store
from genmodel.service._storage._folder import DATABASE
from tests.service.feeds.plant import add_twins, feed_once, feeds_of, free_port, rows_of
from tests.service.helpers import AT

NOON = 1_767_268_800


class Direct(Source):
    """Its first conversation ends in an error of no expected kind."""

    def converse(self):
        assert self.problem
        self.note_connected()
        self.stopping.wait()


@pytest.fixture
def fed(start, tmp_path, model_file, monkeypatch):
    """A function from a feed's signals to a client, and the function that offers values to that feed."""
    monkeypatch.setattr(_running, "_source_for", Direct)
    with ExitStack() as stack:

        def begin(signals='measured = "t"\npower = "p"'):
            text = f'[[feed]]\ntwin = "r1"\nsource = "mqtt://127.0.0.1"\n[feed.signals]\n{signals}'
            client = stack.enter_context(start(feeds=feeds_of(tmp_path, text)))
            add_twins(client, model_file, "r1")
            (feed,) = client.app.state.service.feeds._feeds
            feed_once(client, state="waiting")
            return client, lambda name, value, stamp, stored=False: feed.inbox.offer(
                name, value, time.time(), stamp, stored=stored
            )

        yield begin


@pytest.mark.parametrize(
    "stamp",
    [
        NOON,
        NOON * 10**3,
        NOON * 1e6,
        NOON * 10**9,
        str(NOON),
        "2026-01-01T12:00:00Z",
        "2026-01-01 14:00:00.000+02:00",
    ],
)
def test_times_as_devices_write_them(stamp):
    assert payloads.unix_time(stamp) == NOON


@pytest.mark.parametrize(
    "path", ["a.b[1].c", "$.a.b.1.c", "['a'].b[1][\"c\"]", '["x.y"]', "DS18B20-1.Temp °C"]
)
def test_paths(path):
    document = {"a": {"b": [0, {"c": 7}]}, "x.y": 7, "DS18B20-1": {"Temp °C": 7}}
    assert payloads.at_path(document, path) == 7


@given(st.floats(-1e30, 1e30), st.sampled_from(["{}", ' "{}"\r\n', "\ufeff{}\0"]))
def test_a_number_comes_through_whole(value, form):
    assert payloads.number(payloads.bare_value(payloads.text_of(form.format(value).encode()))) == value


@given(
    st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists, max_leaves=3)
)
def test_no_value_is_a_fault(value):
    for read in (
        payloads.unix_time,
        lambda v: payloads.number(payloads.scalar(v)),
        lambda v: payloads.at_path(v, "0.a"),
    ):
        with suppress(payloads.Unusable):
            assert isinstance(read(value), float)


def test_units_scales_switches_and_misfits(fed):
    client, offer = fed("""
        Measured = { topic = "t", unit = "K", scale = 0.1 }
        power = { topic = "p", scale = 18000, unit = "W" }
        loading = { topic = "l", unit = "kg" }
        compositon = "c"
    """)
    for name, value in {"Measured": 3000.0, "power": "ON", "loading": 5.0, "compositon": 1.0}.items():
        offer(name, value, NOON)
    problem = feed_once(client, state="faulty", taken=2, bad=2)["problem"]
    assert "'kg' cannot be converted" in problem and "Did you mean 'composition'" in problem
    (row,) = rows_of(client)
    assert (row["measured"], row["at"]) == (pytest.approx(26.85), {"power": 18})


def test_a_broker_that_is_down_for_publishing_is_shown(start, tmp_path, model_file, monkeypatch):
    pytest.importorskip("paho")
    real = _running._source_for
    monkeypatch.setattr(
        _running, "_source_for", lambda end: real(end) if end.address.is_mqtt else Direct(end)
    )
    text = '[[feed]]\ntwin = "r1"\nsource = "opc.tcp://127.0.0.1"\nsignals.measured = "i=1"\n'
    text += f'publish = {{ topic = "a", broker = "mqtt://127.0.0.1:{free_port()}" }}'
    with start(feeds=feeds_of(tmp_path, text)) as client:
        add_twins(client, model_file, "r1")
        assert feed_once(client, state="faulty")["problem"].startswith("publishing: mqtt://")


def test_what_was_stored_counts_only_if_it_is_fresh_and_only_once(fed):
    client, offer = fed()
    now = time.time()
    for stamp in (now - 3600, now + 3600, now - 5, now - 5):
        offer("measured", 21.0, stamp, stored=True)
    offer("measured", 22.0, 12_345)
    assert "clock" in feed_once(client, stale=2, taken=2, bad=1)["last_skipped"]
    assert [row["time"] for row in rows_of(client)] == [now - 5]


def test_a_power_that_comes_too_late_holds_from_the_next_reading(fed):
    client, offer = fed()
    for k in range(200):
        offer("measured", 20.0, NOON + k)
    feed_once(client, taken=200)
    offer("power", 11.0, NOON + 1)
    offer("measured", 99.0, NOON + 1.5)
    feed_once(client, stale=2)
    offer("measured", 20.0, NOON + 200)
    feed_once(client, taken=201)
    assert [(row["measured"], row["power"]) for row in rows_of(client)[-2:]] == [(20, 17), (20, 11)]


def test_readings_that_no_twin_takes_are_counted_with_the_cause(fed):
    client, offer = fed()
    client.delete("/v1/twins/r1")
    offer("measured", 20.0, NOON)
    feed_once(client, state="no_twin", dropped=1)
    client.post(
        "/v1/twins", json={"id": "r1", "model": client.get("/v1/models").json()["models"][0]["id"], "at": AT}
    )
    client.post("/v1/twins/r1/observations", json={"time": 0})
    for k in (0, 1, 2):
        offer("measured", 20.0, NOON + k)
    assert "one clock" in feed_once(client, bad=3)["last_skipped"]


def test_readings_outlast_a_locked_database_and_a_flood_is_bounded(fed, data, monkeypatch):
    monkeypatch.setattr(limits, "WAITING_READINGS_OF_A_FEED", 50)
    monkeypatch.setattr(_store, "_SECONDS_TO_WAIT_FOR_LOCK", 0.05)
    client, offer = fed()
    with closing(sqlite3.connect(data / DATABASE, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        offer("power", 11.0, NOON - 1)
        for k in range(5_000):
            offer("measured", 20.0, NOON + k)
        assert "locked" in feed_once(client, state="faulty", dropped=4_951)["problem"]
    feed_once(client, state="live", taken=50, waiting=0)
    assert [(row["time"], row["power"]) for row in rows_of(client)] == [
        (NOON + k, 11) for k in range(4_950, 5_000)
    ]
