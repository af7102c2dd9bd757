"""The feeds file: its keys, and what to say when one is wrong. It alone says where the service connects."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from genmodel._arguments import folded
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._toml import read_toml
from genmodel._version import __version__
from genmodel.service import _limits as limits
from genmodel.service._feeds._addresses import Address, Endpoint, Login, address_of, node_of
from genmodel.service._feeds._payloads import keys_of
from genmodel.service._twins._schemas import TWIN_ID

VERSION = 1

_Seconds = Annotated[float, Field(ge=0.1, le=1e7)]
_Text = Annotated[str, Field(min_length=1, max_length=1_000)]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Signal(_Keys):
    topic: _Text | None = None
    node: _Text | None = None
    path: _Text | None = None
    time_path: _Text | None = None
    unit: _Text | None = None
    scale: float = 1.0
    offset: float = 0.0


class Publishing(_Keys):
    topic: _Text
    broker: _Text | None = None
    every: _Seconds = 5.0
    forecast: Annotated[list[Annotated[float, Field(ge=0, le=1e8)]], Field(max_length=1_000)] = []


class _FeedKeys(_Keys):
    twin: _Text
    source: _Text
    signals: Annotated[dict[str, Any], Field(min_length=1, max_length=128)]
    clock: Literal["source", "arrival"] = "source"
    stale_after: _Seconds = 60.0
    publish: dict[str, Any] | None = None


class _ConnectionKeys(_Keys):
    username: _Text | None = None
    username_env: _Text | None = None
    password_env: _Text | None = None
    ca_file: _Text | None = None
    certificate: _Text | None = None
    private_key: _Text | None = None
    private_key_password_env: _Text | None = None
    server_certificate: _Text | None = None
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] | None = None


class _FeedsFile(_Keys):
    version: int
    feed: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=limits.FEEDS)]
    connection: dict[str, dict[str, Any]] = {}


@dataclass(frozen=True)
class FeedSettings:
    twin: str
    source: Endpoint
    signals: dict[str, Signal]
    stamped_by_source: bool
    stale_after: float
    publish: Publishing | None
    broker: Endpoint | None


_Table = TypeVar("_Table", bound=_Keys)
_HOMES = {
    **dict.fromkeys(Signal.model_fields, 'in a signal, as in measured = { topic = "rig/t", unit = "F" }'),
    **dict.fromkeys(Publishing.model_fields.keys() - {"topic"}, "under [feed.publish]"),
    **dict.fromkeys(_FeedKeys.model_fields, "directly under [[feed]]"),
    **dict.fromkeys(_ConnectionKeys.model_fields, 'under [connection."ADDRESS"]'),
    "version": "at the top of the file",
}
_SHAPES = {
    "feed": "Begin each feed with [[feed]], in double brackets.",
    "signals": 'List them under [feed.signals], as in measured = "rig/temperature".',
    "connection": 'Begin each with [connection."ADDRESS"], the address between quotes.',
}
_NO_SECRETS = 'Keep it out of the file: set a variable, and name that in password_env = "VARIABLE".'


def read_feeds(path: Path) -> tuple[FeedSettings, ...]:
    raw = read_toml(path, "a feeds file", "Give each signal on one line, or run a second service.")
    _check_version(raw.get("version"), path)
    file = _checked(_FeedsFile, raw, str(path))
    logins = {}
    for text, keys in file.connection.items():
        address = address_of(text, f"{path}, [connection]")
        place = f'{path}, [connection."{address}"]'
        logins[address] = _login(_checked(_ConnectionKeys, keys, place), address, path.parent, place)
    feeds = tuple(_feed(keys, logins, f"{path}, feed {number}") for number, keys in enumerate(file.feed, 1))
    _check_together(feeds, logins, path)
    return feeds


def _check_version(version: object, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise GenmodelError(f"{path}: does not state its version. Begin the file with version = {VERSION}.")
    if version > VERSION:
        raise GenmodelError(
            f"{path}: has version {version}, for a newer genmodel; this one ({__version__}) reads "
            f"feeds files up to version {VERSION}. Upgrade genmodel."
        )


def _checked(table: type[_Table], keys: object, place: str) -> _Table:
    """Values are never quoted, because a misplaced one may be a secret."""
    try:
        return table.model_validate(keys)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling says more.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = str(problem["loc"][0]) if problem["loc"] else "it"
    if problem["type"] == "extra_forbidden":
        advice = did_you_mean(key, table.model_fields) or f" Its keys are {', '.join(table.model_fields)}."
        if key in ("password", "private_key_password"):
            advice = f" {_NO_SECRETS}"
        elif key in _HOMES:
            advice = f" It belongs {_HOMES[key]}."
        raise GenmodelError(f"{place}: has no key {key!r:.60}.{advice}")
    cause = "is missing" if problem["type"] == "missing" else re.sub(r"^\w+ should", "must", problem["msg"])
    raise GenmodelError(f"{place}: {key} {cause}. {_SHAPES.get(key, '')}".rstrip())


def _feed(keys: dict[str, Any], logins: dict[Address, Login], place: str) -> FeedSettings:
    def endpoint(text: str) -> Endpoint:
        address = address_of(text, place)
        return Endpoint(address, logins.get(address, Login()))

    feed = _checked(_FeedKeys, keys, place)
    if not TWIN_ID.fullmatch(feed.twin):
        raise GenmodelError(f"{place}: {feed.twin!r:.80} cannot be a twin's id. GET /v1/twins lists them.")
    place, source = f"{place} ({feed.twin})", endpoint(feed.source)
    if len(set(map(folded, feed.signals))) < len(feed.signals):
        raise GenmodelError(f"{place}: two signals differ only in letter case. Give each once.")
    for name in feed.signals.keys() & {"stale_after", "clock", "twin"}:
        raise GenmodelError(f"{place}: {name} is no signal. It belongs above [feed.signals].")
    signals = {
        name: _signal(given, source.address, f"{place}, signal {name!r:.60}")
        for name, given in feed.signals.items()
    }
    publish = broker = None
    if feed.publish is not None:
        publish = _checked(Publishing, feed.publish, f"{place}, [feed.publish]")
        broker = endpoint(publish.broker or feed.source)
        if not broker.address.is_mqtt:
            raise GenmodelError(
                f"{place}: nothing is ever written to an OPC UA server. "
                'Under [feed.publish], give broker = "mqtt://HOST".'
            )
        _check_topic(publish.topic, f"{place}, [feed.publish]")
        if publish.forecast != sorted(set(publish.forecast)):
            raise GenmodelError(f"{place}: forecast must list rising seconds from now, such as [60, 300].")
    return FeedSettings(feed.twin, source, signals, feed.clock == "source", feed.stale_after, publish, broker)


def _signal(given: object, address: Address, place: str) -> Signal:
    key, foreign = ("topic", ["node"]) if address.is_mqtt else ("node", ["topic", "path", "time_path"])
    if not isinstance(given, str | dict):
        raise GenmodelError(
            f"{place}: give a {key} between quotes. A constant condition belongs to the twin itself."
        )
    signal = _checked(Signal, {key: given} if isinstance(given, str) else given, place)
    for name in foreign:
        if getattr(signal, name) is not None:
            raise GenmodelError(f"{place}: a signal from {address.scheme} has no {name}. Give its {key}.")
    if signal.topic is not None:
        _check_topic(signal.topic, place)
    elif signal.node is not None:
        node_of(signal.node, place)
    else:
        raise GenmodelError(f"{place}: {key} is missing.")
    if signal.time_path and not signal.path:
        raise GenmodelError(f"{place}: has a time_path, so its payload is JSON. Give the value's path too.")
    for path in filter(None, (signal.path, signal.time_path)):
        keys_of(path, place)
    if not signal.scale:
        raise GenmodelError(f"{place}: scale is 0, which would erase every value. Give the factor.")
    return signal


def _check_topic(topic: str, place: str) -> None:
    if re.search(r"[+#\x00-\x1f\x7f-\x9f]", topic):
        raise GenmodelError(
            f"{place}: the topic {topic!r:.80} has a wildcard or a control character. Name one topic."
        )


def _login(keys: _ConnectionKeys, address: Address, folder: Path, place: str) -> Login:
    def secret(key: str) -> str | None:
        variable = getattr(keys, key)
        if variable is not None and not (variable.isprintable() and os.environ.get(variable)):
            # What is not spelt like a variable may be the secret itself.
            named = f" {variable}" if re.fullmatch(r"[A-Z]+(_[A-Z0-9]+)+", variable) else ""
            raise GenmodelError(
                f"{place}: the environment variable{named} that {key} names is not set. Set it."
            )
        return variable and os.environ[variable]

    def file(key: str) -> Path | None:
        name = getattr(keys, key)
        if name is not None and not os.path.isfile(folder / name):  # noqa: PTH113  (it never raises)
            raise GenmodelError(
                f"{place}: there is no file for {key}. Its path counts from {folder.resolve()}."
            )
        return name and (folder / name).resolve()

    given = keys.model_fields_set
    of_tls, of_opc = {"ca_file", "certificate", "private_key"}, {"server_certificate", "policy"}
    for key in given & {"mqtt": of_tls | of_opc, "mqtts": of_opc, "opc.tcp": {"ca_file"}}[address.scheme]:
        hint = (
            "For TLS, write mqtts:// here and in the feeds."
            if key in of_tls and address.is_mqtt
            else "Leave it out."
        )
        raise GenmodelError(f"{place}: {key} does not apply to {address.scheme}. {hint}")
    together = {"certificate", "private_key"} | (set() if address.is_mqtt else {"server_certificate"})
    if given & (together | {"policy", "private_key_password_env"}) and not given >= together:
        raise GenmodelError(
            f"{place}: {min(together - given)} is missing. Give {', '.join(sorted(together))} together."
        )
    users = given & {"username", "username_env"}
    if len(users) > 1 or ("password_env" in given and not users):
        raise GenmodelError(f"{place}: give one of username and username_env.")
    return Login(
        username=keys.username or secret("username_env"),
        password=secret("password_env"),
        ca_file=file("ca_file"),
        certificate=file("certificate"),
        private_key=file("private_key"),
        private_key_password=secret("private_key_password_env"),
        server_certificate=file("server_certificate"),
        policy=keys.policy or Login.policy,
    )


def _check_together(feeds: tuple[FeedSettings, ...], logins: dict[Address, Login], path: Path) -> None:
    used = {endpoint.address for feed in feeds for endpoint in (feed.source, feed.broker) if endpoint}
    for address in logins.keys() - used:
        hint = did_you_mean(address, map(str, used))
        raise GenmodelError(f'{path}: no feed uses [connection."{address}"]. Spell it as the feeds do.{hint}')
    topics = {(feed.source.address, signal.topic) for feed in feeds for signal in feed.signals.values()}
    given = set()
    for feed in feeds:
        for name in feed.signals:
            if (feed.twin, folded(name)) in given:
                raise GenmodelError(f"{path}: two feeds give {name!r} to the twin {feed.twin!r}. Keep one.")
            given.add((feed.twin, folded(name)))
        for topic in published_topics(feed.publish).values() if feed.publish and feed.broker else ():
            assert feed.broker is not None
            if (feed.broker.address, topic) in topics:
                raise GenmodelError(
                    f"{path}: the twin {feed.twin!r} would publish to {topic!r}, which a feed reads or "
                    "publishes to. Give it a topic of its own."
                )
            topics.add((feed.broker.address, topic))


def published_topics(publish: Publishing) -> dict[str, str]:
    return {kind: f"{publish.topic.rstrip('/')}/{kind}" for kind in ("estimate", "forecast", "alarms")}
