"""Feeds from a real mosquitto."""

import base64
import hashlib
import importlib.util
import json
import time

import pytest

from tests.service.feeds.plant import (
    PASSWORD,
    Broker,
    add_twins,
    feed_once,
    feeds_of,
    missing,
    rows_of,
    write_certificate,
)
from tests.service.helpers import TOKEN, followed, metrics_of, readings, wait_for


@pytest.fixture
def broker(tmp_path):
    if not importlib.util.find_spec("paho"):
        missing("paho-mqtt")
    with Broker(tmp_path) as broker:
        yield broker


def feed(broker, signals='measured = "rig/temperature"\npower = "rig/power"', keys="", twin="r1"):
    return f'[[feed]]\ntwin = "{twin}"\nsource = "{broker.address}"\n{keys}\n[feed.signals]\n{signals}\n'


def test_a_broker_that_is_down_at_first_and_is_killed_later(broker, start, tmp_path, model_file):
    with start(feeds=feeds_of(tmp_path, feed(broker))) as client:
        assert broker.address in feed_once(client, state="down", age=None)["problem"]
        broker.start()
        feed_once(client, state="no_twin")
        add_twins(client, model_file, "r1")
        for first in (0, 50):
            feed_once(client, problem=None)
            with broker.client() as rig:
                for k in range(first, first + 50):
                    rig.publish("rig/temperature", 20 + k / 100)
                feed_once(client, state="live", taken=first + 50)
            broker.kill()
            assert feed_once(client, state="down")["age"] < 60
            (health,) = client.get("/health").json()["feeds"]
            assert (health["twin"], health["state"], health["age"] > 0) == ("r1", "down", True)
            assert metrics_of(client)["genmodel_feed_up", "1", "r1"] == 0
            broker.start()
        rows = rows_of(client)
        assert [row["measured"] for row in rows] == [20 + k / 100 for k in range(100)]
        assert rows[-1]["time"] == pytest.approx(time.time(), abs=60)
        feed_once(client, state="live")
        found = metrics_of(client)
        assert (found["genmodel_feed_up", "1", "r1"], found["genmodel_observations_total",]) == (1, 100)
        assert found["genmodel_feed_age_seconds", "1", "r1"] > 0


def test_stamped_signals_that_come_apart_give_the_librarys_twin(broker, start, tmp_path, model, model_file):
    signals = """
        measured = { topic = "t", path = "sensors[1].value", time_path = "at", unit = "°F" }
        power = { topic = "p", path = "p", time_path = "ms", unit = "W" }
    """
    began = round(time.time()) - 500
    rows = [{**row, "time": began + row["time"]} for row in readings(60)]
    with start(feeds=feeds_of(tmp_path, feed(broker.start(), signals))) as client, broker.client() as rig:
        add_twins(client, model_file, "r1")
        feed_once(client, state="waiting")
        for k, row in enumerate(rows):
            stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(row["time"]))
            rig.publish("t", json.dumps({"at": stamp, "sensors": [0, {"value": row["measured"] * 1.8 + 32}]}))
            if k == 30:
                rig.publish("t", json.dumps({"at": began + 86_400, "sensors": [0, {"value": 70}]}))
        assert "s ahead" in feed_once(client, taken=60, bad=1)["last_skipped"]
        # The power is sent only when it changes, and only after the twin has gone past.
        for row in rows[::25]:
            rig.publish("p", json.dumps({"ms": 1000 * row["time"], "p": 1000 * row["power"]}))
        assert feed_once(client, taken=63)["signals"]["power"]["value"] == 20
        assert [(row["time"], row["power"]) for row in rows_of(client)] == [
            (r["time"], r["power"]) for r in rows
        ]
        assert client.get("/v1/twins/r1").json()["temperature"] == pytest.approx(
            followed(model, rows).temperature
        )


