"""One connection to a broker or a server, in a thread that makes it anew for ever."""

import random
import threading
import time
from abc import ABC, abstractmethod
from collections import defaultdict

from genmodel.service._feeds._addresses import Endpoint
from genmodel.service._feeds._inbox import Inbox
from genmodel.service._refusals import log

SECONDS_TO_ANSWER = 10.0
_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 5.0
# A few steps of a float that holds Unix time.
_TICK_SECONDS = 1e-6


class Source(ABC):
    """`listeners` maps each topic or node to the feeds and signals that it serves."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.address, self.login = endpoint
        self.listeners: dict[str, list[tuple[Inbox, str]]] = defaultdict(list)
        self.connected = False
        self.problem: str | None = None
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self._run, name=str(self.address), daemon=True)
        self._last_arrival = 0.0

    def listen(self, inbox: Inbox) -> None:
        for name, signal in inbox.settings.signals.items():
            self.listeners[signal.topic or signal.node or ""].append((inbox, name))

    @abstractmethod
    def converse(self) -> None:
        """Make a new client, call `note_connected`, and pass values on until `stopping` or an error."""

    def note_connected(self) -> None:
        if self.problem:
            log.warning("%s: connected", self.address)
        self.connected, self.problem = True, None

    def note_trouble(self, topic_or_node: str, trouble: str | None) -> None:
        for inbox, name in self.listeners[topic_or_node]:
            if trouble:
                inbox.troubles[name] = trouble
            else:
                inbox.troubles.pop(name, None)

    def arrival(self) -> float:
        """Unix time, and never the same twice, so that each message of a burst is a reading of its own."""
        now = time.time()
        clock_set_back = now < self._last_arrival - 1
        self._last_arrival = now if clock_set_back else max(now, self._last_arrival + _TICK_SECONDS)
        return self._last_arrival

    def _run(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while not self.stopping.is_set():
            began = time.monotonic()
            try:
                self.converse()
            except Exception as error:
                # Whatever a library raises, a feed must not end with its thread.
                self._note_failure(error)
            lasted = time.monotonic() - began > _LONGEST_PAUSE_SECONDS
            pause = _FIRST_PAUSE_SECONDS if lasted else min(2 * pause, _LONGEST_PAUSE_SECONDS)
            self.connected = False
            self.stopping.wait(pause * random.uniform(0.5, 1))

    def _note_failure(self, error: Exception) -> None:
        cause = "no answer in time" if isinstance(error, TimeoutError) else str(error) or type(error).__name__
        for secret in filter(None, (self.login.password, self.login.private_key_password)):
            cause = cause.replace(secret, "…")
        problem = f"{self.address}: {cause[:300].rstrip('.')}. Trying again."
        if problem != self.problem and not self.stopping.is_set():
            log.warning("%s", problem)
        self.connected, self.problem = False, problem
