"""A broker and an OPC UA server on the loopback, as processes that tests kill and start again."""

import datetime
import getpass
import ipaddress
import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from genmodel.service._feeds._file import read_feeds
from tests.service.helpers import AT, wait_for

PASSWORD = "swordfish-of-the-tests"


def missing(what):
    stop = pytest.fail if os.environ.get("GENMODEL_REQUIRE_FEEDS") == "1" else pytest.skip
    stop(f"needs {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class _Program:
    process = None

    def __enter__(self):
        return self

    def kill(self, *_):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    __exit__ = kill


class Broker(_Program):
    def __init__(self, folder, *settings):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        if self._program is None:
            missing("mosquitto")
        self.port, self._file = free_port(), folder / "mosquitto.conf"
        self.address = f"mqtt://127.0.0.1:{self.port}"
        # Started by root, it would otherwise become a user who cannot read the test's files.
        lines = [f"user {getpass.getuser()}", "log_dest none", f"listener {self.port} 127.0.0.1"]
        self._file.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))

    def start(self):
        self.process = subprocess.Popen([self._program, "-c", self._file])
        wait_for(lambda: self.process.poll() is not None or is_open(self.port), "the broker")
        assert self.process.poll() is None
        return self

    @contextmanager
    def client(self, prepare=lambda client: None):
        """`client.heard` holds the JSON of the messages under twins/, by topic."""
        from paho.mqtt.client import CallbackAPIVersion, Client

        client, subscribed = Client(CallbackAPIVersion.VERSION2), []
        client.heard = {}
        client.on_connect = lambda *_: client.subscribe("twins/#")
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda *call: client.heard.setdefault(call[2].topic, []).append(
            json.loads(call[2].payload)
        )
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            wait_for(lambda: subscribed, "the test's own client")
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


class Plc(_Program):
    """See plc.py."""

    def __init__(self, folder):
        self.port, self._folder = free_port(), folder
        self.address = f"opc.tcp://127.0.0.1:{self.port}"

    def start(self):
        command = [
            sys.executable,
            "-P",
            Path(__file__).with_name("plc.py"),
            self.address,
            self._folder,
            PASSWORD,
        ]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout.readline() == "ready\n"
        return self

    def set(self, node, value, stamp, quality="Good"):
        """Returns the services that clients have called so far."""
        print(json.dumps([node, value, stamp, quality]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def write_certificate(folder, name, password=None):
    """NAME.pem, signed by itself for 127.0.0.1 and urn:NAME, and NAME-key.pem."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa

    key, now = rsa.generate_private_key(65537, 2048), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    names = [x509.UniformResourceIdentifier(f"urn:{name}"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    day = datetime.timedelta(1)
    certificate = (
        x509.CertificateBuilder(
            subject, subject, key.public_key(), x509.random_serial_number(), now - day, now + day
        )
        .add_extension(x509.SubjectAlternativeName(names), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    lock = (
        serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    )
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}-key.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock))


def feeds_of(folder, text):
    (folder / "feeds.toml").write_text(f"version = 1\n{text}", "utf-8")
    return read_feeds(folder / "feeds.toml")


def add_twins(client, model_file, *names):
    model_id = client.post("/v1/models", content=model_file).json()["id"]
    for name in names:
        client.post("/v1/twins", json={"id": name, "model": model_id, "at": AT}).raise_for_status()


def feed_once(client, twin="r1", **wanted):
    """The twin's feed, once its status has those values."""

    def find():
        (found.status,) = client.get("/v1/feeds", params={"twin": twin}).json()["feeds"]
        return wanted.items() <= found.status.items()

    found = type("Last", (), {"__str__": lambda self: f"{wanted} in {self.status}"})()
    wait_for(find, found)
    return found.status


def rows_of(client, twin="r1"):
    return client.get(f"/v1/twins/{twin}/history").json()["observations"]
