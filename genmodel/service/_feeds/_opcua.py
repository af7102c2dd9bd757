"""An OPC UA server as a source. It is only ever read and subscribed to."""

import asyncio
import logging
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from genmodel.service._feeds import _payloads as payloads
from genmodel.service._feeds._addresses import Endpoint, node_of
from genmodel.service._feeds._inbox import Inbox
from genmodel.service._feeds._source import SECONDS_TO_ANSWER, Source

_PUBLISHING_MILLISECONDS = 250
_SAMPLING_MILLISECONDS = 100
# Changes that the server keeps for us between two deliveries.
_QUEUE_ON_SERVER = 100
# A PLC has few sessions, and must not keep those of lost connections for long.
_SESSION_MILLISECONDS = 30_000
_SECONDS_BETWEEN_CHECKS = 1.0
_NODES_A_REQUEST = 100


class OpcUaSource(Source):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        library = logging.getLogger("asyncua")
        # It would log a traceback at each failed attempt, which `problem` says once.
        library.setLevel(library.level or logging.CRITICAL)

    def converse(self) -> None:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._converse())

    async def _converse(self) -> None:
        client = Client(str(self.address), timeout=SECONDS_TO_ANSWER)
        client.name = client.description = "genmodel"
        client.session_timeout = _SESSION_MILLISECONDS
        try:
            async with asyncio.timeout(2 * SECONDS_TO_ANSWER):
                await self._prepare_login(client)
                await client.connect()
                session = _Session(self, client)
                await session.subscribe()
            while not self.stopping.is_set():
                async with asyncio.timeout(2 * SECONDS_TO_ANSWER):
                    await session.check()
                self.note_connected()
                await asyncio.to_thread(self.stopping.wait, _SECONDS_BETWEEN_CHECKS)
        finally:
            self.connected = False
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), _SECONDS_BETWEEN_CHECKS)
            with suppress(Exception):
                client.disconnect_socket()

    async def _prepare_login(self, client: Client) -> None:
        login = self.login
        if login.username is not None:
            client.set_user(login.username)
            client.set_password(login.password or "")
        if login.certificate is None:
            return
        # A server refuses a client that calls itself otherwise than its certificate does.
        certificate = await uacrypto.load_certificate(str(login.certificate))
        with suppress(x509.ExtensionNotFound, IndexError):
            names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        await client.set_security(
            getattr(security_policies, f"SecurityPolicy{login.policy}"),
            str(login.certificate),
            str(login.private_key),
            login.private_key_password,
            str(login.server_certificate),
            ua.MessageSecurityMode.SignAndEncrypt,
        )


class _Session:
    """The subscription of one connection. asyncua calls the two methods named `…_notification`."""

    def __init__(self, source: OpcUaSource, client: Client) -> None:
        self._source, self._client = source, client
        self._unwatched = set(source.listeners)
        self._spellings: dict[Any, set[str]] = {}
        # When each node last gave a value, on the monotonic clock.
        self._heard: dict[Any, float] = {}
        # Seconds by which the server's clock, and each feed's newest stamp, were ahead of our clock.
        self._server_lead = 0.0
        self._leads: dict[Inbox, float] = {}
        self._ended: str | None = None

    async def subscribe(self) -> None:
        clock = await self._client.get_node(ua.ObjectIds.Server_ServerStatus_CurrentTime).read_value()
        self._server_lead = (_unix_time(clock) or time.time()) - time.time()
        self._subscription = await self._client.create_subscription(_PUBLISHING_MILLISECONDS, self)

    async def check(self) -> None:
        """Fails if the server has gone. A PLC that is starting may offer its nodes only after a while."""
        namespaces = await self._client.get_namespace_array()
        if self._ended:
            raise ConnectionError(self._ended)
        await self._watch(namespaces)
        await self._read_unchanged()

    async def _watch(self, namespaces: list[str]) -> None:
        wanted = []
        for text in sorted(self._unwatched):
            namespace, identifier = node_of(text)
            if isinstance(namespace, str) and namespace not in namespaces:
                self._source.note_trouble(text, f"the server has no namespace {namespace!r}")
                continue
            index = namespaces.index(namespace) if isinstance(namespace, str) else namespace
            node = self._client.get_node(f"ns={index};{identifier}")
            self._spellings.setdefault(node.nodeid, set()).add(text)
            wanted.append(node)
        for nodes in _in_requests(list({node.nodeid: node for node in wanted}.values())):
            results = await self._subscription.subscribe_data_change(
                nodes, queuesize=_QUEUE_ON_SERVER, sampling_interval=_SAMPLING_MILLISECONDS
            )
            for node, result in zip(nodes, results, strict=True):
                for text in self._spellings[node.nodeid]:
                    if isinstance(result, ua.StatusCode):
                        self._source.note_trouble(
                            text, f"the server refuses the node {text!r} ({result.name})"
                        )
                    else:
                        self._unwatched.discard(text)

    async def _read_unchanged(self) -> None:
        """A subscription reports changes only. But that a value stands still is news to a twin as well."""
        due = [
            self._client.get_node(node)
            for node, heard in self._heard.items()
            if time.monotonic() - heard > min(i.settings.stale_after for i, _ in self._listeners(node)) / 2
        ]
        for nodes in _in_requests(due):
            for node, data in zip(nodes, await self._client.read_attributes(nodes), strict=True):
                self._pass_on(node.nodeid, data, changed=False)

    def datachange_notification(self, node: Any, value: Any, notification: Any) -> None:
        self._pass_on(node.nodeid, notification.monitored_item.Value, changed=True)

    def status_change_notification(self, notification: Any) -> None:
        self._ended = f"the subscription ended ({notification.Status.name})"

    def _pass_on(self, node: Any, data: Any, *, changed: bool) -> None:
        # The first value is the one that the server had, however old.
        now, stored = self._source.arrival(), node not in self._heard
        self._heard[node] = time.monotonic()
        status = data.StatusCode or ua.StatusCode()
        trouble = None if status.is_good() else f"its quality is {status.name}"
        own_stamp = _unix_time(data.SourceTimestamp) or _unix_time(data.ServerTimestamp)
        for inbox, name in self._listeners(node):
            # A value that stands still keeps its old stamp. It holds now, on the clock of the feed's others.
            stamp = own_stamp if changed else now + self._leads.get(inbox, self._server_lead)
            try:
                if trouble:
                    raise payloads.Unusable(trouble)
                value = payloads.scalar(data.Value and data.Value.Value)
                if inbox.offer(name, value, now, stamp, stored=stored) and stamp and not stored:
                    self._leads[inbox] = stamp - now
            except payloads.Unusable as reason:
                inbox.skip(name, str(reason))
        for text in self._spellings[node]:
            self._source.note_trouble(text, trouble)

    def _listeners(self, node: Any) -> list[Any]:
        return [listener for text in self._spellings[node] for listener in self._source.listeners[text]]


def _unix_time(moment: datetime | None) -> float | None:
    """OPC UA counts in UTC, and writes the year 1601 for no time at all."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment and moment.year > 1601 else None


def _in_requests(nodes: list[Any]) -> list[list[Any]]:
    return [nodes[first : first + _NODES_A_REQUEST] for first in range(0, len(nodes), _NODES_A_REQUEST)]
