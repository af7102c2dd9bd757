"""Where a source is, and how to log in to it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from genmodel._errors import GenmodelError

_USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883, "opc.tcp": 4840}
_NODE = re.compile(r"(?:ns=(\d{1,5});|nsu=(.+?);)?(i=\d{1,10}|g=[0-9A-Fa-f-]{36}|[sb]=.+)")


class Address(NamedTuple):
    scheme: str
    host: str
    port: int
    path: str

    @property
    def is_mqtt(self) -> bool:
        return self.scheme != "opc.tcp"

    def __str__(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}{self.path}"


@dataclass(frozen=True, kw_only=True)
class Login:
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    certificate: Path | None = None
    private_key: Path | None = None
    private_key_password: str | None = field(default=None, repr=False)
    server_certificate: Path | None = None
    policy: str = "Basic256Sha256"


class Endpoint(NamedTuple):
    address: Address
    login: Login


def address_of(text: str, place: str) -> Address:
    if "@" in text:
        raise GenmodelError(
            f"{place}: an address holds a user or a password. Leave those out, and give username and "
            'password_env under [connection."ADDRESS"].'
        )
    try:
        parts = urlsplit(text.strip())
        host, port = parts.hostname or "", _USUAL_PORTS[parts.scheme] if parts.port is None else parts.port
        address = Address(parts.scheme, host, port, "" if parts.path == "/" else parts.path)
        extras = parts.query or parts.fragment or (address.is_mqtt and address.path)
        if parts.scheme in _USUAL_PORTS and re.fullmatch(r"[\w.:%-]+", host) and port and not extras:
            return address
    except (KeyError, ValueError):
        pass
    raise GenmodelError(
        f"{place}: {text.partition('?')[0]!r:.80} is no address. Write mqtt://HOST:1883, "
        "mqtts://HOST:8883 for TLS, or opc.tcp://HOST:4840."
    )


def node_of(text: str, place: str = "A signal") -> tuple[int | str, str]:
    """An OPC UA node's namespace, by index or by URI, and its identifier such as "s=Oven.Top"."""
    found = _NODE.fullmatch(text)
    if not found or int(found[1] or 0) >= 2**16 or (found[3][0] == "i" and int(found[3][2:]) >= 2**32):
        raise GenmodelError(
            f'{place}: {text!r:.80} is no node. Write it like "ns=2;s=Oven.Top" or "ns=3;i=1001".'
        )
    return found[2] or int(found[1] or 0), found[3]
