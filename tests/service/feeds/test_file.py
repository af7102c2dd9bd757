import sys
from pathlib import Path

import pytest

from genmodel import GenmodelError
from genmodel.service._feeds._file import read_feeds
from tests.service.feeds.plant import feeds_of

SAMPLE = Path(__file__).parents[1] / "samples" / "feeds-1.toml"
MQTT, OPC = "mqtt://127.0.0.1:1883", "opc.tcp://127.0.0.1:4840"


def feed(source=MQTT, keys="", signals='measured = "t"'):
    return f'[[feed]]\ntwin = "r1"\nsource = "{source}"\n{keys}\n[feed.signals]\n{signals}\n'


def connection(keys, source=MQTT):
    return feed(source, signals='measured = "i=1"') + f'[connection."{source}"]\n{keys}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_whole(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("BROKER_PASSWORD", "hunter2")
    (tmp_path / "feeds.toml").write_text(SAMPLE.read_text("utf-8"), encoding, newline="\r\n")
    first, second = read_feeds(tmp_path / "feeds.toml")
    assert (first.twin, str(first.source.address), first.stale_after) == ("r1", MQTT, 30)
    assert (first.source.login.username, first.source.login.password) == ("twin", "hunter2")
    measured = first.signals["measured"]
    assert (measured.topic, measured.path, measured.time_path, measured.unit) == (
        "rig/state",
        "sensors[0].value",
        "time",
        "F",
    )
    assert (first.publish.topic, first.publish.every, first.publish.forecast) == ("twins/r1", 2.5, [60, 300])
    assert first.broker == second.broker == first.source
    assert (str(second.source.address), second.stamped_by_source) == (f"{OPC}/plant", False)
    assert (second.signals["measured"].scale, second.signals["measured"].offset) == (0.1, -1.5)
    assert second.signals["power"].node == "nsu=urn:plant;i=1001"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "feed is missing"),
        (feed().replace("[[feed]]", "[feed]"), "double brackets"),
        (feed().replace("source", "sorce"), "Did you mean 'source'"),
        (feed().replace("r1", "r 1"), "cannot be a twin's id"),
        (feed(signals=""), "signals must"),
        *(
            (feed(source), "is no address")
            for source in ("127.0.0.1", "http://127.0.0.1", "mqtt://", f"{MQTT}/t", f"{MQTT}00")
        ),
        (feed(keys="stale_after = 0"), "stale_after must be greater"),
        (feed(keys='username = "me"'), 'belongs under [connection."ADDRESS"]'),
        (feed(signals="stale_after = 5"), "belongs above"),
        (feed(signals="loading = 90"), "belongs to the twin"),
        (feed(signals='measured = "rig/#"'), "wildcard"),
        (feed(signals='power = "a"\nPower = "b"'), "letter case"),
        (feed(signals='measured = { path = "v" }'), "topic is missing"),
        (feed(signals='measured = { topic = "t", time_path = "at" }'), "path too"),
        (feed(signals='measured = { topic = "t", path = "a..b" }'), "is no path"),
        (feed(signals='measured = { topic = "t", scale = 0 }'), "scale is 0"),
        (feed(OPC), "is no node"),
        (feed(OPC, signals='measured = { topic = "t" }'), "has no topic"),
        (feed(OPC, signals='measured = "i=1"') + '[feed.publish]\ntopic = "a"', "nothing is ever written"),
        (feed(signals='measured = "a/estimate"') + '[feed.publish]\ntopic = "a"', "which a feed reads"),
        (feed() + '[feed.publish]\ntopic = "a"\nforecast = [9, 1]', "rising"),
        (feed() + feed(), "two feeds give"),
        (feed() + '[connection."mqtts://127.0.0.1:1883"]', "no feed uses"),
        (connection('ca_file = "feeds.toml"'), "write mqtts://"),
        (connection('ca_file = "absent.pem"', "mqtts://127.0.0.1"), "no file for ca_file"),
        (connection('certificate = "a"\nprivate_key = "b"', OPC), "server_certificate is missing"),
        (
            connection('username = "me"\npassword_env = "NOT_SET"'),
            "NOT_SET that password_env names is not set",
        ),
        # Wherever a secret was put by mistake, the message does not repeat it.
        (feed("mqtt://me:hunter2@127.0.0.1"), "holds a user or a password"),
        (connection('password = "hunter2"'), "Keep it out of the file"),
        (connection("password = hunter2"), "is not TOML"),
        (connection('username = "me"\npassword_env = "hunter2"'), "is not set"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    with pytest.raises(GenmodelError, match=r"feeds\.toml") as raised:
        feeds_of(tmp_path, text)
    assert words in str(raised.value)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(("head", "words"), [("", "version = 1"), ("version = 2\n", "newer genmodel")])
def test_the_version_is_checked(tmp_path, head, words):
    (tmp_path / "feeds.toml").write_text(head + feed())
    with pytest.raises(GenmodelError, match=words):
        read_feeds(tmp_path / "feeds.toml")


@pytest.mark.parametrize(("source", "extra"), [(MQTT, "mqtt"), (OPC, "opcua")])
def test_a_missing_extra_is_named(start, tmp_path, monkeypatch, source, extra):
    monkeypatch.setitem(sys.modules, f"genmodel.service._feeds._{extra}", None)
    with (
        pytest.raises(GenmodelError, match=f"extra `{extra}`"),
        start(feeds=feeds_of(tmp_path, connection("", source))),
    ):
        pass
