"""Feeds from a real OPC UA server."""

import importlib.util
import time

import pytest

from tests.service.feeds.plant import (
    PASSWORD,
    Plc,
    add_twins,
    feed_once,
    feeds_of,
    missing,
    rows_of,
    write_certificate,
)
from tests.service.helpers import wait_for

ONLY_READING = {
    *(
        "OpenSecureChannel",
        "CloseSecureChannel",
        "GetEndpoints",
        "CreateSession",
        "ActivateSession",
        "CloseSession",
    ),
    *("Read", "CreateSubscription", "CreateMonitoredItems", "Publish", "DeleteSubscriptions"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not importlib.util.find_spec("asyncua"):
        missing("asyncua")
    folder = tmp_path_factory.mktemp("plc")
    write_certificate(folder, "server")
    write_certificate(folder, "client", PASSWORD)
    return folder


def feed(twin, source, keys="stale_after = 3000", top="ns=2;s=Top"):
    signals = f'measured = {{ node = "{top}", scale = 0.1 }}\npower = "nsu=urn:plant;s=Power"'
    return f'[[feed]]\ntwin = "{twin}"\nsource = "{source}"\n{keys}\n[feed.signals]\n{signals}\n'


def login(source, variable):
    return f"""
        [connection."{source}"]
        username = "twin"
        password_env = "{variable}"
        certificate = "client.pem"
        private_key = "client-key.pem"
        private_key_password_env = "RIGHT"
        server_certificate = "server.pem"
    """


def test_a_plc_from_before_its_start_to_after_its_restart(folder, start, model_file, monkeypatch, caplog):
    """One test, because a server takes seconds to start. Each path is a connection of its own."""
    monkeypatch.setenv("RIGHT", PASSWORD)
    monkeypatch.setenv("WRONG", f"not-{PASSWORD}")
    with Plc(folder) as plc:
        text = feed("r1", plc.address) + feed("steady", f"{plc.address}/steady", "stale_after = 2")
        text += feed("misspelt", plc.address, top="ns=2;s=Tpo")
        for twin, variable in {"secure": "RIGHT", "refused": "WRONG"}.items():
            text += feed(twin, f"{plc.address}/{twin}") + login(f"{plc.address}/{twin}", variable)
        with start(feeds=feeds_of(folder, text)) as client:
            add_twins(client, model_file, "r1", "steady", "misspelt", "secure", "refused")
            feed_once(client, state="down")
            plc.start()
            for twin in ("r1", "secure"):
                feed_once(client, twin, state="waiting", stale=2, taken=0)
            assert "BadNodeIdUnknown" in feed_once(client, "misspelt", state="faulty")["problem"]
            wait_for(lambda: "Denied" in feed_once(client, "refused", state="down")["problem"], "the refusal")
            # A value that stands still is read again, and is then a reading of the present.
            feed_once(client, "steady", state="live")
            steady = next(row for row in rows_of(client, "steady") if row["measured"])
            assert (steady["measured"], steady["time"]) == (500, pytest.approx(time.time(), abs=60))

            began = round(time.time()) - 40
            for k, quality in enumerate(["Good", "BadSensorFailure", "UncertainLastUsableValue"]):
                plc.set("Top", 200 + k, began + k, quality)
            assert "UncertainLastUsableValue" in feed_once(client, state="faulty", bad=2)["problem"]
            plc.set("Power", 12, began + 3)
            called = plc.set("Top", 210, began + 3)
            for twin in ("r1", "secure"):
                feed_once(client, twin, state="live", taken=3)
                found = [
                    (row["time"] - began, row["measured"], row["power"]) for row in rows_of(client, twin)
                ]
                assert found == [(0, 20, 21), (3, 21, 12)]
            assert {"Publish"} < set(called) <= ONLY_READING

            # These stamps are behind our clock, and so must be the times of the values that are read again.
            def times_read():
                return [row["time"] for row in rows_of(client, "steady") if row["measured"] == 21]

            assert wait_for(lambda: times_read()[1:], "a value read again")[0] < time.time() - 30

            plc.kill()
            feed_once(client, state="down")
            plc.start()
            feed_once(client, state="live", stale=4)
            plc.set("Top", 220, began + 9)
            feed_once(client, taken=4)
            assert rows_of(client)[-1]["measured"] == 22
            assert PASSWORD not in caplog.text + client.get("/v1/feeds").text
