"""An MQTT broker as a source, and as the place where estimates are published.

Sessions are clean and the quality of service is 0. A broker that queued messages during an outage would
deliver them all at once, and those without a time of their own would be taken for the present.
"""

import secrets
import ssl
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from genmodel._errors import GenmodelError
from genmodel.service._feeds import _payloads as payloads
from genmodel.service._feeds._addresses import Endpoint
from genmodel.service._feeds._source import SECONDS_TO_ANSWER, Source

_SECONDS_BETWEEN_LOOKS = 0.1
# Some hosted brokers take no more topics in one request.
_TOPICS_A_REQUEST = 8


class MqttSource(Source):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        self._tls = self._tls_context() if self.address.scheme == "mqtts" else None
        self._outbox: dict[str, bytes] = {}
        self._unconfirmed: dict[int | None, list[str]] = {}

    def _tls_context(self) -> ssl.SSLContext:
        login = self.login
        try:
            context = ssl.create_default_context(cafile=login.ca_file)
            if login.certificate:
                # Without any password, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(
                    login.certificate, login.private_key, login.private_key_password or ""
                )
        except OSError as error:
            raise GenmodelError(
                f"{self.address}: its certificates or its key cannot be loaded ({error}). Give PEM files, "
                "and private_key_password_env if the key has a password."
            ) from None
        return context

    def publish(self, topic: str, payload: bytes) -> None:
        """From any thread. Only each topic's newest payload waits."""
        self._outbox[topic] = payload

    def converse(self) -> None:
        client = Client(
            CallbackAPIVersion.VERSION2, f"genmodel{secrets.token_hex(6)}", reconnect_on_failure=False
        )
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        if self.login.username is not None:
            client.username_pw_set(self.login.username, self.login.password)
        if self._tls is not None:
            client.tls_set_context(self._tls)
        try:
            client.connect(self.address.host, self.address.port, keepalive=int(SECONDS_TO_ANSWER))
            deadline = time.monotonic() + SECONDS_TO_ANSWER
            while not self.stopping.is_set():
                if client.loop(_SECONDS_BETWEEN_LOOKS) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                    raise ConnectionError("the connection was lost")
                if not self.connected and time.monotonic() > deadline:
                    raise TimeoutError
                for topic in list(self._outbox) if self.connected and not client.want_write() else ():
                    client.publish(topic, self._outbox.pop(topic))
            client.disconnect()
        finally:
            if connection := client.socket():
                connection.close()

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            raise ConnectionError(f"the broker refused the log-in ({reason})")
        self._outbox.clear()
        self._unconfirmed, topics = {}, list(self.listeners)
        for first in range(0, len(topics), _TOPICS_A_REQUEST):
            some = topics[first : first + _TOPICS_A_REQUEST]
            self._unconfirmed[client.subscribe([(topic, 0) for topic in some])[1]] = some
        if not topics:
            self.note_connected()

    def _on_subscribe(
        self, client: Client, _: Any, request: int, reasons: list[Any], properties: Any
    ) -> None:
        for topic, reason in zip(self._unconfirmed.pop(request, ()), reasons, strict=False):
            self.note_trouble(topic, f"the broker refuses the topic {topic!r}" if reason.is_failure else None)
        if not self._unconfirmed:
            self.note_connected()

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        now, document = self.arrival(), None
        for inbox, name in self.listeners.get(message.topic, ()):
            signal, stamp = inbox.settings.signals[name], None
            try:
                if signal.path is None:
                    value = payloads.bare_value(payloads.text_of(message.payload))
                else:
                    document = document or payloads.document_of(payloads.text_of(message.payload))
                    value = payloads.at_path(document, signal.path)
                    if signal.time_path and inbox.settings.stamped_by_source:
                        stamp = payloads.unix_time(payloads.at_path(document, signal.time_path))
                inbox.offer(name, payloads.scalar(value), now, stamp, stored=bool(message.retain))
            except payloads.Unusable as reason:
                inbox.skip(name, str(reason))