def test_retained_and_bad_payloads_are_no_readings(broker, start, tmp_path, model_file):
    bad = [b"", b"nan", b"1e999", b"\xff", b"hot", b"-300", b"1,500", b'{"value": 20}', b"1" * 70_000]
    with broker.start().client() as rig:
        rig.publish("rig/temperature", 500, retain=True)
        rig.publish("rig/power", 11, qos=1, retain=True).wait_for_publish()
        with start(TOKEN, feeds_of(tmp_path, feed(broker))) as client:
            assert client.get("/health").json()["feeds"][0]["twin"] is None
            client.headers["Authorization"] = f"Bearer {TOKEN}"
            assert client.get("/health").json()["feeds"][0]["twin"] == "r1"
            add_twins(client, model_file, "r1")
            feed_once(client, stale=2, state="waiting", age=None)
            for payload in [*bad, b" 21,5\0"]:
                rig.publish("rig/temperature", payload)
            feed_once(client, bad=len(bad), taken=1)
            # The heater is still at the power that was retained.
            assert [(row["measured"], row["power"]) for row in rows_of(client)] == [(21.5, 11)]
            assert metrics_of(client)["genmodel_feed_readings_total", "1", "bad", "r1"] == len(bad)


def test_estimates_forecasts_and_alarms_are_published(broker, start, tmp_path, model_file):
    publish = '[feed.publish]\ntopic = "twins/r1"\nevery = 0.1\nforecast = [0, 300]'
    feeds = feeds_of(tmp_path, feed(broker.start(), 'measured = "t"', "stale_after = 1") + publish)
    with broker.client() as rig, start(feeds=feeds) as client:

        def last(kind):
            return rig.heard.get(f"twins/r1/{kind}", [{}])[-1]

        wait_for(lambda: last("alarms").get("feed") == "no_twin", "the alarm")
        add_twins(client, model_file, "r1")
        for _ in range(30):
            rig.publish("t", 400)
        wait_for(lambda: last("estimate").get("observations") == 30, "the estimate")
        assert last("estimate") == client.get("/v1/twins/r1").json()
        forecast = client.post("/v1/twins/r1/forecast", json={"time_from_now": [0, 300]}).json()
        wait_for(lambda: last("forecast") == forecast, "the forecast")
        wait_for(lambda: {"feed", "disagrees"} <= set(last("alarms")["alarms"]), "both alarms")
        assert last("alarms")["feed"] == "silent"
        assert metrics_of(client)["genmodel_twin_disagrees", "r1"] == 1


@pytest.mark.usefixtures("broker")
def test_tls_and_log_in_keep_their_secrets(start, tmp_path, model_file, monkeypatch, caplog):
    for name in ("server", "stranger"):
        write_certificate(tmp_path, name)
    write_certificate(tmp_path, "client", PASSWORD)
    salt = b"twelve bytes"
    hashed = (
        base64.b64encode(part).decode() for part in (salt, hashlib.sha512(PASSWORD.encode() + salt).digest())
    )
    (tmp_path / "users").write_text("twin:$6${}${}\n".format(*hashed))
    files = {
        "password_file": "users",
        "certfile": "server.pem",
        "keyfile": "server-key.pem",
        "cafile": "client.pem",
    }
    monkeypatch.setenv("RIGHT", PASSWORD)
    monkeypatch.setenv("WRONG", f"not-{PASSWORD}")

    def log_in(client):
        client.username_pw_set("twin", PASSWORD)
        client.tls_set(
            *(tmp_path / f"{name}.pem" for name in ("server", "client", "client-key")),
            keyfile_password=PASSWORD,
        )

    def feeds(variable, trusted):
        login = f"""
            [connection."{broker.address}"]
            username = "twin"
            password_env = "{variable}"
            ca_file = "{trusted}.pem"
            certificate = "client.pem"
            private_key = "client-key.pem"
            private_key_password_env = "RIGHT"
        """
        return feeds_of(tmp_path, feed(broker) + login)

    with Broker(
        tmp_path, "require_certificate true", *(f"{k} {tmp_path / v}" for k, v in files.items())
    ) as broker:
        broker.start().address = broker.address.replace("mqtt", "mqtts")
        for variable, trusted, words in [
            ("WRONG", "server", "refused the log-in"),
            ("RIGHT", "stranger", "verify"),
        ]:
            with start(feeds=feeds(variable, trusted)) as client:
                status = feed_once(client, state="down")
                assert words in status["problem"] and words in caplog.text
                assert PASSWORD not in f"{status}{caplog.text}{feeds(variable, trusted)}"
        with start(feeds=feeds("RIGHT", "server")) as client, broker.client(log_in) as rig:
            add_twins(client, model_file, "r1")
            feed_once(client, state="waiting")
            rig.publish("rig/temperature", 21)
            feed_once(client, taken=1)
